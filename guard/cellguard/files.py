"""Reading text as people save it, and writing files whole or not at all."""

import codecs
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from cellguard.errors import InputError

StrPath = str | PathLike[str]

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

# The "surrogateescape" handler leaves these in place of bytes that are not UTF-8.
STRAY = re.compile("[\udc80-\udcff]")
STRAY_AS_CP1252 = {0xDC00 + n: bytes([n]).decode("cp1252", "replace") for n in range(128, 256)}

# Each code page's common characters. Statistical detectors need more text than a robot's name.
_WESTERN = re.compile(rb"[\x80-\xff][a-z]{2}|[a-z]{2}[\x80-\xff]")
_THREE_STRAYS = re.compile(rb"[\x80-\xff]{3}")
_CODE_PAGES = (
    ("cp932", "Shift-JIS", rb"[\x81-\x84\x87-\x9f][\x40-\xfc]"),
    ("cp1251", "Windows-1251", rb"[\xc0-\xff][\xb8\xe0-\xff]++|[\xe0-\xff](?= )"),
    ("cp949", "Korean EUC-KR", rb"[\xa1-\xa3\xb0-\xc8][\xa1-\xfe]"),
    ("cp936", "Chinese GBK", rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]"),
    ("cp950", "Chinese Big5", rb"[\xa1-\xc6][\x40-\x7e\xa1-\xfe]"),
)


def detect_encoding(head: bytes) -> str:
    """The encoding of a file that begins with `head`. What is not Unicode is Windows-1252."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if head[:512].count(0) * 4 > len(head[:512]):
        return "utf-16-le" if head[1:512:2].count(0) > head[:512:2].count(0) else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def read_text(path: StrPath, *, limit_bytes: int) -> str:
    """The text of a small file, with its line ends made newlines. `STRAY` bytes are left in."""
    with file_errors(path), Path(path).open("rb") as file:
        data = file.read(limit_bytes + 1)
    if len(data) > limit_bytes:
        raise InputError(f"larger than the limit of {limit_bytes:,} bytes", file=path)
    if (encoding := detect_encoding(data)).startswith(("utf-16", "utf-32")):
        return plain_lines(data.decode(encoding, "replace"))
    return plain_lines(data.decode("utf-8", "surrogateescape"))


def without_strays(text: str) -> tuple[str, str]:
    """Text from `read_text`, read again in the likeliest code page; and that page's name."""
    data = text.encode(errors="surrogateescape")
    if _THREE_STRAYS.search(data) or not _WESTERN.search(data):
        for codec, name, common in _CODE_PAGES:
            if re.fullmatch(rb"(?:[\0-\x7f]|%s)*+" % common, data):
                return data.decode(codec, "replace"), name
    return text.translate(STRAY_AS_CP1252), "Windows-1252"


def plain_lines(text: str) -> str:
    """`text` with newlines for line ends, and no byte-order marks."""
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\ufeff", "")


@contextmanager
def file_errors(path: StrPath) -> Iterator[None]:
    """Turn the system's complaints about a file into an `InputError`."""
    try:
        yield
    except OSError as error:
        raise InputError((error.strerror or str(error)).lower(), file=path) from error


@contextmanager
def replacing(path: StrPath) -> Iterator[Path]:
    """Give a scratch path that takes the place of `path` if the block succeeds."""
    target = Path(path)
    if target.exists() and not target.is_file() and not target.is_dir():
        with file_errors(path):
            yield target  # A pipe or a device must be written to, never renamed over.
        return
    target = target.resolve()
    scratch = target.parent / f".{target.name}.{os.getpid()}.part"
    with file_errors(path):
        try:
            yield scratch
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)


def refuse_overwrite(output: StrPath | None, *inputs: StrPath | None) -> None:
    """Refuse an output path that is one of the inputs."""
    if output is not None and any(
        source is not None and Path(source).resolve() == Path(output).resolve() for source in inputs
    ):
        raise InputError("the output would overwrite an input; name another file", file=output)

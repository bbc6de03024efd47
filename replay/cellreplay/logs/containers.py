"""What kind of file a log is, by its first bytes, and taking one out of a zip."""

import re
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from cellguard.errors import InputError
from cellguard.files import file_errors
from cellguard.recording import SUFFIX

MAX_UNPACKED_BYTES = 4 << 30
MAX_ZIP_ENTRIES = 10_000

_HEAD_BYTES = 512
_BAG_SUFFIXES = {b"#ROSBAG V": ".bag", b"\x89MCAP": ".mcap", b"SQLite format 3": ".db3"}
_WORKBOOK_PARTS = {"[Content_Types].xml", "mimetype"}
_LITTER = re.compile(r"(^|/)(__MACOSX/|\.[^/]*$|Thumbs\.db$|desktop\.ini$)")
_REMARKS = re.compile(r"(^|/)(readme|licen[cs]e)[^/]*$", re.IGNORECASE)

_UNPACK = "unpack it, and give the log that it holds"
_EXPORT = "save the time and the tool's position from it as CSV"
_TEXT = rb"(\xef\xbb\xbf)?\s*"
_OTHER_FORMATS = (
    (rb"7z\xbc\xaf", "a 7z archive", _UNPACK),
    (rb"Rar!\x1a", "a RAR archive", _UNPACK),
    (rb".{257}ustar", "a tar archive", _UNPACK),
    (rb"\xfd7zXZ", "compressed with xz", _UNPACK),
    (rb"BZh\d1AY", "compressed with bzip2", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "compressed with zstd", _UNPACK),
    (rb"\x04\x22\x4d\x18", "compressed with LZ4", _UNPACK),
    (rb"PAR1\x15", "a Parquet file", _EXPORT),
    (rb"ARROW1\0", "an Arrow file", _EXPORT),
    (rb"\x89HDF", "an HDF5 file", _EXPORT),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB file", _EXPORT),
    (rb"\x93NUMPY", "a NumPy array", _EXPORT),
    (rb"\x80[\x02-\x05]", "a Python pickle", _EXPORT),
    (rb"TDSm", "a LabVIEW TDMS file", _EXPORT),
    (rb"MDF {5}\d", "an MDF measurement file", _EXPORT),
    (rb"%PDF-", "a PDF document", _EXPORT),
    (rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\n\r\r\n.\0", "a network capture", _EXPORT),
    (_TEXT + rb"(\[\s*)?\{\s*[\"']|\s*\[\s*\[", "JSON", _EXPORT),
    (_TEXT + rb"<(\?xml|!DOCTYPE|\w+( \w+=|>\s*<))", "XML or HTML", _EXPORT),
    (_TEXT + rb"header: *\r?\n +\w+:", "a topic echoed as YAML", "record a bag instead"),
)


def bag_suffix(path: Path) -> str | None:
    """The suffix that a bag of this content should have, '' for a folder; None if it is no bag."""
    with file_errors(path):
        if path.is_dir() or path.name == "metadata.yaml":
            return ""
    return _suffix(_head(path))


def refuse_other_format(path: Path) -> None:
    """Name a file that is neither a table nor a bag, if its kind is known."""
    head = _head(path)
    if head.startswith(b"\x1f\x8b"):
        try:
            head = zlib.decompressobj(31).decompress(_head(path, 1 << 16), _HEAD_BYTES)
        except zlib.error:
            return  # The table reader says that it is damaged.
        if _suffix(head):
            raise InputError(f"is a bag compressed with gzip; {_UNPACK}", file=path)
    for pattern, kind, remedy in _OTHER_FORMATS:
        if re.match(pattern, head, re.DOTALL):
            raise InputError(f"is {kind}, which replay does not read; {remedy}", file=path)


def zipped_names(path: Path) -> list[str]:
    """The files of the one log in a zip; none if this is no zip."""
    return [entry.filename for entry in _entries(path)]


@contextmanager
def unzipped(path: Path) -> Iterator[Path]:
    """The one log in a zip, in a temporary folder; any other file as it is."""
    if not (entries := _entries(path)):
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        with file_errors(folder), _damage(path), zipfile.ZipFile(path) as archive:
            files = [Path(archive.extract(entry, folder)) for entry in entries]
        log = files[0] if len(files) == 1 else files[0].parent
        try:
            if _entries(log):
                raise InputError(f"is a zip inside a zip; {_UNPACK}", file=log)
            yield log
        except InputError as error:
            if error.file is None or not Path(error.file).is_relative_to(folder):
                raise
            inside = path / Path(error.file).relative_to(folder)
            raise InputError(
                error.problem, file=inside, line=error.line, field=error.field
            ) from None


def _entries(path: Path) -> list[zipfile.ZipInfo]:
    """The files that make up the log in a zip; none if it is no zip, or is a workbook."""
    if not _head(path).startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return []
    with _damage(path), zipfile.ZipFile(path) as archive:
        listed = archive.infolist()
    if any(entry.filename in _WORKBOOK_PARTS for entry in listed):
        return []
    entries = [e for e in listed if not e.is_dir() and not _LITTER.search(e.filename)]
    entries = [entry for entry in entries if not _REMARKS.search(entry.filename)] or entries
    if len(listed) > MAX_ZIP_ENTRIES or sum(e.file_size for e in entries) > MAX_UNPACKED_BYTES:
        limit = f"{MAX_UNPACKED_BYTES >> 30} GiB unpacked, {MAX_ZIP_ENTRIES:,} files"
        raise InputError(f"is past the limit for a zip ({limit}); {_UNPACK}", file=path)
    names = [PurePosixPath(entry.filename) for entry in entries]
    if not names:
        raise InputError("is an empty zip", file=path)
    if len(names) > 1 and not _is_one_log(names):
        shown = ", ".join(name.name[:60] for name in names[:6]) + ", …" * (len(names) > 6)
        problem = f"is a zip of {len(names):,} files ({shown}); unpack it, and give those you mean"
        raise InputError(problem, file=path)
    return entries


def _is_one_log(names: list[PurePosixPath]) -> bool:
    """Whether several files are the folder of a ROS 2 bag, or of a guard's recordings."""
    is_bag = any(name.name == "metadata.yaml" for name in names)
    together = len({name.parent for name in names}) == 1
    return together and (is_bag or {name.suffix for name in names} == {SUFFIX})


@contextmanager
def _damage(path: Path) -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        cause = "it has a password" if "password" in str(error) else str(error)[:200]
        raise InputError(f"cannot be read as a zip ({cause}); {_UNPACK}", file=path) from error


def _suffix(head: bytes) -> str | None:
    return next((suffix for mark, suffix in _BAG_SUFFIXES.items() if head.startswith(mark)), None)


def _head(path: Path, size: int = _HEAD_BYTES) -> bytes:
    with file_errors(path):
        if not path.is_file():
            return b""  # What is read from a pipe cannot be read again.
        with path.open("rb") as file:
            return file.read(size)

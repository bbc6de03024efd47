"""A text file as blocks of whole lines, whatever its encoding and line ends."""

import codecs
import locale
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, pairwise
from typing import NamedTuple

from cellguard.errors import InputError
from cellguard.files import STRAY, STRAY_AS_CP1252, StrPath, detect_encoding, plain_lines
from cellsched.tables.notes import note, quoted

MAX_LINE_CHARS = 1_000_000

_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp932", "cp936", "cp949", "cp950", "cp1253", "cp1254"]
_CODE_PAGES += ["cp1255", "cp1256", "cp1257", "cp874", "cp850", "cp866", "mac_roman"]


class Block(NamedTuple):
    """Lines that each end in a newline, and the number of the first."""

    line: int
    text: str


def blocks(pieces: Iterable[bytes], path: StrPath, names: Sequence[str]) -> Iterator[Block]:
    """`names` are words that the file should hold, by which to tell its code page."""
    line, rest = 1, ""
    for piece, following in pairwise(chain(filter(None, _decoded(pieces, path, names)), [""])):
        text = rest + piece if following else (rest + piece).rstrip("\x1a\r\n") + "\n"
        # A carriage return at the end may be the first part of a line end.
        body = text.rstrip("\r")
        whole, end, rest = plain_lines(body).replace("\0", " ").rpartition("\n")
        rest += text[len(body) :]
        if end:
            yield Block(line, whole + end)
            line += whole.count("\n") + 1
        if len(rest) > MAX_LINE_CHARS:
            problem = f"longer than the limit of {MAX_LINE_CHARS:,} characters; is this a table?"
            raise InputError(problem, file=path, line=line)


def _decoded(pieces: Iterable[bytes], path: StrPath, names: Sequence[str]) -> Iterator[str]:
    decoder, noted = None, False
    for piece in pieces:
        if decoder is None:
            encoding = _encoding(piece, path, names)
            errors = "surrogateescape" if encoding == "utf-8" else "replace"
            decoder = codecs.getincrementaldecoder(encoding)(errors)
        text = decoder.decode(piece)
        if not text.isascii() and (stray := STRAY.search(text)):
            text = text.translate(STRAY_AS_CP1252)
            if not noted:
                noted = True
                word = re.split(r"[,;\t\r\n]", text[stray.start() : stray.start() + 20])[0]
                advice = f"if {quoted(word)} looks wrong, save the file as UTF-8"
                note(f"not UTF-8, so read as Windows-1252; {advice}", path)
        yield text
    if decoder:
        yield decoder.decode(b"", final=True).translate(STRAY_AS_CP1252)


def _encoding(head: bytes, path: StrPath, names: Sequence[str]) -> str:
    encoding = detect_encoding(head)
    start = head[:2048].decode(encoding, "replace")
    if len(re.findall("[\x01-\x08\x0e-\x19]", start)) * 50 > len(start):
        raise InputError("expected a table as text or a spreadsheet, got binary data", file=path)
    if encoding != "cp1252":
        return encoding.removesuffix("-sig")
    # On Windows, the computer's own code page is the likeliest.
    pages = [page for page in _CODE_PAGES[1:] if page == locale.getencoding()]
    telling = [unicodedata.normalize("NFC", name) for name in names if not name.isascii()]
    found = {
        page: sum(map(head.decode(page, "replace").__contains__, telling))
        for page in [*pages, "utf-8", *(_CODE_PAGES if telling else [])]
    }
    return max(found, key=found.__getitem__)

"""A table in a spreadsheet file."""

import datetime
import io
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, islice

import numpy as np
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook

from cellguard.errors import InputError
from cellguard.files import StrPath
from cellsched.tables.layout import (
    MAX_TITLE_LINES,
    Cells,
    Score,
    Source,
    Wanted,
    find_start,
    is_filler,
)
from cellsched.tables.notes import note
from cellsched.tables.numerals import Exact

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# A sheet is held in memory whole, empty cells included.
MAX_WORKBOOK_BYTES = 64 << 20
MAX_UNPACKED_BYTES = 512 << 20
MAX_SHEET_CELLS = 12_000_000

_CHUNK_ROWS = 8192
_ERROR = re.compile(rb'<c r="[A-Z]+(\d{1,9})"[^<>]* t="e"')
_DIMENSION = re.compile(rb'<dimension ref="\w+:([A-Z]+)(\d+)"')


def workbook_source(data: bytes, path: StrPath, score: Score) -> Source:
    """The one sheet that has the wanted columns."""
    with _damage(path):
        sheets, broken = _sheets(data, path), _lines_with_errors(data)
    sources = {name: _source(sheet, score, path, broken) for name, sheet in sheets.items()}
    if not sources:
        raise InputError("the workbook is empty", file=path)
    best = max(sources, key=lambda name: sources[name].start.merit)
    found = sources[best].start.merit[0]
    equal = [name for name, source in sources.items() if source.start.merit[0] == found]
    if found and len(equal) > 1:
        problem = f"the sheets {' and '.join(map(repr, equal))} could each be the table"
        raise InputError(f"{problem}; save the one you mean as a file of its own", file=path)
    if len(sources) > 1:
        note(f"read the sheet {best!r}", path)
    return sources[best]


@contextmanager
def _damage(path: StrPath) -> Iterator[None]:
    try:
        yield
    except (CalamineError, zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
        raise InputError(f"cannot be read as a workbook ({error})", file=path) from error


def _sheets(data: bytes, path: StrPath) -> dict[str, CalamineSheet]:
    if _is_too_large(data):
        raise InputError(
            f"past the limit for a workbook ({MAX_WORKBOOK_BYTES >> 20} MiB, "
            f"{MAX_UNPACKED_BYTES >> 20} MiB unpacked, {MAX_SHEET_CELLS:,} cells a sheet, "
            "empty ones included); save the table as CSV",
            file=path,
        )
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = {name: book.get_sheet_by_name(name) for name in book.sheet_names}
    return {name: sheet for name, sheet in sheets.items() if sheet.start is not None}


def _lines_with_errors(data: bytes) -> set[int]:
    """The library reads `#N/A` and its like as empty, so a row of them would pass for a blank."""
    if not data.startswith(b"PK"):
        return set()
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
        return {int(line) for part in parts if b't="e"' in part for line in _ERROR.findall(part)}


def _is_too_large(data: bytes) -> bool:
    if len(data) > MAX_WORKBOOK_BYTES or not data.startswith(b"PK"):
        return len(data) > MAX_WORKBOOK_BYTES
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for name in archive.namelist():
            with archive.open(name) as part:
                if corner := _DIMENSION.search(part.read(4096)):
                    letters = enumerate(reversed(corner[1]))
                    width = sum((letter - 64) * 26**place for place, letter in letters)
                    if width * int(corner[2]) > MAX_SHEET_CELLS:
                        return True
        return sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES


def _source(sheet: CalamineSheet, score: Score, path: StrPath, broken: set[int]) -> Source:
    rows = ([_text(value) for value in row] for row in sheet.iter_rows())
    head = list(islice(rows, MAX_TITLE_LINES))
    start = find_start(head, score)
    header = head[start.row] if start.headed else None

    def data_rows(first: int) -> Iterator[tuple[int, list[str]]]:
        for line, row in islice(enumerate(chain(head, rows), 1), first - 1, None):
            if line in broken and is_filler(row):
                raise InputError("holds nothing but errors, such as #N/A", file=path, line=line)
            if row != header and not is_filler(row) and not _is_remark(row):
                yield line, row

    def body(first: int, _: int, wanted: Wanted) -> Iterator[Cells]:
        numbered = data_rows(first)
        while batch := list(islice(numbered, _CHUNK_ROWS)):
            columns: dict[int, Sequence[str]] = {at: [row[at] for _, row in batch] for at in wanted}
            yield Cells(np.array([line for line, _ in batch]), columns)

    return Source(head, start, "", body)


def _is_remark(row: list[str]) -> bool:
    return row[0].startswith("# ") and is_filler(row[1:])


def _text(value: object) -> str:
    if isinstance(value, float):
        return Exact(repr(value).removesuffix(".0"))
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds():f} s"
    return str(value)

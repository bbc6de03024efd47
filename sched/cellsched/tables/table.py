"""The one table reader: open a file, find its columns, and take its rows in chunks."""

import gzip
import math
import re
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import accumulate, chain
from pathlib import Path

from cellguard.errors import InputError
from cellguard.files import StrPath, file_errors
from cellsched.tables import workbook
from cellsched.tables.chunk import Chunk
from cellsched.tables.columns import Column, Field, parse_heading, positions
from cellsched.tables.decoding import blocks
from cellsched.tables.delimited import text_source
from cellsched.tables.layout import (
    MAX_TITLE_LINES,
    Row,
    Score,
    Source,
    is_comment,
    is_filler,
    uncommented,
)
from cellsched.tables.notes import note, quoted
from cellsched.tables.numerals import Numbers, is_number
from cellsched.tables.quantities import Quantity, is_unit
from cellsched.tables.regular import Parsed

_PIECE_BYTES = 1 << 18
_TOTAL = re.compile(r"\s*(?:(?:grand )?totals?|sum|summe|gesamt)\W*", re.IGNORECASE)
_TITLE_UNIT = re.compile(
    r"\b(?:units?|dimensions|lengths|coordinates|positions?)\W+"
    r"(?:are )?(?:in )?(in\W*$|(?!in\b)\w+)",
    re.IGNORECASE,
)


@contextmanager
def open_table(path: StrPath, score: Score, names: Sequence[str] = ()) -> Iterator["Table"]:
    """The header is the row with the best `score`. `names` help to tell a legacy code page."""
    with file_errors(path):
        file = Path(path).open("rb")  # noqa: SIM115
    with file:
        stream = gzip.GzipFile(fileobj=file) if file.peek(2).startswith(b"\x1f\x8b") else file

        def read(size: int) -> bytes:
            try:
                with file_errors(path):
                    return stream.read(size)
            except (EOFError, zlib.error) as error:
                raise InputError("the compressed file is cut or damaged", file=path) from error

        first = read(_PIECE_BYTES)
        if first.startswith(workbook.SIGNATURES):
            source = workbook.workbook_source(
                first + read(workbook.MAX_WORKBOOK_BYTES), path, score
            )
        else:
            pieces = chain([first], iter(partial(read, _PIECE_BYTES), b""))
            source = text_source(blocks(pieces, path, names), path, score)
        yield Table(path, source)


class Table:
    """A table whose header has been read. One with no header has an empty `header`."""

    def __init__(self, path: StrPath, source: Source) -> None:
        if all(map(is_filler, source.head)):
            raise InputError("the file is empty", file=path)
        self.path, self._source = path, source
        head, start = source.head, source.start
        self.line = start.row + 1
        self.header = [text.strip() for text in uncommented(head[start.row])] * start.headed
        self.header_is_comment = start.headed and is_comment(head[start.row])
        self.width = len(self.header or head[start.row])
        self._title = head[: start.row]
        self._first_line = self.line + start.headed
        self._units: Row = ()
        below = head[self._first_line - 1 :]
        if start.headed and below and _is_units_row(below[0]):
            self._units, below = below[0], below[1:]
            self._first_line += 1
        self.sample = [row for row in below if not is_filler(row) and not is_comment(row)]

    def error(self, problem: str, field: str | None = None) -> InputError:
        return InputError(problem, file=self.path, line=self.line, field=field)

    def parser(self) -> Numbers:
        return Numbers(self._source.delimiter)

    def find(self, column: Column) -> Field | None:
        found = positions(self.header, column)
        if len(found) > 1:
            both = " and ".join(f"{at + 1} ({quoted(self.header[at])})" for at in found[:2])
            raise self.error(f"columns {both} could each be it; rename one", column.names[0])
        return self.field(found[0], column.quantity) if found else None

    def require(self, columns: Sequence[Column]) -> list[Field]:
        fields = [self.find(column) for column in columns]
        if None in fields:
            wanted = ", ".join(column.names[0] for column in columns)
            problem = f"expected a header with the columns {wanted}"
            if not any(fields):
                raise self.error(problem)
            got = ", ".join(quoted(text) for text in self.header[:20] if text)
            missing = columns[fields.index(None)].names[0]
            raise self.error(f"this column is missing; {problem}, got {got}", missing)
        return [field for field in fields if field]

    def field(self, position: int, quantity: Quantity | None) -> Field:
        """The column at `position`, with the unit that the table states for it."""
        heading = self.header[position] if self.header else ""
        label = heading[:60] or f"column {position + 1}"
        if quantity is None:
            return Field(position, label)
        below = [text.strip(" ()[]-") for text in self._units[position : position + 1]]
        units = [unit for unit in (*parse_heading(heading).units, *below) if unit]
        for unit in units:
            if not quantity.factor(unit):
                raise self.error(f"expected the unit {quantity.choices}, got {unit!r}", label)
            if quantity.factor(unit) != quantity.factor(units[0]):
                raise self.error(f"has two units, {units[0]} and {unit}; keep one", label)
        return Field(
            position, label, quantity, units[0] if units else self._titled(quantity, label)
        )

    def chunks(self, fields: Iterable[Field | None], *, limit_rows: int) -> Iterator[Chunk]:
        """Every row, once. `fields` are the columns that will be asked for."""
        wanted = [field for field in fields if field]
        numeric = [field for field in wanted if field.quantity]
        self._refuse_rows_above_header(numeric)
        too_many = InputError(f"more than the limit of {limit_rows:,} rows", file=self.path)
        if self._source.delimiter and _has_more_lines(self.path, limit_rows + MAX_TITLE_LINES):
            raise too_many
        parser = self.parser()
        count = 0
        kept = {0: False} | {field.position: True for field in numeric}
        kept |= {field.position: False for field in wanted if not field.quantity}
        for lines, columns in self._source.body(self._first_line, self.width, kept):
            for field in numeric:
                parser.learn(columns[field.position])
            chunk = _without_total(Chunk(self.path, lines, columns, parser), numeric)
            if (count := count + len(chunk)) > limit_rows:
                raise too_many
            if len(chunk):
                yield chunk

    def _titled(self, quantity: Quantity, label: str) -> str:
        """The unit of length that a title such as `Units: mm` gives."""
        for line, row in enumerate(self._title if quantity.kind == "length" else (), 1):
            for word in _TITLE_UNIT.findall(" ".join(row)[:500]):
                if factor := quantity.factor(unit := re.sub(r"\W", "", word)):
                    if factor != 1:
                        note(f"took {label} to be in {unit}, as this line says", self.path, line)
                    return unit
        return ""

    def _refuse_rows_above_header(self, numeric: Sequence[Field]) -> None:
        for line, row in enumerate(self._title, 1):
            cells = [row[field.position] for field in numeric if field.position < len(row)]
            if len(cells) == len(numeric) and all(map(is_number, cells)) and not is_comment(row):
                problem = f"a row of data stands above the header, which is on line {self.line}"
                raise InputError(problem, file=self.path, line=line)


def _has_more_lines(path: StrPath, limit: int) -> bool:
    """Counting line ends is far quicker than reading rows up to the limit."""
    with file_errors(path):
        if Path(path).stat().st_size < 8 * limit:
            return False
        with Path(path).open("rb") as file:
            counts = (piece.count(b"\n") for piece in iter(partial(file.read, _PIECE_BYTES), b""))
            return any(total > limit for total in accumulate(counts))


def _is_units_row(row: Row) -> bool:
    cells = [text.strip(" ()[]") for text in row]
    if {*cells} - {""} == {"-"}:
        return True
    # A lone `m` or `h` in the first column is more likely a name.
    return any(map(is_unit, cells[1:])) and not any(re.match(r"\W*\d", text) for text in cells)


def _without_total(chunk: Chunk, numeric: Sequence[Field]) -> Chunk:
    """Leave out a last row that is called a total and has gaps or sums where its numbers go."""
    labels = [own[-1] for own in chunk.columns.values() if own and not isinstance(own, Parsed)]
    if not any(map(_TOTAL.fullmatch, labels)):
        return chunk
    columns = [chunk.parser.column(chunk.columns[field.position], field) for field in numeric]
    gaps = any(not chunk.columns[field.position][-1].strip() for field in numeric)
    sums = all(math.isclose(own[-1], own[:-1].sum(), rel_tol=1e-4, abs_tol=1e-6) for own in columns)
    if gaps or (sums and len(chunk) > 1):
        note("left out this row of totals", chunk.path, int(chunk.lines[-1]))
        return chunk.only(range(len(chunk) - 1))
    note("read this row as data; remove it if it holds totals", chunk.path, int(chunk.lines[-1]))
    return chunk

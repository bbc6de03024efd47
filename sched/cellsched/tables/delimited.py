"""Splitting text into cells."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import chain

import numpy as np

from cellguard.errors import InputError
from cellguard.files import StrPath
from cellsched.tables.decoding import Block
from cellsched.tables.layout import (
    MAX_TITLE_LINES,
    Cells,
    Row,
    Score,
    Source,
    Start,
    Wanted,
    Words,
    find_start,
    is_comment,
    is_filler,
    uncommented,
)
from cellsched.tables.notes import note
from cellsched.tables.numerals import is_number
from cellsched.tables.regular import regular_columns

# Of two that serve equally well the first is taken: commas and spaces also occur inside cells.
_DELIMITERS = "\t;|, "
_SEPARATOR_LINE = re.compile(r'"?sep=([^\w"])', re.IGNORECASE)
_REMARK = re.compile(r"[ \t]*(?:#(?:[ \t#]|$)|// |```)")


def text_source(blocks: Iterator[Block], path: StrPath, score: Score) -> Source:
    held: list[Block] = []
    lines: list[str] = []
    for block in blocks:
        held.append(block)
        lines += block.text.split("\n", MAX_TITLE_LINES)[:-1]
        if len(lines) >= MAX_TITLE_LINES or len(held) == 4:
            break
    declared = _SEPARATOR_LINE.match(lines[0]) if lines else None
    heads = {
        delimiter: [_split(line, delimiter) for line in lines[:MAX_TITLE_LINES]]
        for delimiter in (declared[1] if declared else _DELIMITERS)
    }
    starts = {delimiter: find_start(head, score) for delimiter, head in heads.items()}
    delimiter = max(
        starts, key=lambda each: (_parts_rows(heads[each], starts[each]), starts[each].merit)
    )
    start = starts[delimiter]
    header = lines[start.row] if start.headed else None
    body = partial(_body, chain(held, blocks), path, delimiter, header)
    return Source(heads[delimiter], start, delimiter, body)


def _parts_rows(head: Sequence[Row], start: Start) -> bool:
    """Whether a delimiter parts the rows too: `Tool X Position` has spaces, its column none."""
    if not any(start.merit):
        return False
    first = uncommented(head[start.row])
    below = [row for row in head[start.row + start.headed :] if not is_comment(row)]
    if isinstance(first, Words):
        return any(len(row) == len(first) > 1 for row in below)
    return any(len(row) > 1 for row in below)


def _split(line: str, delimiter: str) -> Row:
    if delimiter == " ":
        line = " ".join(line.split())
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except (csv.Error, ValueError):
        cells = [line]
    return Words(cells) if delimiter == " " else cells


def _body(
    blocks: Iterable[Block],
    path: StrPath,
    delimiter: str,
    header: str | None,
    first: int,
    width: int,
    wanted: Wanted,
) -> Iterator[Cells]:
    splitter = _Splitter(path, delimiter, header, width, wanted)
    for line, text in blocks:
        if line < first:
            line, text = first, "".join(text.split("\n", first - line)[first - line :])
        if text:
            yield splitter.split(Block(line, text))
    if splitter.unfinished:
        raise InputError("a quote is never closed", file=path, line=splitter.unfinished.line)


class _Splitter:
    def __init__(
        self, path: StrPath, delimiter: str, header: str | None, width: int, wanted: Wanted
    ) -> None:
        self.path, self.delimiter, self.header = path, delimiter, header
        self.width, self.wanted = width, wanted
        self.unfinished: Block | None = None
        self._noted = False
        mark = re.escape(delimiter)
        self._odd_line = re.compile(rf'\n(?=[^\w.])[\s:"{mark}]*?(?:[#`\n]|//|---)')
        self._padded_quote = re.compile(rf'"(?<=[^"\s{mark}]") +(?=[{mark}\n])')

    def split(self, block: Block) -> Cells:
        if self.unfinished:
            block = Block(self.unfinished.line, self.unfinished.text + block.text)
            self.unfinished = None
        text = block.text
        odd = self._odd_line.search("\n" + text) or (self.header and self.header in text)
        if odd or not (columns := regular_columns(text, self.delimiter, self.width, self.wanted)):
            return self._row_by_row(block)
        return Cells(np.arange(len(columns[0])) + block.line, columns)

    def _row_by_row(self, block: Block) -> Cells:
        lines, rows = [], []
        for line, row in self._rows(block):
            if is_filler(row) or self._is_bare_comment(row):
                continue
            lines.append(line)
            rows.append(row if len(row) == self.width else self._fitted(row, line))
        columns: dict[int, Sequence[str]] = {at: [row[at] for row in rows] for at in self.wanted}
        return Cells(np.array(lines, dtype=np.int64), columns)

    def _rows(self, block: Block) -> Iterator[tuple[int, list[str]]]:
        text = block.text
        if self.delimiter != " ":
            text = self._padded_quote.sub('"', text)
        texts = io.StringIO(text).readlines()
        used = 0

        def feed() -> Iterator[str]:
            for index, text in enumerate(texts):
                if index == used and self._is_aside(text, block.line + index):
                    yield "\n"
                else:
                    yield " ".join(text.split()) if self.delimiter == " " else text

        reader = csv.reader(feed(), delimiter=self.delimiter, skipinitialspace=True, strict=True)
        try:
            for row in reader:
                if reader.line_num > used + 1:
                    self._refuse_swallowed_rows(texts[used : reader.line_num], block.line + used)
                yield block.line + used, row
                used = reader.line_num
        except csv.Error as error:
            if "end of data" not in str(error):
                problem = f"a quote is out of place or a cell is too long ({error})"
                raise InputError(problem, file=self.path, line=block.line + used) from error
            self.unfinished = Block(block.line + used, "".join(texts[used:]))

    def _is_aside(self, text: str, line: int) -> bool:
        """Whether a line is a comment, or the header again where two files were joined."""
        if not _REMARK.match(text):
            return text[:-1] == self.header
        if not self._noted and sum(map(is_number, _split(text, self.delimiter))) >= 2:
            self._noted = True
            note("took this row, and any like it, for a comment", self.path, line)
        return True

    def _is_bare_comment(self, row: Row) -> bool:
        """With no space after the mark, a comment must be unlike a row: `#12` may be an id."""
        return is_comment(row) and len(row) < self.width and not any(map(is_number, row))

    def _refuse_swallowed_rows(self, texts: Sequence[str], line: int) -> None:
        if sum(text.count(self.delimiter) >= self.width - 1 for text in texts) > 1:
            problem = "a quote opens here and takes in the next row; close it or remove it"
            raise InputError(problem, file=self.path, line=line)

    def _fitted(self, row: list[str], line: int) -> list[str]:
        """Empty cells at the end may be left off or added, except where only spaces part cells."""
        if self.delimiter != " " and is_filler(row[self.width :]):
            return row + [""] * (self.width - len(row))
        problem = f"expected {self.width} cells, got {len(row)}"
        if self.delimiter == ",":
            problem += "; a number or a text with a comma in it needs quotes"
        raise InputError(problem, file=self.path, line=line)

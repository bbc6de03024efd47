"""Where a table starts in a file, under titles and comments."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cellsched.tables.numerals import is_number

MAX_TITLE_LINES = 200

Row = Sequence[str]
Lines = NDArray[np.int64]
# The columns to read, the first among them, and whether each should hold numbers.
Wanted = Mapping[int, bool]
# How many of the wanted columns a row would give, were it the header.
Score = Callable[[Row], int]


class Cells(NamedTuple):
    """Some rows of a table: each one's line in the file, and the wanted columns by position."""

    lines: Lines
    columns: dict[int, Sequence[str]]


class Start(NamedTuple):
    """The index of a table's first row, and whether that is a header. The best has most `merit`."""

    merit: tuple[int, ...]
    row: int
    headed: bool


@dataclass(frozen=True)
class Source:
    """A file's first rows, and `body(line, width, wanted)` to read from a line to the end."""

    head: Sequence[Row]
    start: Start
    delimiter: str
    body: Callable[[int, int, Wanted], Iterator[Cells]]


def is_comment(row: Row) -> bool:
    return bool(row) and row[0].lstrip().startswith(("#", "//", "```"))


def is_filler(row: Row) -> bool:
    """Whether a row is blank, or is a rule drawn under a header."""
    text = "".join(row)
    return not text.strip() or ("---" in text and not text.strip("-:+ "))


def find_start(rows: Sequence[Row], score: Score) -> Start:
    """The row that best serves as the header. Failing that, the first row of numbers."""
    best = Start((0, 0, 0), 0, False)
    counts = [0 if is_comment(row) else sum(map(is_number, row)) for row in rows]
    for index, (row, numbers) in enumerate(zip(rows, counts, strict=True)):
        if numbers * 2 <= len(row) and (found := score(uncommented(row))):
            if is_comment(row) and not _heads_next_row(rows, index):
                continue
            merit = (found, int(not is_comment(row)), 0)
            best = max(best, Start(merit, index, True), key=lambda start: start.merit)
    if best.headed or max(counts, default=0) < 2:
        return best
    first = next(index for index, numbers in enumerate(counts) if numbers >= 2)
    merit = (0, 0, sum(numbers for numbers in counts if numbers >= 2))
    for index in reversed(range(first)):
        row = uncommented(rows[index])
        if len(row) == len(rows[first]) and not counts[index] and not is_filler(row):
            return Start(merit, index, True)
        if counts[index] and len(row) == len(rows[first]):
            first = index  # A damaged first row is still a row.
    return Start(merit, first, False)


def _heads_next_row(rows: Sequence[Row], index: int) -> bool:
    below = (row for row in rows[index + 1 :] if not is_comment(row) and not is_filler(row))
    return len(next(below, ())) in (0, len(uncommented(rows[index])))


def uncommented(row: Row) -> Row:
    """Some programs write the header as a comment, and then a lone mark is no column."""
    return row[1:] if isinstance(row, Words) and row[:1] in (["#"], ["%"], ["//"]) else row


class Words(list[str]):
    """A row that was split at runs of spaces."""

"""Some rows of a table, turned into values a column at a time."""

import math
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cellguard.cell.field_types import LARGEST
from cellguard.errors import InputError, suggest
from cellguard.files import StrPath
from cellsched.job import Floats
from cellsched.tables.columns import Field
from cellsched.tables.layout import Lines
from cellsched.tables.notes import quoted
from cellsched.tables.numerals import Numbers

# Text that begins with one of these is written after an apostrophe: a spreadsheet would take it
# for a formula, or this reader for a comment.
NEEDS_APOSTROPHE = tuple("=+-@'#/`")


def plain_text(cell: str) -> str:
    """A cell's text without padding, or what was put round it to keep it text."""
    text = unicodedata.normalize("NFC", cell).strip()
    if text.startswith("'") and text[1:].startswith(NEEDS_APOSTROPHE):
        return text[1:]
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


@dataclass(frozen=True)
class Chunk:
    path: StrPath
    lines: Lines
    columns: Mapping[int, Sequence[str]]
    parser: Numbers

    def __len__(self) -> int:
        return len(self.lines)

    def error(self, problem: str, row: int, field: Field) -> InputError:
        return InputError(problem, file=self.path, line=int(self.lines[row]), field=field.label)

    def refuse(self, bad: NDArray[np.bool_], field: Field, expected: str) -> None:
        """Raise for the first bad row, if there is one."""
        if bad.any():
            row = int(bad.argmax())
            got = quoted(self.columns[field.position][row])
            raise self.error(f"expected {expected}, got {got}", row, field)

    def only(self, rows: Sequence[int]) -> "Chunk":
        columns = {at: [cells[row] for row in rows] for at, cells in self.columns.items()}
        return Chunk(self.path, self.lines[list(rows)], columns, self.parser)

    def texts(self, field: Field | None) -> list[str]:
        """A column's texts; those of a column that the table lacks are empty."""
        cells = self.columns[field.position] if field else [""] * len(self)
        text = "".join(cells)
        is_bare = text.isascii() and "'" not in text and "=" not in text
        return list(map(str.strip if is_bare else plain_text, cells))

    def choices(
        self,
        field: Field,
        known: Sequence[str],
        what: str,
        *,
        any_case: bool = False,
        blank: bool = False,
    ) -> NDArray[np.int16]:
        """The index in `known` of each cell's text. `blank` admits empty cells, as -1."""
        cells = self.columns[field.position]
        indexes = {unicodedata.normalize("NFC", name): index for index, name in enumerate(known)}
        indexes |= {"": -1} if blank else {}
        codes = {}
        for cell in dict.fromkeys(cells):
            text = plain_text(cell.lower() if any_case else cell)
            if text not in indexes:
                problem = f"unknown {what} {quoted(text)}" if text else f"no {what} is given"
                problem += f"; {suggest(text[:100], known)}"
                raise self.error(problem, cells.index(cell), field)
            codes[cell] = indexes[text]
        return np.fromiter(map(codes.__getitem__, cells), np.int16, len(cells))

    def numbers(
        self, field: Field, *, limit: float = LARGEST, blank: bool = False, endless: bool = False
    ) -> Floats:
        """A column's finite numbers. `blank` admits empty cells, as NaN; `endless` admits inf."""
        cells = self.columns[field.position]
        values = self.parser.column(cells, field)
        for row in np.flatnonzero(~(np.abs(values) <= limit)).tolist():
            if (blank and not cells[row].strip()) or (endless and values[row] == math.inf):
                continue
            try:
                self.parser.one(cells[row], field)
            except ValueError as error:
                raise self.error(str(error), row, field) from None
            problem = f"expected a number between {-limit:,.0f} and {limit:,.0f}"
            raise self.error(f"{problem}, got {quoted(cells[row])}", row, field)
        return values

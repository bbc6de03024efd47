"""Numbers as people write them.

`1.234` and `1,234` each have two readings. The other numbers of the table settle which.
"""

import math
import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from cellsched.job import Floats
from cellsched.tables.columns import Field
from cellsched.tables.notes import quoted
from cellsched.tables.regular import Parsed

_MAX_CHARS = 100
_OTHER = {".": ",", ",": "."}
_SIGNS = str.maketrans("\u2212\u2013\u2019", "--'")
_WRITTEN = re.compile(r"([+-]?) ?([.,]?\d(?:[\d.,' ]*[\d.,])?)([eE][+-]?\d+)?(-?) ?(\D*)")
_NUMERIC = re.compile(r"\s*[-+\u2212(]?[.,]?\d[\d.,:/+\-eETZ)\xa0]*(?: \d\d?:[\d.,:+\-Z]+)?\s*")
_CLOCK = re.compile(r"(\d{1,9}):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")
_TWO_READINGS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"\d*|[1-9]\d{0,2}(?:([.,' ])\d{3})(?:\1\d{3})*")


def _proofs(mark: str) -> tuple[re.Pattern[str], ...]:
    """Patterns that occur only where `mark` is the decimal mark."""
    own, other = re.escape(mark), re.escape(_OTHER[mark])
    before = rf"(?<=\d{{4}}.)|(?<!\d.)|(?<=(?<!\d)0.)|(?<={other}\d{{3}}.)"
    return (
        re.compile(rf"{own}(?=\d)(?:(?!\d{{3}}(?![\deE]))|{before})"),
        re.compile(rf"{other}\d{{3}}{other}\d"),
    )


_PROOFS = {mark: _proofs(mark) for mark in _OTHER}


class Exact(str):
    """A spreadsheet's numeric cell, written by Python: its point is always a decimal point."""


def is_number(text: str) -> bool:
    """Whether a cell looks like a number, a date or a time of day rather than a word."""
    return bool(_NUMERIC.fullmatch(text)) or text.strip().lower() in ("nan", "inf", "-inf")


class Numbers:
    """Reads the numbers of one table, learning its decimal mark as it goes."""

    def __init__(self, delimiter: str) -> None:
        # Semicolons go with decimal commas, and anything else with decimal points.
        self._usual = "," if delimiter == ";" else "."
        self._in_workbook = not delimiter
        self._proven: set[str] = set()

    def learn(self, cells: Sequence[str]) -> None:
        if isinstance(cells, Parsed) and self._settles(cells):
            return
        text = "\n".join([c for c in cells if type(c) is str] if self._in_workbook else cells)
        if "," not in text and ("." in self._proven or "." not in text):
            return
        for mark in _OTHER.keys() - self._proven:
            if any(proof.search(text) for proof in _PROOFS[mark]):
                self._proven.add(mark)

    def column(self, cells: Sequence[str], field: Field) -> Floats:
        """The cells' values, with NaN for any that is no number. `one` says why not."""
        with np.errstate(over="ignore"):
            if (plain := self._plain_column(cells)) is not None:
                return plain * field.factor
        return np.array([self._or_nan(cell, field) for cell in cells], dtype=np.float64)

    def one(self, cell: str, field: Field) -> float:
        """A cell's value in the unit that the program wants, or a ValueError that says why not."""
        if isinstance(cell, Exact):
            return float(cell) * field.factor
        text = unicodedata.normalize("NFKC", cell).translate(_SIGNS).strip().removeprefix("'")
        if text.casefold() in ("inf", "+inf", "infinity", "∞"):
            return math.inf
        if text.startswith("(") and text.endswith(")"):
            text = "-" + text[1:-1]
        if field.quantity and field.quantity.kind == "time" and (clock := _CLOCK.fullmatch(text)):
            return int(clock[1]) * 3600 + int(clock[2]) * 60 + float(clock[3].replace(",", "."))
        if len(text) <= _MAX_CHARS and (match := _WRITTEN.fullmatch(text)):
            sign, digits, exponent, late_sign, unit = match.groups("")
            factor = field.quantity and field.quantity.factor(unit) if unit else field.factor
            if factor and not (sign and late_sign) and (plain := self._plain(digits, exponent)):
                return float(sign + late_sign + plain + exponent) * factor
        raise ValueError(f"expected a number, got {quoted(cell)}")

    def _settles(self, cells: Parsed) -> bool:
        """Learn from the values alone: a fraction below 1 or above 999 has no thousands in it."""
        if cells.mark not in self._proven:
            size = np.abs(cells.values[np.isfinite(cells.values)])
            if (size[(size < 1) | (size > 1000)] % 1).any():
                self._proven.add(cells.mark)
        return cells.mark in self._proven

    def _plain_column(self, cells: Sequence[str]) -> Floats | None:
        mark = self._mark()
        if isinstance(cells, Parsed) and cells.mark == mark:
            return cells.values
        text = "\n".join(cells)
        if "_" in text or any(other in text for other in _OTHER if other != mark):
            return None
        plain = [cell.replace(",", ".") for cell in cells] if mark == "," else cells
        try:
            return np.fromiter(map(float, plain), np.float64, len(cells))
        except ValueError:
            return None

    def _or_nan(self, cell: str, field: Field) -> float:
        try:
            return self.one(cell, field)
        except ValueError:
            return math.nan

    def _mark(self) -> str | None:
        """The decimal mark as far as it is known; None if the table uses both."""
        return None if len(self._proven) > 1 else next(iter(self._proven), self._usual)

    def _plain(self, digits: str, exponent: str) -> str | None:
        """`digits` with a decimal point and no grouping; None if they are no number."""
        mark = max(_OTHER, key=digits.rfind)
        if _TWO_READINGS.fullmatch(digits) and not exponent:
            if not self._mark() or not (self._proven or mark == self._usual):
                raise Ambiguous(digits, mark)
            return digits.replace(mark, "." if mark == self._mark() else "")
        whole, _, fraction = digits.partition(mark) if digits.count(mark) == 1 else (digits, "", "")
        if _GROUPED.fullmatch(whole) and re.fullmatch(r"\d*", fraction):
            return re.sub(r"\D", "", whole) + "." + fraction
        return None


class Ambiguous(ValueError):
    def __init__(self, digits: str, mark: str) -> None:
        super().__init__(
            f"{digits!r} could have a decimal mark or a thousands separator, and the other "
            f"numbers do not settle which; write {digits}0 or {digits.replace(mark, '')}"
        )

"""Finding a column under whatever heading it was given."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from cellsched.tables.quantities import Quantity, is_unit

_BRACKETED = re.compile(r"(.+?)[(\[{]\s*(?:in\s+(?=\w))?([^()\[\]{}]*?)\s*[)\]}]\W*")
_WORD = re.compile(r'[^\W_]+|°|"')


@dataclass(frozen=True)
class Column:
    """A column that a program wants. `names` are its headings, best first. Text has no quantity."""

    names: tuple[str, ...]
    quantity: Quantity | None = None
    required: bool = True

    def is_unit(self, word: str) -> bool:
        return bool(self.quantity and self.quantity.factor(word))


class Field(NamedTuple):
    """A column found in a table. `unit` is what the table states, or '' if it states none."""

    position: int
    label: str
    quantity: Quantity | None = None
    unit: str = ""

    @property
    def factor(self) -> float:
        return (self.quantity and self.quantity.factor(self.unit)) or 1.0


class Heading(NamedTuple):
    """`key` is the name in lower case, with only its letters and digits."""

    key: str
    units: tuple[str, ...]


@lru_cache(maxsize=4096)
def parse_heading(text: str) -> Heading:
    """Split a heading into its name and its units. What stands in brackets counts as a unit.

    >>> parse_heading("Start Time (min)"), parse_heading("x_mm").units
    (Heading(key='starttime', units=('min',)), ('mm',))
    """
    text = unicodedata.normalize("NFKC", text[:200]).strip()
    units: list[str] = []
    if (match := _BRACKETED.fullmatch(text)) and not match[2].isdigit():
        text, units = match[1], [match[2]] if match[2] else []
    words = _WORD.findall(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold())
    if len(words) > 1 and is_unit(words[-1]):
        units.append(words.pop())
        if len(words) > 1 and words[-1] == "in":
            words.pop()
    return Heading("".join(words), tuple(units))


def positions(header: Sequence[str], column: Column) -> list[int]:
    """Where the best of a column's names stands in `header`: more than one place is ambiguous."""
    headings = [parse_heading(text) for text in header]
    for name in column.names:
        key = parse_heading(name).key
        found = [index for index, heading in enumerate(headings) if heading.key == key]
        # Beside `x`, a heading such as `x (old)` or `x_min` is another column.
        plain = [index for index in found if all(map(column.is_unit, headings[index].units))]
        if found:
            return plain or found
    return []


def count_found(columns: Sequence[Column], header: Sequence[str]) -> int:
    return sum(bool(positions(header, column)) for column in columns if column.required)

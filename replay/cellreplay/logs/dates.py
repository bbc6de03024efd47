"""Dates as seconds since 1970. One that names no time zone is taken as UTC."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np

from cellsched.job import Floats
from cellsched.tables.chunk import Chunk
from cellsched.tables.columns import Field
from cellsched.tables.notes import quoted

ORDERS = {"dmy": "day first", "mdy": "month first"}

_EPOCH = datetime(1970, 1, 1)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATE = re.compile(
    r"(\d{4}|\d\d?)([-/. ])(\d\d?|[A-Za-z]{3,9})\2(\d{4}|\d\d?)(?:[T_, ]+(\d\d?)(:.*?))?"
    r"\s*(AM|PM)?\s*(?:UTC)?",
    re.IGNORECASE,
)


def is_date(text: str) -> bool:
    return _parts(text) is not None


def has_fractions(texts: Sequence[str]) -> bool:
    return any(re.search(r":\d\d[.,]0*[1-9]", text) for text in texts)


def date_order(texts: Sequence[str]) -> str | None:
    """Whether day or month comes first; '' if the year does, and None if the dates do not show."""
    for match in filter(None, map(_parts, texts)):
        first, mark, second = match.group(1, 2, 3)
        if len(first) == 4:
            return ""
        if mark == "." or second.isalpha() or int(first) > 12:
            return "dmy"
        if int(second) > 12:
            return "mdy"
    return None


def read_dates(chunk: Chunk, field: Field, order: str) -> Floats:
    seconds = np.empty(len(chunk))
    for row, text in enumerate(chunk.columns[field.position]):
        try:
            try:
                moment = datetime.fromisoformat(text)
            except ValueError:
                moment = datetime.fromisoformat(_as_iso(text, order))
        except ValueError:
            problem = f"expected a date such as 2024-01-31T08:00:00.25, got {quoted(text)}"
            raise chunk.error(problem, row, field) from None
        epoch = _EPOCH.replace(tzinfo=UTC) if moment.tzinfo else _EPOCH
        seconds[row] = (moment - epoch).total_seconds()
    return seconds


def _parts(text: str) -> re.Match[str] | None:
    return _DATE.fullmatch(text.strip()) if len(text.strip()) <= 60 else None


def _as_iso(text: str, order: str) -> str:
    if not (match := _parts(text)):
        raise ValueError(text)
    year, _, month, day, hour, rest, half = match.groups("")
    if len(year) < 4:
        year, month, day = (day, year, month) if order == "mdy" else (day, month, year)
    if month.isalpha():
        month = str(_MONTHS.index(month[:3].lower()) + 1)
    if half:
        hour = str(int(hour) % 12 + 12 * (half.upper() == "PM"))
    century = "20" * (len(year) == 2)
    return f"{century}{year}-{month:0>2}-{day:0>2}T{hour:0>2}{rest.replace(' ', '')}"

"""Numbers and names, as people read them."""

import math
from collections.abc import Sequence

_MOST_NAMED = 4


def seconds(value: float) -> str:
    """A time to the millisecond, or the microsecond if it is tiny, and never with an exponent.

    >>> seconds(1700000000.25), seconds(30.0), seconds(0.00002)
    ('1700000000.25 s', '30 s', '0.00002 s')
    """
    return _plain(value, 6 if abs(value) < 0.01 else 3) + " s"


def seconds_at_least(value: float) -> str:
    """Rounded down, so that a slack that is shown can be required as the drift.

    >>> seconds_at_least(2.5858)
    '2.585 s'
    """
    return seconds(rounded_down(value, 6 if value < 0.01 else 3))


def rounded_down(value: float, decimals: int) -> float:
    return math.floor(value * 10.0**decimals) / 10.0**decimals


def length(value: float, units: str) -> str:
    """A length to four figures, or to the unit if it is large. Touching reads as zero.

    >>> length(-0.2, "m"), length(12345.6, "mm"), length(1e-6, "m"), length(-1e-16, "m")
    ('-0.2 m', '12346 mm', '0.000001 m', '0 m')
    """
    exponent = int(f"{value:e}".partition("e")[2])
    return f"{_plain(value, min(max(3 - exponent, 0), 10))} {units}"


def _plain(value: float, decimals: int) -> str:
    text = f"{value:z.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def some(noun: str, items: Sequence[object]) -> str:
    """The first few of a list, or nothing if it is empty.

    >>> some("line", [2, 3, 5, 7, 11, 13])
    'lines 2, 3, 5, 7 and 2 more'
    """
    if not items:
        return ""
    rest = f" and {len(items) - _MOST_NAMED:,} more" if len(items) > _MOST_NAMED else ""
    named = ", ".join(map(str, items[:_MOST_NAMED]))
    return f"{noun}{'s' if len(items) > 1 else ''} {named}{rest}"


def pair_label(robots: Sequence[str], zone: str | None = None) -> str:
    return " and ".join([*robots, *([] if zone is None else [f"zone {zone}"])])


def printable(text: str) -> str:
    """`text` with the control characters that a terminal would act on spelt out."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)

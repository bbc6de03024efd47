"""Numbers and names, as people read them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

_MOST_NAMED = 4


def seconds(value: float) -> str:
    """A time to the millisecond, finer if it is tiny and coarser if it is long.

    >>> seconds(14511.691), seconds(30.0), seconds(0.00002)
    ('14511.7 s', '30 s', '0.00002 s')
    """
    return _plain(value, _time_decimals(value)) + " s"


def duration(value: float) -> str:
    """
    >>> duration(14511.691), duration(565.2), duration(12.3456)
    ('4 h 1 min 52 s', '9 min 25 s', '12.346 s')
    """
    if not 120 <= value < math.inf:
        return seconds(value)
    minutes, rest = divmod(round(value), 60)
    return f"{minutes // 60} h " * (minutes >= 60) + f"{minutes % 60} min {rest} s"


def _time_decimals(value: float) -> int:
    return 6 if abs(value) < 0.01 else 3 if abs(value) < 1000 else 1


def seconds_at_least(value: float) -> str:
    """Rounded down, so that a slack that is shown can be required as the drift.

    >>> seconds_at_least(2.5858)
    '2.585 s'
    """
    return seconds(rounded_down(value, _time_decimals(value)))


def rounded_down(value: float, decimals: int) -> float:
    return math.floor(value * 10.0**decimals) / 10.0**decimals


def length(value: float, units: str) -> str:
    """A length to four figures, or to the unit if it is large. Touching reads as zero.

    >>> length(-0.2, "m"), length(12345.6, "mm"), length(1e-6, "m"), length(-1e-16, "m")
    ('-0.2 m', '12346 mm', '0.000001 m', '0 m')
    """
    return f"{_to_figures(value, 4)} {units}"


def point(x: float, y: float) -> str:
    """
    >>> point(1.71451e-13, 4000.0)
    '(0, 4000)'
    """
    return f"({_plain(x, 4)}, {_plain(y, 4)})"


def number(value: float) -> str:
    """A setting or a limit, to six figures and with no exponent.

    >>> number(1e9), number(0.00002), number(0.1 + 0.2)
    ('1000000000', '0.00002', '0.3')
    """
    return _to_figures(value, 6)


def _to_figures(value: float, figures: int) -> str:
    exponent = int(f"{value:e}".partition("e")[2] or 0)
    return _plain(value, min(max(figures - 1 - exponent, 0), 10))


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


def describe_event(topic: str, body: Mapping[str, Any]) -> str:
    """One of the guard's events, as its log gives it."""
    if topic == "command":
        words = " ".join(filter(None, [body["cmd"], body.get("robot"), "by", body["by"]]))
        return words if body["ok"] else f"{words} refused: {body['reason']}"
    if topic == "estop":
        return f"STOP  {body['kind']}: {body['detail']}"
    return f"{'near miss: ' * (topic == 'warning')}{body['detail']}"


def printable(text: str) -> str:
    """`text` with the control characters that a terminal would act on spelt out."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)

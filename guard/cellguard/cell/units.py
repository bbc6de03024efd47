"""Units of length."""

from typing import Literal

Unit = Literal["m", "mm", "in", "ft"]

METRES_PER: dict[Unit, float] = {"m": 1.0, "mm": 0.001, "in": 0.0254, "ft": 0.3048}

_SPELLINGS: dict[Unit, tuple[str, ...]] = {
    "m": ("m", "metre", "metres", "meter", "meters"),
    "mm": ("mm", "millimetre", "millimetres", "millimeter", "millimeters"),
    "in": ("in", "inch", "inches"),
    "ft": ("ft", "foot", "feet"),
}


def unit_named(text: str) -> Unit | None:
    """The unit that a word stands for, if any.

    >>> unit_named(" Inches ")
    'in'
    """
    word = text.strip().casefold()
    return next((unit for unit, spellings in _SPELLINGS.items() if word in spellings), None)


def scale(source: Unit, target: Unit) -> float:
    """The factor that turns a length in `source` into one in `target`."""
    return METRES_PER[source] / METRES_PER[target]

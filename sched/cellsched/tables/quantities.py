"""The units that a table may state, and how they convert."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

from cellguard.cell.units import METRES_PER, unit_named


def _spelt(sizes: Mapping[str, float]) -> dict[str, float]:
    return {word: size for words, size in sizes.items() for word in words.split()}


_SIZES = {
    "length": _spelt(
        {
            "cm centimetre centimetres centimeter centimeters": 0.01,
            "um μm micron microns": 1e-6,
            '"': METRES_PER["in"],
        }
    ),
    "time": _spelt(
        {
            "s sec secs second seconds": 1.0,
            "ms msec millis millisecond milliseconds": 1e-3,
            "us μs usec micros microsecond microseconds": 1e-6,
            "ns nsec nsecs nanos nanosec nanosecond nanoseconds": 1e-9,
            "min mins minute minutes": 60.0,
            "h hr hrs hour hours": 3600.0,
            "day days": 86400.0,
        }
    ),
    "pure": {"rad": 1.0},
    "angle": _spelt({"rad rads radian radians": 1.0, "deg degs degree degrees °": math.pi / 180}),
}
_EXAMPLES = {
    "length": "m, cm, mm, in or ft",
    "time": "s, ms, us, ns, min or h",
    "angle": "rad or deg",
    "pure": "rad or none",
}


@dataclass(frozen=True)
class Quantity:
    """What a column measures, and the unit in which the program wants it."""

    kind: str
    unit: str

    def factor(self, unit: str) -> float | None:
        """What to multiply a number in `unit` by; None if that is no unit of this quantity.

        >>> SECONDS.factor("Min")
        60.0
        """
        size, wanted = self._size(unit), self._size(self.unit)
        return size / wanted if size and wanted else None

    @property
    def choices(self) -> str:
        return _EXAMPLES[self.kind]

    def _size(self, unit: str) -> float | None:
        word = unit.strip().casefold().removesuffix(".")
        if self.kind == "length" and (known := unit_named(word)):
            return METRES_PER[known]
        return _SIZES[self.kind].get(word)


def length(unit: str) -> Quantity:
    return Quantity("length", unit)


SECONDS = Quantity("time", "s")
RADIANS = Quantity("angle", "rad")
# The parts of a quaternion or a rotation vector, which nothing may scale.
PURE = Quantity("pure", "rad")


@lru_cache(maxsize=1024)
def is_unit(word: str) -> bool:
    return any(quantity.factor(word) for quantity in (length("m"), SECONDS, RADIANS))

"""Anything that takes up ground: a robot, a zone, or a robot that is out of service."""

import math
from collections.abc import Sequence

from cellguard.cell.stopping import Stopping
from cellguard.geometry.parts import Part, Sample


class Body:
    """`history` ends with the latest sample. A plain `Body` never moves."""

    stopping: Stopping | None = None

    def __init__(self, name: str, shapes: Sequence[Part], *, is_zone: bool = False) -> None:
        self.name, self.shapes, self.is_zone = name, shapes, is_zone
        self.history = [Sample(math.inf, 0j)]
        self.odometer = 0.0

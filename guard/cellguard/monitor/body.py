"""Anything that takes up ground: a robot, a zone, or a robot that is out of service."""

import math
from collections.abc import Sequence
from functools import cached_property

from cellguard.cell.stopping import Stopping
from cellguard.geometry.parts import Part, Sample


class Body:
    """`history` ends with the latest sample. A plain `Body` never moves."""

    stopping: Stopping | None = None

    def __init__(self, name: str, shapes: Sequence[Part], *, is_zone: bool = False) -> None:
        self.name, self.shapes, self.is_zone = name, shapes, is_zone
        self.history = [Sample(math.inf, 0j)]
        self.odometer = 0.0

    def before(self, t: float) -> Sample:
        """The last sample before a time, or else the first."""
        return self.history[0]

    def circle(self, pose: Sample) -> tuple[complex, float]:
        """The centre and the radius of a circle that holds it at a pose, whatever its yaw."""
        return self._fixed_circle

    @cached_property
    def _fixed_circle(self) -> tuple[complex, float]:
        corners = [(corner, part.radius) for part in self.shapes for corner in part.hull.corners]
        centre = sum(corner for corner, _ in corners) / len(corners)
        return centre, max(abs(corner - centre) + radius for corner, radius in corners)

"""From the numbers that a robot sends to a believable pose in the cell's frame."""

import math
from numbers import Real

from cellguard.cell import Cell, Frame, Robot
from cellguard.cell.field_types import LARGEST
from cellguard.cell.units import METRES_PER, scale

# Position noise that no check of plausibility or of direction may trip on.
NOISE_M = 1.5e-3

# Room for a Unix time in nanoseconds.
LATEST = 1e19


class BadPose(ValueError):
    """A pose that cannot be true."""


def finite(field: str, value: object, limit: float = LARGEST) -> float:
    if value is None:
        raise BadPose(f"{field} is missing")
    if isinstance(value, bool) or not isinstance(value, Real):
        raise BadPose(f"{field} is {value!r:.40}, not a number")
    if not abs(float(value)) < limit:
        raise BadPose(f"{field} is {value}, not a finite number of a likely size")
    return float(value)


class Placement:
    """One robot's units, frame and reach."""

    __slots__ = ("_cell", "_cos", "_limit", "_robot", "_sin", "_x", "_y", "yaw")

    def __init__(self, cell: Cell, robot: Robot) -> None:
        frame = robot.frame or Frame()
        factor = scale(robot.pose_units or cell.units, cell.units)
        self._cell, self._robot = cell, robot
        self._x, self._y = frame.origin
        self.yaw = math.radians(frame.yaw_deg)
        self._cos, self._sin = factor * math.cos(self.yaw), factor * math.sin(self.yaw)
        self._limit = robot.reach and robot.reach + robot.pose_error + cell.from_metres(NOISE_M)

    def in_cell(self, x: float, y: float) -> tuple[float, float]:
        """Where a position that the robot reports lies in the cell."""
        return self._x + self._cos * x - self._sin * y, self._y + self._sin * x + self._cos * y

    def as_reported(self, x: float, y: float) -> tuple[float, float]:
        """What the robot reports when it is at a position in the cell."""
        dx, dy, square = x - self._x, y - self._y, self._cos**2 + self._sin**2
        return (self._cos * dx + self._sin * dy) / square, (
            self._cos * dy - self._sin * dx
        ) / square

    def within_reach(self, x: float, y: float) -> tuple[float, float]:
        """Like `in_cell`, but refuses a position that the robot cannot reach."""
        point = self.in_cell(x, y)
        if self._limit and (base := self._robot.base) and math.dist(point, base) > self._limit:
            units = self._cell.units
            raise BadPose(
                f"({point[0]:.6g}, {point[1]:.6g}) is {math.dist(point, base):.6g} {units} from "
                f"its base, beyond its reach of {self._robot.reach:g} {units}; "
                + self._hint(x, y, base, self._limit)
            )
        return point

    def _hint(self, x: float, y: float, base: tuple[float, float], limit: float) -> str:
        if self._robot.source:  # Its protocol fixes the units.
            return "check its frame"
        assumed = self._robot.pose_units or self._cell.units
        for unit in METRES_PER:
            factor = scale(unit, assumed)
            if math.dist(self.in_cell(x * factor, y * factor), base) <= limit:
                return f'check the units: if its poses are in {unit}, set pose_units = "{unit}"'
        return "check its pose_units and frame"

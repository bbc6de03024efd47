"""From the numbers that a robot sends to a believable pose in the cell's frame."""

import math
from collections.abc import Sequence
from numbers import Real

from cellguard.cell import Cell, Frame, Robot
from cellguard.cell.field_types import LARGEST
from cellguard.cell.units import METRES_PER, scale
from cellguard.text import length, point

# Position noise that no check of plausibility or of direction may trip on.
NOISE_M = 1.5e-3

# Room for a Unix time in nanoseconds.
LATEST = 1e19

# A tool that leans further than this from the attitude of its outline counts at every yaw.
LEAN_DEG = 2.0

# A robot may brake to this share beyond its reach, or the ends of its rail. More cannot be true.
OVERSHOOT = 0.1

_UPRIGHT = math.cos(math.radians(LEAN_DEG))
_Vector = tuple[float, float, float]


class BadPose(ValueError):
    """A pose that cannot be true."""


def finite(field: str, value: object, limit: float = LARGEST) -> float:
    if type(value) is float and abs(value) < limit:
        return value
    if value is None:
        raise BadPose(f"{field} is missing")
    if isinstance(value, bool) or not isinstance(value, Real):
        raise BadPose(f"{field} is {value!r:.40}, not a number")
    if not abs(float(value)) < limit:
        raise BadPose(f"{field} is {value}, not a finite number of a likely size")
    return float(value)


class Placement:
    """One robot's units, frame, rail and reach. A `z` or `rail` that it needs may be of any type.

    >>> hanging = Robot(name="a", d_ee=1, frame=Frame(origin=(1, 0), roll_deg=180))
    >>> Placement(Cell(units="m", alpha=1, robots=[hanging]), hanging).in_cell(0.5, -0.75)
    (1.5, 0.75)
    """

    def __init__(self, cell: Cell, robot: Robot) -> None:
        frame = robot.frame or Frame()
        self._cell, self._robot = cell, robot
        self._factor = scale(robot.pose_units or cell.units, cell.units)
        self._origin, self._on_rail = complex(*frame.origin), frame.on_rail
        # The robot's axes seen from above, and how far each points up.
        axes = frame_axes(frame)
        self._x, self._y, self._z = (self._factor * complex(x, y) for x, y, _ in axes)
        self._up = tuple(z for _, _, z in axes)
        self.needs_z = bool(self._z)
        self.yaw = math.atan2(self._x.imag, self._x.real)
        self._noise = robot.pose_error + cell.from_metres(NOISE_M)
        self._limit = robot.reach and robot.reach + self._noise
        self._rail_start = complex(*robot.base_at(0.0) or ())
        self._rail_axis = complex(*robot.base_at(1.0) or ()) - self._rail_start
        # Turned over, an outline is mirrored; so only a symmetric one fits both ways up.
        outline = set(robot.tool or ())
        symmetric = outline == {(x, -y) for x, y in outline}
        self._fits_up = robot.tool_axis == "up" or (symmetric and robot.tool_axis is None)
        self._fits_down = robot.tool_axis != "up"

    def locate(self, x: float, y: float, z: object, rail: object) -> tuple[complex, float | None]:
        """The tool's place in the cell, and the carriage's on its rail. Raises `BadPose`."""
        at = self._origin + x * self._x + y * self._y
        if self.needs_z:
            at += _needed("z", z, "its frame is tilted") * self._z
        if self._robot.rail is None:
            return at, None
        along = _needed("rail", rail, "it rides on a rail") * self._factor
        if self._off_rail(along) > OVERSHOOT * self._robot.rail_length:
            raise BadPose(f"{self._why_off_rail(along)}; check its pose_units and its rail's zero")
        return at + self._base(along) * self._on_rail, along

    def in_cell(
        self, x: float, y: float, z: object = None, rail: object = None
    ) -> tuple[float, float]:
        """Where a position that the robot reports lies in the cell."""
        at = self.locate(x, y, z, rail)[0]
        return at.real, at.imag

    def overreach(self, at: complex, rail: float | None) -> float:
        """How far a pose is beyond the robot's reach or its rail; not positive if it is within."""
        beyond = abs(at - self._base(rail)) - self._limit if self._limit else 0.0
        return beyond if rail is None else max(beyond, self._off_rail(rail))

    def why_out_of_reach(self, at: complex, rail: float | None) -> str:
        units, reach = self._cell.units, self._robot.reach or 0.0
        if rail is not None and self._off_rail(rail) > 0:
            return self._why_off_rail(rail)
        distance = length(abs(at - self._base(rail)), units)
        away = f"{point(at.real, at.imag)} is {distance} from its base"
        hint = "" if self.could_overshoot_to(at, rail) else f"; {self._hint(at, rail)}"
        return f"{away}, beyond its reach of {length(reach, units)}{hint}"

    def could_overshoot_to(self, at: complex, rail: float | None) -> bool:
        return not self._limit or abs(at - self._base(rail)) <= (1 + OVERSHOOT) * self._limit

    def heading(self, yaw: float | None, quaternion: Sequence[float] | None = None) -> float | None:
        """The direction of the tool's x axis in the cell; None if its outline does not count."""
        if quaternion is None:
            if yaw is None or abs(self._up[2]) < _UPRIGHT:
                return None
            return self.yaw + (yaw if self._up[2] > 0 else -yaw)
        x, y, z, w = quaternion
        square = x * x + y * y + z * z + w * w
        tool_z = (2 * (x * z + w * y), 2 * (y * z - w * x), w * w - x * x - y * y + z * z)
        rise = sum(part * up for part, up in zip(tool_z, self._up, strict=True))
        if abs(rise) <= _UPRIGHT * square or not (self._fits_up if rise > 0 else self._fits_down):
            return None
        tool_x = (w * w + x * x - y * y - z * z, 2 * (x * y + w * z), 2 * (x * z - w * y))
        level = tool_x[0] * self._x + tool_x[1] * self._y + tool_x[2] * self._z
        return math.atan2(level.imag, level.real)

    def report(
        self, x: float, y: float, yaw: float | None = None, rail: float | None = None
    ) -> dict[str, float]:
        """What the robot sends from a place in the cell, as keywords of `PosePublisher.send`."""
        if rail is None:
            rail = self._robot.rail_nearest(x, y)
        offset = complex(x, y) - self._origin - self._base(rail) * self._on_rail
        names = "xyz" if self.needs_z else "xy"
        pose = {
            name: (offset * axis.conjugate()).real / self._factor**2
            for name, axis in zip(names, (self._x, self._y, self._z), strict=False)
        }
        if yaw is not None and abs(self._up[2]) >= _UPRIGHT:
            pose["yaw"] = math.remainder((yaw - self.yaw) * round(self._up[2]), math.tau)
        if rail is not None:
            pose["rail"] = rail / self._factor
        return pose

    def _base(self, rail: float | None) -> complex:
        return self._rail_start + self._rail_axis * rail if rail else self._rail_start

    def _off_rail(self, rail: float) -> float:
        return max(-rail, rail - self._robot.rail_length) - self._noise

    def _why_off_rail(self, rail: float) -> str:
        along, span = (length(v, self._cell.units) for v in (rail, self._robot.rail_length))
        return f"rail is {along}, but its rail runs from 0 to {span}"

    def _hint(self, at: complex, rail: float | None) -> str:
        if self._robot.source:  # Its protocol fixes the units.
            return "check its frame"
        assumed = self._robot.pose_units or self._cell.units
        origin = self._origin + self._base(rail) * self._on_rail
        for unit in METRES_PER:
            if self.overreach(origin + (at - origin) * scale(unit, assumed), rail) <= 0:
                return f'check the units: if its poses are in {unit}, set pose_units = "{unit}"'
        return "check its pose_units and frame"


def _needed(field: str, value: object, reason: str) -> float:
    if value is None:
        raise BadPose(f"{field} is missing, and {reason}; send {field} with each pose")
    return finite(field, value)


def frame_axes(frame: Frame) -> tuple[_Vector, _Vector, _Vector]:
    """The columns of Rz·Ry·Rx."""
    (cz, sz), (cy, sy), (cx, sx) = map(_cos_sin, (frame.yaw_deg, frame.pitch_deg, frame.roll_deg))
    return (
        (cz * cy, sz * cy, -sy),
        (cz * sy * sx - sz * cx, sz * sy * sx + cz * cx, cy * sx),
        (cz * sy * cx + sz * sx, sz * sy * cx - cz * sx, cy * cx),
    )


def _cos_sin(degrees: float) -> tuple[float, float]:
    """Exact at right angles, so that a robot that hangs upside down needs no z."""
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    return (cos, sin) if degrees % 90 else (round(cos), round(sin))

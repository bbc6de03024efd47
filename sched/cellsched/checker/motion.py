"""How one robot moves: what the solver takes."""

from dataclasses import dataclass, replace

import numpy as np

from cellguard.cell import Robot
from cellsched.checker.arrays import Floats, Indices, Points, distinct, ratio

_OF_CORNERS = ("t", "x", "y", "yaw", "rail", "speed")
_OF_SEGMENTS = ("margin", "age_margin")


@dataclass(frozen=True, eq=False)
class Motion:
    """A robot passes (x, y) at each time `t`, in straight lines.

    `t` never runs back. Where it repeats, the robot occupies the whole path at that instant. Before
    its first time and after its last the robot stands still.

    `yaw` (radians) turns the short way round; where it is None or NaN, a tool counts at every yaw.
    `margin` is how much the footprint grows on each segment, so it is one shorter than `t`. With
    None, or outside `t`, it is the robot's margin at rest. `age_margin` is how much more it grows
    against a robot with `acceleration`.

    `rail` is the carriage's distance from its rail's first end, and moves in step with the tool.
    Where it is None or NaN, the carriage is at the point nearest to the tool.

    With `speed`, the robot's speed changes steadily from each corner's to the next. Without it,
    the speed on a segment is constant.
    """

    robot: str
    t: Floats
    x: Floats
    y: Floats
    yaw: Floats | None = None
    margin: Floats | None = None
    rail: Floats | None = None
    speed: Floats | None = None
    age_margin: Floats | None = None

    def __post_init__(self) -> None:
        count = len(self.t)
        for name, column in self._columns(_OF_CORNERS).items():
            if not count or len(column) != count:
                raise ValueError(f"{self.robot}: t and {name} need the same length, at least 1")
        for name, column in self._columns(_OF_SEGMENTS).items():
            if len(column) != count - 1:
                raise ValueError(f"{self.robot}: {name} needs one value for each segment")
        for name, column in self._columns(("t", "x", "y", "speed", *_OF_SEGMENTS)).items():
            if not np.isfinite(column).all():
                raise ValueError(f"{self.robot}: {name} must be finite")
        if (self.t[1:] < self.t[:-1]).any():
            raise ValueError(f"{self.robot}: time runs back")

    def with_times(self, times: Floats, rest_margin: float = 0.0) -> "Motion":
        """The same motion, with a corner at each of these sorted, distinct times as well."""
        slot = np.searchsorted(self.t, times)
        fresh = self.t[np.minimum(slot, len(self.t) - 1)] != times
        if not fresh.any():
            return self
        times, slot = times[fresh], slot[fresh]
        before, after = np.maximum(slot - 1, 0), np.minimum(slot, len(self.t) - 1)
        u = ratio(times - self.t[before], self.t[after] - self.t[before])
        way = u if self.speed is None else eased(u, ease(self.speed[before], self.speed[after]))
        columns = {}
        for name, column in self._columns(_OF_CORNERS).items():
            change = column[after] - column[before]
            change = short_way(change) if name == "yaw" else change
            values = column[before] + (u if name in ("yaw", "speed") else way) * change
            columns[name] = np.insert(column.astype(float), slot, times if name == "t" else values)
        for name, column in self._columns(_OF_SEGMENTS).items():
            rest = [rest_margin if name == "margin" else 0.0]
            from_corner = np.concatenate([rest, column, rest])
            columns[name] = np.insert(from_corner[1:], slot, from_corner[slot])[:-1]
        return Motion(self.robot, **columns)

    def during(self, start_s: float, end_s: float, rest_margin: float = 0.0) -> "Motion":
        """The part from `start_s` to `end_s`, with corners at both."""
        whole = self.with_times(distinct(np.array([start_s, end_s], dtype=float)), rest_margin)
        first, stop = whole.t.searchsorted(start_s), whole.t.searchsorted(end_s, "right")
        return whole if stop - first == len(whole.t) else whole.picked(np.arange(first, stop))

    def picked(self, corners: Indices) -> "Motion":
        """These corners alone. Each keeps the margins of the segment that led to it."""
        columns = {name: own[corners] for name, own in self._columns(_OF_CORNERS).items()}
        columns |= {name: own[corners[1:] - 1] for name, own in self._columns(_OF_SEGMENTS).items()}
        return Motion(self.robot, **columns)

    def _columns(self, names: tuple[str, ...]) -> dict[str, Floats]:
        columns = {name: getattr(self, name) for name in names}
        return {name: np.asarray(own) for name, own in columns.items() if own is not None}


def short_way(turn: Floats) -> Floats:
    return turn - 2 * np.pi * np.round(turn / (2 * np.pi))


def ease(first_speed: Floats, last_speed: Floats) -> Floats:
    """How a segment's speed changes: 1 from rest, 0 not at all, −1 to rest."""
    return ratio(last_speed - first_speed, last_speed + first_speed)


def eased(u: Floats, ease: Floats) -> Floats:
    """The fraction of a segment's way that is covered in a fraction `u` of its time."""
    return u + ease * u * (u - 1)


def uneased(way: Floats, ease: Floats) -> Floats:
    """The inverse of `eased`."""
    return ratio(2 * way, 1 - ease + np.sqrt(((1 - ease) ** 2 + 4 * ease * way).clip(0)))


def with_carriage(motion: Motion, robot: Robot) -> Motion:
    """The motion with a carriage position at every corner if the robot has a rail, else at none."""
    if robot.rail is None:
        return motion if motion.rail is None else replace(motion, rail=None)
    first, direction = rail_line(robot)
    along = ((motion.x + 1j * motion.y - first) / direction).real
    nearest = along.clip(0, robot.rail_length)
    rail = nearest if motion.rail is None else np.where(np.isnan(motion.rail), nearest, motion.rail)
    return replace(motion, rail=rail)


def rail_line(robot: Robot) -> tuple[complex, complex]:
    """The first end of a robot's rail, and its direction."""
    first, last = (complex(*end) for end in robot.rail or ())
    return first, (last - first) / robot.rail_length


def bases(motion: Motion, robot: Robot) -> Points | None:
    """Where the robot's base is at each corner of a motion `with_carriage`."""
    if motion.rail is not None:
        first, direction = rail_line(robot)
        return np.asarray(first + direction * motion.rail, dtype=complex)
    return None if robot.base is None else np.broadcast_to(complex(*robot.base), len(motion.t))


def lengths(motion: Motion) -> Floats:
    """How far each segment takes the tool, or the carriage if that goes further."""
    tool: Floats = np.hypot(np.diff(motion.x), np.diff(motion.y))
    return tool if motion.rail is None else np.maximum(tool, np.abs(np.diff(motion.rail)))

"""How one robot moves: what the solver takes."""

from dataclasses import dataclass, replace

import numpy as np

from cellguard.cell import Robot
from cellguard.monitor.speedometer import SPEED_WINDOW_S
from cellsched.checker.arrays import Floats, Indices, distinct, range_max, ratio

# The guard measures speed over the last SPEED_WINDOW_S, so its margin outlasts a move. Holding a
# move's margin for MARGIN_HOLD_S on either side covers that.
MARGIN_HOLD_S = 0.1


@dataclass(frozen=True, eq=False)
class Motion:
    """A robot passes (x, y) at each time `t`, in straight lines at constant speed.

    `t` never runs back. Where it repeats, the robot occupies the whole path at that instant. Before
    its first time and after its last the robot stands still.

    `yaw` (radians) turns the short way round; where it is None or NaN, a tool counts at every yaw.
    `margin` is how much the footprint grows on each segment, so it is one shorter than `t`. With
    None, or outside `t`, it is the robot's margin at rest.

    `rail` is the carriage's distance from its rail's first end, and moves in step with the tool.
    Where it is None or NaN, the carriage is at the point nearest to the tool.
    """

    robot: str
    t: Floats
    x: Floats
    y: Floats
    yaw: Floats | None = None
    margin: Floats | None = None
    rail: Floats | None = None

    def __post_init__(self) -> None:
        count = len(self.t)
        columns = (self.x, self.y, self.yaw, self.rail)
        if not count or any(len(column) != count for column in columns if column is not None):
            raise ValueError(f"{self.robot}: t, x, y, yaw and rail need one length, at least 1")
        if self.margin is not None and len(self.margin) != count - 1:
            raise ValueError(f"{self.robot}: margin needs one value for each segment")
        numbers = (self.t, self.x, self.y, self.margin)
        if not all(np.isfinite(column).all() for column in numbers if column is not None):
            raise ValueError(f"{self.robot}: t, x, y and margin must be finite")
        if (self.t[1:] < self.t[:-1]).any():
            raise ValueError(f"{self.robot}: time runs back")

    def with_times(self, times: Floats, rest_margin: float = 0.0) -> "Motion":
        """The same motion, with a corner at each of these sorted, distinct times as well."""
        slot = np.searchsorted(self.t, times)
        fresh = self.t[np.minimum(slot, len(self.t) - 1)] != times
        times, slot = times[fresh], slot[fresh]
        before, after = np.maximum(slot - 1, 0), np.minimum(slot, len(self.t) - 1)
        u = ratio(times - self.t[before], self.t[after] - self.t[before])

        def insert(column: Floats, change: Floats | None = None) -> Floats:
            change = column[after] - column[before] if change is None else change
            return np.insert(np.asarray(column, dtype=float), slot, column[before] + u * change)

        t = np.insert(np.asarray(self.t, dtype=float), slot, times)
        yaw, margin = self.yaw, self.margin
        if yaw is not None:
            yaw = insert(yaw, short_way(yaw[after] - yaw[before]))
        if margin is not None:
            from_corner = np.concatenate([[rest_margin], margin, [rest_margin]])
            margin = np.insert(from_corner[1:], slot, from_corner[slot])[:-1]
        rail = None if self.rail is None else insert(self.rail)
        return Motion(self.robot, t, insert(self.x), insert(self.y), yaw, margin, rail)

    def during(self, start_s: float, end_s: float, rest_margin: float = 0.0) -> "Motion":
        """The part from `start_s` to `end_s`, with corners at both."""
        whole = self.with_times(distinct(np.array([start_s, end_s], dtype=float)), rest_margin)
        first, stop = whole.t.searchsorted(start_s), whole.t.searchsorted(end_s, "right")
        return Motion(
            self.robot,
            whole.t[first:stop],
            whole.x[first:stop],
            whole.y[first:stop],
            None if whole.yaw is None else whole.yaw[first:stop],
            None if whole.margin is None else whole.margin[first : stop - 1],
            None if whole.rail is None else whole.rail[first:stop],
        )


def short_way(turn: Floats) -> Floats:
    return turn - 2 * np.pi * np.round(turn / (2 * np.pi))


def with_braking_margins(motion: Motion, robot: Robot) -> Motion:
    """The motion with each move's margin held from MARGIN_HOLD_S before it to as long after.

    As in the guard, the swing of a turning tool adds to the speed, and a move given no time has
    the speed that the guard would measure for it.
    """
    lengths, durations = np.hypot(np.diff(motion.x), np.diff(motion.y)), np.diff(motion.t)
    if motion.yaw is not None:
        lengths += robot.tool_radius * np.abs(np.nan_to_num(short_way(np.diff(motion.yaw))))
    moves = lengths > 0
    if not (robot.reaction_s or robot.deceleration) or not moves.any():
        return motion
    opens, closes = motion.t[:-1] - MARGIN_HOLD_S, motion.t[1:] + MARGIN_HOLD_S
    cuts = distinct(opens[moves], closes[moves])
    cut = motion.with_times(cuts[(cuts > motion.t[0]) & (cuts < motion.t[-1])])
    first: Indices = np.searchsorted(closes, cut.t[:-1], "right")
    stop: Indices = np.searchsorted(opens, cut.t[1:], "left")
    jumped = np.append(0.0, np.where(durations > 0, 0.0, lengths).cumsum())
    speed = range_max(ratio(lengths, durations), first, stop)
    speed += (jumped[stop] - jumped[first]) / SPEED_WINDOW_S
    # Capped so that its square stays finite. Robot.margin is plain arithmetic and takes arrays.
    margin = robot.margin(np.minimum(speed, 1e30))  # type: ignore[arg-type]
    return replace(cut, margin=np.asarray(margin))

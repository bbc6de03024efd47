"""How closely each robot kept to a schedule."""

from dataclasses import dataclass

import numpy as np
import shapely

from cellguard.cell import Cell, Robot
from cellguard.errors import InputError
from cellreplay.replay.chunk import Samples
from cellsched.checker import Motion
from cellsched.checker.arrays import Points
from cellsched.checker.margins import Moves, with_ramps
from cellsched.checker.motion import ease, eased, uneased, with_carriage
from cellsched.checker.rows import row_motion
from cellsched.job import Floats
from cellsched.schedule import Schedule

# Points of the planned path that are this much further than the nearest are as good a match.
SAME_PLACE_M = 0.01
# A robot further than this from its planned path is neither late nor early.
LOST_M = 0.1
_LOOK_EVERY_S = 0.1


@dataclass
class Adherence:
    """One robot against its plan. What no pose could show is None.

    Deviation is the distance from where the plan has the robot at that moment. `max_off_path` is
    the distance from the planned path, whenever that is passed. Lag is how long ago the robot
    should have been where it is, and lead how early it is.
    """

    robot: str
    max_deviation: float | None = None
    max_deviation_at_s: float | None = None
    max_off_path: float | None = None
    max_lag_s: float | None = None
    max_lead_s: float | None = None


class PlanWatch:
    """Follows one robot. The plan's clock reads `plan_at_s` at the log's first pose."""

    def __init__(self, cell: Cell, robot: Robot, schedule: Schedule, plan_at_s: float) -> None:
        self.adherence = Adherence(robot.name)
        self._same_place, self._lost = cell.from_metres(SAME_PLACE_M), cell.from_metres(LOST_M)
        plan = _plan(robot, schedule)
        # The robot stands at its first place from the beginning of time, and at its last for ever.
        self._t = np.concatenate([[-1e12], plan.t - plan_at_s, [1e12]])
        self._x, self._y = np.pad(plan.x, 1, "edge"), np.pad(plan.y, 1, "edge")
        speed = np.zeros(len(plan.t)) if plan.speed is None else plan.speed
        self._ease = np.pad(ease(speed[:-1], speed[1:]), 1)
        corners = np.column_stack([self._x, self._y])
        legs = np.asarray(shapely.linestrings(np.stack([corners[:-1], corners[1:]], axis=1)))
        stands = (corners[:-1] == corners[1:]).all(axis=1)
        legs[stands] = shapely.points(corners[:-1][stands])
        self._legs = shapely.STRtree(legs)

    def add(self, samples: Samples) -> None:
        if not len(t := samples.t):
            return
        own = self.adherence
        deviation = np.abs(samples.places - self._planned(t))
        worst = deviation.argmax()
        if own.max_deviation is None or deviation[worst] > own.max_deviation:
            own.max_deviation, own.max_deviation_at_s = float(deviation[worst]), float(t[worst])
        looks = np.append(np.unique(t // _LOOK_EVERY_S, return_index=True)[1], worst)
        off_path, lag = self._match(t[looks], samples.x[looks], samples.y[looks])
        own.max_off_path = max(own.max_off_path or 0.0, float(off_path.max()))
        if len(lag := lag[off_path <= self._lost]):
            own.max_lag_s = max(own.max_lag_s or 0.0, float(lag.max()))
            own.max_lead_s = max(own.max_lead_s or 0.0, float(-lag.min()))

    def _planned(self, t: Floats) -> Points:
        leg = self._t.searchsorted(t, "right") - 1
        way = eased((t - self._t[leg]) / (self._t[leg + 1] - self._t[leg]), self._ease[leg])
        start, end = (self._x[at] + 1j * self._y[at] for at in (leg, leg + 1))
        return np.asarray(start + way * (end - start))

    def _match(self, t: Floats, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """For each pose, its distance from the path, and the smallest lag that would explain it."""
        points = shapely.points(np.column_stack([x, y]))
        _, off_path = self._legs.query_nearest(points, return_distance=True, all_matches=False)
        pose, leg = self._legs.query(points, "dwithin", off_path + self._same_place)
        dx, dy = np.diff(self._x)[leg], np.diff(self._y)[leg]
        along = (x[pose] - self._x[leg]) * dx + (y[pose] - self._y[leg]) * dy
        moving = (dx != 0) | (dy != 0)
        share = (along / np.where(moving, dx * dx + dy * dy, 1.0)).clip(0, 1)
        share = uneased(share, self._ease[leg])
        begins, ends = self._t[leg], self._t[leg + 1]
        due = np.where(moving, begins + share * (ends - begins), t[pose].clip(begins, ends))
        lag = t[pose] - due
        order = np.lexsort([np.abs(lag), pose])
        return off_path, lag[order[np.unique(pose[order], return_index=True)[1]]]


def _plan(robot: Robot, schedule: Schedule) -> Motion:
    """A robot with `acceleration` speeds up and slows down in each move, as `check` has it."""
    if timeline := schedule.timelines.get(robot.name):
        motion = with_carriage(row_motion(robot.name, timeline), robot)
        rate = robot.acceleration
        return with_ramps(motion, Moves.of(motion, rate)) if rate else motion
    if robot.park is None:
        problem = f"{robot.name} has no rows in the schedule, and no park to stand at"
        raise InputError(problem, field="--schedule")
    return Motion(robot.name, *np.array([0.0, *robot.park])[:, None])

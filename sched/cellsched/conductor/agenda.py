"""What each robot is to do next, and how far the robots have fallen out of step with that."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from cellsched.best import Planned, RobotState, replan
from cellsched.conductor.protocol import TARGETS
from cellsched.engine import Problem
from cellsched.engine.body import standing_gap
from cellsched.engine.routes import Flags

# In typical tasks: how far ahead a plan looks, and how late or early a robot may be on it.
_HORIZON = 24
_TOLERANCE = 1.0


class Agenda:
    """A rolling plan. It is `stale` when it runs low or no longer fits what is happening.

    `lag_s` is how late each robot began its latest task, by the plan of that time.
    """

    def __init__(self, problem: Problem) -> None:
        self.queues: list[deque[Planned]] = [deque() for _ in problem.bodies]
        self.lag_s = [0.0] * len(problem.bodies)
        self.stale = True
        self._problem = problem
        self._points: list[complex] = problem.points.tolist()
        self._typical_s = float(problem.job.service_s.mean()) + 1
        self.tolerance_s = _TOLERANCE * self._typical_s
        self._unplanned = 0

    def renew(
        self, now: float, problem: Problem, robots: Sequence[RobotState], pending: Flags
    ) -> None:
        remaining = np.flatnonzero(pending).tolist()
        lists = replan(problem, robots, remaining, _HORIZON * self._typical_s)
        self.queues = [deque(Planned(task, now + at) for task, at in own) for own in lists]
        self._unplanned = len(remaining) - sum(map(len, lists))
        self.stale = False

    def in_turn(self, robot: int) -> bool:
        """False while a late robot has still to use the place of this robot's next task."""
        bodies, points = self._problem.bodies, self._points
        task, start_s = self.queues[robot][0]
        for other, queue in enumerate(self.queues):
            for theirs, their_start_s in queue:
                if their_start_s >= start_s:
                    break
                if standing_gap(bodies[robot], points[task], bodies[other], points[theirs]) < 0:
                    return False
        return True

    def take(self, robot: int) -> Planned:
        queue = self.queues[robot]
        planned = queue.popleft()
        self.stale |= len(queue) < TARGETS and self._unplanned > 0
        return planned

    def began(self, robot: int, planned: Planned, now: float) -> None:
        if math.isfinite(planned.start_s):
            self.lag_s[robot] = now - planned.start_s
            self.stale |= abs(self.lag_s[robot]) > self.tolerance_s

    def ended(self, robot: int) -> None:
        self.stale |= not self.queues[robot] and self._unplanned > 0

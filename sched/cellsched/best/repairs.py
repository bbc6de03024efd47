"""How long repairs take, going by the past alone."""

import copy
from typing import Self

import numpy as np

from cellsched.engine import Run
from cellsched.job import Floats


class Repairs:
    def __init__(self, run: Run) -> None:
        self._failed_at = [run.now] * len(run.places)
        self._taken: list[float] = []
        self._first_guess_s = 10 * float(run.problem.job.service_s.mean()) + 0.01

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin._failed_at, twin._taken = self._failed_at.copy(), self._taken.copy()
        return twin

    def begin(self, robot: int, now: float) -> None:
        self._failed_at[robot] = now

    def end(self, robot: int, now: float) -> None:
        self._taken.append(now - self._failed_at[robot])

    def free_in_s(self, run: Run) -> Floats:
        """When each robot can take a task, from now. For one that is down it is a guess."""
        return np.array(
            [
                self._rest_s(run.now - failed_at) if robot in run.down else run.busy_s(robot)
                for robot, failed_at in enumerate(self._failed_at)
            ]
        )

    def _rest_s(self, so_far_s: float) -> float:
        """As earlier repairs took, or else as long again."""
        longer = [seconds - so_far_s for seconds in self._taken if seconds > so_far_s]
        return sum(longer) / len(longer) if longer else max(so_far_s, self._first_guess_s)

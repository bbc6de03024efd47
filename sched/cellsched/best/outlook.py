"""What the work that is left is worth to each robot, going by the past alone."""

import copy
from typing import Self

import numpy as np

from cellsched.best.balance import balance, finish_together, split
from cellsched.best.patches import Patches
from cellsched.best.style import Style
from cellsched.engine import Run
from cellsched.job import Floats

# Counted for every task, so that those that take no time still count as work.
_LEAST_S = 1e-3


class Outlook:
    """`review` sets `left_s`, the time to go if nobody waits, and `worth`, robots × patches."""

    def __init__(self, run: Run, patches: Patches) -> None:
        self._patches = patches
        self._service = run.problem.job.service_s + _LEAST_S
        self.typical_s = float(self._service.mean())
        # What only one robot can do goes first, since it is lost if that robot fails for good.
        self._alone = 0.7 * (patches.able.sum(axis=0) == 1)
        self.left_s = 0.0
        self.worth = np.zeros(patches.able.shape)
        self._weights, self._rounds = np.ones(len(run.places)), 60
        self._failed_at = [run.now] * len(run.places)
        self._repairs: list[float] = []
        self._likings: dict[float, Floats] = {}

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin._failed_at, twin._repairs = self._failed_at.copy(), self._repairs.copy()
        return twin

    def note_failure(self, robot: int, now: float) -> None:
        self._failed_at[robot] = now

    def note_repair(self, robot: int, now: float) -> None:
        self._repairs.append(now - self._failed_at[robot])

    def back_in_s(self, robot: int, now: float) -> float:
        """A guess at the rest of a repair: as earlier ones took, or else as long again."""
        taken = now - self._failed_at[robot]
        longer = [seconds - taken for seconds in self._repairs if seconds > taken]
        return sum(longer) / len(longer) if longer else max(taken, 10 * self.typical_s)

    def review(self, run: Run, style: Style) -> None:
        patches = self._patches
        work = patches.total(self._service * run.pending)
        starts = np.array([run.busy_s(robot) for robot in range(len(run.places))])
        for robot in run.down:
            starts[robot] = self.back_in_s(robot, run.now)
        self.left_s = max(finish_together(work.sum(), starts), _LEAST_S)
        if (liking := self._likings.get(style.homing)) is None:
            liking = patches.able * np.exp(-style.homing * patches.further)
            self._likings[style.homing] = liking
        time = np.maximum(self.left_s - starts, 0.0)
        self._weights = balance(liking, work, time, self._weights, self._rounds)
        self._rounds = 6  # From now on the last weights are a good start.
        crowding = patches.crowding(work) / self.left_s
        self.worth = split(liking, self._weights) + (style.crowding * crowding + self._alone)

"""The policy of `best`: each free robot takes the work that others could least do for it."""

import copy
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from cellsched.best.balance import balance, finish_together
from cellsched.best.patches import Patches
from cellsched.planning import Policy, Run


@dataclass(frozen=True)
class Style:
    """How a robot weighs a patch. Its own share of the patch counts 1."""

    crowding: float = 2.0
    travel: float = 0.1
    distance: float = 0.02
    company: float = 0.1
    homing: float = 0.1
    stint: float = 0.1
    power: float = 1.0
    late: float = 0.0
    wide: float = 2.0


class Dispatcher(Policy):
    def __init__(self, run: Run, patches: Patches, style: Style) -> None:
        problem, count = run.problem, len(run.places)
        self.run, self._patches = run, patches
        self._points: list[complex] = problem.points.tolist()
        self._service = problem.job.service_s
        self._typical_s = max(float(self._service.mean()), 1e-3)
        self._weights = np.ones(count)
        self._patch, self._leave_at = [0] * count, [-math.inf] * count
        self._barred: list[list[int]] = [[] for _ in range(count)]
        self._barred_at = [0.0] * count
        self._failed_at = [run.now] * count
        self._repairs: list[float] = []
        self._open = np.ones(len(patches), dtype=np.bool_)
        self._own = [np.flatnonzero(able) for able in patches.able]
        self.restyle(style)

    def restyle(self, style: Style) -> None:
        self.style, patches = style, self._patches
        bases = np.array([[body.base] for body in self.run.problem.bodies])
        away = np.where(patches.able, np.abs(patches.centres - bases), np.inf)
        further = np.minimum((away - away.min(axis=0)) / patches.separation, 30)
        self._liking = np.exp(-style.homing * further) * patches.able
        self._review_at = -math.inf

    def fork(self) -> Self:
        twin = copy.copy(self)
        twin.run = self.run.fork()
        twin._patch, twin._leave_at = self._patch.copy(), self._leave_at.copy()
        twin._barred, twin._barred_at = [[] for _ in self._barred], self._barred_at.copy()
        twin._repairs = self._repairs.copy()
        twin._review_at = -math.inf
        return twin

    def choose(self, robot: int) -> int | None:
        run = self.run
        if run.now >= self._review_at:
            self._review()
        if self._barred_at[robot] != run.now:
            self._barred[robot].clear()
        if run.now < self._leave_at[robot]:
            task = self._next_in(self._patch[robot], robot)
            if task is not None:
                return task
        for patch in self._ranked(robot):
            if (task := self._next_in(patch, robot)) is not None:
                self._patch[robot] = patch
                self._leave_at[robot] = run.now + self.style.stint * self.left_s
                return task
        return None

    def blocked(self, robot: int, task: int) -> bool:
        self._barred[robot].append(task)
        self._barred_at[robot], self._leave_at[robot] = self.run.now, -math.inf
        return len(self._barred[robot]) < 3

    def failed(self, robot: int, lost: int | None) -> None:
        self._failed_at[robot] = self.run.now
        self._review_at = self._leave_at[robot] = -math.inf

    def repaired(self, robot: int) -> None:
        self._repairs.append(self.run.now - self._failed_at[robot])
        self._review_at = -math.inf

    def expected_back_s(self, robot: int) -> float:
        """A guess at the rest of a repair: as earlier ones took, or as long again if it is late."""
        taken = self.run.now - self._failed_at[robot]
        longer = [seconds - taken for seconds in self._repairs if seconds > taken]
        return sum(longer) / len(longer) if longer else max(taken, 10 * self._typical_s)

    def _review(self) -> None:
        run, patches, style = self.run, self._patches, self.style
        work = patches.total((self._service + 1e-3) * run.pending)
        self._open = work > 0
        self._own = [np.flatnonzero(able & self._open) for able in patches.able]
        starts = np.array([at - run.now if at < math.inf else 0.0 for at in run.done_at])
        for robot in run.down:
            starts[robot] = self.expected_back_s(robot)
        self.left_s = max(finish_together(work.sum(), starts), 1e-3)
        time = np.maximum(self.left_s - starts, 1e-3 * self.left_s)
        self._weights = balance(self._liking, work, time, np.maximum(self._weights, 1e-6), 12)
        shares = self._liking * self._weights[:, None]
        crowding = (patches.crowding(work) / self.left_s) ** style.power
        self._worth = shares / shares.sum(axis=0) + style.crowding * crowding
        self._review_at = run.now + 0.05 * self.left_s

    def _ranked(self, robot: int) -> Iterator[int]:
        run, style, patches = self.run, self.style, self._patches
        own = self._own[robot]
        own = own[self._open[own]]
        centres = patches.centres[own]
        speed = run.problem.bodies[robot].speed
        per_length = (
            style.travel * 27 / self._typical_s / speed + style.distance / patches.separation
        )
        per_length *= (self.left_s / 50 / self._typical_s + 0.1) ** style.late
        score = self._worth[robot, own] - per_length * np.abs(centres - run.places[robot])
        for other, task in enumerate(run.in_hand):
            if task is not None:
                apart = np.abs(centres - run.places[other]) / run.problem.separation(robot, other)
                score -= style.company * np.maximum(style.wide - apart, 0)
                score[apart < 0.8] = -np.inf
        for task in self._barred[robot]:
            score[np.abs(centres - self._points[task]) < patches.separation] -= 10
        for _ in range(len(own)):
            best = int(score.argmax())
            if score[best] == -np.inf:
                return
            score[best] = -np.inf
            yield int(own[best])

    def _next_in(self, patch: int, robot: int) -> int | None:
        pending, here, points = self.run.pending, self.run.places[robot], self._points
        left = [
            (abs(points[task] - here), task) for task in self._patches.tasks[patch] if pending[task]
        ]
        if not left:
            self._open[patch] = False
            return None
        _, task = min(left)
        if self.run.is_free(robot, task):
            return task
        _, task = max(left)
        return task if self.run.is_free(robot, task) else None

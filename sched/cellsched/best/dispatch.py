"""The policy of `best`: a free robot takes the work that others could least do in its place."""

import copy
import math
from collections.abc import Iterator
from typing import Self

import numpy as np

from cellsched.best.outlook import Outlook
from cellsched.best.patches import Patches
from cellsched.best.style import STYLES, Style
from cellsched.engine import Policy, Run

# The outlook is renewed after this part of the time left.
_REVIEW_AFTER = 0.12
# Tasks to try, one after another, when working robots bar the way to them.
_TRIES = 3


class Dispatcher(Policy):
    """No task belongs to a robot in advance, so a failure leaves nothing to hand over."""

    def __init__(self, run: Run) -> None:
        problem, robots = run.problem, range(len(run.places))
        self.run, self.style = run, STYLES[0]
        self._looks = 0
        self._patches = Patches(problem)
        self.outlook = Outlook(run, self._patches)
        self._review_at = -math.inf
        self._points: list[complex] = problem.points.tolist()
        # Each robot's patch, and until when it stays there.
        self._stints = [(0, -math.inf) for _ in robots]
        # Added to each robot's scores: minus infinity for a patch that is finished or not for it.
        self._closed = np.where(self._patches.able, 0.0, -np.inf)
        self._closed[:, self._patches.total(run.pending.astype(np.float64)) == 0] = -np.inf
        # Who found the way barred, and when; and to which places.
        self._barred: tuple[tuple[int, float], list[complex]] = ((0, -math.inf), [])

    @property
    def effort(self) -> int:
        """Looks into a patch so far. A search for a way takes about as long as 30 of them."""
        return self._looks + 30 * self.run.searches

    def fork(self, style: Style) -> Self:
        """A copy, with a run of its own."""
        twin = copy.copy(self)
        twin.run, twin.outlook = self.run.fork(), self.outlook.copy()
        twin._stints, twin._closed = self._stints.copy(), self._closed.copy()
        twin.adopt(style)
        return twin

    def adopt(self, style: Style) -> None:
        self.style, self._review_at = style, -math.inf

    def choose(self, robot: int) -> int | None:
        now = self.run.now
        if now >= self._review_at:
            self.outlook.review(self.run, self.style)
            self._review_at = now + _REVIEW_AFTER * max(self.outlook.left_s, self.outlook.typical_s)
        patch, until = self._stints[robot]
        if now < until and (task := self._next_in(patch, robot)) is not None:
            return task
        for patch in self._ranked(robot):
            if self._better_left(patch, robot):
                continue
            if (task := self._next_in(patch, robot)) is not None:
                self._stints[robot] = patch, now + self.style.stint * self.outlook.left_s
                return task
        return None

    def blocked(self, robot: int, task: int) -> bool:
        places = [*self._barred_places(robot), self._points[task]]
        self._barred, self._stints[robot] = ((robot, self.run.now), places), (0, -math.inf)
        return len(places) < _TRIES

    def failed(self, robot: int, lost: int | None) -> None:
        self.outlook.note_failure(robot, self.run.now)
        self._review_at, self._stints[robot] = -math.inf, (0, -math.inf)
        if lost is not None:
            patch = self._patches.of_task[lost]
            self._closed[self._patches.able[:, patch], patch] = 0.0

    def repaired(self, robot: int) -> None:
        self.outlook.note_repair(robot, self.run.now)
        self._review_at = -math.inf

    def _barred_places(self, robot: int) -> list[complex]:
        asked, places = self._barred
        return places if asked == (robot, self.run.now) else []

    def _better_left(self, patch: int, robot: int) -> bool:
        """Whether the way there would outlast the job, and another robot could be there sooner."""
        run, bodies, centre = self.run, self.run.problem.bodies, self._patches.centres[patch]
        way_s = abs(centre - run.places[robot]) / bodies[robot].speed
        return way_s > self.outlook.left_s and any(
            run.busy_s(other) + abs(centre - run.places[other]) / bodies[other].speed < way_s
            for other in run.neighbours(robot)
            if other not in run.down and self._patches.able[other, patch]
        )

    def _ranked(self, robot: int) -> Iterator[int]:
        """The patches that may have a free task for the robot, best first."""
        run, style, patches = self.run, self.style, self._patches
        # Getting past one robot, as a part of a task. Even a fast robot should not dart about.
        hop = patches.separation / run.problem.bodies[robot].speed / self.outlook.typical_s
        per_length = style.travel * (0.06 + math.sqrt(hop)) / patches.separation
        score = self.outlook.worth[robot] + self._closed[robot]
        score -= per_length * np.abs(patches.centres - run.places[robot])
        for other in run.neighbours(robot):
            if run.in_hand[other] is not None:
                apart = np.abs(patches.centres - run.places[other])
                apart *= 1 / run.problem.separation(robot, other)
                score += style.company * np.minimum(apart, 2.0)
                score[apart < 0.8] = -math.inf
        for place in self._barred_places(robot):
            score[np.abs(patches.centres - place) < patches.separation] -= 10
        while score[best := int(score.argmax())] > -math.inf:
            score[best] = -math.inf
            yield best

    def _next_in(self, patch: int, robot: int) -> int | None:
        """The patch's nearest task or, if another robot is too close to that, its furthest."""
        self._looks += 1
        run, points = self.run, self._points
        pending, here = run.pending, run.places[robot]
        left = [(abs(points[i] - here), i) for i in self._patches.tasks[patch] if pending[i]]
        if not left:
            self._closed[:, patch] = -math.inf
            return None
        if run.is_free(robot, task := min(left)[1]) or run.is_free(robot, task := max(left)[1]):
            return task
        return None

"""The policy of `best`: a free robot takes the work that others could least do in its place."""

import math
from collections.abc import Iterator

import numpy as np

from cellsched.best.crews import Crew
from cellsched.best.outlook import Outlook
from cellsched.best.patches import Patches
from cellsched.best.repairs import Repairs
from cellsched.best.style import STYLES, Style
from cellsched.best.tooling import Tooling
from cellsched.engine import Later, Policy, Run

# The outlook is renewed after this part of the time left.
_REVIEW_AFTER = 0.12
# Tasks to try, one after another, when working robots bar the way to them.
_TRIES = 3
# Scores against patches near a place that another robot waits for, and near a barred one.
_YIELD, _BARRED = 2.0, 100.0


class Dispatcher(Policy):
    """No task belongs to a robot in advance, so a failure leaves nothing to hand over."""

    def __init__(
        self,
        run: Run,
        patches: Patches,
        repairs: Repairs,
        style: Style = STYLES[0],
        crew: Crew | None = None,
    ) -> None:
        problem, robots = run.problem, range(len(run.places))
        self._run, self._style, self._patches, self._repairs = run, style, patches, repairs
        self._outlook = Outlook(run, patches, style)
        self._tooling = Tooling(run, patches, self._outlook, style)
        self._reserves = set(robots).difference(robots if crew is None else crew)
        self._reviewed_at = self._review_at = -math.inf
        self._points: list[complex] = problem.points.tolist()
        # Each robot's patch, and until when it stays there.
        self._stints = [(0, -math.inf) for _ in robots]
        # Added to each robot's scores: minus infinity for a patch with no task ready for it.
        self._closed = np.where(self._patches.able, 0.0, -np.inf)
        self._closed[:, self._patches.total(run.ready.astype(np.float64)) == 0] = -np.inf
        # Where each robot would need room if it cannot start.
        self._wanted: dict[int, list[complex]] = {}
        # Who found the way barred, and when; and to which places.
        self._barred: tuple[tuple[int, float], list[complex]] = ((0, -math.inf), [])

    def choose(self, robot: int) -> int | Later | None:
        run, now = self._run, self._run.now
        if self._reserves and robot in self._parked():
            return None
        if now >= self._review_at:
            self._review()
        patch, until = self._stints[robot]
        self._wanted.pop(robot, None)
        task = self._next_in(patch, robot) if now < until and not self._claims(robot) else None
        if task is not None and not run.needs_change(robot, task):
            return task
        body = run.problem.bodies[robot]
        if body.arm:  # Another robot in front of its base would shut it in.
            self._wanted[robot] = [body.base_at(run.places[robot])]
        for patch in self._ranked(robot):
            if self._better_left(patch, robot) or (task := self._next_in(patch, robot)) is None:
                continue
            if run.needs_change(robot, task):
                if self._reviewed_at < now:  # A change is too costly to decide on old figures.
                    self._review()
                    return self.choose(robot)
                if (until := self._tooling.waits_until(robot)) > now:
                    self._wanted.setdefault(robot, []).extend(self._nearest_suited(robot))
                    return Later(None, until)
                self._review_at = -math.inf
            self._stints[robot] = patch, now + self._style.stint * self._outlook.left_s
            return task
        return None

    def unblocked(self, tasks: list[int]) -> None:
        for patch in set(self._patches.of_task[tasks].tolist()):
            self._closed[self._patches.able[:, patch], patch] = 0.0

    def blocked(self, robot: int, task: int) -> bool:
        places = [*self._barred_places(robot), self._points[task]]
        self._barred, self._stints[robot] = ((robot, self._run.now), places), (0, -math.inf)
        return len(places) < _TRIES

    def failed(self, robot: int, lost: int | None) -> None:
        self._review_at, self._stints[robot] = -math.inf, (0, -math.inf)
        if lost is not None:
            self.unblocked([lost])

    def repaired(self, robot: int) -> None:
        self._review_at = -math.inf

    def _review(self) -> None:
        outlook, starts = self._outlook, self._repairs.free_in_s(self._run)
        starts[list(self._parked())] = math.inf
        outlook.review(starts)
        self._reviewed_at = self._run.now
        self._review_at = self._run.now + _REVIEW_AFTER * max(outlook.left_s, outlook.typical_s)

    def _parked(self) -> set[int]:
        """Robots outside the crew step in only while one of the crew is down."""
        return self._reserves if self._run.down <= self._reserves else set()

    def _claims(self, robot: int) -> list[complex]:
        """The places that robots with nothing to do are waiting for."""
        run = self._run
        return [
            place
            for other, places in self._wanted.items()
            if other != robot and run.in_hand[other] is None and other not in run.down
            for place in places
        ]

    def _nearest_suited(self, robot: int) -> list[complex]:
        """The nearest open patch for the robot's tool, if any."""
        patches, held = self._patches, self._run.cutters[robot].tool
        centres = patches.centres[(patches.tools == held) & (self._closed[robot] == 0)]
        return list(centres[np.abs(centres - self._run.places[robot]).argsort()[:1]])

    def _barred_places(self, robot: int) -> list[complex]:
        asked, places = self._barred
        return places if asked == (robot, self._run.now) else []

    def _better_left(self, patch: int, robot: int) -> bool:
        """Whether the way there would outlast the job, and another robot could be there sooner."""
        run, way_s = self._run, self._way_s(patch, robot)
        return way_s > self._outlook.left_s and any(
            run.busy_s(other) + self._way_s(patch, other) < way_s
            for other in set(run.neighbours(robot)) - run.down - self._parked()
            if self._patches.able[other, patch]
        )

    def _way_s(self, patch: int, robot: int) -> float:
        """The time to get to a patch with the right tool."""
        run, centre = self._run, complex(self._patches.centres[patch])
        if run.needs_change(robot, self._patches.tasks[patch][0]):
            return self._tooling.change_s(robot, centre)
        return run.problem.bodies[robot].seconds(abs(centre - run.places[robot]))

    def _ranked(self, robot: int) -> Iterator[int]:
        """The patches that may have a free task for the robot, best first."""
        run, style, patches = self._run, self._style, self._patches
        body = run.problem.bodies[robot]
        # Getting past one robot, as a part of a task. Even a fast robot should not dart about.
        hop = body.seconds(patches.separation) / self._outlook.typical_s
        per_length = style.travel * (0.06 + math.sqrt(hop)) / patches.separation
        score = self._outlook.worth[robot] + self._closed[robot]
        away = np.abs(patches.centres - run.places[robot])
        score -= per_length * away + style.leap * (away > 0.75 * patches.side)
        if body.changes_tools and run.problem.tools.names:
            score += self._tooling.scores(robot, per_length * body.speed)
        for other in run.neighbours(robot):
            if run.in_hand[other] is not None:
                apart = np.abs(patches.centres - run.places[other])
                apart *= 1 / run.problem.separation(robot, other)
                score += style.company * np.minimum(apart, 2.0)
                score[apart < 0.8] = -math.inf
        for place in self._claims(robot):
            score[np.abs(patches.centres - place) < patches.hindrance] -= _YIELD
        for place in self._barred_places(robot):
            score[np.abs(patches.centres - place) < patches.separation] -= _BARRED
        while score[best := int(score.argmax())] > -math.inf:
            score[best] = -math.inf
            yield best

    def _next_in(self, patch: int, robot: int) -> int | None:
        """The patch's nearest task or, if another robot is too close to that, its furthest."""
        run, points = self._run, self._points
        ready, here = run.ready, run.places[robot]
        left = [(abs(points[i] - here), i) for i in self._patches.tasks[patch] if ready[i]]
        if not left:
            self._closed[:, patch] = -math.inf
            return None
        if run.is_free(robot, task := min(left)[1]) or run.is_free(robot, task := max(left)[1]):
            return task
        return None

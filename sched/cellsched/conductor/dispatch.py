"""Giving free robots their next task and a way to it, and getting the rest out of that way."""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from cellsched.best import Planned, RobotState
from cellsched.conductor.agenda import Agenda
from cellsched.conductor.ground import Ground
from cellsched.conductor.protocol import TARGETS
from cellsched.engine import Problem
from cellsched.engine.routes import Flags


@dataclass(slots=True)
class Claim:
    """A task whose way is booked, or which is being drilled. `end_s` is only an estimate."""

    planned: Planned
    end_s: float
    drilling: bool = False


class Dispatcher:
    """Decides what is worth booking. Whether a move is safe to release is up to `ground`.

    `pending` marks the tasks that are not yet released to drill; the caller keeps it up to date.
    """

    def __init__(self, problem: Problem, pending: Flags) -> None:
        self.ground, self.agenda = Ground(problem), Agenda(problem)
        self.claims: dict[int, Claim] = {}
        self._pending = pending
        self._points: list[complex] = problem.points.tolist()
        self._service_s: list[float] = problem.job.service_s.tolist()
        self._robots = range(len(problem.bodies))
        self.down: Collection[int] = ()

    @property
    def at_rest(self) -> bool:
        """Whether no robot is at work or on its way, the stranded aside."""
        ground = self.ground
        return not ground.booked and ground.stranded >= {*self.claims, *ground.moving}

    def targets(self, robot: int) -> list[int]:
        claimed = [self.claims[robot].planned] if robot in self.claims else []
        return [task for task, _ in (*claimed, *self.agenda.queues[robot])][:TARGETS]

    def start_over(self, down: Collection[int], stranded: Collection[int]) -> None:
        """Forget all that is not released. The `down` do no work; the `stranded` do not move."""
        self.down = {*down, *stranded}
        self.claims = {robot: claim for robot, claim in self.claims.items() if claim.drilling}
        self.ground.start_over(stranded)
        self.agenda.stale = True

    def begin_drilling(self, robot: int, now: float) -> int | None:
        """The task at which the robot has arrived, if any."""
        claim = self.claims.get(robot)
        if claim is None or claim.drilling or self.ground.is_busy(robot):
            return None
        claim.drilling, claim.end_s = True, now + self._service_s[claim.planned.task]
        self.agenda.began(robot, claim.planned, now)
        return claim.planned.task

    def end_task(self, robot: int) -> None:
        self.claims.pop(robot, None)
        self.agenda.ended(robot)

    def due(self) -> float:
        """When the first robot will be so late that the others should stop counting on it."""
        ends = (claim.end_s for robot, claim in self.claims.items() if robot not in self.down)
        return min(ends, default=math.inf) + self.agenda.tolerance_s

    def dispatch(self, now: float) -> None:
        if self.agenda.stale or now >= self.due():
            self._replan(now)
        held = self._withdraw()
        # Those with an open way go first, so that none is pushed aside just before it would leave.
        for push in (False, True):
            for robot in self._free():
                if robot not in held and self.agenda.queues[robot] and self.agenda.in_turn(robot):
                    task = self.agenda.queues[robot][0].task
                    if self._book(robot, self._points[task], push=push):
                        self._claim(robot, self.agenda.take(robot), now)
        for robot in self._free():
            if not self.agenda.queues[robot]:
                self._book(robot, self._park(robot), push=False)
        if self.at_rest:
            self._take_turns(now)
        if self.agenda.stale:
            self._replan(now)

    def _replan(self, now: float) -> None:
        busy_s = [0.0] * len(self._robots)
        for robot, claim in self.claims.items():
            # A robot that is overdue is taken to need as long again.
            busy_s[robot] = max(abs(claim.end_s - now), 1e-3)
            claim.end_s = now + busy_s[robot]
        states = [
            RobotState(place, busy_s[robot], robot in self.down)
            for robot, place in enumerate(self.ground.bound_for())
        ]
        self.agenda.renew(now, self.ground.problem, states, self._unclaimed())

    def _withdraw(self) -> set[int]:
        """Send failed robots to their parks. Returns the robots that must wait to let them by."""
        held: set[int] = set()
        for robot in sorted(self.down):
            park = self._park(robot)
            if not any(self._book(robot, park, push=push) for push in (False, True)):
                barring = self.ground.draft().barring(robot, park, self._robots) or set()
                if not barring.isdisjoint(self.claims):
                    held |= barring
        return held

    def _take_turns(self, now: float) -> None:
        """Waiting would not help. From the parks there is a way to every task."""
        draft = self.ground.draft(thorough=True)
        if not draft.park_all():
            return
        for robot in self._free():
            for task in np.flatnonzero(self._unclaimed() & self.ground.problem.able[robot])[:1]:
                if robot not in self.down and draft.detour(robot, self._points[task]):
                    self.ground.book(draft.moves)
                    self._claim(robot, Planned(int(task), math.nan), now)
                    self.agenda.stale = True
                    return
        self.ground.book(draft.moves)

    def _book(self, robot: int, goal: complex, *, push: bool) -> bool:
        """Go round the others or, with `push`, send those that have no task to their parks."""
        if self.ground.bound_for()[robot] == goal:
            return not self.ground.too_close(robot)
        draft = self.ground.draft()
        if push:
            idle = set(self._free()) - {robot}
            found = bool(idle) and draft.make_way(robot, goal, idle)
        else:
            found = draft.detour(robot, goal)
        if found:
            self.ground.book(draft.moves)
        return found

    def _claim(self, robot: int, planned: Planned, now: float) -> None:
        way = abs(self._points[planned.task] - self.ground.places[robot])
        travel_s = way / self.ground.problem.bodies[robot].speed
        self.claims[robot] = Claim(planned, now + travel_s + self._service_s[planned.task])

    def _free(self) -> list[int]:
        taken = self.ground.stranded.union(self.claims)
        return [robot for robot in self._robots if robot not in taken]

    def _unclaimed(self) -> Flags:
        unclaimed = self._pending.copy()
        unclaimed[[claim.planned.task for claim in self.claims.values()]] = False
        return unclaimed

    def _park(self, robot: int) -> complex:
        return self.ground.problem.bodies[robot].park

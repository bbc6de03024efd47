"""Giving free robots their next task and a way to it, and getting the rest out of that way."""

import copy
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import islice

import numpy as np

from cellguard.monitor.exclusion import Place
from cellsched.best import Planned, RobotState
from cellsched.conductor.agenda import Agenda
from cellsched.conductor.backlog import Backlog
from cellsched.conductor.ground import Ground
from cellsched.conductor.ledger import Ledger
from cellsched.conductor.protocol import TARGETS
from cellsched.engine import Problem
from cellsched.engine.routes import Flags


@dataclass(slots=True)
class Claim:
    """A task, or the tool change for it, whose way is booked or which is `in_hand`.

    `end_s` is only an estimate.
    """

    planned: Planned
    end_s: float
    change: bool
    in_hand: bool = False


class Dispatcher:
    """Decides what is worth booking. Whether a move is safe to release is up to `ground`."""

    def __init__(self, problem: Problem, ledger: Ledger) -> None:
        self.ground, self.agenda = Ground(problem), Agenda(problem)
        self.backlog = Backlog(problem, ledger)
        self.claims: dict[int, Claim] = {}
        self.down: Collection[int] = ()
        self._points: list[complex] = problem.points.tolist()
        self._service_s: list[float] = problem.job.service_s.tolist()
        self._robots = range(len(problem.bodies))
        self._changed_for: dict[int, int] = {}

    @property
    def at_rest(self) -> bool:
        """Whether no robot is at work or on its way, the stranded aside."""
        ground = self.ground
        return not ground.booked and ground.stranded >= {*self.claims, *ground.moving}

    def targets(self, robot: int) -> list[int]:
        claim, ahead = self.claims.get(robot), islice(self.agenda.queues[robot], TARGETS)
        claimed = [claim.planned] if claim and not claim.change else []
        return [task for task, _ in (*claimed, *ahead)][:TARGETS]

    def doable(self) -> Flags:
        """The pending tasks that can be done with no help from outside."""
        able = np.delete(self._plannable().able, list(self.down), axis=0).sum(axis=0) > 0
        in_hand = [task for robot, task in self._claimed().items() if robot not in self.down]
        return self.backlog.doable(able, in_hand)

    def unreachable(self) -> Flags:
        """The pending tasks that no robot can get to while the stranded stay as they are."""
        return self.backlog.ledger.pending & ~self._plannable().able.any(axis=0)

    def start_over(
        self, down: Collection[int], stranded: Collection[int], excluded: Mapping[int, Place]
    ) -> None:
        """Forget all that is not released. The `down` do no work; the rest do not even move."""
        ground = self.ground
        self.claims = {robot: claim for robot, claim in self.claims.items() if claim.in_hand}
        ground.start_over(stranded, excluded)
        self.down = {*down, *ground.stranded}
        self.backlog.forget()
        self.agenda.stale = True

    def arrived(self, robot: int) -> Claim | None:
        """The claim at whose place the robot stands, if it has still to begin."""
        claim = self.claims.get(robot)
        return None if claim is None or claim.in_hand or self.ground.is_busy(robot) else claim

    def begin(self, robot: int, now: float, seconds: float) -> None:
        claim = self.claims[robot]
        claim.in_hand, claim.end_s = True, now + seconds
        if claim.change:
            self._changed_for[robot] = claim.planned.task
        else:
            self._changed_for.pop(robot, None)
            self.agenda.began(robot, claim.planned, now)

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
                if robot not in held and self.agenda.queues[robot]:
                    self._take_up_next(robot, now, push=push)
        for robot in self._free():
            if not self.agenda.queues[robot]:
                self._book(robot, self._park(robot), push=False)
        if self.at_rest:
            self._take_turns(now)
        if self.agenda.stale:
            self._replan(now)

    def _take_up_next(self, robot: int, now: float, *, push: bool) -> None:
        planned, backlog = self.agenda.queues[robot][0], self.backlog
        if not backlog.needs_change(robot, planned.task):
            due = backlog.is_ready(planned.task) and self.agenda.in_turn(robot)
            if due and self._book(robot, self._points[planned.task], push=push):
                self._claim(robot, self.agenda.take(robot), now)
        elif (task := self._task_for_unused_cutter(robot)) is not None:
            if self._book(robot, self._points[task], push=push):
                self._claim_unplanned(robot, task, now)
        elif robot in self.ground.cut_off_from_rack:
            self.agenda.stale = True
        elif self._book(robot, self._goal(robot, planned.task), push=push):
            self._claim(robot, planned, now)

    def _task_for_unused_cutter(self, robot: int) -> int | None:
        """A robot keeps to the task that it changed for, lest each plan send it to change again."""
        task = self._changed_for.get(robot)
        if task is None or self.backlog.needs_change(robot, task):
            return None
        return task if self._open_to(robot)[task] else None

    def _replan(self, now: float) -> None:
        states = []
        for robot, place in enumerate(self.ground.bound_for()):
            busy_s, task, cutter = 0.0, None, self.backlog.cutter(robot)
            if claim := self.claims.get(robot):
                # A robot that is overdue is taken to need as long again.
                busy_s = max(abs(claim.end_s - now), 1e-3)
                claim.end_s = now + busy_s
                tools = self.ground.problem.tools
                if claim.change:
                    cutter = tools.fresh(cutter, claim.planned.task)
                else:
                    task = claim.planned.task
                    cutter = cutter if claim.in_hand else tools.worn(cutter, task)
            states.append(RobotState(place, busy_s, robot in self.down, task, cutter))
        remaining = self.doable()
        remaining[list(self._claimed().values())] = False
        self.agenda.renew(now, self._plannable(), states, remaining)

    def _plannable(self) -> Problem:
        """A robot that cannot get to its rack is left the tasks that its cutter can still do."""
        problem = self.ground.problem
        if self.ground.cut_off_from_rack:
            problem = copy.copy(problem)
            problem.able = problem.able.copy()
            for robot in self.ground.cut_off_from_rack:
                left = problem.able[robot] & self.backlog.ledger.pending
                for task in np.flatnonzero(left).tolist():
                    problem.able[robot, task] = not self.backlog.needs_change(robot, task)
        return problem

    def _withdraw(self) -> set[int]:
        """Send failed robots to their parks. Returns the robots that must wait to let them by."""
        held: set[int] = set()
        for robot in sorted(set(self.down) - self.ground.stranded):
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
        free = self._free()
        for robot in free:
            for task in np.flatnonzero(self._open_to(robot))[:1].tolist():
                movable = set(free) - {robot}
                if robot not in self.down and draft.from_parks(
                    robot, self._goal(robot, task), movable
                ):
                    self.ground.book(draft.moves)
                    self._claim_unplanned(robot, task, now)
                    return
        self.ground.book(draft.moves)

    def _book(self, robot: int, goal: complex, *, push: bool) -> bool:
        """Go round the others or, with `push`, send those that have no task out of the way."""
        if self.ground.bound_for()[robot] == goal:
            return True
        draft = self.ground.draft()
        if push:
            idle = set(self._free()) - {robot}
            found = bool(idle) and draft.make_way(robot, goal, idle)
        else:
            found = draft.detour(robot, goal)
        if found:
            self.ground.book(draft.moves)
        return found

    def _goal(self, robot: int, task: int) -> complex:
        """The task's place, or the rack if a change must come first."""
        rack = self.ground.problem.bodies[robot].rack
        return rack if self.backlog.needs_change(robot, task) else self._points[task]

    def _claim(self, robot: int, planned: Planned, now: float) -> None:
        task, change = planned.task, self.backlog.needs_change(robot, planned.task)
        way = abs(self._goal(robot, task) - self.ground.places[robot])
        work_s = self.backlog.change_for(robot, task)[1] if change else self._service_s[task]
        travel_s = self.ground.problem.bodies[robot].seconds(way)
        self.claims[robot] = Claim(planned, now + travel_s + work_s, change)

    def _claim_unplanned(self, robot: int, task: int, now: float) -> None:
        self._claim(robot, Planned(task, math.nan), now)
        self._replan(now)

    def _claimed(self) -> dict[int, int]:
        """The task of each robot that has one."""
        return {robot: each.planned.task for robot, each in self.claims.items() if not each.change}

    def _open_to(self, robot: int) -> Flags:
        """The tasks that the robot could take up now."""
        tasks: Flags = self.backlog.ledger.pending & self._plannable().able[robot]
        tasks[list(self._claimed().values())] = False
        return tasks & self.backlog.ready()

    def _free(self) -> list[int]:
        taken = self.ground.stranded.union(self.claims)
        return [robot for robot in self._robots if robot not in taken]

    def _park(self, robot: int) -> complex:
        return self.ground.problem.bodies[robot].park

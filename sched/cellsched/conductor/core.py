"""The conductor's logic: reports, the guard's views and the time go in; records and orders go out.

It has no socket, clock or file, so the process and the simulation drive the same object.
"""

import math
from typing import NamedTuple

from cellsched.conductor.dispatch import Claim, Dispatcher
from cellsched.conductor.guard_view import GuardView
from cellsched.conductor.inspector import Inspector
from cellsched.conductor.ledger import Ledger, Record
from cellsched.conductor.member import News
from cellsched.conductor.protocol import SILENT_S, Orders, Report, Step, Target
from cellsched.conductor.roster import Roster
from cellsched.engine import Problem

# Nothing is released on a view of the guard that is older than this.
_FRESH_S = 0.5


class Outbox(NamedTuple):
    """No order may be sent before the records are on disk. `notes` are for the operator.

    `stop` is a reason to stop the cell at once.
    """

    records: list[Record]
    orders: list[Orders]
    notes: list[str]
    stop: str | None


class Conductor:
    """Every `now` is in seconds on one clock. `run` must differ from every earlier conductor's.

    Give it what has happened through `hear`, `see` and `settle`, and then call `advance`. Call that
    also by the time `due`. Steps are released only just after `see`, and `wants_view` says whether
    one may be waiting for that.
    """

    def __init__(
        self,
        problem: Problem,
        ledger: Ledger,
        run: str,
        *,
        tolerance: float | None = None,
        new_workpiece: bool = False,
    ) -> None:
        job = problem.job
        self.problem, self.ledger = problem, ledger
        self.dispatcher = Dispatcher(problem, ledger)
        self.finished = False
        self.due = math.inf
        self._ground, self._news = self.dispatcher.ground, News()
        self._roster = Roster(problem, self.dispatcher, self._news, run, tolerance)
        self._roster.sure_of_workpiece = new_workpiece
        self.members = self._roster.members
        self._inspector = Inspector(self.members, self.dispatcher, self._news)
        tools = job.tools or [""] * len(job)
        rows = zip(job.ids, job.xy.tolist(), job.service_s.tolist(), tools, strict=True)
        self._targets = [
            Target(task, x, y, time, tool or None) for task, (x, y), time, tool in rows
        ]
        self._just_seen = self._to_look = False
        self._unreachable: str | None = None

    @property
    def view(self) -> GuardView:
        return self._inspector.view

    @property
    def permit(self) -> bool:
        return self.view.objection is None

    @property
    def wants_view(self) -> bool:
        return self.permit and (self._to_look or any(each.awaits_pose for each in self.members))

    @property
    def all_joined(self) -> bool:
        """A robot that has not joined could be making a move of an earlier conductor's."""
        return all(member.report or member.excluded for member in self.members)

    def hear(self, now: float, report: Report) -> None:
        """Raises `BadMessage` for a robot that cannot take part, or `UnderWay`."""
        self._roster.hear(now, report)
        self.due = min(self.due, now + SILENT_S)

    def see(self, view: GuardView) -> None:
        self._inspector.see(view)
        self._just_seen = True

    def settle(self, task: str, *, drilled: bool) -> None:
        """Take the operator's word on a task of unknown fate."""
        self.ledger.add(Record("done" if drilled else "undone", task))
        self._news.notes.append(f"{task} is {'' if drilled else 'not '}drilled, says the operator")
        self.dispatcher.agenda.stale = self._news.changed = True

    def advance(self, now: float) -> Outbox:
        if self._news.changed or self._news.roster_changed or self._just_seen or now >= self.due:
            self._decide(now)
        news = self._news
        notes, stop, news.notes, news.stop = news.notes, news.stop, [], None
        return Outbox(self.ledger.take_unsaved(), self._roster.take_orders(), notes, stop)

    def _decide(self, now: float) -> None:
        if not self.finished:
            self._roster.notice_silence(now)
        dispatcher, own_due = self.dispatcher, math.inf
        changed = self._news.changed or self._news.roster_changed or now >= dispatcher.due()
        if self.all_joined and not self.finished:
            if self._news.roster_changed:
                self._start_over()
            if changed:
                dispatcher.dispatch(now)
            self._to_look = bool(self._ground.booked) or any(
                not claim.in_hand for claim in dispatcher.claims.values()
            )
            if self._just_seen and now <= self.view.asked + _FRESH_S:
                self._to_look = False
                changed |= self._release_steps(now)
            self._news.roster_changed = False
            verified = not any(member.verifier.hole for member in self.members)
            self.finished = self.ledger.complete and dispatcher.at_rest and verified
            own_due = min(dispatcher.due(), self._ground.due(now))
        if changed or self._news.changed or self.finished:
            self._update_orders()
        self._news.changed = self._just_seen = False
        self.due = min(own_due, *(member.falls_silent for member in self.members))

    def _start_over(self) -> None:
        members = dict(enumerate(self.members))
        self.dispatcher.start_over(
            down=[robot for robot, member in members.items() if member.condition == "down"],
            stranded=[robot for robot, member in members.items() if member.condition == "stuck"],
            excluded={robot: each.excluded for robot, each in members.items() if each.excluded},
        )
        lost = self.dispatcher.unreachable() if any(m.excluded for m in self.members) else None
        names = self.problem.name_tasks(lost) if lost is not None and lost.any() else None
        if names and names != self._unreachable:
            self._news.notes.append(f"no robot that is in service can get to {names}")
        self._unreachable = names
        for robot in self._ground.barred():
            if members[robot].release:
                members[robot].recall("another robot is in its way", self._news)

    def _release_steps(self, now: float) -> bool:
        present = {i: member for i, member in enumerate(self.members) if not member.excluded}
        if not (self.permit and all(member.verifier.on_ground for member in present.values())):
            return False
        released = False
        for robot, member in present.items():
            report = member.report
            if report and member.verifier.in_place and not (member.release or member.recalled):
                member.release = self._next_step(robot, report, now)
                released |= member.release is not None
        self._roster.sure_of_workpiece |= released
        return released

    def _next_step(self, robot: int, report: Report, now: float) -> Step | None:
        body, number = self.problem.bodies[robot], report.ended + 1
        if move := self._ground.release(robot, now):
            self.members[robot].verifier.measured = 0.0
            x, y, speed = (
                move.end.real,
                move.end.imag,
                move.speed or body.speed_within(move.braking),
            )
            return Step(number, x, y, speed, rail=body.robot.rail_nearest(x, y))
        claim = self.dispatcher.arrived(robot)
        return self._begin(robot, report, claim, now) if claim else None

    def _begin(self, robot: int, report: Report, claim: Claim, now: float) -> Step | None:
        hole, number = self._targets[claim.planned.task], report.ended + 1
        whose = report.robot, report.client, number
        if not claim.change:
            if self.problem.order and any(member.verifier.hole for member in self.members):
                return None  # Its predecessor may yet turn out to be misplaced.
            self.ledger.add(Record("released", hole.task, *whose))
            self.dispatcher.begin(robot, now, hole.service_s)
            return Step(number, hole.x, hole.y, None, hole.task, hole.service_s, hole.tool)
        if "change" not in report.can:
            self.members[robot].recall("it has come to need a tool change", self._news)
            return None
        tool, seconds = self.dispatcher.backlog.change_for(robot, claim.planned.task)
        self.ledger.add(Record("changing", "", *whose, tool))
        self.dispatcher.begin(robot, now, seconds)
        rack = self.problem.bodies[robot].rack
        return Step(number, rack.real, rack.imag, None, None, seconds, tool)

    def _update_orders(self) -> None:
        for robot, member in enumerate(self.members):
            if report := member.report:
                targets = tuple(self._targets[task] for task in self.dispatcher.targets(robot))
                self._roster.give(robot, member.orders_for(report, targets, self.finished))

"""The conductor's logic: reports, the permit and the time go in; records and orders come out.

It has no socket, clock or file, so the process and the simulation drive the same object.
"""

import math
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from cellguard.errors import suggest
from cellguard.monitor.placement import NOISE_M
from cellsched.conductor.dispatch import Dispatcher
from cellsched.conductor.ledger import Ledger, Record
from cellsched.conductor.protocol import SILENT_S, BadMessage, Orders, Report, Step, Target
from cellsched.engine import Problem


class Outbox(NamedTuple):
    """No order may be sent before the records are on disk. `notes` are for the operator."""

    records: list[Record]
    orders: list[Orders]
    notes: list[str]


@dataclass(slots=True)
class Member:
    """What is known of one robot. `report` is the latest of its session, or None before it joins.

    A `ticket` admits one session, so a report that quotes it was made since the last one began.
    """

    name: str
    ticket: str
    report: Report | None = None
    heard: float = -math.inf
    silent: bool = False
    release: Step | None = None
    orders: Orders | None = None
    rivals: set[str] = field(default_factory=set)


class Conductor:
    """Every `now` is in seconds on one clock. `run` must differ from every earlier conductor's.

    Give it what has happened through `hear` and `settle`, and then call `advance`. Call that also
    when the permit changes, and by the time `due`.
    """

    def __init__(self, problem: Problem, ledger: Ledger, run: str) -> None:
        self.problem, self.ledger = problem, ledger
        self.members = [Member(name, f"{run}/0") for name in problem.cell.names]
        self.dispatcher = Dispatcher(problem, ledger.pending)
        self.permit = self.finished = False
        self.due = math.inf
        self._run, self._joins = run, 0
        self._index = {name: index for index, name in enumerate(problem.cell.names)}
        job = problem.job
        rows = zip(job.ids, job.xy.tolist(), job.service_s.tolist(), strict=True)
        self._targets = [Target(task, x, y, service_s) for task, (x, y), service_s in rows]
        self._roster_changed = self._changed = False
        self._to_answer: set[int] = set()
        self._challenges: list[Orders] = []
        self._notes: list[str] = []

    @property
    def only_unknown_left(self) -> bool:
        """Whether all is done but the tasks of unknown fate, and the robots have come to rest."""
        ledger = self.ledger
        nothing_else = len(ledger.done) + len(ledger.unknown) == len(ledger.pending)
        return bool(ledger.unknown) and nothing_else and self.dispatcher.at_rest

    def hear(self, now: float, report: Report) -> None:
        """Raises `BadMessage` for a robot that cannot be one of this cell's."""
        if (robot := self._index.get(report.robot)) is None:
            raise BadMessage(
                f"unknown robot {report.robot!r}; {suggest(report.robot, self._index)}"
            )
        member = self.members[robot]
        known = member.report
        if known and known.session == report.session and known.client == report.client:
            if member.release and report.ended == member.release.number:
                self._end_step(robot, report, now)
        elif report.ticket == member.ticket and not self._has_rival(member, report, now):
            self._join(robot, report, now)
        else:
            self._challenges.append(Orders(report.client, report.session, member.ticket, "join"))
            return
        member.heard = now
        self.due = min(self.due, now + SILENT_S)
        self._to_answer.add(robot)
        if member.silent:
            member.silent, self._roster_changed = False, True
            self._notes.append(f"{member.name} is heard again")

    def settle(self, task: str, *, drilled: bool) -> None:
        """Take the operator's word on a task of unknown fate."""
        self.ledger.add(Record("done" if drilled else "undone", task))
        self._notes.append(f"{task} is {'' if drilled else 'not '}drilled, says the operator")
        self.dispatcher.agenda.stale = self._changed = True

    def advance(self, now: float, permit: bool) -> Outbox:
        if permit != self.permit:
            self.permit, self._changed = permit, True
        if self._changed or self._roster_changed or now >= self.due:
            self._decide(now)
        orders, self._challenges = self._challenges, []
        orders += [each for robot in self._to_answer if (each := self.members[robot].orders)]
        self._to_answer.clear()
        notes, self._notes = self._notes, []
        return Outbox(self.ledger.take_unsaved(), orders, notes)

    def _has_rival(self, member: Member, report: Report, now: float) -> bool:
        """A new client takes over only from one that has fallen silent."""
        known = member.report
        if known is None or known.client == report.client or now >= member.heard + SILENT_S:
            return False
        if report.client not in member.rivals:
            member.rivals.add(report.client)
            self._notes.append(f"a second {member.name} waits for the first to fall silent")
        return True

    def _join(self, robot: int, report: Report, now: float) -> None:
        member, place = self.members[robot], complex(report.x, report.y)
        self._require_within_reach(robot, place)
        self._note_condition(member, report)
        record = self.ledger.close_release(report)
        if record and record.event == "unknown":
            self._notes.append(f"{member.name} restarted, and may have drilled {record.task}")
        self._joins += 1
        member.report, member.release, member.silent = report, None, False
        member.ticket = f"{self._run}/{self._joins}"
        self.dispatcher.end_task(robot)
        self.dispatcher.ground.stand(robot, place, now)
        self._roster_changed = True

    def _require_within_reach(self, robot: int, place: complex) -> None:
        body, cell = self.problem.bodies[robot], self.problem.cell
        if abs(place - body.base) > body.reach + body.robot.pose_error + cell.from_metres(NOISE_M):
            raise BadMessage(
                f"({place.real:g}, {place.imag:g}) is beyond the reach of {body.name}; "
                f"expected a position in the cell's frame, in {cell.units}"
            )

    def _note_condition(self, member: Member, report: Report) -> None:
        known = member.report
        if known is None or known.client != report.client or member.silent:
            self._notes.append(f"{member.name} joined")
        if report.condition != (known.condition if known else "ready"):
            news = {"ready": "is repaired", "down": "failed", "stuck": "failed and cannot move"}
            self._notes.append(f"{member.name} {news[report.condition]}")

    def _end_step(self, robot: int, report: Report, now: float) -> None:
        if self.ledger.close_release(report):
            self.dispatcher.end_task(robot)
        else:
            self.dispatcher.ground.arrive(robot, now)
        self.members[robot].report, self.members[robot].release = report, None
        self._changed = True

    def _decide(self, now: float) -> None:
        self._notice_silence(now)
        dispatcher, own_due = self.dispatcher, math.inf
        # A robot that has not joined could be anywhere.
        if all(member.report for member in self.members) and not self.finished:
            if self._roster_changed:
                self._start_over()
            if self._changed or self._roster_changed or now >= dispatcher.due():
                dispatcher.dispatch(now)
            if self.permit:
                self._release_steps(now)
            self.finished = self.ledger.complete and dispatcher.at_rest
            own_due = min(dispatcher.due(), dispatcher.ground.due(now))
        self._changed = self._roster_changed = False
        self._update_orders()
        heard = (member.heard for member in self.members if member.report and not member.silent)
        self.due = min(own_due, min(heard, default=math.inf) + SILENT_S)

    def _notice_silence(self, now: float) -> None:
        for member in self.members:
            if member.report and not member.silent and now >= member.heard + SILENT_S:
                member.silent = self._roster_changed = True
                if not self.finished:
                    self._notes.append(f"{member.name} is silent; it keeps the ground it was given")

    def _start_over(self) -> None:
        conditions = [
            member.report.condition if member.report and not member.silent else "stuck"
            for member in self.members
        ]
        self.dispatcher.start_over(
            down=[robot for robot, each in enumerate(conditions) if each == "down"],
            stranded=[robot for robot, each in enumerate(conditions) if each == "stuck"],
        )

    def _release_steps(self, now: float) -> None:
        for robot, member in enumerate(self.members):
            if member.release or not (report := member.report):
                continue
            number = report.ended + 1
            if move := self.dispatcher.ground.release(robot, now):
                speed = self.problem.bodies[robot].speed_within(move.braking)
                member.release = Step(number, move.end.real, move.end.imag, speed)
            elif (task := self.dispatcher.begin_drilling(robot, now)) is not None:
                hole = self._targets[task]
                self.ledger.add(Record("released", hole.task, member.name, report.client, number))
                member.release = Step(number, hole.x, hole.y, None, hole.task, hole.service_s)

    def _update_orders(self) -> None:
        state: Literal["run", "finished"] = "finished" if self.finished else "run"
        for robot, member in enumerate(self.members):
            if report := member.report:
                targets = tuple(self._targets[task] for task in self.dispatcher.targets(robot))
                orders = Orders(
                    report.client, report.session, member.ticket, state, targets, member.release
                )
                if orders != member.orders:
                    member.orders = orders
                    self._to_answer.add(robot)

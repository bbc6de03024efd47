"""The conductor's logic: reports, the guard's views and the time go in; records and orders go out.

It has no socket, clock or file, so the process and the simulation drive the same object.
"""

import math
from typing import NamedTuple

from cellguard.errors import suggest
from cellguard.monitor.exclusion import Place
from cellguard.text import length
from cellsched.conductor.dispatch import Claim, Dispatcher
from cellsched.conductor.guard_view import GuardView, Sighting
from cellsched.conductor.ledger import Ledger, Record
from cellsched.conductor.protocol import BadMessage, Orders, Report, Step, Target
from cellsched.conductor.roster import Member, require_fit
from cellsched.conductor.verifier import Verifier, tolerance_of
from cellsched.conductor.workpiece import require_same_workpiece, ticket_prefix
from cellsched.engine import Problem

# Nothing is released on a view of the guard that is older than this.
_FRESH_S = 0.5
# A reported position this near to the expected one is the same, but for rounding.
_SAME_PLACE_M = 1e-4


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
        cell, job = problem.cell, problem.job
        self.problem, self.ledger = problem, ledger
        self._run, self._joins = ticket_prefix(ledger) + run, 0
        self.members = [
            Member(robot.name, f"{self._run}/0", Verifier(tolerance_of(cell, robot, tolerance)))
            for robot in cell.robots
        ]
        self.dispatcher = Dispatcher(problem, ledger)
        self.view = GuardView(-math.inf, "no word from the guard yet")
        self.finished = False
        self.due = math.inf
        self._ground = self.dispatcher.ground
        self._index = {name: index for index, name in enumerate(cell.names)}
        tools = job.tools or [""] * len(job)
        rows = zip(job.ids, job.xy.tolist(), job.service_s.tolist(), tools, strict=True)
        self._targets = [
            Target(task, x, y, time, tool or None) for task, (x, y), time, tool in rows
        ]
        self._sure_of_workpiece = new_workpiece
        self._roster_changed = self._changed = self._just_seen = self._to_look = False
        self._to_answer: set[int] = set()
        self._challenges: list[Orders] = []
        self._notes: list[str] = []
        self._stop: str | None = None
        self._unreachable: str | None = None

    @property
    def permit(self) -> bool:
        return self.view.objection is None

    @property
    def wants_view(self) -> bool:
        return self.permit and (self._to_look or any(map(self._awaits_pose, self.members)))

    @property
    def all_joined(self) -> bool:
        """A robot that has not joined could be making a move of an earlier conductor's."""
        return all(member.report or member.excluded for member in self.members)

    def hear(self, now: float, report: Report) -> None:
        """Raises `BadMessage` for a robot that cannot take part, and `UnderWay` as that says."""
        if (robot := self._index.get(report.robot)) is None:
            hint = suggest(report.robot, self._index)
            raise BadMessage(f"unknown robot {report.robot!r}; {hint}")
        member = self.members[robot]
        if member.is_in_session(report):
            if member.release and report.ended == member.release.number:
                self._end_step(robot, report, now)
        elif not self._admit(robot, report, now):
            self._watch_hole_in_hand(robot, report, now)
            whom = report.client, report.session, member.ticket
            self._challenges.append(Orders(*whom, "join", recalled=member.recalled))
            return
        member.heard = now
        self._to_answer.add(robot)
        if member.silent:
            member.silent, self._roster_changed = False, True
            self._notes.append(f"{member.name} is heard again")
        self.due = min(self.due, member.falls_silent)

    def see(self, view: GuardView) -> None:
        earlier, self.view, self._just_seen = self.view, view, True
        if (view.objection is None, view.grant) != (earlier.objection is None, earlier.grant):
            self._changed = True
            for member in self.members:
                self._roster_changed |= member.verifier.start_over(view.asked)
        for robot, member in enumerate(self.members):
            if view.excluded is not None and view.excluded.get(member.name) != member.excluded:
                self._set_excluded(robot, view.excluded.get(member.name), view.asked)
            seen = view.poses.get(member.name)
            placed = (member.report or member.release) and not member.excluded
            if placed and seen and seen.t >= member.verifier.since:
                self._verify(robot, seen)

    def settle(self, task: str, *, drilled: bool) -> None:
        """Take the operator's word on a task of unknown fate."""
        self.ledger.add(Record("done" if drilled else "undone", task))
        self._notes.append(f"{task} is {'' if drilled else 'not '}drilled, says the operator")
        self.dispatcher.agenda.stale = self._changed = True

    def advance(self, now: float) -> Outbox:
        if self._changed or self._roster_changed or self._just_seen or now >= self.due:
            self._decide(now)
        orders, self._challenges = self._challenges, []
        orders += [each for robot in self._to_answer if (each := self.members[robot].orders)]
        self._to_answer.clear()
        notes, stop, self._notes, self._stop = self._notes, self._stop, [], None
        return Outbox(self.ledger.take_unsaved(), orders, notes, stop)

    # What robots say.

    def _admit(self, robot: int, report: Report, now: float) -> bool:
        member = self.members[robot]
        if not self._sure_of_workpiece:
            require_same_workpiece(self.ledger, report)
        if report.ticket != member.ticket:
            return False
        if member.is_rival(report, now):
            if report.client not in member.rivals:
                member.rivals.add(report.client)
                self._notes.append(f"a second {member.name} waits for the first to fall silent")
            return False
        require_fit(self.dispatcher.backlog, self.problem, robot, report)
        self._notes += member.news_in(report)
        self._close_release(robot, report)
        self._joins += 1
        member.report, member.silent, member.recalled = report, False, False
        member.ticket = f"{self._run}/{self._joins}"
        member.verifier.start_over(now)
        slack = min(self.problem.margin, member.verifier.tolerance) / 2
        slack += self.problem.cell.from_metres(_SAME_PLACE_M)
        self._ground.stand(robot, Sighting(now, complex(report.x, report.y)), slack)
        self._roster_changed = True
        return True

    def _watch_hole_in_hand(self, robot: int, report: Report, now: float) -> None:
        """A robot joins only once it has ended the hole that an earlier conductor released."""
        member, release = self.members[robot], self.ledger.released.get(report.robot)
        if member.report or member.release or release is None:
            return
        if (release.client, release.step) == (report.client, report.ended + 1):
            hole = self._targets[self.problem.job.ids.index(release.task)]
            member.release = Step(report.ended + 1, hole.x, hole.y, task=hole.task)
            self._ground.stand(robot, Sighting(now, complex(hole.x, hole.y)), 0.0)

    def _end_step(self, robot: int, report: Report, now: float) -> None:
        member = self.members[robot]
        if robot not in self._ground.moving:
            self._close_release(robot, report)
        member.report, member.release = report, None
        member.verifier.expect(now)
        self._changed = True

    def _close_release(self, robot: int, report: Report) -> None:
        member = self.members[robot]
        record = self.ledger.close_release(report, in_place=member.verifier.astray is None)
        if record and record.event == "done":
            member.verifier.hole = record.task
        elif record and record.event == "unknown":
            why = "was off the hole" if report.drilled == record.task else "restarted"
            self._notes.append(f"{member.name} {why}, so the fate of {record.task} is unknown")
        member.release = None
        self.dispatcher.end_task(robot)

    # What the guard says.

    def _set_excluded(self, robot: int, place: Place | None, now: float) -> None:
        member = self.members[robot]
        if (place is None) != (member.excluded is None):
            self._notes.append(f"{member.name} is {'excluded' if place else 'included again'}")
        member.excluded, self._roster_changed = place, True
        member.verifier = Verifier(member.verifier.tolerance, since=now)
        if release := self.ledger.released.get(member.name):
            self.ledger.add(Record("unknown", release.task, member.name))
            self._notes.append(f"{member.name} had {release.task} in hand, so its fate is unknown")
        member.recalled, member.release = True, None
        self.dispatcher.end_task(robot)

    def _awaits_pose(self, member: Member) -> bool:
        verifier = member.verifier
        sure = verifier.on_ground and (verifier.in_place or member.release)
        return bool(member.report and not member.excluded and not sure)

    def _verify(self, robot: int, seen: Sighting) -> None:
        member, ground = self.members[robot], self._ground
        verifier, step = member.verifier, member.release
        # Under an unbroken permit a step in hand is the guard's concern: a cycle may move the tool.
        if step and verifier.on_ground and self.permit and not member.silent:
            return
        if ground.miss(robot, seen) <= verifier.allowed:
            if robot in ground.moving and not step:
                ground.arrive(robot, seen.t)
                verifier.misses, self._changed = 0, True
            self._changed |= verifier.hole is not None and self.ledger.complete
            verifier.confirm()
            return
        verifier.on_ground = ground.outside(robot, seen) <= verifier.allowed
        if step and verifier.on_ground:
            verifier.astray = None
            return
        settled = verifier.has_settled(seen)
        if step:
            self._recall(robot, "the guard sees it elsewhere")
            if step.kind == "drill" and self.permit:
                self._stop = f"{member.name} is off the hole that it has in hand"
            if step.kind == "move" and settled:
                ground.divert(robot, seen)
                self._roster_changed = True
        elif settled:
            self._follow(robot, seen)

    def _follow(self, robot: int, seen: Sighting) -> None:
        """The robot is at rest, and not where it was thought to be."""
        member, verifier = self.members[robot], self.members[robot].verifier
        miss = length(self._ground.miss(robot, seen), self.problem.cell.units)
        self._notes.append(f"the guard sees {member.name} {miss} off its place")
        if verifier.hole:
            self.ledger.add(Record("unknown", verifier.hole, member.name))
            self._notes.append(f"{member.name} may have drilled there in place of {verifier.hole}")
        verifier.misses += robot in self._ground.moving
        verifier.confirm()
        verifier.measured = self.problem.cell.robots[robot].pose_error
        self._ground.stand(robot, seen, 0.0)
        self._roster_changed = True

    def _recall(self, robot: int, why: str) -> None:
        member = self.members[robot]
        if not member.recalled:
            member.recalled = self._changed = True
            self._notes.append(f"the step of {member.name} is recalled: {why}")

    # What follows from it.

    def _decide(self, now: float) -> None:
        self._notice_silence(now)
        dispatcher, own_due = self.dispatcher, math.inf
        changed = self._changed or self._roster_changed or now >= dispatcher.due()
        if self.all_joined and not self.finished:
            if self._roster_changed:
                self._start_over()
            if changed:
                dispatcher.dispatch(now)
            self._to_look = bool(self._ground.booked) or any(
                not claim.in_hand for claim in dispatcher.claims.values()
            )
            if self._just_seen and now <= self.view.asked + _FRESH_S:
                self._to_look = False
                changed |= self._release_steps(now)
            self._roster_changed = False
            verified = not any(member.verifier.hole for member in self.members)
            self.finished = self.ledger.complete and dispatcher.at_rest and verified
            own_due = min(dispatcher.due(), self._ground.due(now))
        self._changed = self._just_seen = False
        if changed or self.finished:
            self._update_orders()
        self.due = min(own_due, *(member.falls_silent for member in self.members))

    def _notice_silence(self, now: float) -> None:
        for member in self.members:
            if now >= member.falls_silent:
                member.silent = self._roster_changed = True
                if not (self.finished or member.excluded):
                    self._notes.append(f"{member.name} is silent; it keeps the ground it was given")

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
            self._notes.append(f"no robot that is in service can get to {names}")
        self._unreachable = names
        for robot in self._ground.barred():
            if members[robot].release:
                self._recall(robot, "another robot is in its way")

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
        self._sure_of_workpiece |= released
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
            self._recall(robot, "it has come to need a tool change")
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
                if (orders := member.orders_for(report, targets, self.finished)) != member.orders:
                    member.orders = orders
                    self._to_answer.add(robot)

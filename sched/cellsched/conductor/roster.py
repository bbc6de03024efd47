"""What robots say: who joins, who falls silent, and how each step ended."""

from cellguard.errors import suggest
from cellguard.text import point
from cellsched.conductor.dispatch import Dispatcher
from cellsched.conductor.guard_view import Sighting
from cellsched.conductor.member import Member, News
from cellsched.conductor.protocol import BadMessage, Orders, Report, Step
from cellsched.conductor.verifier import Verifier, tolerance_of
from cellsched.conductor.workpiece import require_same_workpiece, ticket_prefix
from cellsched.engine import Problem

# A reported position this near to the expected one is the same, but for rounding.
_SAME_PLACE_M = 1e-4


class Roster:
    """Until it is `sure_of_workpiece`, it raises `UnderWay` for a robot from another journal."""

    def __init__(
        self,
        problem: Problem,
        dispatcher: Dispatcher,
        news: News,
        run: str,
        tolerance: float | None,
    ) -> None:
        self._problem, self._dispatcher, self._news = problem, dispatcher, news
        self._ground, self._ledger = dispatcher.ground, dispatcher.backlog.ledger
        self._run, self._joins = ticket_prefix(self._ledger) + run, 0
        cell = problem.cell
        self.members = [
            Member(robot.name, f"{self._run}/0", Verifier(tolerance_of(cell, robot, tolerance)))
            for robot in cell.robots
        ]
        self.sure_of_workpiece = False
        self._index = {name: index for index, name in enumerate(cell.names)}
        self._challenges: list[Orders] = []
        self._to_answer: set[int] = set()

    def hear(self, now: float, report: Report) -> None:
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
            member.silent, self._news.roster_changed = False, True
            self._news.notes.append(f"{member.name} is heard again")

    def notice_silence(self, now: float) -> None:
        for member in self.members:
            if now >= member.falls_silent:
                member.silent = self._news.roster_changed = True
                if not member.excluded:
                    self._news.notes.append(
                        f"{member.name} is silent; it keeps the ground it was given"
                    )

    def give(self, robot: int, orders: Orders) -> None:
        if orders != self.members[robot].orders:
            self.members[robot].orders = orders
            self._to_answer.add(robot)

    def take_orders(self) -> list[Orders]:
        """The answers to all reports since the last call, and the orders that have changed."""
        orders, self._challenges = self._challenges, []
        orders += [each for robot in self._to_answer if (each := self.members[robot].orders)]
        self._to_answer.clear()
        return orders

    def _admit(self, robot: int, report: Report, now: float) -> bool:
        member = self.members[robot]
        if not self.sure_of_workpiece:
            require_same_workpiece(self._ledger, report)
        if report.ticket != member.ticket:
            return False
        if member.is_rival(report, now):
            if report.client not in member.rivals:
                member.rivals.add(report.client)
                self._news.notes.append(
                    f"a second {member.name} waits for the first to fall silent"
                )
            return False
        self._require_fit(robot, report)
        self._news.notes += member.news_in(report)
        self._close_release(robot, report, now)
        self._joins += 1
        member.report, member.silent, member.recalled = report, False, False
        member.ticket = f"{self._run}/{self._joins}"
        member.verifier.start_over(now)
        member.verifier.measured = 0.0
        slack = min(self._problem.margin, member.verifier.tolerance) / 2
        slack += self._problem.cell.from_metres(_SAME_PLACE_M)
        self._ground.stand(robot, Sighting(now, complex(report.x, report.y)), slack)
        self._news.roster_changed = True
        return True

    def _watch_hole_in_hand(self, robot: int, report: Report, now: float) -> None:
        """A robot joins only once it has ended the hole that an earlier conductor released."""
        member, release = self.members[robot], self._ledger.released.get(report.robot)
        if member.report or member.release or release is None:
            return
        if (release.client, release.step) == (report.client, report.ended + 1):
            hole = complex(self._problem.points[self._problem.job.ids.index(release.task)])
            member.release = Step(report.ended + 1, hole.real, hole.imag, task=release.task)
            self._ground.stand(robot, Sighting(now, hole), 0.0)

    def _end_step(self, robot: int, report: Report, now: float) -> None:
        member = self.members[robot]
        if robot not in self._ground.moving:
            self._close_release(robot, report, now)
        member.report, member.release = report, None
        member.verifier.expect(now)
        self._news.changed = True

    def _close_release(self, robot: int, report: Report, now: float) -> None:
        member = self.members[robot]
        record = self._ledger.close_release(report, in_place=member.verifier.astray is None)
        if record and record.event == "done":
            member.verifier.told_done(record.task, now)
        elif record and record.event == "unknown":
            why = "was off the hole" if report.drilled == record.task else "restarted"
            self._news.notes.append(f"{member.name} {why}, so the fate of {record.task} is unknown")
        member.release = None
        self._dispatcher.end_task(robot)

    def _require_fit(self, robot: int, report: Report) -> None:
        """The program that reports must be able to do this robot's part of the job."""
        body, cell, place = (
            self._problem.bodies[robot],
            self._problem.cell,
            complex(report.x, report.y),
        )
        if abs(place - body.base_at(place)) > body.reach + tolerance_of(cell, body.robot, None):
            raise BadMessage(
                f"{point(place.real, place.imag)} is beyond the reach of {body.name}; "
                f"expected a position in the cell's frame, in {cell.units}"
            )
        if body.robot.rail and "rail" not in report.can:
            raise BadMessage(
                f"{body.name} is on a rail, and its program does not say that it moves the "
                'carriage; have it follow Step.rail, and give RobotClient can=["rail"]'
            )
        if "change" not in report.can and self._dispatcher.backlog.may_need_change(robot):
            raise BadMessage(
                f"this job needs tool changes of {body.name}, and its program does not say that "
                'it makes them; have it do "change" steps, and give RobotClient can=["change"]'
            )

"""The robots' programs: who has joined, who is silent, and what each has in hand."""

import math
from dataclasses import dataclass, field

from cellguard.monitor.exclusion import Place
from cellsched.conductor.backlog import Backlog
from cellsched.conductor.protocol import (
    SILENT_S,
    BadMessage,
    Condition,
    Orders,
    Report,
    Step,
    Target,
)
from cellsched.conductor.verifier import MOST_MISSES, Verifier, tolerance_of
from cellsched.engine import Problem


@dataclass(slots=True)
class Member:
    """What is known of one robot. `report` is the latest of its session, or None before it joins.

    A `ticket` admits one session, so a report that quotes it was made since the last one began.
    A `recalled` robot gets nothing more until it begins another.
    """

    name: str
    ticket: str
    verifier: Verifier
    report: Report | None = None
    heard: float = -math.inf
    silent: bool = False
    excluded: Place | None = None
    release: Step | None = None
    recalled: bool = False
    orders: Orders | None = None
    rivals: set[str] = field(default_factory=set)

    @property
    def condition(self) -> Condition:
        """What it can be given."""
        if self.report is None or self.silent or self.verifier.misses >= MOST_MISSES:
            return "stuck"
        return self.report.condition

    @property
    def falls_silent(self) -> float:
        return math.inf if self.report is None or self.silent else self.heard + SILENT_S

    def is_in_session(self, report: Report) -> bool:
        known = self.report
        return bool(known and known.session == report.session and known.client == report.client)

    def is_rival(self, report: Report, now: float) -> bool:
        """A new client takes over only from one that has fallen silent."""
        known = self.report
        return bool(known and known.client != report.client and now < self.heard + SILENT_S)

    def news_in(self, report: Report) -> list[str]:
        """What the first report of a session tells the operator."""
        known, news = self.report, []
        if known is None or known.client != report.client or self.silent:
            news.append("joined")
        if report.condition != (known.condition if known else "ready"):
            words = {"ready": "is repaired", "down": "failed", "stuck": "failed and cannot move"}
            news.append(words[report.condition])
        return [f"{self.name} {each}" for each in news]

    def orders_for(self, report: Report, targets: tuple[Target, ...], finished: bool) -> Orders:
        whom = report.client, report.session, self.ticket
        if finished:
            return Orders(*whom, "finished")
        if self.recalled:
            return Orders(*whom, "join", recalled=True)
        return Orders(*whom, "run", targets, self.release)


def require_fit(backlog: Backlog, problem: Problem, robot: int, report: Report) -> None:
    """Raises `BadMessage` unless the program that reports can do this robot's part of the job."""
    body, cell, place = problem.bodies[robot], problem.cell, complex(report.x, report.y)
    if abs(place - body.base_at(place)) > body.reach + tolerance_of(cell, body.robot, None):
        raise BadMessage(
            f"({place.real:g}, {place.imag:g}) is beyond the reach of {body.name}; "
            f"expected a position in the cell's frame, in {cell.units}"
        )
    if body.robot.rail and "rail" not in report.can:
        raise BadMessage(
            f"{body.name} is on a rail, and its program does not say that it moves the carriage; "
            'have it follow Step.rail, and give RobotClient can=["rail"]'
        )
    if "change" not in report.can and backlog.may_need_change(robot):
        raise BadMessage(
            f"this job needs tool changes of {body.name}, and its program does not say that it "
            'makes them; have it do steps of kind "change", and give RobotClient can=["change"]'
        )

"""What the conductor knows of one robot, and what has changed since it last decided."""

import math
from dataclasses import dataclass, field

from cellguard.monitor.exclusion import Place
from cellsched.conductor.protocol import (
    SILENT_S,
    Condition,
    Orders,
    Report,
    Step,
    Target,
)
from cellsched.conductor.verifier import MOST_MISSES, Verifier


@dataclass(slots=True)
class News:
    """`changed` calls for a new dispatch, and `roster_changed` for dropping all bookings first."""

    changed: bool = False
    roster_changed: bool = False
    notes: list[str] = field(default_factory=list)
    stop: str | None = None


@dataclass(slots=True)
class Member:
    """`report` is the latest of its session, or None before it joins.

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

    @property
    def awaits_pose(self) -> bool:
        sure = self.verifier.on_ground and (self.verifier.in_place or self.release)
        return bool(self.report and not self.excluded and not sure)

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

    def recall(self, why: str, news: News) -> None:
        if not self.recalled:
            self.recalled = news.changed = True
            news.notes.append(f"the step of {self.name} is recalled: {why}")

    def orders_for(self, report: Report, targets: tuple[Target, ...], finished: bool) -> Orders:
        whom = report.client, report.session, self.ticket
        if finished:
            return Orders(*whom, "finished")
        if self.recalled:
            return Orders(*whom, "join", recalled=True)
        return Orders(*whom, "run", targets, self.release)

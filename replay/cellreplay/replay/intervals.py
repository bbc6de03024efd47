"""Joining findings that the chunks of a log cut apart."""

from collections.abc import Iterable
from dataclasses import replace

from cellsched.checker import Finding


class Intervals:
    """Findings of one kind about the same things are one, unless more than `apart_s` parts them.

    Those about the same things must be added in order of their start.
    """

    def __init__(self, apart_s: float = 0.0) -> None:
        self._apart_s = apart_s
        self._closed: list[Finding] = []
        self._latest: dict[tuple[str, tuple[str, ...], str | None], Finding] = {}

    def add(self, findings: Iterable[Finding]) -> None:
        for finding in findings:
            subject = (finding.kind, finding.robots, finding.zone)
            latest = self._latest.get(subject)
            if latest and finding.start_s <= latest.end_s + self._apart_s:
                worst = min(latest, finding, key=lambda each: each.min_clearance or 0.0)
                end_s = max(latest.end_s, finding.end_s)
                finding = replace(worst, start_s=latest.start_s, end_s=end_s)
            elif latest:
                self._closed.append(latest)
            self._latest[subject] = finding

    def all(self) -> list[Finding]:
        return in_time_order([*self._closed, *self._latest.values()])


def in_time_order(findings: Iterable[Finding]) -> list[Finding]:
    return sorted(findings, key=lambda finding: (finding.start_s, finding.end_s, finding.robots))

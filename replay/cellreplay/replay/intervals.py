"""Findings as intervals of time."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import accumulate

from cellsched.checker import Finding


class Intervals:
    """Joins findings of one kind about the same things, unless more than `apart_s` parts them.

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


class Cover:
    """The times that some findings, given in time order, take up."""

    def __init__(self, findings: Sequence[Finding]) -> None:
        self._starts = [finding.start_s for finding in findings]
        self._latest_ends = [-math.inf, *accumulate((each.end_s for each in findings), max)]

    def touches(self, start_s: float, end_s: float) -> bool:
        return self._latest_ends[bisect_right(self._starts, end_s)] >= start_s


def in_time_order(findings: Iterable[Finding]) -> list[Finding]:
    return sorted(findings, key=lambda finding: (finding.start_s, finding.end_s, finding.robots))

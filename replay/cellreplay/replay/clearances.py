"""Every violation, near miss and closest approach, from the checker's solver."""

from dataclasses import replace

from cellguard.cell import Cell
from cellreplay.replay.intervals import Intervals
from cellreplay.replay.paths import Span
from cellsched.checker import Approach, Finding, solve

# Noise at the threshold must not make one near miss into hundreds.
_NEAR_MISSES_APART_S = 0.5


class Clearances:
    def __init__(self, cell: Cell) -> None:
        self._cell = cell
        self._violations = Intervals()
        self._near = Intervals(_NEAR_MISSES_APART_S)
        self._closest: dict[tuple[tuple[str, ...], str | None], Approach] = {}

    def add(self, span: Span) -> None:
        cell, window = self._cell, (span.start_s, span.end_s)
        solution = solve(cell, span.motions, window=window)
        self._violations.add(Finding.from_interval(i, cell.units) for i in solution.intervals)
        for approach in solution.approaches:
            pair = (approach.robots, approach.zone)
            known = self._closest.get(pair)
            if known is None or approach.clearance < known.clearance:
                self._closest[pair] = approach
        warn_below = cell.guard.warn_clearance
        if warn_below and any(each.clearance < warn_below for each in solution.approaches):
            near = solve(cell, span.motions, window=window, margin=warn_below).intervals
            self._near.add(Finding.from_interval(interval, cell.units) for interval in near)

    def violations(self) -> list[Finding]:
        return self._violations.all()

    def near_misses(self) -> list[Finding]:
        """The times within `warn_clearance` that led to no violation."""
        return [
            replace(finding, kind="near_miss")
            for finding in self._near.all()
            if (finding.min_clearance or 0.0) >= -self._cell.tolerance
        ]

    def approaches(self) -> list[Approach]:
        return sorted(self._closest.values(), key=lambda approach: approach.clearance)

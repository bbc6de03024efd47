"""Every violation, near miss and closest approach, from the checker's solver."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from cellguard.cell import Cell
from cellreplay.replay.intervals import Intervals
from cellreplay.replay.paths import Span
from cellsched.checker import Approach, Finding, Interval, solve

# Noise at the threshold must not make one near miss into hundreds.
_NEAR_MISSES_APART_S = 0.5


class Clearances:
    def __init__(self, cell: Cell) -> None:
        self._cell = cell
        self._violations = Intervals()
        self._near = Intervals(_NEAR_MISSES_APART_S)
        self._closest: dict[tuple[tuple[str, ...], str | None], Approach] = {}

    def add(self, span: Span) -> None:
        cell, window = span.cell, (span.start_s, span.end_s)
        solution = solve(cell, span.motions, window=window)
        self._violations.add(_findings(span, solution.intervals))
        for approach in solution.approaches:
            pair = (approach.robots, approach.zone)
            known = self._closest.get(pair)
            if _counts(span, approach) and (known is None or approach.clearance < known.clearance):
                self._closest[pair] = _with_true_gap(span, approach)
        warn_below = cell.guard.warn_clearance
        if warn_below and any(each.clearance < warn_below for each in solution.approaches):
            near = solve(cell, span.motions, window=window, margin=warn_below).intervals
            self._near.add(_findings(span, near))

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


def _counts(span: Span, approach: Approach) -> bool:
    """Two excluded robots cannot move into each other."""
    return not all(robot in span.excluded for robot in approach.robots)


def _with_true_gap(span: Span, approach: Approach) -> Approach:
    """The margin of an excluded robot's stand-in is part of its shape."""
    shape = sum(span.cell.robot(r).pose_error for r in approach.robots if r in span.excluded)
    return replace(approach, needed=approach.needed - shape)


def _findings(span: Span, intervals: Sequence[Interval]) -> Iterator[Finding]:
    for interval in intervals:
        if _counts(span, interval.worst):
            worst = _with_true_gap(span, interval.worst)
            finding = Finding.from_interval(replace(interval, worst=worst), span.cell.units)
            yield replace(finding, detail=finding.detail + "".join(_caveats(span, interval.worst)))


def _caveats(span: Span, worst: Approach) -> Iterator[str]:
    """Where a footprint was taken to be larger than the robot."""
    for motion in (motion for motion in span.motions if motion.robot in worst.robots):
        robot = span.cell.robot(motion.robot)
        if robot.name in span.excluded:
            yield f", with the excluded {robot.name} counted wherever it may be"
        elif robot.tool_radius > span.cell.radius(robot) and motion.yaw is not None:
            after = int(motion.t.searchsorted(worst.at_s))
            if np.isnan(motion.yaw[max(after - 1, 0) : after + 1]).any():
                yield f", with {robot.name}'s tool counted at every yaw"

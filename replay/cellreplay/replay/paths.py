"""From samples that come a chunk at a time to spans of time in which every motion is known."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cellguard.cell import Cell
from cellguard.monitor.exclusion import Place
from cellreplay.replay.chunk import BRIDGE_S, Chunk, Samples, Window
from cellreplay.replay.obstacles import standing_at, with_obstacles
from cellsched.checker import Motion


class Span(NamedTuple):
    """`cell` is the one to solve with. Robots that have not been seen yet have no motion."""

    start_s: float
    end_s: float
    motions: list[Motion]
    cell: Cell
    excluded: dict[str, Place]


class Paths:
    """Keeps only the samples that later spans still need."""

    def __init__(self, cell: Cell, window: Window) -> None:
        self._window = window
        self._kept: dict[str, Samples] = {}
        self._done_s: float | None = None
        self._arrange(cell, {})

    def spans(self, chunk: Chunk) -> list[Span]:
        """Each begins where the last ended, or else with a new stretch."""
        spans = []
        if (chunk.cell, chunk.excluded) != (self._cell, self._excluded):
            if self._done_s is not None:
                spans += self._settle(self._done_s, chunk.start_s)
            same = (r.name for r in chunk.cell.robots if r in self._cell.robots)
            self._kept = {r: self._kept[r] for r in same if r in self._kept and r in chunk.samples}
            self._arrange(chunk.cell, chunk.excluded)
        for robot, samples in chunk.samples.items():
            self._kept[robot] = self._kept.get(robot, Samples.none()).followed_by(samples)
        start = self._done_s = chunk.start_s if self._done_s is None else self._done_s
        if chunk.ends_stretch:
            spans += self._settle(start, chunk.end_s)
            self._kept, self._done_s = {}, None
        elif (end := chunk.end_s - self._settled_s) > start:
            spans += self._settle(start, end)
        return spans

    def _arrange(self, cell: Cell, excluded: dict[str, Place]) -> None:
        self._cell, self._excluded = cell, excluded
        self._solved = with_obstacles(cell, excluded)
        self._bridge_s = max(BRIDGE_S, cell.guard.stale_after_s)
        # A pose that is still to come cannot change any motion older than this.
        self._settled_s = self._bridge_s + cell.guard.stale_after_s

    def _settle(self, start: float, end: float) -> list[Span]:
        spans = list(self._between(max(start, self._window.start_s), min(end, self._window.end_s)))
        for robot, samples in self._kept.items():
            self._kept[robot] = samples.part(slice(max(samples.t.searchsorted(end) - 1, 0), None))
        self._done_s = end
        return spans

    def _between(self, start: float, end: float) -> Iterator[Span]:
        """No line joins a robot's legs, so a span ends wherever one begins."""
        if start > end:
            return
        legs = {robot: self._legs(samples) for robot, samples in self._kept.items()}
        begins = {float(leg.t[0]) for own in legs.values() for leg in own}
        cuts = sorted(t for t in begins if start < t <= end)
        for opens, closes in pairwise([start, *cuts, end]):
            motions = [standing_at(*each, opens) for each in self._excluded.items()]
            for robot, own in legs.items():
                if leg := next((leg for leg in reversed(own) if leg.t[0] <= opens), None):
                    motions.append(_motion(robot, leg))
            yield Span(opens, closes, motions, self._solved, self._excluded)

    def _legs(self, samples: Samples) -> list[Samples]:
        breaks = np.flatnonzero(np.diff(samples.t) > self._bridge_s) + 1
        edges = [0, *breaks.tolist(), len(samples.t)]
        return [samples.part(slice(first, stop)) for first, stop in pairwise(edges) if stop > first]


def _motion(robot: str, leg: Samples) -> Motion:
    rail = None if np.isnan(leg.rail[0]) else leg.rail
    return Motion(robot, leg.t, leg.x, leg.y, leg.yaw, leg.margin[1:], rail)

"""From samples that come a chunk at a time to spans of time in which every motion is known."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cellguard.cell import Cell
from cellreplay.replay.chunk import BRIDGE_S, Chunk, Samples, Window
from cellsched.checker import Motion


class Span(NamedTuple):
    """Robots that have not been seen yet have no motion."""

    start_s: float
    end_s: float
    motions: list[Motion]


class Paths:
    """Keeps only the samples that later spans still need."""

    def __init__(self, cell: Cell, window: Window) -> None:
        self._window = window
        self._bridge_s = max(BRIDGE_S, cell.guard.stale_after_s)
        # A pose that is still to come cannot change any motion older than this.
        self._settled_s = self._bridge_s + cell.guard.stale_after_s
        self._kept: dict[str, Samples] = {}
        self._done_s: float | None = None

    def spans(self, chunk: Chunk) -> list[Span]:
        """Each begins where the last ended, or else with a new stretch."""
        for robot, samples in chunk.samples.items():
            self._kept[robot] = self._kept.get(robot, Samples.none()).followed_by(samples)
        start = chunk.start_s if self._done_s is None else self._done_s
        end = chunk.end_s if chunk.ends_stretch else chunk.end_s - self._settled_s
        if end <= start and not chunk.ends_stretch:
            self._done_s = start
            return []
        spans = list(self._between(max(start, self._window.start_s), min(end, self._window.end_s)))
        for robot, samples in self._kept.items():
            self._kept[robot] = samples.part(slice(max(samples.t.searchsorted(end) - 1, 0), None))
        self._done_s = end
        if chunk.ends_stretch:
            self._kept, self._done_s = {}, None
        return spans

    def _between(self, start: float, end: float) -> Iterator[Span]:
        """No line joins a robot's legs, so a span ends wherever one begins."""
        if start > end:
            return
        legs = {robot: self._legs(samples) for robot, samples in self._kept.items()}
        begins = {float(leg.t[0]) for own in legs.values() for leg in own}
        cuts = sorted(t for t in begins if start < t <= end)
        for opens, closes in pairwise([start, *cuts, end]):
            motions = []
            for robot, own in legs.items():
                if leg := next((leg for leg in reversed(own) if leg.t[0] <= opens), None):
                    motions.append(Motion(robot, leg.t, leg.x, leg.y, leg.yaw, leg.margin[1:]))
            yield Span(opens, closes, motions)

    def _legs(self, samples: Samples) -> list[Samples]:
        breaks = np.flatnonzero(np.diff(samples.t) > self._bridge_s) + 1
        edges = [0, *breaks.tolist(), len(samples.t)]
        return [samples.part(slice(first, stop)) for first, stop in pairwise(edges) if stop > first]

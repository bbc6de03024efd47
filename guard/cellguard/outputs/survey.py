"""The clearance of every pair, worked out in slices: a large cell has too many for one turn."""

import math
import time
from collections.abc import Iterator
from itertools import combinations

from cellguard.monitor import Monitor

FRESH_S = 0.1
SLICE_S = 0.001
_ABANDONED_S = 1.0


class Survey:
    def __init__(self) -> None:
        self.clearances: dict[tuple[str, str], float] = {}
        self._finished = -math.inf
        self._under_way: Iterator[None] | None = None
        self._sliced = -math.inf
        self._era: object = None

    def refresh(self, monitor: Monitor) -> bool:
        """Do a slice of the work if any is due, and say whether `clearances` is fresh."""
        # Figures from before a stop, a reset or a reload would contradict the state beside them.
        now, era = monitor.now, (monitor.state, monitor.resets, monitor.cell)
        if era != self._era or now - self._sliced > _ABANDONED_S:
            self._under_way, self._finished = None, -math.inf
        self._era = era
        if now - self._finished < FRESH_S:
            return True
        self._under_way, self._sliced = self._under_way or self._measure(monitor), now
        until = time.perf_counter() + SLICE_S
        for _ in self._under_way:
            if time.perf_counter() > until:
                return False
        self._under_way, self._finished = None, now
        return True

    def _measure(self, monitor: Monitor) -> Iterator[None]:
        found = {}
        for pair in combinations(monitor.cell.names, 2):
            if (clearance := monitor.clearance(*pair)) is not None:
                found[pair] = clearance
            yield
        self.clearances = found

"""Watching every gap in the cell, and looking closely only at those that could have closed."""

import math
from collections.abc import Callable, Iterator
from itertools import combinations

from cellguard.cell import Cell
from cellguard.geometry.zone_index import ZoneIndex
from cellguard.monitor.events import Cause
from cellguard.monitor.pairs import Gap, RobotGap, ZoneGap
from cellguard.monitor.placement import NOISE_M
from cellguard.monitor.track import Track


class Separation:
    """Finds violations, and calls `warn` at the start of each near miss."""

    def __init__(self, cell: Cell, tracks: list[Track], warn: Callable[[Cause], None]) -> None:
        self._cell, self._tracks, self._warn = cell, tracks, warn
        self._tolerance = cell.tolerance
        self._noise = cell.from_metres(NOISE_M)
        self._warn_below = cell.guard.warn_clearance or 0.0
        hysteresis = cell.guard.warn_hysteresis or max(self._warn_below / 4, self._noise)
        self._calm_above = self._warn_below + hysteresis
        self.pairs = [RobotGap(cell, *pair) for pair in combinations(tracks, 2)]
        self._neighbours: dict[Track, list[tuple[RobotGap, Track]]] = {t: [] for t in tracks}
        for pair in self.pairs:
            self._neighbours[pair.first].append((pair, pair.second))
            self._neighbours[pair.second].append((pair, pair.first))
        self._zones = ZoneIndex(cell.zones) if cell.zones else None
        self._zone_gaps: dict[Track, dict[str, ZoneGap]] = {track: {} for track in tracks}
        self._zone_budget = dict.fromkeys(tracks, -math.inf)
        # While robots back out: the bare clearance below which each gap counts as closing.
        self._floors: dict[Gap, float] | None = None
        self.due = math.inf  # No doubt runs out of patience before this.

    def judge(self, mover: Track, now: float) -> Cause | None:
        """The worst violation that a robot's latest move brought about."""
        worst = None
        odometer = mover.odometer
        for pair, other in self._neighbours[mover]:
            if odometer + other.odometer >= pair.budget and other.history:
                worst = _worse(worst, self._examine(pair, mover, now))
                if pair.doubt:
                    self.due = min(self.due, pair.doubt.due)
        if self._zones and odometer >= self._zone_budget[mover]:
            worst = _worse(worst, self._examine_zones(self._zones, mover, now))
        return worst

    def expire(self, now: float) -> Cause | None:
        """The worst of the doubts that have waited until `now` in vain."""
        worst = None
        for pair in self.pairs:
            if pair.doubt and pair.doubt.due <= now:
                clearance = pair.lose_patience(pair.doubt)
                if clearance < -self._tolerance and self._floors is None:
                    worst = _worse(worst, pair.cause(clearance))
        self.due = min((pair.doubt.due for pair in self.pairs if pair.doubt), default=math.inf)
        return worst

    def overlaps(self) -> list[Cause]:
        """The gaps that are shut at the latest poses."""
        shut = ((gap, gap.present()) for gap in self._known_gaps() if gap.odometers() >= gap.budget)
        return [gap.cause(clearance) for gap, clearance in shut if clearance < -self._tolerance]

    def begin_retreat(self) -> None:
        """From now on a gap may be shut, as long as it does not close any further."""
        self._floors = {}
        for gap in self._known_gaps():
            bare = gap.present(bare=True)
            self._floors[gap] = bare - (self._noise if bare < 0 else min(self._noise, bare))
        self._look_again()

    def end_retreat(self) -> None:
        self._floors = None
        self._look_again()

    def _look_again(self) -> None:
        for gap in self._known_gaps():
            gap.budget = -math.inf
        self._zone_budget = dict.fromkeys(self._tracks, -math.inf)

    def _known_gaps(self) -> Iterator[Gap]:
        yield from (pair for pair in self.pairs if pair.first.history and pair.second.history)
        for gaps in self._zone_gaps.values():
            yield from gaps.values()

    def _examine(self, gap: Gap, mover: Track, now: float) -> Cause | None:
        present = gap.present()
        if self._floors is None and gap.surely_shut(present):
            gap.near, gap.budget, gap.doubt = bool(self._warn_below), -math.inf, None
            return gap.cause(present)  # No sweep can clear it, so the stop need not wait for one.
        odometers, before = gap.odometers(), gap.odometers_before(mover)
        level = 0.0 if gap.near else self._warn_below
        if present - (odometers - before) > level:
            least, gap.doubt = present, None
        else:
            least = gap.swept(mover, now)
        violated = least < -self._tolerance
        if gap.near:
            gap.near = present <= self._calm_above
        elif self._warn_below and least < self._warn_below:
            gap.near = True
            if not violated:
                self._warn(gap.cause(least))
        if self._floors is not None:
            closing = self._closing(self._floors, gap, mover)
            return gap.cause(min(least, present)) if closing and (violated or present < 0) else None
        if gap.near:
            gap.budget = min(before + present, odometers + self._calm_above - present)
        else:
            gap.budget = before + present - self._warn_below
        return gap.cause(least) if violated else None

    def _closing(self, floors: dict[Gap, float], gap: Gap, mover: Track) -> bool:
        # Margins are left out: they grow with speed, even the speed of backing away.
        floor = floors.get(gap, math.inf)
        if gap in floors:
            floors[gap] = max(floor, gap.present(bare=True) - self._noise)
        return gap.swept_bare(mover) < floor - self._tolerance

    def _examine_zones(self, zones: ZoneIndex, mover: Track, now: float) -> Cause | None:
        stroke, gaps = mover.stroke(), self._zone_gaps[mover]
        lookout = mover.footprint.radius
        path = [(stroke.start.x, stroke.start.y), (stroke.end.x, stroke.end.y)]
        box = mover.footprint.bounds(path, stroke.end.margin + self._warn_below + lookout)
        nearby = {name: gap for name, gap in gaps.items() if gap.near}
        for zone, shape in zones.within(box, mover.name):
            nearby[zone.name] = gaps.get(zone.name) or ZoneGap(self._cell, mover, zone.name, shape)
        worst, budget = None, mover.odometer + lookout
        for gap in nearby.values():
            if mover.odometer >= gap.budget:
                worst = _worse(worst, self._examine(gap, mover, now))
            budget = min(budget, gap.budget)
        self._zone_gaps[mover], self._zone_budget[mover] = nearby, budget
        return worst


def _worse(one: Cause | None, other: Cause | None) -> Cause | None:
    if one is None or other is None:
        return one or other
    return min(one, other, key=lambda cause: cause.clearance or 0.0)

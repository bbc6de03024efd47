"""Watching every pair in the cell for overlaps, and looking closely only where one could be."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations, product
from typing import NamedTuple

from cellguard.cell import Cell
from cellguard.geometry.parts import Part
from cellguard.geometry.zone_index import ZoneIndex
from cellguard.monitor.body import Body
from cellguard.monitor.events import Cause
from cellguard.monitor.pairs import Pair
from cellguard.monitor.placement import NOISE_M
from cellguard.monitor.track import Track


class Breach(NamedTuple):
    """A pair that overlaps, or with a `gap`, one that lacks the room to stop."""

    pair: Pair
    clearance: float
    gap: float | None = None

    def cause(self, now: float) -> Cause:
        pair = self.pair
        if self.gap is None:
            return pair.cause(min(self.clearance, pair.present()))
        cause = pair.cause(self.clearance, self.gap)
        for body in (pair.first, pair.second):
            if isinstance(body, Track) and body.overdue(now):
                cause.detail += f" ({body.why_old(now)})"
        return cause


class NearMisses:
    """Calls `warn` when a pair comes near, and again only after it has opened."""

    def __init__(self, cell: Cell, warn: Callable[[Cause], None]) -> None:
        self.below, self._warn = cell.guard.warn_clearance or 0.0, warn
        hysteresis = cell.guard.warn_hysteresis or max(self.below / 4, cell.from_metres(NOISE_M))
        self.calm_above = self.below + hysteresis if self.below else 0.0

    def begin(self, pair: Pair, clearance: float, gap: float | None = None) -> None:
        pair.near = True
        if clearance >= 0:
            self._warn(pair.cause(clearance, gap))


class Separation:
    """`found` is told of each pair of a robot and a zone that comes into sight."""

    def __init__(
        self,
        cell: Cell,
        tracks: Sequence[Track],
        obstacles: Sequence[Body],
        near_misses: NearMisses,
        found: Callable[[Pair], None],
    ) -> None:
        self._cell, self._near_misses, self._found = cell, near_misses, found
        self._tolerance = cell.tolerance
        bodies = [*combinations(tracks, 2), *product(tracks, obstacles)]
        self.robot_pairs = [Pair(cell, *two) for two in bodies]
        self._neighbours: dict[Body, list[tuple[Pair, Body]]] = {
            b: [] for b in [*tracks, *obstacles]
        }
        for pair in self.robot_pairs:
            self._neighbours[pair.first].append((pair, pair.second))
            self._neighbours[pair.second].append((pair, pair.first))
        self._index = ZoneIndex(cell.zones) if cell.zones else None
        self._zones = {
            zone.name: Body(zone.name, [Part([complex(*p) for p in zone.polygon])], is_zone=True)
            for zone in cell.zones
        }
        self._zone_pairs: dict[Track, dict[str, Pair]] = {track: {} for track in tracks}
        self._zone_budget = dict.fromkeys(tracks, -math.inf)
        for track in tracks:
            if self._index and track.history:
                self._sight_zones(self._index, track)

    def pairs(self) -> Iterator[Pair]:
        """Those whose places are known, less robots and zones that are far apart."""
        yield from (pair for pair in self.robot_pairs if pair.first.history and pair.second.history)
        for pairs in self._zone_pairs.values():
            yield from pairs.values()

    def in_sight(self, pair: Pair) -> bool:
        return not pair.second.is_zone or self._zone_pairs[pair.first].get(pair.second.name) is pair

    def neighbours(self, track: Track) -> list[tuple[Pair, Body]]:
        return self._neighbours[track]

    def judge(self, mover: Track, now: float) -> list[Breach]:
        """The overlaps that a robot's latest move brought about."""
        breaches = []
        odometer, warn = mover.odometer, self._near_misses.below
        if self._index and odometer >= self._zone_budget[mover]:
            self._sight_zones(self._index, mover)
        for pair, other in self._neighbours[mover]:
            if odometer + other.odometer >= pair.budget and other.history:
                if pair.radii and not pair.near and pair.plainly_clear(mover, other, now, warn):
                    continue
                clearance = self._examine(pair, mover, other, now)
                if clearance < -self._tolerance:
                    breaches.append(Breach(pair, clearance))
        return breaches

    def run_into(self, laggard: Track, now: float) -> list[Breach]:
        """The overlaps with a robot's last known place, now that its next pose is overdue."""
        found = (
            Breach(pair, pair.unsettled(other, laggard, now))
            for pair, other in self._neighbours[laggard]
            if isinstance(other, Track)
            and other.odometer + laggard.odometer >= pair.budget
            and other.history[-1].t > laggard.history[-1].t
        )
        return [breach for breach in found if breach.clearance < -self._tolerance]

    def overlaps(self) -> list[Breach]:
        """At the latest poses."""
        found = (Breach(pair, pair.present()) for pair in self.pairs() if not pair.plainly_open())
        return [breach for breach in found if breach.clearance < -self._tolerance]

    def _examine(self, pair: Pair, mover: Track, other: Body, now: float) -> float:
        near_misses, level = self._near_misses, -self._tolerance
        if pair.radii and (overlap := pair.plainly_shut(mover, other)):
            pair.near = bool(near_misses.below)
            pair.budget = pair.calm_budget = -math.inf
            return overlap
        if not pair.near and pair.far_apart(mover, other, near_misses.below):
            return math.inf
        # A pair with mass is warned of by its room to stop.
        if not near_misses.below or pair.has_mass:
            least = pair.settled(mover, level)
        elif pair.near:
            least = pair.settled(mover, level)
            self._calm(pair)
        elif (least := pair.settled(mover, near_misses.below)) < near_misses.below:
            least, nearest = pair.settled(mover, level), least
            near_misses.begin(pair, nearest if least >= level else least)
            pair.budget = pair.calm_budget = -math.inf
        if least >= level and mover.history[-1].t > other.history[-1].t:
            assert isinstance(other, Track)
            return pair.unsettled(mover, other, now)
        return least

    def _calm(self, pair: Pair) -> None:
        odometers = pair.first.odometer + pair.second.odometer
        if odometers >= pair.calm_budget:
            lacking = self._near_misses.calm_above - pair.present()
            pair.near, pair.calm_budget = lacking >= 0, odometers + lacking
        pair.budget = min(pair.budget, pair.calm_budget) if pair.near else -math.inf

    def _sight_zones(self, index: ZoneIndex, mover: Track) -> None:
        """Pair a robot with the zones that it could come near before it looks again."""
        lookout, poses = mover.footprint.radius, mover.history[-2:]
        beyond = lookout + poses[-1].margin + self._near_misses.calm_above
        if stopping := mover.stopping:
            # Twice the most room that it can need, so that it is also slowed in time.
            beyond += 2 * stopping.most_advance(self._cell.guard.stale_after_s)
        known = self._zone_pairs[mover]
        self._zone_pairs[mover] = nearby = {
            name: known.get(name) or Pair(self._cell, mover, self._zones[name])
            for name in index.within(mover.footprint.bounds(poses, beyond), mover.name)
        }
        robots = [entry for entry in self._neighbours[mover] if not entry[1].is_zone]
        self._neighbours[mover] = robots + [(pair, pair.second) for pair in nearby.values()]
        self._zone_budget[mover] = mover.odometer + lookout
        for name, pair in nearby.items():
            if name not in known:
                self._found(pair)

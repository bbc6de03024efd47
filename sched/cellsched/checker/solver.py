"""Violations and closest approaches of moving robots, at every instant."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cellguard.cell import Cell
from cellguard.text import pair_label
from cellsched.checker.arrays import (
    Floats,
    Indices,
    Points,
    between,
    distinct,
    join,
    least_of_each,
    take,
    unbroken,
)
from cellsched.checker.bodies import Body, robot_bodies, zone_bodies
from cellsched.checker.bounds import may_come_within
from cellsched.checker.motion import Motion
from cellsched.checker.overlay import block_of, overlay
from cellsched.checker.sweep import Limits, sweep
from cellsched.checker.trace import Trace

_SEGMENTS_PER_BLOCK = 16


@dataclass(frozen=True, slots=True)
class Approach:
    """The closest that two robots come, or a robot and a `zone`, and where the robots are.

    `needed` is how much their footprints have grown, so the bare gap is `clearance + needed`.
    """

    robots: tuple[str, ...]
    zone: str | None
    clearance: float
    at_s: float
    positions: tuple[tuple[float, float], ...]
    needed: float = 0.0


@dataclass(frozen=True, slots=True)
class Interval:
    """An unbroken span of too little clearance, and its worst moment."""

    start_s: float
    end_s: float
    worst: Approach


@dataclass(frozen=True)
class Solution:
    """`intervals` are in time order, and `approaches` have the closest first."""

    intervals: tuple[Interval, ...]
    approaches: tuple[Approach, ...]
    trace: Trace


def solve(
    cell: Cell,
    motions: Sequence[Motion],
    *,
    margin: float = 0.0,
    window: tuple[float, float] | None = None,
    trace_edges: Floats | None = None,
    within: float = math.inf,
) -> Solution:
    """Find every interval in which a clearance, to a robot or a zone, is less than `margin`.

    Discs at steady speeds are solved exactly, and all else to 0.1 mm or better, erring toward a
    violation. Only the robots in `motions` take part. The `window` is closed, and by default spans
    all motions; an interval that its end cuts off ends there, and so joins the next window's first.

    With `trace_edges`, sorted times, the trace has the least clearance between each two of them.
    Pairs that never come `within` a clearance get no approach, unless it is the closest of all.

    >>> cell = Cell(units="m", alpha=1, robots=[{"name": n, "d_ee": 0.2} for n in "ab"])
    >>> t, moves, stays = np.array([[0.0, 1.0], [-1.0, 1.0], [0.0, 0.0]])
    >>> (hit,) = solve(cell, [Motion("a", t, moves, stays), Motion("b", t, stays, moves)]).intervals
    >>> round(hit.start_s, 4), round(hit.end_s, 4), hit.worst.clearance
    (0.4293, 0.5707, -0.2)
    """
    if not motions:
        return Solution((), (), Trace.joined([]))
    window = window or span(motions)
    edges = _block_edges(motions, window, trace_edges)
    search = _Search(pairs_of(cell, motions, window), edges, Limits.of(cell, margin))
    return search.run(within, tracing=trace_edges is not None)


def span(motions: Sequence[Motion]) -> tuple[float, float]:
    return min(float(m.t[0]) for m in motions), max(float(m.t[-1]) for m in motions)


class Pair(NamedTuple):
    """Two things that must stay apart, and the bodies of each."""

    robots: tuple[str, ...]
    zone: str | None
    first: list[Body]
    second: list[Body]


def pairs_of(cell: Cell, motions: Sequence[Motion], window: tuple[float, float]) -> list[Pair]:
    bodies = {motion.robot: robot_bodies(cell, motion, *window) for motion in motions}
    names = [name for name in cell.names if name in bodies]
    aged = bodies | {
        motion.robot: robot_bodies(cell, motion, *window, aged=True)
        for motion in motions
        if motion.age_margin is not None
    }
    against = {robot.name: aged if robot.acceleration else bodies for robot in cell.robots}
    pairs = [
        Pair((a, b), None, against[b][a], against[a][b])
        for a, b in itertools.combinations(names, 2)
    ]
    for zone in cell.zones:
        parts = zone_bodies(zone, *window)
        pairs += [Pair((n,), zone.name, bodies[n], parts) for n in names if zone.applies_to(n)]
    return pairs


def _block_edges(
    motions: Sequence[Motion], window: tuple[float, float], edges: Floats | None
) -> Floats:
    if edges is None:
        stride = _SEGMENTS_PER_BLOCK
        edges = distinct(*(motion.t[::stride] for motion in motions))[:: len(motions)]
    start, end = window
    return np.concatenate([[start], distinct(edges[(edges > start) & (edges < end)]), [end]])


class _Moments(NamedTuple):
    """Spans of time, each with its least clearance, when that is, and where both bodies are."""

    start: Floats
    end: Floats
    at: Floats
    clearance: Floats
    a: Points
    b: Points
    needed: Floats
    block: Indices


class _Summary(NamedTuple):
    """A body in each block of time: its bounds, and a point of it with its radius at the start."""

    bounds: Floats
    point: Points
    radius: Floats


class _Search:
    """Cuts time into blocks, and sweeps only those in which a pair may be close enough to count."""

    def __init__(self, pairs: list[Pair], edges: Floats, limits: Limits) -> None:
        self._pairs, self._edges, self._limits = pairs, edges, limits
        bodies = {body for pair in pairs for body in pair.first + pair.second}
        self._summaries = {body: self._summarise(body) for body in bodies}

    def run(self, within: float, *, tracing: bool) -> Solution:
        least_seen = np.full(len(self._edges) - 1, np.inf)
        for pair in self._pairs:
            least_seen = np.minimum(least_seen, self._seen(pair))
        within = max(within, least_seen.min())
        ceiling = np.maximum(least_seen if tracing else -np.inf, self._limits.least)
        intervals: list[Interval] = []
        approaches: list[Approach] = []
        blocks = len(least_seen)
        trace = Trace(np.zeros(blocks), np.full(blocks, np.inf), np.empty(blocks, dtype=object))
        for pair in self._pairs:
            if (moments := self._moments(pair, within, ceiling)) is None:
                continue
            intervals += _intervals(pair, take(moments, moments.clearance < self._limits.least))
            approaches += _approaches(
                pair, take(moments, moments.clearance.argmin(0, keepdims=True))
            )
            if tracing:
                _lower(trace, pair, moments)
        intervals.sort(key=lambda interval: (interval.start_s, interval.end_s))
        approaches.sort(key=lambda approach: approach.clearance)
        close = [each for each in approaches if each.clearance <= within + self._limits.touch]
        return Solution(tuple(intervals), tuple(close), take(trace, trace.clearance < np.inf))

    def _summarise(self, body: Body) -> _Summary:
        opens, closes = self._edges[:-1], self._edges[1:]
        segment = body.segment_at(opens)
        point = body.core(segment, body.fraction(segment, opens))[:, -1]
        bounds = body.bounds(*body.segments_touching(opens, closes))
        return _Summary(bounds, point, body.radius[segment])

    def _seen(self, pair: Pair) -> Floats:
        """For each block, a clearance that the pair is sure to come down to."""
        a, b = self._summaries[pair.first[0]], self._summaries[pair.second[0]]
        return np.abs(a.point - b.point) - a.radius - b.radius

    def _moments(self, pair: Pair, within: float, ceiling: Floats) -> _Moments | None:
        """In time order: the pair's violations, and its closest in each block that matters."""
        closest = min(within, self._seen(pair).min())
        found = []
        for a, b in itertools.product(pair.first, pair.second):
            needed = np.full(len(self._edges) - 1, closest).clip(ceiling) + self._limits.touch
            for moments in self._sweep(a, b, needed):
                found.append(moments)
                closest = min(closest, moments.clearance.min() + self._limits.coarse)
        if not found:
            return None
        moments = join(found)
        return take(moments, np.lexsort([moments.at, moments.block]))

    def _sweep(self, a: Body, b: Body, ceiling: Floats) -> Iterator[_Moments]:
        wanted = may_come_within(self._summaries[a].bounds, self._summaries[b].bounds, ceiling)
        if not wanted.any():
            return
        for pieces in overlay(a, b, self._edges, wanted):
            block = block_of(self._edges, pieces.start)
            found = sweep(a, b, pieces, self._limits, ceiling[block])
            found = take(found, np.argsort(found.piece, kind="stable"))
            kept = found.clearance < self._limits.least
            kept[least_of_each(block[found.piece], found.clearance)] = True
            found = take(found, kept)
            own = take(pieces, found.piece)
            start, end, at = between(own.start, own.end, np.array(found[1:4]))
            positions = a.position(*own.on_a(found.worst)), b.position(*own.on_b(found.worst))
            needed = a.margin[own.a] + b.margin[own.b]
            yield _Moments(start, end, at, found.clearance, *positions, needed, block[found.piece])


def _lower(trace: Trace, pair: Pair, moments: _Moments) -> None:
    """Put the pair into each block of the trace where it is the closest so far."""
    least = take(moments, least_of_each(moments.block, moments.clearance))
    least = take(least, least.clearance < trace.clearance[least.block])
    trace.t[least.block], trace.clearance[least.block] = least.at, least.clearance
    trace.pair[least.block] = pair_label(pair.robots, pair.zone)


def _intervals(pair: Pair, violations: _Moments) -> list[Interval]:
    if not len(violations.at):
        return []
    start, end, worst = unbroken(violations.start, violations.end, violations.clearance)
    return list(
        map(Interval, start.tolist(), end.tolist(), _approaches(pair, take(violations, worst)))
    )


def _approaches(pair: Pair, moments: _Moments) -> list[Approach]:
    columns = (moments.clearance, moments.at, moments.a, moments.b, moments.needed)
    count = len(pair.robots)
    return [
        Approach(
            pair.robots,
            pair.zone,
            clearance,
            at,
            ((a.real, a.imag), (b.real, b.imag))[:count],
            needed,
        )
        for clearance, at, a, b, needed in zip(*(own.tolist() for own in columns), strict=True)
    ]

"""Timing slack: how far two robots may drift apart in time and still keep their distance."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from cellsched.checker.arrays import Floats, Indices, take
from cellsched.checker.bodies import Body
from cellsched.checker.bounds import has_arm, may_come_within
from cellsched.checker.drift import Patches, Places, disc_conflicts, lag, survey
from cellsched.checker.solver import Pair
from cellsched.checker.sweep import Limits

_WAYS = 4
_BATCH = 16_384
# Work is counted in boxes compared. Past this much, the search settles for what it has proved.
_WORK_ALLOWED, _WORK_PER_SEGMENT = 30_000_000, 20
_ARM_WORK, _DISC_WORK, _SHAPE_WORK = 4, 8, 24


@dataclass(frozen=True)
class Slack:
    """The largest drift between two robots that is safe; infinite if they never share any space.

    It is tightest where `robots` are due at `positions` at `times_s`. If the search was cut short,
    `complete` is false: `seconds` is proved, and the true slack may be more.
    """

    seconds: float
    robots: tuple[str, ...] = ()
    times_s: tuple[float, ...] = ()
    positions: tuple[tuple[float, float], ...] = ()
    complete: bool = True


class _Nodes(NamedTuple):
    a: Indices
    b: Indices


class _OutOfWork(Exception):
    pass


class _Tree:
    """A body's segments in runs of 1, 4, 16 and so on, with bounds on each run."""

    def __init__(self, body: Body) -> None:
        self.body = body
        self.levels = [body.segment_bounds()]
        while (count := self.levels[-1].shape[1]) > 1:
            self.levels.append(np.maximum.reduceat(self.levels[-1], range(0, count, _WAYS), axis=1))
        self._hull: shapely.Geometry | None = None

    def bounds(self, level: int) -> Floats:
        return self.levels[min(level, len(self.levels) - 1)]

    def segments(self, level: int, node: Indices) -> tuple[Indices, Indices]:
        size = _WAYS**level
        return node * size, np.minimum((node + 1) * size, len(self.body.radius))

    def hull(self) -> shapely.Geometry:
        if self._hull is None:
            corners = np.column_stack([self.body.path.real, self.body.path.imag])
            self._hull = shapely.LineString(corners).convex_hull
        return self._hull


class SlackSearch:
    """Finds the least lag at which robots conflict. They must not conflict when on time."""

    def __init__(self, pairs: Iterable[Pair], limits: Limits) -> None:
        self.pairs = [pair for pair in pairs if pair.zone is None]
        bodies = {body for pair in self.pairs for body in pair.first + pair.second}
        self._trees = {body: _Tree(body) for body in bodies}
        self._limits = limits
        self._work_allowed = _WORK_ALLOWED + _WORK_PER_SEGMENT * sum(len(b.radius) for b in bodies)
        self._work_left = 0
        self._best = Slack(math.inf)
        self._robots: tuple[str, ...] = ()

    def tightest(self, pairs: Iterable[Pair], below_s: float = math.inf) -> Slack:
        """The least slack among `pairs`, which counts as infinite unless it is less than `below_s`.

        It looks ever further from the timetable, so a search that runs out of work has a result.
        """
        rivals = [
            (pair.robots, self._trees[a], self._trees[b])
            for pair in pairs
            for a, b in itertools.product(pair.first, pair.second)
            if self._may_conflict(self._trees[a], self._trees[b])
        ]
        if not rivals:
            return Slack(math.inf)
        t = rivals[0][1].body.t
        duration, proved_s = float(t[-1] - t[0]), 0.0
        horizon_s = 4 * duration / max(len(tree.body.t) for _, *two in rivals for tree in two)
        self._work_left = self._work_allowed
        while proved_s < min(duration, below_s):
            self._best = Slack(min(horizon_s if horizon_s < duration else math.inf, below_s))
            try:
                for robots, a, b in rivals:
                    self._robots = robots
                    self._descend(a, b)
            except _OutOfWork:
                return Slack(proved_s, complete=False)
            if self._best.robots:
                return self._best
            proved_s, horizon_s = self._best.seconds, 8 * horizon_s
        return Slack(math.inf)

    def _may_conflict(self, a: _Tree, b: _Tree) -> bool:
        top_a, top_b = a.levels[-1], b.levels[-1]
        if not may_come_within(top_a, top_b, self._limits.least).item():
            return False
        if not (a.body.is_disc and b.body.is_disc):
            return True
        # Boxes are loose about paths that run at a slant.
        radii = top_a[0, 0] + top_b[0, 0]
        return bool(shapely.distance(a.hull(), b.hull()) - radii < self._limits.least)

    def _spend(self, work: int) -> None:
        self._work_left -= work
        if self._work_left < 0:
            raise _OutOfWork

    def _descend(self, a: _Tree, b: _Tree) -> None:
        """Walk down both trees, leaving runs that are too far apart in space or in time."""
        root = np.zeros(1, dtype=np.intp)
        stack = [(max(len(a.levels), len(b.levels)) - 1, _Nodes(root, root))]
        while stack:
            level, nodes = stack.pop()
            nodes = self._promising(a, b, level, nodes)
            if not len(nodes.a):
                continue
            if level == 0:
                self._solve(a.body, b.body, nodes)
                continue
            for first in range(0, len(nodes.a), _BATCH // _WAYS**2):
                some = take(nodes, slice(first, first + _BATCH // _WAYS**2))
                stack.append((level - 1, _children(a, b, level, some)))

    def _promising(self, a: _Tree, b: _Tree, level: int, nodes: _Nodes) -> _Nodes:
        self._spend(len(nodes.a))
        (a0, a1), (b0, b1) = a.segments(level, nodes.a), b.segments(level, nodes.b)
        apart_s = np.maximum(a.body.t[a0] - b.body.t[b1], b.body.t[b0] - a.body.t[a1])
        nodes = take(nodes, apart_s < self._best.seconds)
        bounds = a.bounds(level)[:, nodes.a], b.bounds(level)[:, nodes.b]
        self._spend(_ARM_WORK * len(nodes.a) * has_arm(*bounds))
        return take(nodes, may_come_within(*bounds, self._limits.least))

    def _solve(self, a: Body, b: Body, segments: _Nodes) -> None:
        if a.is_disc and b.is_disc:
            steady = a.is_steady(segments.a) & b.is_steady(segments.b)
            self._spend(_DISC_WORK * int(steady.sum()))
            self._offer(a, b, disc_conflicts(a, b, *take(segments, steady), self._limits))
            segments = take(segments, ~steady)
        stack = [Patches.whole(*segments)] if len(segments.a) else []
        while stack:
            patches = stack.pop()
            if len(patches.a) > _BATCH:
                stack += [take(patches, slice(_BATCH, None)), take(patches, slice(_BATCH))]
                continue
            self._spend(_SHAPE_WORK * len(patches.a))
            found = survey(a, b, patches, self._limits)
            self._offer(a, b, take(patches.middles, found.middle_conflicts))
            self._offer(a, b, take(found.soonest, found.settled), found.floor_s[found.settled])
            # Robots that follow each other tie all along their way, but for rounding.
            open_ = ~found.settled & (found.floor_s < self._best.seconds - 1e-9)
            if open_.any():
                stack.append(take(patches, open_).halved(found.along_u[open_]))

    def _offer(self, a: Body, b: Body, conflicts: Places, lags: Floats | None = None) -> None:
        lags = np.abs(lag(a, b, conflicts)) if lags is None else lags
        if lags.min(initial=math.inf) < self._best.seconds:
            i, u, j, v = take(conflicts, lags.argmin(0, keepdims=True))
            times_s = a.time(i, u).item(), b.time(j, v).item()
            points = a.position(i, u).item(), b.position(j, v).item()
            positions = tuple((point.real, point.imag) for point in points)
            self._best = Slack(float(lags.min()), self._robots, times_s, positions)


def _children(a: _Tree, b: _Tree, level: int, nodes: _Nodes) -> _Nodes:
    i, j = np.divmod(np.arange(_WAYS**2), _WAYS)
    below = _Nodes((nodes.a[:, None] * _WAYS + i).ravel(), (nodes.b[:, None] * _WAYS + j).ravel())
    counts = a.bounds(level - 1).shape[1], b.bounds(level - 1).shape[1]
    return take(below, (below.a < counts[0]) & (below.b < counts[1]))

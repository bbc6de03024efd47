"""A short way through a set of points: insertion, then 2-opt and Or-opt moves, then kicks.

This is iterated local search. PyVRP has no 2-opt within a route, and ends 4 to 7% over the optimum
on drilling patterns; OR-Tools fixes the version of protobuf, which the guard needs too.
"""

import random
from array import array
from collections.abc import Callable, Iterable, Sequence

import numpy as np
import shapely
from numpy.typing import NDArray

from cellsched.engine.body import Points
from cellsched.engine.routes import as_points

# The most points that one Or-opt move takes along, and that a kick shifts.
_OR_OPT, _KICK = 3, 30
_NO_GAIN = 1e-9


class Tour:
    """An open path from point 0 through all the others. `seconds` times a move by its length.

    It is built round `known`, a good order of some of the points. `effort` counts the points at
    which a better move was sought.

    >>> Tour(np.array([0, 3, 1, -1.5, 2]), float, random.Random(0)).order
    [3, 2, 4, 1]
    """

    def __init__(
        self,
        points: Points,
        seconds: Callable[[float], float],
        source: random.Random,
        known: Sequence[int] = (),
    ) -> None:
        self.effort = 0
        self._points: list[complex] = points.tolist()
        self._seconds = seconds
        self._random = source
        # The path ends at one more point, which is no way from anywhere.
        self._end = len(points)
        self._near = [
            sorted((self._cost(point, other), other) for other in [*own, self._end])
            for point, own in enumerate(_neighbours(points))
        ]
        new = sorted(set(range(1, self._end)).difference(known), key=lambda _: self._draw(1 << 30))
        # Arrays are quick to index, and NumPy's views of them are quick to rearrange.
        self._path = array("q", [*_inserted(points, [0, *known], new), self._end])
        self._index = array("q", np.argsort(self._path).tolist())
        self._views = np.frombuffer(self._path, np.int64), np.frombuffer(self._index, np.int64)
        self._descend(range(self._end))

    @property
    def order(self) -> list[int]:
        return self._path[1:-1].tolist()

    def kick(self, effort: float) -> None:
        """Swap two stretches and search again, keeping what is no worse, for that much effort."""
        path, index = self._views
        until = self.effort + effort
        while self._end > 3 and self.effort < until:
            before = path.copy(), index.copy()
            first = 1 + self._draw(self._end - 2)
            second = first + 1 + self._draw(min(_KICK, self._end - first - 1))
            last = second + self._draw(min(_KICK, self._end - second))
            ends = [self._path[i] for i in (first - 1, first, second - 1, second, last, last + 1)]
            a, b, c, d, e, f = ends
            cost = self._cost
            loss = cost(a, d) + cost(e, b) + cost(c, f) - cost(a, b) - cost(c, d) - cost(e, f)
            self._shift(first, second - 1, last, backward=False)
            if self._descend(ends) < loss - _NO_GAIN:
                path[:], index[:] = before

    def _draw(self, below: int) -> int:
        # Python promises that `random()` alone repeats in every release.
        return int(self._random.random() * below)

    def _cost(self, a: int, b: int) -> float:
        if a == self._end or b == self._end:
            return 0.0
        return self._seconds(abs(self._points[a] - self._points[b]))

    def _descend(self, points: Iterable[int]) -> float:
        """Make moves at these points, and at those that the moves touch. Returns the gain."""
        waiting, total = dict.fromkeys(points), 0.0
        while waiting:
            point, _ = waiting.popitem()
            if point != self._end:
                self.effort += 1
                if move := self._two_opt(point) or self._or_opt(point):
                    total += move[0]
                    waiting.update(dict.fromkeys(move[1]))
        return total

    def _two_opt(self, a: int) -> tuple[float, tuple[int, ...]] | None:
        """Join `a` to a neighbour by reversing the stretch between them."""
        path, index, cost = self._path, self._index, self._cost
        for step in (1, -1) if a else (1,):
            b = path[index[a] + step]
            broken = cost(a, b)
            for joined, c in self._near[a]:
                if joined >= broken:
                    break
                if 0 <= index[c] + step <= self._end:
                    d = path[index[c] + step]
                    if (gain := broken - joined + cost(c, d) - cost(b, d)) > _NO_GAIN:
                        _, first, last, _ = sorted(index[each] for each in (a, b, c, d))
                        self._rewrite(first, self._views[0][first : last + 1][::-1].copy())
                        return gain, (a, b, c, d)
        return None

    def _or_opt(self, a: int) -> tuple[float, tuple[int, ...]] | None:
        """Move a short stretch that begins at `a`, so that `a` is next to a neighbour."""
        path, index, cost, at = self._path, self._index, self._cost, self._index[a]
        for step in (1, -1) if a else ():
            before = path[at - step]
            broken = cost(before, a)
            for far in range(at, at + step * _OR_OPT, step):
                if not 0 < far < self._end:
                    break
                z, after = path[far], path[far + step]
                saved = broken + cost(z, after) - cost(before, after)
                first, last = min(at, far), max(at, far)
                for joined, c in self._near[a]:
                    if joined >= saved:
                        break
                    for side in (1, -1):
                        gap = min(index[c], index[c] + side)
                        if not 0 <= gap < self._end or first - 1 <= gap <= last:
                            continue
                        d = path[index[c] + side]
                        if (gain := saved - joined + cost(c, d) - cost(z, d)) > _NO_GAIN:
                            self._shift(first, last, gap, backward=side != step)
                            return gain, (before, after, a, z, c, d)
        return None

    def _shift(self, first: int, last: int, gap: int, *, backward: bool) -> None:
        """Put the stretch from `first` to `last` behind the point that is now at `gap`."""
        path = self._views[0]
        stretch = path[first : last + 1][:: -1 if backward else 1]
        if gap > last:
            self._rewrite(first, np.concatenate([path[last + 1 : gap + 1], stretch]))
        else:
            self._rewrite(gap + 1, np.concatenate([stretch, path[gap + 1 : first]]))

    def _rewrite(self, first: int, points: NDArray[np.int64]) -> None:
        path, index = self._views
        path[first : first + len(points)] = points
        index[points] = np.arange(first, first + len(points))


def _inserted(points: Points, path: list[int], new: Iterable[int]) -> list[int]:
    """The path with each new point where it adds the least length."""
    places = points[path]
    legs = np.abs(np.diff(places))
    for point in new:
        away = np.abs(places - points[point])
        gap = int(np.concatenate([away[:-1] + away[1:] - legs, away[-1:]]).argmin())
        path.insert(gap + 1, point)
        places = np.concatenate([places[: gap + 1], [points[point]], places[gap + 1 :]])
        legs = np.concatenate([legs[:gap], away[gap : gap + 2], legs[gap + 1 :]])
    return path


def _neighbours(points: Points) -> list[list[int]]:
    """By Delaunay's triangulation, which also joins clusters, as the nearest few would not."""
    count = np.arange(len(points))
    # Nudged, since it merges points that coincide and falters at those in a line.
    centred = points - points.mean()
    nudged = centred / (np.abs(centred).max() or 1) + 1e-6 * np.exp(1j * count) * np.cos(count**2)
    cloud = shapely.multipoints(np.column_stack([nudged.real, nudged.imag]))
    edges = as_points(shapely.get_coordinates(shapely.delaunay_triangles(cloud, only_edges=True)))
    order = nudged.argsort()
    near: list[list[int]] = [[] for _ in points]
    for a, b in order[nudged[order].searchsorted(edges)].reshape(-1, 2).tolist():
        near[a].append(b)
        near[b].append(a)
    return near

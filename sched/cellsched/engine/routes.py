"""Ways round zones and standing robots: shortest paths over waypoints that ring each obstacle."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from cellsched.engine.body import NOISE, Body, Points

Flags = NDArray[np.bool_]
Shapes = NDArray[np.object_]

# Waypoints for each quarter turn round an obstacle.
_COARSE, _FINE = 3, 12
# A zone with more corners than this is taken to be a curve, and is simplified.
_FEW_CORNERS = 24


class Obstacle(NamedTuple):
    core: BaseGeometry
    radius: float


def standing(robots: Iterable[tuple[Body, complex]]) -> list[Obstacle]:
    return [Obstacle(*part) for body, at in robots for part in body.sweep(at, at)]


def swept(body: Body, path: Sequence[complex]) -> list[Obstacle]:
    return [Obstacle(*part) for a, b in pairwise(path) for part in body.sweep(a, b)]


class Roadmap:
    """Where one robot can go among fixed obstacles. Its reach is convex, so no leg leaves it.

    A `thorough` map has more waypoints, and finds narrower passages.
    """

    def __init__(self, body: Body, obstacles: Sequence[Obstacle], *, thorough: bool = False):
        self._body, self._thorough = body, thorough
        mount = shapely.convex_hull(shapely.linestrings(_xy(np.array(body.mount))))
        self._obstacles = [
            each
            for each in obstacles
            if each.core.distance(mount) < body.reach + body.widest + each.radius
        ]

    def route(self, start: complex, goal: complex) -> list[complex] | None:
        """The waypoints after `start`, ending with `goal`, or None if there is no way."""
        if self._thorough:
            return self._search(start, goal)
        # Most obstacles are nowhere near the way, so each counts only once a path has met it.
        met: list[Obstacle] = []
        path: list[complex] | None = [goal]
        while path and (more := self._met_by(np.array([start, *path]))):
            met += more
            path = Roadmap(self._body, met)._search(start, goal)
        return path

    def reachable(self, start: complex, goals: Points) -> Flags:
        """The goals to which there is a way. A thorough `route` finds each of them."""
        if not len(goals) or self._all_in_view(start, goals):
            return np.ones(len(goals), dtype=np.bool_)
        found = self._visible(start, goals)
        sought = np.flatnonzero(~found)
        sought = sought[self._rail_is_open(start, goals[sought])]
        sought = sought[self.fits(goals[sought])]
        frontier, unseen = [start], self.waypoints
        while frontier and len(sought):
            here = frontier.pop(0)
            seen = self._visible(here, goals[sought])
            found[sought[seen]], sought = True, sought[~seen]
            seen = self._visible(here, unseen)
            frontier += unseen[seen].tolist()
            unseen = unseen[~seen]
        return found

    def fits(self, points: Points) -> Flags:
        """The points at which the robot can stand."""
        return self._visible(points, points)

    def _rail_is_open(self, start: complex, goals: Points) -> Flags:
        """Whether the carriage can get to each goal. Searching would take long to find out."""
        body, clear = self._body, np.ones(len(goals), dtype=np.bool_)
        if body.rail and body.arm and len(goals):
            ends = np.stack(np.broadcast_arrays(body.base_at(start), body.bases_at(goals)), axis=1)
            runs = np.asarray(shapely.linestrings(_xy(ends)))
            for obstacle in self._obstacles:
                clear &= _clear(obstacle, runs, body.arm)
        return clear

    def _met_by(self, path: Points) -> list[Obstacle]:
        parts = self._sweeps(path[:-1], path[1:])
        return [
            each
            for each in self._obstacles
            if any(not _clear(each, sweeps, width).all() for sweeps, width in parts)
        ]

    def _search(self, start: complex, goal: complex) -> list[complex] | None:
        """A* over the waypoints. The goal is point 0 and the start point 1."""
        points = np.concatenate([[goal, start], self.waypoints])
        to_go = np.abs(points - goal)
        cost, before = np.full(len(points), np.inf), np.zeros(len(points), dtype=np.intp)
        unsettled = np.ones(len(points), dtype=np.bool_)
        here, cost[1] = 1, 0.0
        while here:
            unsettled[here] = False
            offer = cost[here] + np.abs(points - points[here])
            better = np.flatnonzero(unsettled & (offer < cost))
            better = better[self._visible(points[here], points[better])]
            cost[better], before[better] = offer[better], here
            estimate = np.where(unsettled, cost + to_go, np.inf)
            here = int(estimate.argmin())
            if math.isinf(estimate[here]):
                return None
        path = []
        while here != 1:
            path.append(complex(points[here]))
            here = int(before[here])
        return path[::-1]

    def _all_in_view(self, start: complex, goals: Points) -> bool:
        corners = np.append(goals, start)
        corners = np.append(
            corners, self._body.bases_at(corners) if self._body.rail else self._body.base
        )
        hull = shapely.convex_hull(shapely.linestrings(_xy(corners)))
        width = self._body.widest
        return all(core.distance(hull) > radius + width for core, radius in self._obstacles)

    def _visible(self, start: complex | Points, ends: Points) -> Flags:
        clear = np.ones(len(ends), dtype=np.bool_)
        for sweeps, width in self._sweeps(start, ends) if len(ends) else ():
            for obstacle in self._obstacles:
                clear[clear] = _clear(obstacle, sweeps[clear], width)
        return clear

    def _sweeps(self, start: complex | Points, ends: Points) -> list[tuple[Shapes, float]]:
        """`Body.sweep` for many moves at once."""
        body = self._body
        corners = np.empty((len(ends), 4), dtype=np.complex128)
        corners[:, 0], corners[:, 1] = start, ends
        parts = [(np.asarray(shapely.linestrings(_xy(corners[:, :2]))), body.radius)]
        if body.arm is not None:
            if body.rail:
                corners[:, 2:] = body.bases_at(corners[:, :2])
                fans = shapely.convex_hull(shapely.linestrings(_xy(corners)))
            else:
                corners[:, 2], corners[:, 3] = body.base, start
                fans = shapely.polygons(_xy(corners))
            parts.append((np.asarray(fans), body.arm))
        return parts

    @cached_property
    def waypoints(self) -> Points:
        """Places to stand, round each obstacle."""
        body = self._body
        rings = [np.array([body.park, body.base, *(body.rail or ())])]
        for core, radius in self._obstacles:
            tight = (radius + body.widest) * 1.0001
            rings.append(_ring(core, tight + body.braking, _COARSE))
            if isinstance(core, shapely.Polygon) and len(core.exterior.coords) <= _FEW_CORNERS:
                # Square corners line up with the corridors between zones.
                rings.append(_corners(core.buffer(tight, join_style="mitre")))
            if self._thorough:
                rings.append(_ring(core, tight, _FINE))
        points: Points = np.concatenate(rings)
        if body.rail and body.arm:  # To get its arm past something, it draws in to the rail.
            points = np.concatenate([points, np.unique(body.bases_at(points))])
        points = points[body.from_base(points) <= body.reach * 0.9999]
        return points[self.fits(points)]


def _clear(obstacle: Obstacle, sweeps: Shapes, width: float) -> Flags:
    return np.asarray(shapely.distance(obstacle.core, sweeps) >= obstacle.radius + width - NOISE)


def _ring(core: BaseGeometry, distance: float, steps: int) -> Points:
    """The corners of a polygon whose sides all keep `distance` from `core`."""
    if shapely.get_num_coordinates(core) > _FEW_CORNERS:
        error = distance / (2 * steps) ** 2
        core, distance = core.simplify(error), distance + error
    widest_step = 1.5 * math.pi / (2 * steps)  # A buffer rounds the number of steps in an arc.
    return _corners(core.buffer(distance / math.cos(widest_step / 2), quad_segs=steps))


def _corners(shape: BaseGeometry) -> Points:
    return as_points(shapely.get_coordinates(shape)[1:])


def as_points(xy: NDArray[np.float64]) -> Points:
    return np.asarray(xy[:, 0] + 1j * xy[:, 1], dtype=np.complex128)


def _xy(points: Points) -> NDArray[np.float64]:
    return np.stack([points.real, points.imag], axis=-1)

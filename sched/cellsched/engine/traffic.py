"""Timing of moves, so that no two robots ever hold the same ground.

A robot holds the place where its planned moves end, for ever, and all that each move sweeps until
the move is over. A new move is only made past the places that others hold, and it starts once
every earlier move that it crosses is over. So what has been planned stays safe whatever is, or is
not, planned next.
"""

import copy
import math
from collections.abc import Sequence
from typing import Self

import numpy as np
import shapely

from cellsched.engine.body import NOISE, gap
from cellsched.engine.problem import Problem
from cellsched.engine.track import WAITING, Stop, stand_until

# Guards see poses sampled, and not all at one instant. Robots stand this long at every stop, so
# that samples cut no corner, and leave this long between two uses of the same ground.
SAMPLING_S = 0.05
# The guard and the checker hold a move's braking margin for this long before and after it.
MARGIN_HELD_S = 0.1
# Added to every move, so that it keeps to its speed after the file's rounding.
ROUNDING_S = 2e-6


class Layout:
    """Questions about straight moves, with the other robots at given places."""

    def __init__(self, problem: Problem) -> None:
        self._bodies = bodies = problem.bodies
        self._zones = [np.array([zone.core for zone in own]) for own in problem.zones]
        self._zone_radii = [np.array([zone.radius for zone in own]) for own in problem.zones]
        # For each robot, those it can meet, and the tool distance beyond which they cannot matter.
        self.neighbours = [
            [
                (index, math.inf if one.arm or other.arm else sizes)
                for index, other in enumerate(bodies)
                for sizes in [one.widest + other.widest + one.braking]
                if other is not one and abs(one.base - other.base) < one.reach + other.reach + sizes
            ]
            for one in bodies
        ]
        # A disc about a recent place of each tool, within which no zone matters.
        self._clear_of_zones = [(0j, -math.inf)] * len(bodies)

    def room(self, robot: int, places: Sequence[complex], a: complex, b: complex) -> float:
        """The least clearance along a move, up to what full speed needs. Negative if blocked."""
        body, length = self._bodies[robot], abs(b - a)
        room = body.braking
        for other, far in self.neighbours[robot]:
            if abs((place := places[other]) - b) - length < far:
                room = min(room, gap(body, a, b, self._bodies[other], place, place, room))
        return min(room, self._room_to_zones(robot, a, b)) if len(self._zones[robot]) else room

    def legs(
        self, robot: int, places: Sequence[complex], a: complex, b: complex
    ) -> list[tuple[complex, float]]:
        """A move in parts (end, room), to be slow only where it is tight; none if barred."""
        body, room = self._bodies[robot], self.room(robot, places, a, b)
        if room >= body.braking - NOISE:
            return [(b, body.braking)]
        if room < -NOISE:
            return []
        speed, length, middle = body.speed_within(room), abs(b - a), (a + b) / 2
        if length / speed - length / body.speed > 8 * MARGIN_HELD_S:
            halves = [self.room(robot, places, *half) for half in ((a, middle), (middle, b))]
            if min(halves) >= -NOISE and body.speed_within(max(halves)) > 1.2 * speed:
                return self.legs(robot, places, a, middle) + self.legs(robot, places, middle, b)
        return [(b, max(room, 0.0))]

    def in_the_way(
        self, robot: int, places: Sequence[complex], a: complex, b: complex
    ) -> list[int]:
        body, length = self._bodies[robot], abs(b - a)
        return [
            other
            for other, far in self.neighbours[robot]
            if abs((place := places[other]) - b) - length < far
            and gap(body, a, b, self._bodies[other], place, place) < -NOISE
        ]

    def _room_to_zones(self, robot: int, a: complex, b: complex) -> float:
        centre, radius = self._clear_of_zones[robot]
        if max(abs(a - centre), abs(b - centre)) < radius:
            return math.inf
        body, zones, radii = self._bodies[robot], self._zones[robot], self._zone_radii[robot]
        room = min(
            float((shapely.distance(core, zones) - radii).min()) - width
            for core, width in body.sweep(a, b)
        )
        self._clear_of_zones[robot] = (b, room - body.braking)
        return room


class Traffic:
    """The moves planned so far. `places` holds where they end, `history` whence each one came."""

    def __init__(self, problem: Problem, places: Sequence[complex], now: float) -> None:
        self.layout = Layout(problem)
        self.places = list(places)
        self.tracks: list[list[Stop]] = [[(place, now, now, WAITING)] for place in places]
        self.history: list[tuple[int, complex]] = []
        self._bodies = problem.bodies
        held_s = MARGIN_HELD_S if any(body.creep for body in problem.bodies) else 0.0
        self._dwell_s = max(SAMPLING_S, held_s)
        self._headway_s = problem.drift_s + SAMPLING_S + 2 * held_s
        self._ready = [now] * len(places)
        # Recent moves: when their ground is free again, robot, from, to, braking margin.
        self._trails: list[tuple[float, int, complex, complex, float]] = []
        self._all_free = now

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.places, twin.history = self.places.copy(), self.history.copy()
        twin.tracks = [track.copy() for track in self.tracks]
        twin._ready, twin._trails = self._ready.copy(), self._trails.copy()
        return twin

    def go(self, robot: int, goal: complex, now: float) -> bool:
        """Plan a straight move, as early as it can be made. False if the way is barred."""
        start = self.places[robot]
        if start == goal:
            return True
        body, legs = self._bodies[robot], self.layout.legs(robot, self.places, start, goal)
        for end, room in legs:
            self._move(robot, end, abs(end - start) / body.speed_within(room), room, now)
            start = end
        return bool(legs)

    def work(self, robot: int, task: int, seconds: float, earliest: float) -> float:
        """Plan a task where the robot's moves end. Returns when it is done."""
        track = self.tracks[robot]
        if earliest > track[-1][2]:
            stand_until(track, earliest)
        place, arrival, start, last = track[-1]
        if last == WAITING and arrival == start:
            track.pop()
        track.append((place, start, start + seconds, task))
        return start + seconds

    def abandon(self, robot: int, now: float) -> None:
        """Give up the task planned last. The way there is still travelled: others count on it."""
        place, start, _, _ = self.tracks[robot][-1]
        self.tracks[robot][-1] = (place, start, max(start, now), WAITING)

    def _move(self, robot: int, goal: complex, seconds: float, braking: float, now: float) -> None:
        start, track = self.places[robot], self.tracks[robot]
        stopped = track[-1][2]
        leave = max(now, stopped, self._ready[robot])
        if self._all_free > now:
            leave = self._after_trails(robot, start, goal, braking, leave, now)
        else:
            self._trails.clear()
        if leave > stopped:
            stand_until(track, leave)
        arrival = leave + seconds + ROUNDING_S
        track.append((goal, arrival, arrival, WAITING))
        self.places[robot], self._ready[robot] = goal, arrival + self._dwell_s
        self.history.append((robot, start))
        free = arrival + self._headway_s
        self._trails.append((free, robot, start, goal, braking))
        if free > self._all_free:
            self._all_free = free

    def _after_trails(
        self, robot: int, a: complex, b: complex, braking: float, leave: float, now: float
    ) -> float:
        bodies = self._bodies
        self._trails = [trail for trail in self._trails if trail[0] > now]
        for free, other, c, d, theirs in reversed(self._trails):
            if other != robot and free > leave:
                needed = braking + theirs
                if gap(bodies[robot], a, b, bodies[other], c, d, needed) < needed - NOISE:
                    leave = free
        return leave

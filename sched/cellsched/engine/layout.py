"""Straight moves past zones and standing robots: the room along them, and how fast they go."""

import cmath
import math
from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from cellsched.engine.body import NOISE, SLOW, gap, out_of_range, standing_gap
from cellsched.engine.problem import Problem

# Guards see poses sampled, and not all at one instant. Robots stand this long at every stop, so
# that samples cut no corner, and leave this long between two uses of the same ground.
SAMPLING_S = 0.05
# A slow leg that lasts longer than this is a crawl, and so are slow legs in a row that last three
# times as long. A move that loses this long is worth a detour.
CRAWL_S = 2.0
# A move is split only where it loses this much time, and one part could go this much faster.
_WORTH_A_STOP_S, _WORTH_A_STOP = 0.6, 1.2
_REMEMBERED = 100
_DIRECTIONS = [cmath.rect(1, turn * math.tau / 16) for turn in range(16)]

# Where a part of a move ends, and the room that it takes beyond the robot at rest.
Leg = tuple[complex, float]


class Timing(NamedTuple):
    """How long a path takes, and how much of that is lost for lack of room."""

    seconds: float
    lost_s: float
    crawls: bool

    @property
    def is_brisk(self) -> bool:
        return not self.crawls and self.lost_s < CRAWL_S


class Layout:
    """Questions about straight moves, with the other robots at given places.

    Attributes:
        neighbours: for each robot, those it can meet, with the tool distance beyond which they
            cannot matter.
        dwell_s: the pause between two moves of one robot.
        headway_s: the pause between two robots' uses of the same ground, with no drift.
    """

    def __init__(self, problem: Problem) -> None:
        self._bodies = bodies = problem.bodies
        self._zones = [np.array([zone.core for zone in own]) for own in problem.zones]
        self._zone_radii = [np.array([zone.radius for zone in own]) for own in problem.zones]
        self.neighbours = [
            [
                (index, math.inf if one.arm or other.arm else sizes)
                for index, other in enumerate(bodies)
                for sizes in [one.widest + other.widest + one.braking]
                if other is not one and out_of_range(one, other) < one.braking
            ]
            for one in bodies
        ]
        # Two robots whose bases stand close never have more room than at their parks.
        self._ease = [
            {
                index: min(one.ease, standing_gap(one, one.park, other, other.park) / 2)
                for index, _ in near
                for other in [bodies[index]]
            }
            for one, near in zip(bodies, self.neighbours, strict=True)
        ]
        held_s = max(body.pace.held_s for body in bodies)
        self.dwell_s, self.headway_s = max(SAMPLING_S, held_s), SAMPLING_S + 2 * held_s
        # A disc about a recent place of each tool, within which no zone matters.
        self._clear_of_zones = [(0j, -math.inf)] * len(bodies)
        self._split: dict[tuple[complex, ...], list[Leg]] = {}

    def room(self, robot: int, places: Sequence[complex], a: complex, b: complex) -> float:
        """The least clearance along a move, up to what full speed needs. Negative if blocked."""
        return self._room(robot, self.neighbours[robot], places, a, b, self._bodies[robot].braking)

    def crowds(self, robot: int, place: complex, other: int, other_place: complex) -> bool:
        """Whether a neighbour would leave the robot too little room to come and go briskly."""
        room = standing_gap(self._bodies[robot], place, self._bodies[other], other_place)
        return room < self._ease[robot][other] - NOISE

    def in_the_way(
        self, robot: int, places: Sequence[complex], a: complex, b: complex, room: float = 0.0
    ) -> list[int]:
        """The robots that leave less than `room` along a move."""
        body, length = self._bodies[robot], abs(b - a)
        return [
            other
            for other, far in self.neighbours[robot]
            if abs((place := places[other]) - b) - length < far
            and gap(body, a, b, self._bodies[other], place, place, room) < room - NOISE
        ]

    def legs(self, robot: int, places: Sequence[complex], a: complex, b: complex) -> list[Leg]:
        """A move in parts, to be slow only where it is tight; none if it is barred."""
        needed = self._bodies[robot].braking_for(abs(b - a))
        room = self._room(robot, self.neighbours[robot], places, a, b, needed)
        if room >= needed - NOISE:
            return [(b, needed)]
        if room < -NOISE:
            return []
        # A move is weighed several times before it is made.
        if (key := (robot, a, b, *places)) not in self._split:
            if len(self._split) > _REMEMBERED:
                self._split.clear()
            self._split[key] = self._joined(robot, a, self._pieces(robot, places, a, b, needed))
        return self._split[key]

    def timing(self, robot: int, places: Sequence[complex], path: Sequence[complex]) -> Timing:
        """A path that is barred takes for ever."""
        body, seconds, least_s, crawls = self._bodies[robot], 0.0, 0.0, False
        slow, slow_for_s = SLOW * body.speed, 0.0
        # A robot that needs much room also takes long to get out of a tight place.
        longest_s = max(CRAWL_S, 2 * body.ease / slow)
        for a, b in pairwise(path):
            if not (legs := self.legs(robot, places, a, b)):
                return Timing(math.inf, math.inf, True)
            least_s += body.seconds(abs(b - a)) + self.dwell_s
            for end, room in legs:
                speed, leg_s = body.speed_within(room), self._seconds(robot, a, (end, room))
                slow_for_s = slow_for_s + leg_s if speed < slow else 0.0
                crawls |= speed < slow and max(abs(end - a) / speed, slow_for_s / 3) > longest_s
                seconds, a = seconds + leg_s, end
        return Timing(seconds, seconds - least_s, crawls)

    def way_out(self, robot: int, places: Sequence[complex], place: complex) -> complex:
        """The roomiest place that is a short, straight move from a tight one."""
        body = self._bodies[robot]
        if (room := self.room(robot, places, place, place)) >= body.braking:
            return place
        ends = place + 1.2 * (body.braking - room) * np.array(_DIRECTIONS)
        ends = np.append(ends, (place + ends) / 2)
        near: list[complex] = [place, *ends[body.from_base(ends) <= body.reach].tolist()]
        near.sort(key=lambda end: -self.room(robot, places, end, end))
        clear = (end for end in near if self.room(robot, places, place, end) >= -NOISE)
        return next(clear, place)

    def _seconds(self, robot: int, start: complex, leg: Leg) -> float:
        body = self._bodies[robot]
        return body.seconds(abs(leg[0] - start), body.speed_within(leg[1])) + self.dwell_s

    def _room(
        self,
        robot: int,
        near: Sequence[tuple[int, float]],
        places: Sequence[complex],
        a: complex,
        b: complex,
        enough: float,
    ) -> float:
        body, length, room = self._bodies[robot], abs(b - a), enough
        for other, far in near:
            if abs((place := places[other]) - b) - length < far:
                room = min(room, gap(body, a, b, self._bodies[other], place, place, room))
        return min(room, self._room_to_zones(robot, a, b)) if len(self._zones[robot]) else room

    def _pieces(
        self, robot: int, places: Sequence[complex], start: complex, end: complex, needed: float
    ) -> list[Leg]:
        """A move, halved again and again wherever a part of it could go faster than the whole."""
        body = self._bodies[robot]
        near = [(other, math.inf) for other in self.in_the_way(robot, places, start, end, needed)]

        @cache
        def room_along(a: complex, b: complex) -> float:
            return max(self._room(robot, near, places, a, b, needed), 0.0)

        def halved(a: complex, b: complex) -> list[Leg]:
            room, length, middle = room_along(a, b), abs(b - a), (a + b) / 2
            speed = body.speed_within(room)
            if body.seconds(length, speed) - body.seconds(length) > _WORTH_A_STOP_S and any(
                body.speed_within(room_along(at, at)) > _WORTH_A_STOP * speed
                for at in (a, b, middle)
            ):
                return halved(a, middle) + halved(middle, b)
            return [(b, room)]

        return halved(start, end)

    def _joined(self, robot: int, start: complex, legs: list[Leg]) -> list[Leg]:
        """The quickest choice of places to stop at, among the ends of a straight move's legs."""
        starts = [start, *(end for end, _ in legs)]
        quickest: list[tuple[float, list[Leg]]] = [(0.0, [])]
        for last, (end, _) in enumerate(legs):
            room, offers = math.inf, []
            for first in range(last, -1, -1):
                room = min(room, legs[first][1])
                seconds = quickest[first][0] + self._seconds(robot, starts[first], (end, room))
                offers.append((seconds, first, room))
            seconds, first, room = min(offers)
            quickest.append((seconds, [*quickest[first][1], (end, room)]))
        return quickest[-1][1]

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

"""A move and the ground that it sweeps, and the way out for a robot that stands too close."""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import shapely
from shapely.geometry.base import BaseGeometry

from cellsched.engine import Problem
from cellsched.engine.body import NOISE, Body, gap
from cellsched.engine.routes import Obstacle

# A way out is sought in this many directions, at each of these distances.
_DIRECTIONS = 16
_DISTANCES_M = (0.0, *(0.002 * 2**power for power in range(9)))
# The guard asks no more room of a robot with `acceleration` that leaves than of one at rest.
_LEAVING_M_S = 0.05


class Move(NamedTuple):
    """`braking` is the room that it takes beyond the robot at rest.

    `carriage` is where the carriage starts, if that is not the point nearest the tool. Only a way
    out has its own `speed`.
    """

    robot: int
    start: complex
    end: complex
    braking: float
    carriage: float | None = None
    speed: float | None = None

    def ground(self, body: Body) -> list[Obstacle]:
        parts = [Obstacle(*part) for part in body.sweep(self.start, self.end)]
        if self.carriage is not None and body.arm is not None:
            corners = [self.start, self.end, carriage_at(body, self.carriage)]
            corners += [body.base_at(self.end)] * (self.start != self.end or bool(self.speed))
            parts[1:] = [Obstacle(hull(corners), body.arm)]
        return [Obstacle(core, radius + self.braking) for core, radius in parts]

    def nearest(self, point: complex) -> complex:
        start, end = self.start, self.end
        along = 1.0 if start == end else ((point - start) / (end - start)).real
        return end if along >= 1 else start + max(along, 0.0) * (end - start)


def carriage_at(body: Body, rail: float | None) -> complex:
    first, last = body.mount
    return first + (rail / body.robot.rail_length * (last - first) if rail else 0)


def hull(corners: Sequence[complex]) -> BaseGeometry:
    return shapely.MultiPoint([(corner.real, corner.imag) for corner in corners]).convex_hull


def cross(bodies: Sequence[Body], one: Move, other: Move) -> bool:
    """Whether two robots' moves need the same ground."""
    body, other_body = bodies[one.robot], bodies[other.robot]
    if one.carriage is None and other.carriage is None:
        needed = one.braking + other.braking
        between = gap(body, one.start, one.end, other_body, other.start, other.end, needed)
        return between < needed - NOISE
    return min(_gaps(one.ground(body), other.ground(other_body))) < -NOISE


def way_out(problem: Problem, stand: Move, others: Sequence[Move]) -> Move | None:
    """The shortest move from a `stand` to a place from which routes can be planned.

    It comes no nearer to anything that is too near already, and brings the carriage into line.
    """
    body, metre = problem.bodies[stand.robot], problem.cell.from_metres(1.0)
    obstacles = problem.zones[stand.robot] + [
        part for other in others for part in other.ground(problem.bodies[other.robot])
    ]
    floors = [min(each, 0.0) - NOISE for each in _gaps(stand.ground(body), obstacles)]
    for distance in _DISTANCES_M:
        found = []
        for turn in range(_DIRECTIONS if distance else 1):
            end = stand.start + cmath.rect(distance * metre, math.tau * turn / _DIRECTIONS)
            there = Move(stand.robot, end, end, 0.0).ground(body)
            room = min(_gaps(there, obstacles), default=math.inf)
            if room >= -NOISE and abs(end - body.base_at(end)) <= body.reach:
                move = stand._replace(end=end, speed=body.speed)
                gaps = _gaps(move.ground(body), obstacles)
                if all(each >= floor for each, floor in zip(gaps, floors, strict=True)):
                    found.append((room, min(gaps, default=math.inf), move))
        if found:
            _, least, move = max(found, key=lambda each: each[0])
            # The extra clearance is not the guard's, so it can serve as room to stop.
            speed = body.speed_within(max(least + problem.margin / 2, 0.0))
            if body.robot.acceleration and least < 0:
                speed = max(speed, min(body.speed, _LEAVING_M_S * metre))
            return move._replace(speed=speed, braking=min(max(least, 0.0), body.braking))
    return None


def _gaps(parts: Sequence[Obstacle], obstacles: Sequence[Obstacle]) -> list[float]:
    """The clearance from each of the obstacles."""
    return [
        min(core.distance(obstacle.core) - radius for core, radius in parts) - obstacle.radius
        for obstacle in obstacles
    ]

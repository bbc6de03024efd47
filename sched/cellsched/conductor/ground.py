"""Who holds which ground. This alone keeps robots apart, and it trusts no plan and no timing.

A robot holds the place where it stands, and all that a released move sweeps until it reports the
end of that move. A move is released only into ground that no other robot holds.
"""

import copy
import math
from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cellsched.engine import Problem
from cellsched.engine.body import NOISE, gap
from cellsched.engine.layout import SAMPLING_S
from cellsched.engine.pace import MARGIN_HELD_S
from cellsched.engine.routes import Obstacle
from cellsched.engine.shuffle import Shuffle
from cellsched.engine.traffic import Traffic

# These two waits only spare the guard a needless stop: it sees a move end a little late.
PAUSE_S = MARGIN_HELD_S  # Between one robot's moves.
HEADWAY_S = SAMPLING_S + 2 * MARGIN_HELD_S  # Between two robots' uses of the same ground.

# A reported position this near to the expected one is the same, but for rounding.
_SAME_PLACE_M = 1e-4


class Move(NamedTuple):
    """`braking` is the room that it takes beyond the robot at rest."""

    robot: int
    start: complex
    end: complex
    braking: float


class Ground:
    """Moves are booked in an order in which they could be made one by one, and a move waits only
    for earlier ones that it crosses. So the earliest can always go: there is no deadlock.

    Attributes:
        problem: the problem as it stands with the `stranded` robots in the way.
        places: where each robot is, or will be once its released move ends.
        moving: the released moves, by robot.
        booked: the moves that wait for release.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = self._whole = problem
        self.places = [body.park for body in problem.bodies]
        self.stranded: frozenset[int] = frozenset()
        self.moving: dict[int, Move] = {}
        self.booked: list[Move] = []
        self._traffic = Traffic(problem, self.places, 0.0)
        self._history: list[tuple[int, complex]] = []
        self._ended: list[tuple[float, Move]] = []
        self._slack = problem.margin / 2 + problem.cell.from_metres(_SAME_PLACE_M)

    def bound_for(self) -> list[complex]:
        """Where the robots will be once all that is booked is done."""
        places = self.places.copy()
        for move in self.booked:
            places[move.robot] = move.end
        return places

    def is_busy(self, robot: int) -> bool:
        return robot in self.moving or any(move.robot == robot for move in self.booked)

    def draft(self, *, thorough: bool = False) -> Shuffle:
        """Somewhere to try out moves that would follow all that is booked."""
        self._traffic.places[:] = self.bound_for()
        # Backing out retraces everybody's moves, which a stranded robot cannot do.
        can_back_out = thorough and not (self.stranded or self.booked)
        self._traffic.history = self._history if can_back_out else []
        return Shuffle(self.problem, self._traffic, thorough=thorough)

    def book(self, moves: Iterable[tuple[int, complex]]) -> None:
        places = self.bound_for()
        for robot, goal in moves:
            if goal != places[robot]:
                braking = self.problem.bodies[robot].braking
                self.booked.append(Move(robot, places[robot], goal, braking))
                places[robot] = goal

    def release(self, robot: int, now: float) -> Move | None:
        """As much of the robot's next booked move as can be made at one speed, if it is clear."""
        index = next((i for i, move in enumerate(self.booked) if move.robot == robot), None)
        if index is None or robot in self.moving:
            return None
        self._ended = [(at, move) for at, move in self._ended if now < at + HEADWAY_S]
        if any(move.robot == robot and now < at + PAUSE_S for at, move in self._ended):
            return None
        whole = self.booked[index]
        if self._crosses(whole, self.booked[:index]):
            return None
        if not (legs := self._traffic.layout.legs(robot, self.places, whole.start, whole.end)):
            return None
        end, room = legs[0]
        move = Move(robot, whole.start, end, max(room, 0.0))
        # The ground of a stranded robot is a zone by now.
        going = [each for other, each in self.moving.items() if other not in self.stranded]
        if self._crosses(move, going + [each for _, each in self._ended]):
            return None
        self.booked[index : index + 1] = [] if end == whole.end else [whole._replace(start=end)]
        self.moving[robot], self.places[robot] = move, end
        self._history.append((robot, move.start))
        return move

    def due(self, now: float) -> float:
        """When a booked move may become clear just by waiting."""
        times = (at + wait for at, _ in self._ended for wait in (PAUSE_S, HEADWAY_S))
        return min((at for at in times if at > now and self.booked), default=math.inf)

    def arrive(self, robot: int, now: float) -> None:
        self._ended.append((now, self.moving.pop(robot)))

    def stand(self, robot: int, place: complex, now: float) -> None:
        """Take a robot's word that it is at rest there. Call `start_over` next."""
        here = self.places[robot]
        held = self.moving.pop(robot, Move(robot, here, here, 0.0))
        expected = _nearest(place, held.start, held.end)
        if abs(expected - place) <= self._slack:
            place = expected
        else:
            held = Move(robot, place, place, 0.0)
            self._history.clear()
        self.places[robot] = place
        # It may have stopped this instant, from a move that an earlier conductor released.
        self._ended.append((now, held._replace(braking=self.problem.bodies[robot].braking)))

    def start_over(self, stranded: Collection[int]) -> None:
        """Drop all bookings. From now on the `stranded` robots are obstacles."""
        self.booked.clear()
        if stranded or self.stranded:
            self.stranded = frozenset(stranded)
            self.problem = self._around_stranded() if stranded else self._whole
            self._traffic = Traffic(self.problem, self.places, 0.0)

    def too_close(self, robot: int) -> bool:
        """Whether it stands so near another robot or a zone that no move could be released."""
        here = self.places[robot]
        return self._traffic.layout.room(robot, self.places, here, here) < -NOISE

    def _crosses(self, move: Move, others: Iterable[Move]) -> bool:
        bodies = self.problem.bodies
        body = bodies[move.robot]
        for other, start, end, braking in others:
            needed = move.braking + braking
            if other != move.robot and (
                gap(body, move.start, move.end, bodies[other], start, end, needed) < needed - NOISE
            ):
                return True
        return False

    def _around_stranded(self) -> Problem:
        """To planners, a stranded robot is parked where it is, and all its ground is a zone."""
        problem = copy.copy(self._whole)
        problem.bodies, problem.zones = problem.bodies.copy(), problem.zones.copy()
        for robot in self.stranded:
            here = self.places[robot]
            body = problem.bodies[robot] = replace(problem.bodies[robot], park=here)
            if move := self.moving.get(robot):
                parts = body.sweep(move.start, move.end)
                ground = [Obstacle(core, radius + move.braking) for core, radius in parts]
                problem.zones = [
                    own if other == robot else own + ground
                    for other, own in enumerate(problem.zones)
                ]
        parks = [body.park for body in problem.bodies]
        problem.able = np.zeros_like(problem.able)
        for robot, able in enumerate(self._whole.able):
            if robot not in self.stranded:
                roadmap = problem.roadmap(robot, parks)
                problem.able[robot, able] = roadmap.reachable(parks[robot], problem.points[able])
        return problem


def _nearest(point: complex, start: complex, end: complex) -> complex:
    along = 1.0 if start == end else ((point - start) / (end - start)).real
    return end if along >= 1 else start + max(along, 0.0) * (end - start)

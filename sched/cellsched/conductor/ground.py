"""Who holds which ground. This alone keeps robots apart, and it trusts no plan and no timing.

A robot holds the place where it stands, and all that a released move sweeps until it is known to
have ended that move. A move is released only into ground that no other robot holds.
"""

import math
from collections.abc import Collection, Iterable, Mapping

from cellguard.monitor.exclusion import Place
from cellsched.conductor.guard_view import Sighting
from cellsched.conductor.moves import Move, cross, way_out
from cellsched.conductor.problems import around, narrow_down
from cellsched.engine import Problem
from cellsched.engine.body import NOISE
from cellsched.engine.shuffle import Shuffle
from cellsched.engine.traffic import Traffic


class Ground:
    """Moves are booked in an order in which they could be made one by one, and a move waits only
    for earlier ones that it crosses. So the earliest can always go: there is no deadlock.

    Attributes:
        problem: the problem as it stands with the `stranded` robots in the way.
        places: where each robot is, or will be once its released move ends.
        moving: the released moves, by robot.
        booked: the moves that wait for release.
        hemmed_in: those of the stranded that stand too close to something, with no way out.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = self._whole = problem
        self.places = [body.park for body in problem.bodies]
        self.stranded: frozenset[int] = frozenset()
        self.hemmed_in: set[int] = set()
        self.cut_off_from_rack: list[int] = []
        self.moving: dict[int, Move] = {}
        self.booked: list[Move] = []
        self._carriages: dict[int, float] = {}  # Those that are not at the point nearest the tool.
        self._traffic = Traffic(problem, self.places, 0.0)
        # These two waits only spare the guard a needless stop: it remembers a speed for a while.
        self._dwell_s, self._headway_s = (
            self._traffic.layout.dwell_s,
            self._traffic.layout.headway_s,
        )
        self._history: list[tuple[int, complex]] = []
        self._ended: list[tuple[float, Move]] = []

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
                braking = self.problem.bodies[robot].braking_for(abs(goal - places[robot]))
                self.booked.append(Move(robot, places[robot], goal, braking))
                places[robot] = goal

    def release(self, robot: int, now: float) -> Move | None:
        """As much of the robot's next booked move as can be made at one speed, if it is clear."""
        index = next((i for i, move in enumerate(self.booked) if move.robot == robot), None)
        if index is None or robot in self.moving:
            return None
        self._ended = [(at, move) for at, move in self._ended if now < at + self._headway_s]
        if any(move.robot == robot and now < at + self._dwell_s for at, move in self._ended):
            return None
        move = whole = self.booked[index]
        if self._crosses(whole, self.booked[:index]):
            return None
        if whole.speed is None:
            if not (legs := self._traffic.layout.legs(robot, self.places, whole.start, whole.end)):
                return None
            move = Move(robot, whole.start, legs[0][0], max(legs[0][1], 0.0))
        # The ground of a stranded robot is a zone by now.
        going = [each for other, each in self.moving.items() if other not in self.stranded]
        if self._crosses(move, going + [each for _, each in self._ended]):
            return None
        rest = [] if move.end == whole.end else [whole._replace(start=move.end)]
        self.booked[index : index + 1] = rest
        self.moving[robot], self.places[robot] = move, move.end
        self._carriages.pop(robot, None)
        if move.speed is None:
            self._history.append((robot, move.start))
        else:
            self._history.clear()
        return move

    def due(self, now: float) -> float:
        """When a booked move may become clear just by waiting."""
        times = (at + wait for at, _ in self._ended for wait in (self._dwell_s, self._headway_s))
        return min((at for at in times if at > now and self.booked), default=math.inf)

    def arrive(self, robot: int, now: float) -> None:
        self._ended.append((now, self.moving.pop(robot)))

    def miss(self, robot: int, seen: Sighting) -> float:
        """How far a robot's tool or carriage is from where its released moves end."""
        place = self.places[robot]
        rail = self._carriages.get(robot, self._rail_at(robot, place))
        return max(abs(seen.place - place), abs((seen.rail or 0.0) - rail))

    def outside(self, robot: int, seen: Sighting) -> float:
        """How far it is outside the ground that it holds."""
        if (move := self.moving.get(robot)) is None:
            return self.miss(robot, seen)
        first = self._rail_at(robot, move.start) if move.carriage is None else move.carriage
        low, high = sorted((first, self._rail_at(robot, move.end)))
        rail = seen.rail or 0.0
        return max(abs(seen.place - move.nearest(seen.place)), low - rail, rail - high)

    def stand(self, robot: int, seen: Sighting, slack: float) -> None:
        """The robot is at rest there, or where expected if that is within `slack`.

        Call `start_over` next, as after `divert`.
        """
        held, place = self._held(robot), seen.place
        self.moving.pop(robot, None)
        if abs(held.nearest(place) - place) <= slack:
            place = held.nearest(place)
        else:
            held = Move(robot, place, place, 0.0)
            self._history.clear()
        self.places[robot] = place
        self._carriages.pop(robot, None)
        if seen.rail is not None and abs(seen.rail - self._rail_at(robot, place)) > slack:
            self._carriages[robot] = seen.rail
        # It may have stopped this instant, from a move that an earlier conductor released.
        self._ended.append((seen.t, held._replace(braking=self.problem.bodies[robot].braking)))

    def divert(self, robot: int, seen: Sighting) -> None:
        """The robot is there, off its way, and may still make its move from there."""
        self.moving[robot] = self.moving[robot]._replace(start=seen.place, carriage=seen.rail)
        self._history.clear()

    def start_over(self, stranded: Collection[int], excluded: Mapping[int, Place]) -> None:
        """Drop all bookings. From now on the `stranded` and the `excluded` are obstacles."""
        for robot, place in excluded.items():
            self.places[robot] = complex(place.x, place.y)
            self.moving.pop(robot, None)
            self._carriages.pop(robot, None)
        self.hemmed_in.clear()
        while True:
            self.booked.clear()
            self._strand({*stranded, *self.hemmed_in}, excluded)
            if not (hemmed_in := self._book_ways_out()):
                break
            self.hemmed_in |= hemmed_in
        self.cut_off_from_rack = []
        if self.stranded:
            self.cut_off_from_rack = narrow_down(self.problem, self.stranded, self.bound_for())
            self._traffic = Traffic(self.problem, self.places, 0.0)

    def barred(self) -> list[int]:
        """The robots whose released move is no longer clear, since another is not where it was."""
        room = self._traffic.layout.room
        return [
            robot
            for robot, move in self.moving.items()
            if robot not in self.stranded and move.speed is None
            if room(robot, self.places, move.start, move.end) < -NOISE
        ]

    def _held(self, robot: int) -> Move:
        here = self.places[robot]
        return self.moving.get(robot) or Move(robot, here, here, 0.0, self._carriages.get(robot))

    def _rail_at(self, robot: int, place: complex) -> float:
        return self._whole.bodies[robot].robot.rail_nearest(place.real, place.imag) or 0.0

    def _strand(self, robots: Collection[int], excluded: Mapping[int, Place]) -> None:
        if robots or excluded or self.stranded:
            held: dict[int, Move | Place] = {robot: self._held(robot) for robot in robots}
            held.update(excluded)
            self.stranded = frozenset(held)
            self.problem = around(self._whole, held, self.places) if held else self._whole
            self._traffic = Traffic(self.problem, self.places, 0.0)

    def _book_ways_out(self) -> set[int]:
        """For robots that stand where no plan would put them. Returns those that have none."""
        stands = {
            robot: Move(robot, place, place, 0.0, self._carriages.get(robot))
            for robot, place in enumerate(self.places)
        }

        def needs_one(robot: int) -> bool:
            places = self.bound_for()
            room = self._traffic.layout.room(robot, places, places[robot], places[robot])
            return room < -NOISE or stands[robot].carriage is not None

        left = [robot for robot in stands if robot not in {*self.stranded, *self.moving}]
        while left := [robot for robot in left if needs_one(robot)]:
            for robot in left:
                others = [stand for other, stand in stands.items() if other != robot]
                if move := way_out(self.problem, stands[robot], others):
                    self.booked.append(move)
                    stands[robot] = Move(robot, move.end, move.end, 0.0)
                    left.remove(robot)
                    break
            else:
                break
        return set(left)

    def _crosses(self, move: Move, others: Iterable[Move]) -> bool:
        bodies = self.problem.bodies
        return any(other.robot != move.robot and cross(bodies, move, other) for other in others)

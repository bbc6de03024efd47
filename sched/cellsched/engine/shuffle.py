"""Getting a robot to its goal past others, by a detour or by sending them to their parks."""

from collections.abc import Collection, Sequence
from itertools import pairwise

from cellsched.engine.body import NOISE
from cellsched.engine.problem import Problem
from cellsched.engine.traffic import Traffic


class Shuffle:
    """A draft of `moves` (robot, to), made one after another. Only `carry_out` makes them real."""

    def __init__(self, problem: Problem, traffic: Traffic, *, thorough: bool = False) -> None:
        self._problem, self._traffic, self._thorough = problem, traffic, thorough
        self._layout = traffic.layout
        self._parks = [body.park for body in problem.bodies]
        self.places = traffic.places.copy()
        self.moves: list[tuple[int, complex]] = []

    def carry_out(self, now: float) -> None:
        for robot, goal in self.moves:
            if not self._traffic.go(robot, goal, now):
                raise AssertionError(f"the route of {self._problem.bodies[robot].name} is blocked")

    def detour(self, robot: int, goal: complex) -> bool:
        """Go round the others, wherever they stand."""
        return self._follow(robot, self._route(robot, goal, self.places))

    def make_way(self, robot: int, goal: complex, movable: Collection[int]) -> bool:
        """Park those of the `movable` robots that bar the way, or failing that all of them."""
        barring = self.barring(robot, goal, movable)
        if barring is None:
            return False
        if self.park(barring) and self.detour(robot, goal):
            return True
        self.park({robot, *movable})
        return self.detour(robot, goal)

    def barring(self, robot: int, goal: complex, movable: Collection[int]) -> set[int] | None:
        """Who stands on the way that is open once the `movable` are parked; None if none is."""
        cleared = [self._parks[i] if i in movable else at for i, at in enumerate(self.places)]
        if (path := self._route(robot, goal, cleared)) is None:
            return None
        legs = pairwise([self.places[robot], *path])
        return {who for a, b in legs for who in self._layout.in_the_way(robot, self.places, a, b)}

    def park(self, robots: Collection[int]) -> bool:
        """Park as many of them as can be, in any order that works. True if that is all."""
        away = sorted(robot for robot in robots if self.places[robot] != self._parks[robot])
        while away:
            for attempt in (self._straight, self.detour):
                stuck = [robot for robot in away if not attempt(robot, self._parks[robot])]
                if stuck != away:
                    break
            else:
                return False
            away = stuck
        return True

    def park_all(self) -> bool:
        """Park every robot. If they have hemmed each other in, they back out the way they came.

        Every move can be reversed, so this cannot fail in a run that began at the parks.
        """
        everyone = range(len(self.places))
        past, steps = self._traffic.history.copy(), 1
        while True:
            places, drafted = self.places.copy(), len(self.moves)
            if self.park(everyone):
                return True
            self.places, self.moves = places, self.moves[:drafted]
            if not past:
                return False
            for robot, origin in reversed(past[-steps:]):
                self._follow(robot, [origin])
            del past[-steps:]
            steps *= 2

    def _straight(self, robot: int, goal: complex) -> bool:
        clear = self._layout.room(robot, self.places, self.places[robot], goal) >= -NOISE
        return clear and self._follow(robot, [goal])

    def _route(self, robot: int, goal: complex, places: Sequence[complex]) -> list[complex] | None:
        start = self.places[robot]
        if self._layout.in_the_way(robot, places, goal, goal):
            return None
        if self._layout.room(robot, places, start, goal) >= -NOISE:
            return [goal]
        path = self._problem.roadmap(robot, places).route(start, goal)
        if path is None and self._thorough:
            path = self._problem.roadmap(robot, places, thorough=True).route(start, goal)
        return path

    def _follow(self, robot: int, path: list[complex] | None) -> bool:
        for place in path or ():
            self.places[robot] = place
            self.moves.append((robot, place))
        return path is not None

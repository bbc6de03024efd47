"""Getting a robot to its goal past others, by a detour or by sending them out of the way."""

import copy
from collections.abc import Collection, Sequence
from itertools import pairwise

from cellsched.engine.access import after
from cellsched.engine.body import NOISE
from cellsched.engine.layout import CRAWL_S, Timing
from cellsched.engine.problem import Problem
from cellsched.engine.traffic import Traffic


class Shuffle:
    """A draft of `moves` (robot, to), made one after another. Only `carry_out` makes them real.

    No robot crawls past one that could make room, unless the draft is `thorough`: the last resort.
    """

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
        path = self._route(robot, goal, self.places)
        return path is not None and self._follow(robot, self._unhindered(robot, path))

    def make_way(self, robot: int, goal: complex, movable: Collection[int]) -> bool:
        """Send off those of the `movable` robots that bar the way, or failing that all of them."""
        barring = self.barring(robot, goal, movable)
        if barring is None:
            return False
        stations = self._stations(robot, goal)
        if self._send(barring.intersection(movable), stations) and self.detour(robot, goal):
            return True
        self._send({robot, *movable}, stations)
        return self.detour(robot, goal)

    def from_parks(self, robot: int, goal: complex, movable: Collection[int]) -> bool:
        """With all robots parked, a thorough draft gets a robot to any goal that it is able to."""
        aside = self._problem.asides.get((robot, goal), [])
        if not all(other in movable for other, _ in aside):
            return False
        for other, place in aside:
            self._follow(other, self._eased(other, [place]))
        return self.detour(robot, goal)

    def barring(self, robot: int, goal: complex, movable: Collection[int]) -> set[int] | None:
        """Who stands on or by the way that is open once the `movable` are off; None if none is."""
        stations, ease = self._stations(robot, goal), self._problem.bodies[robot].ease
        cleared = [stations[i] if i in movable else at for i, at in enumerate(self.places)]
        if (path := self._route(robot, goal, cleared)) is None:
            return None
        return {
            other
            for a, b in pairwise([self.places[robot], *path])
            for other in self._layout.in_the_way(robot, self.places, a, b, ease)
            if self.places[other] != stations[other]
        }

    def park(self, robots: Collection[int]) -> bool:
        """Park as many of them as can be, in any order that works. True if that is all."""
        return self._send(robots, self._parks)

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

    def _stations(self, robot: int, goal: complex) -> list[complex]:
        """Where the others are out of this robot's way: at their parks, or beside them."""
        return after(self._parks, self._problem.asides.get((robot, goal), []))

    def _send(self, robots: Collection[int], stations: Sequence[complex]) -> bool:
        away = sorted(robot for robot in robots if self.places[robot] != stations[robot])
        while away:
            for attempt in (self._straight, self.detour):
                stuck = [robot for robot in away if not attempt(robot, stations[robot])]
                if stuck != away:
                    break
            else:
                return False
            away = stuck
        return True

    def _straight(self, robot: int, goal: complex) -> bool:
        return self._timing(robot, [goal]).is_brisk and self._follow(robot, [goal])

    def _timing(self, robot: int, path: list[complex]) -> Timing:
        return self._layout.timing(robot, self.places, [self.places[robot], *path])

    def _unhindered(self, robot: int, path: list[complex]) -> list[complex] | None:
        """The path or a better one; None if it is a crawl only until others have moved off."""
        path = self._eased(robot, path)
        if self._thorough or not (timing := self._timing(robot, path)).crawls:
            return path
        alone = copy.copy(self)
        alone.places = after(self._stations(robot, path[-1]), [(robot, self.places[robot])])
        if alone.places == self.places:
            return path
        if (other := alone._route(robot, path[-1], alone.places)) is None:
            return None
        alone_s = alone._timing(robot, alone._eased(robot, other)).seconds
        return path if alone_s > timing.seconds - CRAWL_S else None

    def _eased(self, robot: int, path: list[complex]) -> list[complex]:
        """In place of a tight path: straight out of the tight place, round with room, and in."""
        if self._timing(robot, path).is_brisk:
            return path
        layout, places, start, goal = self._layout, self.places, self.places[robot], path[-1]
        out, back = (layout.way_out(robot, places, end) for end in (start, goal))
        berth = 0.99 * min(layout.room(robot, places, end, end) for end in (out, back))
        ways = [path]
        for share in (1.0, 0.5, 0.25, 0.1) if berth > 0 else ():
            if way := self._problem.roadmap(robot, places, berth=share * berth).route(out, back):
                way = [b for a, b in pairwise([start, out, *way, goal]) if a != b] or [goal]
                # Stopping just outside the tight place may cost more than it saves.
                ways += [way, way[1:] or way, [*way[:-2], goal], [*way[1:-2], goal]]
                break
        return min(ways, key=lambda way: self._timing(robot, way).seconds)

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

"""Where each robot can get to from its park, and who must step aside for that."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np
import shapely

from cellsched.engine.body import Body, Points
from cellsched.engine.routes import Flags, Obstacle, Roadmap, standing, swept

# Moves (robot, to), made one after another.
Moves = list[tuple[int, complex]]

# Places to try for a robot that can step aside only if others do so too.
_TRIES = 3
# Routes that one search may look for, and searches that may fail before the rest are given up.
_MOST_ROUTES, _MOST_FAILURES = 100, 5


class Access:
    """Ways that begin with every robot at its park. The `fixed` robots never leave theirs.

    `asides` holds, for each (robot, goal) that needs them, the moves that open the way.
    """

    def __init__(
        self, bodies: Sequence[Body], zones: Sequence[list[Obstacle]], fixed: Collection[int] = ()
    ) -> None:
        self._bodies, self._zones, self._fixed = bodies, zones, fixed
        self._parks = [body.park for body in bodies]
        self.asides: dict[tuple[int, complex], Moves] = {}
        self._routes_left = 0

    def survey(self, points: Points, sought: Flags) -> Flags:
        """Of the `sought` (robots × points), those with a way there.

        Robots step aside only for the points that nobody could get to otherwise.
        """
        robots = range(len(self._bodies))
        able = np.array([self._reachable(r, self._parks, points, sought[r]) for r in robots])
        hard = sought & ~able.any(axis=0)
        for robot in np.flatnonzero(hard.any(axis=1)).tolist():
            hard[robot, hard[robot]] = self.open_ground(robot).reachable(
                self._parks[robot], points[hard[robot]]
            )
        # The way to the furthest point opens most of the others.
        furthest = (np.abs(points - np.array(self._parks)[:, None]) * hard).max(axis=0)
        failures = 0
        for point in np.flatnonzero(hard.any(axis=0))[np.argsort(-furthest[hard.any(axis=0)])]:
            if failures < _MOST_FAILURES and not able[:, point].any():
                for robot in np.flatnonzero(hard[:, point]).tolist():
                    goal = complex(points[point])
                    able[robot] |= self._open(robot, goal, points, hard[robot] & ~able[robot])
                failures += not able[:, point].any()
        return able

    def open_ground(self, robot: int) -> Roadmap:
        """Where a robot could go if all that can move were out of its way."""
        return Roadmap(self._bodies[robot], self._immovable(robot), thorough=True)

    def _open(self, robot: int, goal: complex, points: Points, sought: Flags) -> Flags:
        """Make way to the goal. Returns all the `sought` points that this opens."""
        body, self._routes_left = self._bodies[robot], _MOST_ROUTES
        for path in self._routes(robot, self._immovable(robot), body.park, goal):
            ground = swept(body, [body.park, *path])
            if (moves := self._clear(ground, self._parks, {robot, *self._fixed})) is not None:
                opened = self._reachable(robot, after(self._parks, moves), points, sought)
                self.asides |= {(robot, point): moves for point in points[opened].tolist()}
                return opened
        return np.zeros_like(sought)

    def _clear(self, ground: list[Obstacle], places: list[complex], kept: set[int]) -> Moves | None:
        """Moves that take all robots but the `kept` off the ground; None if none were found."""
        moves: Moves = []
        for robot, body in enumerate(self._bodies):
            if robot not in kept and not Roadmap(body, ground).fits(np.array([places[robot]]))[0]:
                if (more := self._step_off(robot, ground, places, kept)) is None:
                    return None
                moves, places = moves + more, after(places, more)
        return moves

    def _step_off(
        self, robot: int, ground: list[Obstacle], places: list[complex], kept: set[int]
    ) -> Moves | None:
        """Go to the nearest place off the ground: past the others, or else pushing them on."""
        body, here = self._bodies[robot], places[robot]
        for staying in (range(len(places)), kept):
            obstacles = self._immovable(robot) + self._standing(robot, places, staying)
            for spot in self._spots(body, here, obstacles, ground) if self._routes_left > 0 else ():
                for path in self._routes(robot, obstacles, here, spot):
                    way = ground + swept(body, [here, *path])
                    pushed = self._clear(way, places, {robot, *kept}) if staying is kept else []
                    if pushed is not None:
                        return pushed + [(robot, place) for place in path]
        return None

    @staticmethod
    def _spots(
        body: Body, here: complex, obstacles: list[Obstacle], ground: list[Obstacle]
    ) -> list[complex]:
        """The nearest few places off the ground that a robot can get to."""
        roadmap = Roadmap(body, obstacles)
        for thorough in (False, True):
            spots = Roadmap(body, obstacles + ground, thorough=thorough).waypoints
            if len(spots := spots[roadmap.reachable(here, spots)]):
                break
        nearest: list[complex] = spots[np.abs(spots - here).argsort(kind="stable")].tolist()
        return nearest[:_TRIES]

    def _routes(
        self, robot: int, obstacles: list[Obstacle], start: complex, goal: complex
    ) -> Iterator[list[complex]]:
        """A route if there is one, and then one that first draws in to the base."""
        body = self._bodies[robot]
        for via in ([], [body.base_at(start), body.base_at(goal)]):
            path = [start]
            for end in (*via, goal):
                self._routes_left -= 1
                maps = (Roadmap(body, obstacles, thorough=thorough) for thorough in (False, True))
                routes = (each.route(path[-1], end) for each in maps if self._routes_left > 0)
                path += next(filter(None, routes), []) if end != path[-1] else []
            if path[-1] == goal:
                yield path[1:] or [goal]

    def _reachable(
        self, robot: int, places: Sequence[complex], points: Points, sought: Flags
    ) -> Flags:
        obstacles = self._zones[robot] + self._standing(robot, places, range(len(places)))
        found = np.zeros_like(sought)
        for thorough in (False, True):
            if (left := sought & ~found).any():
                roadmap = Roadmap(self._bodies[robot], obstacles, thorough=thorough)
                found[left] = roadmap.reachable(places[robot], points[left])
        return found

    def _standing(
        self, robot: int, places: Sequence[complex], others: Collection[int]
    ) -> list[Obstacle]:
        return standing((self._bodies[i], places[i]) for i in sorted(others) if i != robot)

    def _immovable(self, robot: int) -> list[Obstacle]:
        """Zones, fixed robots, and the bases of the other arms that have no rail."""
        bases = [
            Obstacle(shapely.Point(body.base.real, body.base.imag), body.arm)
            for other, body in enumerate(self._bodies)
            if other != robot and body.arm and not body.rail
        ]
        return self._zones[robot] + bases + self._standing(robot, self._parks, self._fixed)


def after(places: Sequence[complex], moves: Moves) -> list[complex]:
    """Where the robots are once these moves are made."""
    ends = dict(moves)
    return [ends.get(robot, place) for robot, place in enumerate(places)]

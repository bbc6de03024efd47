"""The policy that keeps to routes."""

import numpy as np

from cellsched.best.routes import Routes, Tasks
from cellsched.engine import Policy, Run


class Follower(Policy):
    """A robot works along its route, and then helps at the end of another's."""

    def __init__(self, run: Run, routes: Routes) -> None:
        self._run, self._routes = run, routes
        # How far along its route each robot was last sent.
        self._reached = dict.fromkeys(routes, 0)

    def choose(self, robot: int) -> int | None:
        run, route = self._run, self._routes.get(robot)
        if route is None or not len(ready := run.ready[route].nonzero()[0]):
            return self._help(robot)
        step = self._reached[robot]
        if not (ready[0] >= step and run.is_free(robot, route[step := ready[0]])):
            if (other := self._out_of_turn(robot, route, ready)) is None:
                return None
            step = other
        self._reached[robot] = step
        return int(route[step])

    def _out_of_turn(self, robot: int, route: Tasks, ready: Tasks) -> int | None:
        """Back to what it skipped if that is near, or else onward, or else to any free task.

        Skipping is quicker than waiting, since a robot that waits is soon sent to its park.
        """
        run, problem = self._run, self._run.problem
        points = problem.points[route[ready]]
        away = np.abs(points - run.places[robot])
        onward = int(ready.searchsorted(self._reached[robot])) % len(ready)
        back = [0] if away[0] <= away[onward] + problem.separation(robot, robot) else []
        for other in run.neighbours(robot):
            if run.in_hand[other] is not None:
                away[np.abs(points - run.places[other]) < problem.separation(robot, other)] = np.inf
        for step in ready[[*back, onward, int(away.argmin())]].tolist():
            in_turn = step in (ready[0], ready[onward])
            if run.is_free(robot, route[step]) and (
                in_turn or not run.needs_change(robot, route[step])
            ):
                return int(step)
        return None

    def _help(self, robot: int) -> int | None:
        """The nearest last task of a route whose own robot is down, or would get to it later."""
        run, problem = self._run, self._run.problem
        body, offers = problem.bodies[robot], []
        for owner, route in self._routes.items():
            if robot not in self._routes and owner not in run.down:
                continue
            left = route[run.pending[route]]
            if not len(possible := np.flatnonzero(run.ready[left] & problem.able[robot, left])):
                continue
            *before, task = left[: possible[-1] + 1].tolist()
            way_s = body.seconds(abs(problem.points[task] - run.places[robot]))
            way_s += body.change_s * run.needs_change(robot, task)
            legs = np.abs(np.diff(problem.points[[*before, task]], prepend=run.places[owner]))
            theirs_s = problem.bodies[owner].least_seconds(legs).sum() + run.busy_s(owner)
            theirs_s += problem.job.service_s[before].sum()
            if (owner in run.down or way_s < theirs_s) and run.is_free(robot, task):
                offers.append((way_s, task))
        return min(offers)[1] if offers else None

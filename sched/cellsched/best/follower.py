"""The policy that keeps to routes."""

import numpy as np

from cellsched.best.routes import Routes, Tasks
from cellsched.engine import Policy, Run


class Follower(Policy):
    """A robot works along its route, and then helps at the end of another's."""

    def __init__(self, run: Run, routes: Routes) -> None:
        self._run, self._routes = run, dict(routes)
        # How far along its route each robot was last sent.
        self._reached = [0] * len(run.places)
        self._take_in_strays()

    def failed(self, robot: int, lost: int | None) -> None:
        self._take_in_strays()

    def choose(self, robot: int) -> int | None:
        run, route = self._run, self._routes.get(robot)
        if route is None or not len(ready := run.ready[route].nonzero()[0]):
            return self._help(robot)
        step: int | None = int(ready[0])
        if ready[0] < self._reached[robot] or not run.is_free(robot, route[ready[0]]):
            step = self._out_of_turn(robot, route, ready)
        if step is None or self._too_soon(robot, route, step):
            return None
        self._reached[robot] = step
        return int(route[step])

    def _take_in_strays(self) -> None:
        """A task that was in hand when the routes were made is on none, should it be lost."""
        run, strays = self._run, self._run.pending.copy()
        strays[np.concatenate(list(self._routes.values()))] = False
        for task in np.flatnonzero(strays):
            owner = int(run.problem.able[:, task].argmax())
            self._routes[owner] = np.append(self._routes.get(owner, []), task).astype(np.intp)

    def _too_soon(self, robot: int, route: Tasks, step: int) -> bool:
        """Whether it would give up a tool that skipped tasks need, while others may free those."""
        run = self._run
        if not run.needs_change(robot, route[step]) or all(work is None for work in run.in_hand):
            return False
        skipped = route[:step][run.pending[route[:step]]]
        return any(not run.needs_change(robot, task) for task in skipped.tolist())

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
            if run.is_free(robot, route[step]):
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

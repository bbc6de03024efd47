"""The two-stage frame: follow a nominal timetable, and then do what is left over."""

from collections.abc import Callable

import numpy as np

from cellsched.engine import Later, Policy, Run
from cellsched.paper.site import Indices, Site
from cellsched.paper.tracks import Outset, Outsets, Tracks

LeftoverPlanner = Callable[[Site, Outsets, Indices], Tracks]


class TwoStages(Policy):
    """In the nominal stage a failure changes nothing for the other robots. In the leftover stage
    every failure and every repair has all that is left planned again. A task whose predecessors are
    not finished is set aside, and comes next once they are.
    """

    def __init__(self, run: Run, site: Site, nominal: Tracks, leftovers: LeftoverPlanner) -> None:
        self._run, self._site, self._plan_leftovers = run, site, leftovers
        self._nominal, self._outdated = True, False
        self._follow(nominal)

    def choose(self, robot: int) -> Later | None:
        if self._outdated:
            self._replan()
        if (wish := self._next(robot)) is None and self._nominal and self._all_taken_up():
            self._replan()
            wish = self._next(robot)
        return wish

    def unblocked(self, tasks: list[int]) -> None:
        for task in reversed(tasks):
            if task in self._set_aside:
                robot, entry = self._set_aside.pop(task)
                self._queues[robot].append(entry)

    def failed(self, robot: int, lost: int | None) -> None:
        self._outdated = not self._nominal

    def repaired(self, robot: int) -> None:
        self._outdated = not self._nominal
        if self._nominal:
            self._rejoin(robot)

    def _next(self, robot: int) -> Later | None:
        run, queue = self._run, self._queues[robot]
        while queue and not run.ready[queue[-1][0]]:
            task, _, end_s = entry = queue.pop()
            if run.pending[task]:
                self._set_aside[task] = robot, entry
            else:
                self._late_s[robot] = run.now - end_s
        return Later(queue[-1][0], queue[-1][1]) if queue else None

    def _follow(self, tracks: Tracks) -> None:
        # Each robot's (task, start, end), the next one last.
        self._queues: list[list[tuple[int, float, float]]] = [[] for _ in self._site.names]
        for robot, track in tracks.items():
            self._queues[robot] = list(zip(*(own[::-1].tolist() for own in track), strict=True))
        self._set_aside: dict[int, tuple[int, tuple[int, float, float]]] = {}
        # Detours put a robot behind a timetable that knows task locations only.
        self._late_s = [0.0] * len(self._queues)

    def _rejoin(self, robot: int) -> None:
        """Skip to the first task that the robot can begin when it would have with no failure."""
        run, queue, late_s = self._run, self._queues[robot], self._late_s[robot]
        while queue:
            task, start_s, end_s = queue.pop()
            travel_s = self._site.travel_s[robot](abs(self._site.place[task] - run.places[robot]))
            if start_s + late_s >= run.now + travel_s:
                queue.append((task, start_s + late_s, end_s))
                return

    def _all_taken_up(self) -> bool:
        """Nobody waits for a robot that is down: nobody knows when it will be back."""
        return not any(
            self._run.ready[task]
            for robot, queue in enumerate(self._queues)
            if robot not in self._run.down
            for task, _, _ in reversed(queue)
        )

    def _replan(self) -> None:
        run = self._run
        outsets = {
            robot: Outset(place, run.now if run.in_hand[robot] is None else run.done_at[robot])
            for robot, place in enumerate(run.places)
            if robot not in run.down
        }
        tasks = np.flatnonzero(run.pending & self._site.able[list(outsets)].any(axis=0))
        self._follow(self._plan_leftovers(self._site, outsets, tasks))
        self._nominal = self._outdated = False

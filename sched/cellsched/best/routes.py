"""A route for each robot: a region of the job, sized so that all finish together, and its tour."""

import cmath
import random

import numpy as np
from numpy.typing import NDArray

from cellsched.best.crews import Crew
from cellsched.best.encounters import Trip, least_meeting
from cellsched.best.tour import Tour
from cellsched.engine import NO_TOOL, Run
from cellsched.engine.routes import Flags
from cellsched.job import Floats

Tasks = NDArray[np.intp]
Routes = dict[int, Tasks]

# In a sweep, a step in its direction counts this many times, so that it goes row by row.
_STRETCH = 3.0
# The variants of a tour begin with these directions; 0 is no sweep.
_SWEEPS = (0, 1, -1, 1j, -1j, 0, 0, 0, 1 + 1j, -1 - 1j, 1 - 1j, -1 + 1j)
# Effort for each task: of the kicks in a variant, and of a whole one.
_VARIANT_KICKS, VARIANT_EFFORT = 3, 7


class Router:
    """Makes routes for the pending tasks. `effort` adds up as in `Tour`.

    A task goes to the robot whose park is nearest, counting a handicap that evens the work out.
    Seen from the parks, no such region lies behind another, so arms seldom have to cross. Tasks
    marked `pressing` are done early.
    """

    def __init__(self, run: Run, crew: Crew, free_in_s: Floats, pressing: Flags) -> None:
        problem = run.problem
        self.effort = 0
        self._run, self._crew, self._free_in_s = run, crew, free_in_s
        self._pressing = pressing
        self._random = random.Random(0)
        self._tasks = np.flatnonzero(run.pending)
        # Nudged, or a whole row of holes halfway between two parks would change hands at once.
        parks = [
            [b.park + 0.1 * b.radius * cmath.exp(1j * r)] for r, b in enumerate(problem.bodies)
        ]
        away = np.abs(problem.points[self._tasks] - np.array(parks))
        self._away = np.where(problem.able[:, self._tasks], away, np.inf)[list(crew)]
        self._handicaps, self._extent = np.zeros((len(crew), 1)), float(np.ptp(away))
        self._heads = problem.order.heads(problem.job.service_s + 1) if problem.order else None

    def balanced(self, routes: Routes | None = None, kicks: float = 0) -> Routes:
        """Share the tasks out by what they cost in `routes`, and mend and shorten those.

        `kicks` is the effort for each task that goes into getting past a local optimum.
        """
        routes = routes or dict.fromkeys(self._crew, self._tasks[:0])
        owners = self._share(routes)
        return {
            robot: self._route(robot, self._tasks[owners == member], routes[robot], kicks)
            for member, robot in enumerate(self._crew)
        }

    def untangled(self, routes: Routes, variants: int) -> list[Routes]:
        """Other tours of the same regions, on which the robots are less in each other's way."""
        sweeps = [*_SWEEPS, *[0] * variants][:variants]
        options = [
            [own, *(self._route(robot, own, own[:0], _VARIANT_KICKS, way) for way in sweeps)]
            for robot, own in routes.items()
        ]
        trips = [
            [self._trip(r, route) for route in own] for r, own in zip(routes, options, strict=True)
        ]
        radii = [self._run.problem.bodies[robot].radius for robot in routes]
        self.effort += (variants * len(routes)) ** 2 // 10
        return [
            {robot: own[pick] for robot, own, pick in zip(routes, options, picks, strict=True)}
            for picks in least_meeting(trips, radii)
        ]

    def _trip(self, robot: int, route: Tasks) -> Trip:
        problem, start = self._run.problem, self._run.places[robot]
        body, places = problem.bodies[robot], np.append(start, problem.points[route])
        seconds = body.least_seconds(np.abs(np.diff(places))) + problem.job.service_s[route]
        if body.changes_tools:
            cutter = self._run.cutters[robot]
            for step, task in enumerate(route.tolist()):
                if problem.tools.needs_change(robot, cutter, task):
                    seconds[step] += body.change_s + 2 * body.seconds(abs(places[step] - body.rack))
                    cutter = problem.tools.fresh(cutter, task)
                cutter = problem.tools.worn(cutter, task)
        return Trip(places, np.append(self._free_in_s[robot], seconds).cumsum())

    def _share(self, routes: Routes) -> Tasks:
        """Each task's owner, as an index into the crew."""
        problem, tasks = self._run.problem, np.arange(len(self._tasks))
        hops = np.full(len(problem.job), self._extent / len(tasks) ** 0.5 / 2)
        for route in routes.values():
            legs = np.abs(np.diff(problem.points[route]))
            hops[route] = (np.append(legs, 0) + np.append(0, legs)) / 2
        seconds = [problem.job.service_s + problem.bodies[r].least_seconds(hops) for r in routes]
        # What a route takes beyond its tasks' own parts: the wait, the way in and tool changes.
        besides = [
            self._trip(robot, route).times_s[-1] - own[route].sum()
            for (robot, route), own in zip(routes.items(), seconds, strict=True)
        ]
        costs, step = np.array(seconds)[:, self._tasks], self._extent / 4
        best = np.inf, tasks, self._handicaps
        for _ in range(60):
            owners = (self._away + self._handicaps).argmin(axis=0)
            ends = np.bincount(owners, costs[owners, tasks], len(routes)) + besides
            excess = ends - ends.mean()
            if (uneven := excess @ excess) < best[0]:
                best = uneven, owners, self._handicaps
            if not uneven:
                break
            self._handicaps = self._handicaps + step * excess[:, None] / np.abs(excess).max()
            step *= 0.9
        self.effort += 100 + len(tasks) // 4
        _, owners, self._handicaps = best
        return owners

    def _route(
        self, robot: int, tasks: Tasks, known: Tasks, kicks: float, sweep: complex = 0
    ) -> Tasks:
        """A tour of each stint in turn, built round the `known` order of some of the tasks."""
        problem, start = self._run.problem, self._run.places[robot]
        body, parts = problem.bodies[robot], [tasks[:0]]
        for stint in self._stints(robot, np.sort(tasks)):
            points = np.append(start, problem.points[stint])
            if sweep:
                points *= abs(sweep) / sweep
                points.real[0] = points.real.min()
                points.real *= _STRETCH
            order = 1 + stint.searchsorted(known[np.isin(known, stint)])
            tour = Tour(points, body.seconds, self._random, order.tolist())
            tour.kick(kicks * len(stint))
            self.effort += 30 + tour.effort + 2 * len(stint)
            parts.append(stint[np.array(tour.order) - 1])
            start = problem.points[parts[-1][-1]]
        return np.concatenate(parts)

    def _stints(self, robot: int, tasks: Tasks) -> list[Tasks]:
        """The tasks of each tool, and of those the pressing ones first."""
        halves = (
            half
            for own in self._by_tool(robot, tasks)
            for half in (own[self._pressing[own]], own[~self._pressing[own]])
        )
        return [half for half in halves if len(half)]

    def _by_tool(self, robot: int, tasks: Tasks) -> list[Tasks]:
        """Tools whose tasks wait for less come first, and among equals the one in hand."""
        problem, held = self._run.problem, self._run.cutters[robot].tool
        tools = problem.tools.of_task[tasks]
        if not (problem.bodies[robot].changes_tools and (tools != NO_TOOL).any()):
            return [tasks]
        tools[tools == NO_TOOL] = held if held != NO_TOOL else tools.max()

        def turn(tool: int) -> tuple[float, bool]:
            waits = 0 if self._heads is None else self._heads[tasks[tools == tool]].min()
            return waits, tool != held

        return [tasks[tools == tool] for tool in sorted(np.unique(tools).tolist(), key=turn)]

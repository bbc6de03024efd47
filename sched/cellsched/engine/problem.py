"""What is to be planned, checked once for all methods."""

import copy
import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import combinations
from typing import Self

import numpy as np
import shapely

from cellguard.cell import Cell
from cellguard.errors import InputError, Refusal, suggest
from cellguard.text import length
from cellsched.constraints import validate
from cellsched.engine.access import Access, Moves
from cellsched.engine.body import Body, Points, standing_gap
from cellsched.engine.order import Order
from cellsched.engine.routes import Flags, Obstacle, Roadmap, as_points, standing
from cellsched.engine.tools import Tools
from cellsched.job import Failure, Job

# Kept clear round every robot, for the file's rounding and the guard's tolerance.
CUSHION_M = 0.00025
# A repair that ends later than this, 31 years, never ends: such times lose their microseconds.
FOR_GOOD_S = 1e9
_MOVE_PARK = "change park in the cell file"


class Problem:
    """A job for a cell. Robots and tasks are known by their index in the cell and in the job.

    `margin` is the extra clearance to keep, from robots and zones alike, and `drift_s` the time
    shift between any two robots that the plan must tolerate. Raises `InputError` if the cell lacks
    what planning needs, and `Refusal` if no plan can exist.

    Attributes:
        points: each task's position, as a complex number.
        bodies: each robot's base, park, speed and padded size.
        tools, order: what each task needs, and what it waits for.
        allowed: robots × tasks: the job lets it, and it has the tool.
        able: of those, the ones within reach and with a way there from the parks.
        asides: for each (robot, goal) that needs it, how the others leave their parks to let it by.
        outages: for each robot, the spans (start, end) in which it is down, merged and in order.
    """

    def __init__(
        self,
        cell: Cell,
        job: Job,
        failures: Iterable[Failure] = (),
        margin: float = 0.0,
        drift_s: float = 0.0,
    ) -> None:
        for flag, value in (("--margin", margin), ("--drift", drift_s)):
            if not 0 <= value < FOR_GOOD_S:
                raise InputError(f"expected a finite number, 0 or more, got {value:g}", field=flag)
        self.cell, self.job, self.margin, self.drift_s = cell, job, margin, drift_s
        self.failures = tuple(failures)
        self.outages = _outages(cell, self.failures)
        self.points = as_points(job.xy)
        validate(job, cell)
        bare = [Body.of(cell, robot).grown(margin / 2) for robot in cell.robots]
        self.tools, self.order = Tools(bare, job), Order(job, cell)
        self.allowed = np.array([self._allowed(robot) for robot in range(len(bare))])
        self.asides: dict[tuple[int, complex], Moves] = {}
        # Cushion and creep together must fit between the parks.
        most = min(self._room_at_parks(bare), default=math.inf) / 8
        # The cushion gives way to a task that needs its room. A robot that brakes must keep some.
        for cushion_m in (CUSHION_M, CUSHION_M / 25 * any(body.braking for body in bare)):
            cushion = min(cell.from_metres(cushion_m), most)
            self.bodies = [body.grown(cushion, creep=3 * cushion) for body in bare]
            self.zones = [
                [Obstacle(core, margin / 2 + cushion) for core in self._zones_of(body).values()]
                for body in bare
            ]
            rackless = self.survey()
            if self.able.any(axis=0).all() and not rackless:
                return
        raise Refusal(self._why_no_rack(rackless[0]) if rackless else self._why_not())

    def survey(self, fixed: Collection[int] = ()) -> list[int]:
        """Work out `able` and `asides` for the present bodies and zones. The `fixed` do not move.

        Returns the robots that may need their rack and cannot get to it.
        """
        robots, access = range(len(self.bodies)), Access(self.bodies, self.zones, fixed)
        sought = self.allowed & [self.within_reach(r) & (r not in fixed) for r in robots]
        self.able = access.survey(self.points, sought)
        racks = np.array([body.rack for body in self.bodies])
        needed = np.diag([self.tools.needs_rack(robot, self.able[robot]) for robot in robots])
        found = access.survey(racks, needed & [self._within_reach(r, racks) for r in robots])
        self.asides = access.asides
        return [robot for robot in robots if needed[robot, robot] and not found[robot, robot]]

    def without_failures(self) -> Self:
        """All that a planner may know in advance."""
        blind = copy.copy(self)
        blind.failures, blind.outages = (), [[] for _ in self.bodies]
        return blind

    def separation(self, robot: int, other: int) -> float:
        """The least distance at which the engine lets two tools stand."""
        return self.bodies[robot].radius + self.bodies[other].radius

    def within_reach(self, robot: int) -> Flags:
        return self._within_reach(robot, self.points)

    def roadmap(
        self, robot: int, places: Sequence[complex], *, thorough: bool = False, berth: float = 0.0
    ) -> Roadmap:
        """Where a robot can go, with `berth` to spare, while the others stand at their `places`."""
        others = list(zip(self.bodies, places, strict=True))
        body, _ = others.pop(robot)
        body = body.grown(0.0, creep=berth) if berth else body
        return Roadmap(body, self.zones[robot] + standing(others), thorough=thorough)

    def name_tasks(self, tasks: Flags) -> str:
        """For messages: '7 tasks (a, b, c, d, e, …)'."""
        names = [self.job.ids[task] for task in np.flatnonzero(tasks)]
        shown = ", ".join(names[:5]) + (", …" if len(names) > 5 else "")
        return f"{len(names)} task{'s' * (len(names) > 1)} ({shown})"

    def _within_reach(self, robot: int, points: Points) -> Flags:
        body = self.bodies[robot]
        return body.from_base(points) <= body.reach + self.cell.tolerance

    def _allowed(self, robot: int) -> Flags:
        allowed, name = self.tools.equipped(robot), self.cell.robots[robot].name
        if self.job.robots:
            allowed &= [not names or name in names for names in self.job.robots]
        return allowed

    def _zones_of(self, body: Body) -> dict[str, shapely.Polygon]:
        zones = (zone for zone in self.cell.zones if zone.applies_to(body.name))
        return {zone.name: shapely.Polygon(zone.polygon) for zone in zones}

    def _room_at_parks(self, bodies: list[Body]) -> Iterator[float]:
        for body in bodies:
            if (excess := abs(body.park - body.base) - body.reach) > self.cell.tolerance:
                raise Refusal(
                    f"{body.name}'s park is {self._length(excess)} beyond its reach; {_MOVE_PARK}"
                )
            for name, zone in self._zones_of(body).items():
                parts = body.sweep(body.park, body.park)
                room = min(zone.distance(core) - radius for core, radius in parts) - self.margin / 2
                yield self._needed(room, f"{body.name}'s park and zone {name!r}", body)
        for one, other in combinations(bodies, 2):
            room = standing_gap(one, one.park, other, other.park)
            yield self._needed(room, f"the parks of {one.name} and {other.name}", one, other)

    def _needed(self, room: float, things: str, *bodies: Body) -> float:
        if room < -self.cell.tolerance:
            asked = f" for {self._length(self.margin)} of extra clearance" if self.margin else ""
            if stopping := sum(body.pace.at_rest for body in bodies if body.robot.acceleration):
                asked += f", with {self._length(stopping)} of room to stop"
            raise Refusal(
                f"{things} are at least {self._length(-room)} too close{asked}; {_MOVE_PARK}"
            )
        if room <= self.cell.tolerance and any(body.braking for body in bodies):
            raise Refusal(f"{things} leave no room for braking; {_MOVE_PARK}")
        return max(room, 0.0)

    def _why_not(self) -> str:
        """Each impossible task is put down to the first of these tests that no robot passes."""
        robots, left = range(len(self.bodies)), ~self.able.any(axis=0)
        points, access = self.points[left], Access(self.bodies, self.zones)
        reach = np.array([self._within_reach(robot, points) for robot in robots])
        zones = [Roadmap(*own) for own in zip(self.bodies, self.zones, strict=True)]
        allowed, parks = self.allowed[:, left], [body.park for body in self.bodies]
        among_bases = [access.open_ground(robot).fits(points) for robot in robots]
        among_parks = [self.roadmap(robot, parks).fits(points) for robot in robots]
        tests: dict[str, Flags | list[Flags]] = {
            "beyond the reach of every robot": reach,
            "beyond the reach of every robot that is allowed and has the tool": allowed,
            "inside or too near a keep-out zone": [each.fits(points) for each in zones],
            "too near the base of another robot": among_bases,
            "too near a parked robot that cannot step aside": among_parks,
            "cut off by zones or other robots": self.able[:, left],
        }
        reasons, passed, tasks = [], reach, np.flatnonzero(left)
        for reason, test in tests.items():
            passed = passed & test
            failed = np.zeros_like(left)
            failed[tasks[~passed.any(axis=0)]] = True
            if (failed := failed & left).any():
                reasons.append(f"{self.name_tasks(failed)} {reason}")
                left = left & ~failed
        return (
            f"no robot can do {'; or '.join(reasons)}; "
            "correct the job or the cell file, or leave their group out with --omit"
        )

    def _why_no_rack(self, robot: int) -> str:
        body = self.bodies[robot]
        within = self._within_reach(robot, np.array([body.rack]))[0]
        why = "cut off by zones or other robots" if within else "beyond its reach"
        return f"{body.name}'s tool rack is {why}; change tool_change.at in the cell file"

    def _length(self, value: float) -> str:
        return length(value, self.cell.units)


def _outages(cell: Cell, failures: Sequence[Failure]) -> list[list[tuple[float, float]]]:
    spans: dict[str, list[tuple[float, float]]] = {name: [] for name in cell.names}
    for failure in sorted(failures, key=lambda failure: failure.start_s):
        if failure.robot not in spans:
            hint = suggest(failure.robot, cell.names)
            raise InputError(f"a failure of unknown robot {failure.robot!r}; {hint}")
        if not (0 <= failure.start_s < math.inf and failure.duration_s >= 0):
            raise InputError(f"expected a start and a duration of 0 or more, got {failure}")
        own = spans[failure.robot]
        start, end = failure.start_s, failure.end_s if failure.end_s < FOR_GOOD_S else math.inf
        if own and start <= own[-1][1]:
            start, earlier_end = own.pop()
            end = max(end, earlier_end)
        own.append((start, end))
    return list(spans.values())

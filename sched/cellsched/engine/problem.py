"""What is to be planned, checked once for all methods."""

import copy
import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations
from typing import Self

import numpy as np
import shapely

from cellguard.cell import Cell
from cellguard.errors import InputError, Refusal, suggest
from cellsched.engine.body import Body, standing_gap
from cellsched.engine.routes import Flags, Obstacle, Roadmap, as_points, standing
from cellsched.job import Failure, Job

# Kept clear round every robot, for the file's rounding and the guard's tolerance.
CUSHION_M = 0.00025
# A repair that ends later than this, 31 years, never ends: such times lose their microseconds.
FOR_GOOD_S = 1e9


class Problem:
    """A job for a cell. Robots and tasks are known by their index in the cell and in the job.

    `margin` is the clearance to keep, from robots and zones alike, and `drift_s` the time shift
    between any two robots that the plan must tolerate. Raises `InputError` if the cell lacks
    what planning needs, and `Refusal` if no plan can exist.

    Attributes:
        points: each task's position, as a complex number.
        bodies: each robot's base, park, speed and padded size.
        able: robots × tasks: within reach, and with a free way there while the others are parked.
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
        # The cushion gives way to a task that needs its room. A robot that brakes must keep some.
        brakes = any(robot.reaction_s or robot.deceleration for robot in cell.robots)
        for cushion_m in (CUSHION_M, CUSHION_M / 25 if brakes else 0.0):
            self.bodies, self.zones = self._shapes(cell.from_metres(cushion_m))
            self.able = np.array([self._able(robot) for robot in range(len(self.bodies))])
            if not (impossible := self.able.sum(axis=0) == 0).any():
                return
        raise Refusal(self._why_not(impossible))

    def without_failures(self) -> Self:
        """All that a planner may know in advance."""
        blind = copy.copy(self)
        blind.failures, blind.outages = (), [[] for _ in self.bodies]
        return blind

    def separation(self, robot: int, other: int) -> float:
        """The least distance at which the engine lets two tools stand."""
        return self.bodies[robot].radius + self.bodies[other].radius

    def within_reach(self, robot: int) -> Flags:
        body = self.bodies[robot]
        return np.abs(self.points - body.base) <= body.reach + self.cell.tolerance

    def roadmap(self, robot: int, places: Sequence[complex], *, thorough: bool = False) -> Roadmap:
        """Where a robot can go while the others stand at their `places`."""
        others = list(zip(self.bodies, places, strict=True))
        body, _ = others.pop(robot)
        return Roadmap(body, self.zones[robot] + standing(others), thorough=thorough)

    def name_tasks(self, tasks: Flags) -> str:
        """For messages: '7 tasks (a, b, c, d, e, …)'."""
        names = [self.job.ids[task] for task in np.flatnonzero(tasks)]
        shown = ", ".join(names[:5]) + (", …" if len(names) > 5 else "")
        return f"{len(names)} task{'s' * (len(names) > 1)} ({shown})"

    def _shapes(self, cushion: float) -> tuple[list[Body], list[list[Obstacle]]]:
        cell = self.cell
        bare = [Body.of(cell, robot, self.margin / 2) for robot in cell.robots]
        # Cushion and creep together must fit between the parks.
        spare = min(self._room_at_parks(bare), default=math.inf) / 2
        cushion = min(cushion, spare / 4)
        bodies = [
            Body.of(cell, robot, self.margin / 2 + cushion, creep=3 * cushion)
            for robot in cell.robots
        ]
        zones = [
            [Obstacle(core, self.margin / 2 + cushion) for core in self._zones_of(body).values()]
            for body in bodies
        ]
        return bodies, zones

    def _zones_of(self, body: Body) -> dict[str, shapely.Polygon]:
        zones = (zone for zone in self.cell.zones if zone.applies_to(body.name))
        return {zone.name: shapely.Polygon(zone.polygon) for zone in zones}

    def _room_at_parks(self, bodies: list[Body]) -> Iterator[float]:
        for body in bodies:
            if (excess := abs(body.park - body.base) - body.reach) > self.cell.tolerance:
                raise Refusal(f"{body.name}'s park is {self._length(excess)} beyond its reach")
            for name, zone in self._zones_of(body).items():
                parts = body.sweep(body.park, body.park)
                room = min(zone.distance(core) - radius for core, radius in parts) - self.margin / 2
                yield self._needed(room, f"{body.name}'s park and zone {name!r}", body)
        for one, other in combinations(bodies, 2):
            room = standing_gap(one, one.park, other, other.park)
            yield self._needed(room, f"the parks of {one.name} and {other.name}", one, other)

    def _needed(self, room: float, things: str, *bodies: Body) -> float:
        if room < -self.cell.tolerance:
            asked = f" for a margin of {self._length(self.margin)}" if self.margin else ""
            raise Refusal(f"{things} are at least {self._length(-room)} too close{asked}")
        if room <= self.cell.tolerance and any(body.braking for body in bodies):
            raise Refusal(f"{things} leave no room for a braking margin")
        return max(room, 0.0)

    def _able(self, robot: int) -> Flags:
        body, parks = self.bodies[robot], [body.park for body in self.bodies]
        sought = self.within_reach(robot)
        able = np.zeros_like(sought)
        for thorough in (False, True):
            if sought.any():
                roadmap = self.roadmap(robot, parks, thorough=thorough)
                able[sought] = roadmap.reachable(body.park, self.points[sought])
                sought &= ~able
        return able

    def _why_not(self, impossible: Flags) -> str:
        """Each task is put down to the first of these tests that no robot passes."""
        parks = [body.park for body in self.bodies]
        reach = np.array([self.within_reach(robot) for robot in range(len(parks))])
        zones = [Roadmap(*own) for own in zip(self.bodies, self.zones, strict=True)]
        parked = [self.roadmap(robot, parks) for robot in range(len(parks))]
        tests = {
            "beyond the reach of every robot": reach,
            "inside or too near a keep-out zone": reach & [m.fits(self.points) for m in zones],
            "too near another robot at its park": reach & [m.fits(self.points) for m in parked],
            "cut off by zones or parked robots": self.able,
        }
        reasons = []
        for reason, passed in tests.items():
            if (failed := impossible & ~passed.any(axis=0)).any():
                reasons.append(f"{self.name_tasks(failed)} {reason}")
                impossible = impossible & ~failed
        return f"no robot can do {'; or '.join(reasons)}"

    def _length(self, length: float) -> str:
        return f"{length:.4g} {self.cell.units}"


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

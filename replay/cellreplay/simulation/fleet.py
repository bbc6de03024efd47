"""All the simulated robots of a cell. Time and the guard's state go in; poses come out."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from cellguard.cell import Cell
from cellguard.monitor.events import State
from cellguard.monitor.placement import Placement
from cellreplay.simulation.arm import Arm
from cellreplay.simulation.faults import Fault
from cellreplay.simulation.route import Place, Route
from cellsched.schedule import Schedule


class Pose(NamedTuple):
    """As the robot reports it, in its own units and frame."""

    t: float
    robot: str
    x: float
    y: float
    yaw: float | None


class Fleet:
    """Robots that brake differently end up at different times of the schedule. On resuming, the
    ones ahead wait for the rest, so that the schedule's distances hold again."""

    def __init__(
        self,
        cell: Cell,
        schedule: Schedule,
        start_s: float,
        end_s: float,
        faults: Iterable[Fault] = (),
    ) -> None:
        self.arms = {r.name: Arm(cell, r, Route(r, schedule), start_s) for r in cell.robots}
        self.start_s, self.end_s = start_s, end_s
        self._placements = {robot.name: Placement(cell, robot) for robot in cell.robots}
        self._pending = sorted(faults, key=lambda fault: fault.start_s)
        self._glitches: dict[str, tuple[str, float]] = {}
        self._last: dict[str, Pose] = {}
        self.now: float | None = None

    @property
    def t(self) -> float:
        """How far into the schedule they all have got."""
        return min([arm.t for arm in self.arms.values()])

    @property
    def at_rest(self) -> bool:
        return all(arm.at_rest for arm in self.arms.values())

    def step(self, now: float, state: State) -> list[Pose]:
        """Move on to `now`. Besides a pose for each robot, there is one for each corner passed on
        the way, so that straight lines between the poses are the true path."""
        dt, self.now = 0.0 if self.now is None else now - self.now, now
        until = min(self.t + dt, self.end_s)
        poses = []
        for name, arm in self.arms.items():
            before = arm.t
            if state == "run":
                arm.follow(until, dt)
                for t, place in arm.route.corners(before, arm.t):
                    stamp = now - (until - t)
                    if until - t > 1e-9 or place != arm.route.at(arm.t):
                        poses.append(self._report(stamp, name, arm.strayed(place)))
            elif state == "recover" and arm.at_rest:
                arm.retreat(dt)
            else:
                arm.brake(dt, self.end_s)
            poses.append(self._report(now, name, arm.place()))
        if len(poses) > len(self.arms):
            poses.sort(key=lambda pose: pose.t)
        while state == "run" and self._pending and self._pending[0].start_s <= until + 1e-9:
            self._begin(self._pending.pop(0), now)
        return list(self._as_sent(poses))

    def _report(self, stamp: float, name: str, place: Place) -> Pose:
        placement, (x, y, yaw) = self._placements[name], place
        turned = None if yaw is None else yaw - placement.yaw
        return Pose(stamp, name, *placement.as_reported(x, y), turned)

    def _begin(self, fault: Fault, now: float) -> None:
        if fault.kind != "drift":
            self._glitches[fault.robot] = (fault.kind, now + fault.duration_s)
            return
        places = {name: complex(*arm.place()[:2]) for name, arm in self.arms.items()}
        here = places.pop(fault.robot)
        target = fault.toward or min(places, key=lambda name: abs(places[name] - here))
        heading = places[target] - here or 1
        self.arms[fault.robot].drift(fault.speed * heading / abs(heading), fault.duration_s)

    def _as_sent(self, poses: list[Pose]) -> Iterator[Pose]:
        for pose in poses:
            kind, until = self._glitches.get(pose.robot, ("", -math.inf))
            if pose.t >= until:
                self._last[pose.robot] = pose
                yield pose
            elif kind == "freeze":
                yield self._last.setdefault(pose.robot, pose)
            elif kind == "nan":
                yield pose._replace(x=math.nan, y=math.nan)


def unguarded(fleet: Fleet, rate_hz: float) -> Iterator[Pose]:
    """The poses of a whole run that nothing stops, stamped with the schedule's own time."""
    for tick in range(math.ceil((fleet.end_s - fleet.start_s) * rate_hz - 1e-6)):
        yield from fleet.step(round(fleet.start_s + tick / rate_hz, 9), "run")
    yield from fleet.step(fleet.end_s, "run")

"""All the simulated robots of a cell. Time and the guard's state go in; poses come out."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from cellguard.cell import Cell
from cellguard.monitor.events import State
from cellreplay.simulation.faults import Fault
from cellreplay.simulation.route import Route
from cellreplay.simulation.scheduled_robot import ScheduledRobot
from cellsched.schedule import Schedule


class Pose(NamedTuple):
    """As the robot reports it, in its own units and frame."""

    t: float
    robot: str
    x: float
    y: float
    yaw: float | None = None
    z: float | None = None
    rail: float | None = None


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
        *,
        pose_noise: float = 0.0,
        seed: int = 0,
    ) -> None:
        self.robots = {
            r.name: ScheduledRobot(cell, r, Route(r, schedule), start_s, pose_noise, seed)
            for r in cell.robots
        }
        self.start_s, self.end_s = start_s, end_s
        self.now: float | None = None
        self._pending = sorted(faults, key=lambda fault: fault.start_s)
        self._glitches: dict[str, tuple[str, float]] = {}
        self._last: dict[str, Pose] = {}
        self._interrupted = False

    @property
    def t(self) -> float:
        """How far into the schedule they all have got."""
        return min([robot.t for robot in self.robots.values()])

    @property
    def at_rest(self) -> bool:
        return all(robot.at_rest for robot in self.robots.values())

    @property
    def ready(self) -> bool:
        """All have stopped, and those that strayed have backed out."""
        return all(robot.ready for robot in self.robots.values())

    def step(self, now: float, state: State) -> list[Pose]:
        """Move on to `now`. Besides a pose for each robot, there is one wherever it started or
        stopped on the way, so that no corner is cut."""
        if self.now is None and state != "run":
            for robot in self.robots.values():
                robot.stand()
        dt, self.now = 0.0 if self.now is None else now - self.now, now
        state = self._regroup(state)
        poses = []
        for name, robot in self.robots.items():
            corners = robot.advance(dt, state)
            for ago_s, place in dict.fromkeys(corners):
                if 1e-9 < ago_s < dt - 1e-9 or (ago_s <= 1e-9 and place != robot.place):
                    poses.append(Pose(now - ago_s, name, **robot.arm.report(place)))
            poses.append(Pose(now, name, **robot.arm.report(robot.place)))
        if len(poses) > len(self.robots):
            poses.sort(key=lambda pose: pose.t)
        while state == "run" and self._pending and self._pending[0].start_s <= self.t + 1e-9:
            self._begin(self._pending.pop(0), now)
        return list(self._as_sent(poses))

    def _regroup(self, state: State) -> State:
        """The state to act on. After a stop, none resumes until all are ready to."""
        if state != "run":
            self._interrupted = True
        elif self._interrupted:
            if not self.ready:
                return "recover"
            t = min([robot.rejoin() for robot in self.robots.values()])
            for robot in self.robots.values():
                robot.t = t
            self._interrupted = False
        return state

    def _begin(self, fault: Fault, now: float) -> None:
        if fault.kind != "drift":
            self._glitches[fault.robot] = (fault.kind, now + fault.duration_s)
            return
        places = {name: robot.place for name, robot in self.robots.items()}
        here = places.pop(fault.robot)
        target = fault.toward or min(places, key=lambda name: math.dist(places[name][:2], here[:2]))
        self.robots[fault.robot].drift(places[target], fault.speed, fault.duration_s)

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

"""A whole cell on simulated time: the real conductor, the real monitor and simulated robots."""

import heapq
import itertools
import math
import random
from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

from cellguard.monitor import Monitor
from cellguard.monitor.events import Event
from cellguard.monitor.placement import Placement
from cellreplay.simulation.conducted_robot import SimulatedRobot
from cellsched.conductor.core import Conductor
from cellsched.conductor.follower import Follower
from cellsched.conductor.ledger import Ledger, Record
from cellsched.conductor.protocol import HEARTBEAT_S, Orders, Report
from cellsched.engine import Problem

# Poses go to the monitor this often from a robot in motion, and at rest just often enough.
MOVING_POSE_S = 0.02
_RESTING_SHARE = 0.8
_POSE_TIME = attrgetter("pose_at")


@dataclass(frozen=True)
class Network:
    """The share of messages that are lost and that are repeated, and the longest delay."""

    loss: float = 0.0
    repeats: float = 0.0
    delay_s: float = 0.002


@dataclass(slots=True)
class _Station:
    robot: SimulatedRobot
    follower: Follower
    placement: Placement
    sent: Report | None = None
    wake_at: float = math.inf
    pose_at: float = 0.0
    cut_off: bool = False


class Rehearsal:
    """Robots start at their parks and suffer the problem's failures. `journal` stands for the file.

    Between calls of `run`, either side can be restarted and a robot's link can be cut.
    """

    def __init__(
        self,
        problem: Problem,
        *,
        noise: float = 0.0,
        network: Network = Network(),
        seed: int = 0,
    ) -> None:
        self.problem, self.now, self.makespan_s = problem, 0.0, 0.0
        self.monitor = Monitor(problem.cell, auto_arm=True)
        self.journal: list[Record] = []
        self.notes: list[str] = []
        self._network, self._random = network, random.Random(seed)
        self._queue: list[tuple[float, int, Callable[..., None], tuple[Any, ...]]] = []
        self._serial = itertools.count()
        self._resting_s = _RESTING_SHARE * problem.cell.guard.stale_after_s
        self._permit = False
        self._pose_at = 0.0  # No pose is due before this.
        self._robot_of: dict[str, str] = {}
        self._stations: dict[str, _Station] = {}
        for body in problem.bodies:
            follower = self._new_follower(body.name, body.park)
            robot = SimulatedRobot(
                body.name, body.park, follower, noise=noise, failures=problem.failures, seed=seed
            )
            station = _Station(robot, follower, Placement(problem.cell, body.robot))
            self._stations[body.name] = station
            self._at(self._random.uniform(0, HEARTBEAT_S), self._heartbeat, station)
        self.robots = [station.robot for station in self._stations.values()]
        self.restart_conductor()

    @property
    def drilled(self) -> list[str]:
        """Every hole that a robot really finished, as often as it did."""
        return [task for robot in self.robots for task in robot.drilled]

    @property
    def stops(self) -> list[Event]:
        return [event for event in self.monitor.events if event.topic == "estop"]

    @property
    def efficiency(self) -> float:
        """By the service times that the robots really took."""
        end = self.makespan_s
        down_s = sum(min(b, end) - min(a, end) for own in self.problem.outages for a, b in own)
        return (sum(robot.drilling_s for robot in self.robots) + down_s) / (len(self.robots) * end)

    def run(self, until: float) -> bool:
        """Run until then, or until the conductor has finished. Says whether it has."""
        while not self.conductor.finished:
            then = min(self._queue[0][0], self.conductor.due, until)
            if then > self._pose_at:
                self._stream(then)
            self.now = max(self.now, then)
            if self.monitor.permit != self._permit:
                self._pass_on_permit()
            elif then == until:
                break
            elif then == self._queue[0][0]:
                _, _, action, arguments = heapq.heappop(self._queue)
                action(*arguments)
            else:
                self._advance_conductor()
        return self.conductor.finished

    def restart_conductor(self) -> None:
        """As after `kill -9`. What the old one sent is still on its way."""
        ledger = Ledger(self.problem.job)
        for record in self.journal:
            ledger.apply(record)
        run = f"run{next(self._serial)}"
        self.conductor = Conductor(self.problem.without_failures(), ledger, run)

    def restart_robot(self, name: str) -> None:
        """It stops where it is, and remembers nothing."""
        station = self._stations[name]
        robot = station.robot
        robot.advance(self.now, self._permit)
        robot.step, robot.link = None, (follower := self._new_follower(name, robot.place))
        station.follower = follower
        if robot.faults:
            follower.failed(robot.place.real, robot.place.imag)

    def cut_off(self, name: str, cut: bool = True) -> None:
        """Lose all messages between a robot and the conductor. The guard still gets its poses."""
        self._stations[name].cut_off = cut

    def _new_follower(self, name: str, place: complex) -> Follower:
        client = f"client{next(self._serial)}"
        self._robot_of[client] = name
        return Follower(name, client, place.real, place.imag)

    def _at(self, time: float, action: Callable[..., None], *arguments: Any) -> None:
        heapq.heappush(self._queue, (time, next(self._serial), action, arguments))

    def _stream(self, until: float) -> None:
        """Give the monitor all poses before `until`, in order of time."""
        while (station := min(self._stations.values(), key=_POSE_TIME)).pose_at < until:
            robot, now = station.robot, station.pose_at
            if robot.moving:
                robot.advance(now, self._permit)
            self._pose(station, now)
        self._pose_at = station.pose_at

    def _pose(self, station: _Station, now: float) -> None:
        robot = station.robot
        x, y = station.placement.as_reported(robot.place.real, robot.place.imag)
        self.monitor.pose(now, robot.name, now, x, y)
        station.pose_at = now + (MOVING_POSE_S if robot.moving else self._resting_s)

    def _pass_on_permit(self) -> None:
        self._permit = self.monitor.permit
        for station in self._stations.values():
            self._advance_robot(station)
        self._advance_conductor()

    def _advance_robot(self, station: _Station) -> None:
        robot = station.robot
        was_moving, drilled = robot.moving, len(robot.drilled)
        robot.advance(self.now, self._permit)
        if robot.moving != was_moving:
            self._pose(station, self.now)
            station.pose_at, self._pose_at = self.now + MOVING_POSE_S, self.now
        if len(robot.drilled) > drilled:
            self.makespan_s = self.now
        if station.follower.report is not station.sent:
            self._report(station)
        if (due := robot.due) < station.wake_at:
            station.wake_at = due
            self._at(due, self._wake, station)

    def _wake(self, station: _Station) -> None:
        if self.now >= station.wake_at:
            station.wake_at = math.inf
            self._advance_robot(station)

    def _heartbeat(self, station: _Station) -> None:
        self._report(station)
        self._at(self.now + HEARTBEAT_S, self._heartbeat, station)

    def _report(self, station: _Station) -> None:
        station.sent = station.follower.report
        self._send(station, self._deliver_report, station.sent)

    def _send(self, station: _Station, deliver: Callable[..., None], message: object) -> None:
        network, chance = self._network, self._random.random
        if not station.cut_off and chance() >= network.loss:
            for _ in range(1 + (chance() < network.repeats)):
                self._at(self.now + chance() * network.delay_s, deliver, station, message)

    def _deliver_report(self, station: _Station, report: Report) -> None:
        self.conductor.hear(self.now, report)
        self._advance_conductor()

    def _deliver_orders(self, station: _Station, orders: Orders) -> None:
        station.follower.hear(orders)
        if station.robot.step is None:
            self._advance_robot(station)

    def _advance_conductor(self) -> None:
        records, orders, notes = self.conductor.advance(self.now, self._permit)
        self.journal += records
        self.notes += notes
        for each in orders:
            self._send(self._stations[self._robot_of[each.client]], self._deliver_orders, each)

"""A whole cell on simulated time: the real conductor, the real monitor and simulated robots.

Two things are skipped. The guard's clock stands still while every robot has been at rest for
longer than the guard remembers, unless the conductor waits for a pose. And heartbeats are left out
while both ends already hold each other's latest message.
"""

import heapq
import itertools
import math
import random
from dataclasses import dataclass

from cellguard.monitor import Monitor
from cellreplay.simulation.arm import Place
from cellreplay.simulation.conducted_robot import SKILLS, SimulatedRobot
from cellsched.conductor.core import Conductor
from cellsched.conductor.follower import Follower
from cellsched.conductor.guard_view import GuardView, Sighting
from cellsched.conductor.ledger import Ledger
from cellsched.conductor.problems import allowing_for_noise
from cellsched.conductor.protocol import HEARTBEAT_S, Orders, Report

POSE_S = 0.02
# While its clock runs, the guard is asked at every fifth pose if not sooner, as by the process.
_ROUTINE_VIEW = 5
_OPERATOR = "the operator"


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
    beat_at: float
    sent: Report | None = None
    delivered: Report | None = None
    orders: Orders | None = None
    wake_at: float = math.inf
    posed_at: float = -math.inf
    cut_off: bool = False
    dead: bool = False


class Rehearsal:
    """Robots start at their parks and suffer the problem's failures. `journal` stands for the file.

    Between calls of `run`, either side can be restarted, links cut, robots jogged or killed, and
    the guard given commands.
    """

    def __init__(self, problem, *, noise=0.0, pose_noise=0.0, network=Network(), seed=0):
        cell = problem.cell
        self.problem, self.now = problem, 0.0
        self.monitor = Monitor(cell, auto_arm=True)
        self.journal, self.notes, self.stops = [], [], []
        self.unprovoked_stops = []  # Neither by the operator, nor for a robot that has just died.
        self._live, _ = allowing_for_noise(cell, problem.job, problem.margin)
        self._network, self._random = network, random.Random(seed)
        self._messages, self._serial = [], itertools.count()
        self._memory_s = max(body.pace.held_s for body in problem.bodies) + POSE_S
        self._running = False
        self._ticks, self._ticked_at, self._awake_until = 0, -POSE_S, 0.0
        self._station_of, self._stations = {}, {}
        for robot in cell.robots:
            follower = self._new_follower(robot.name, *robot.park)
            options = {"noise": noise, "pose_noise": pose_noise, "failures": problem.failures}
            simulated = SimulatedRobot(cell, robot, follower, **options, seed=seed)
            beat_at = self._random.uniform(0, HEARTBEAT_S)
            self._stations[robot.name] = _Station(simulated, follower, beat_at)
        self.robots = [station.robot for station in self._stations.values()]
        self.restart_conductor()

    @property
    def holes(self):
        """Every hole that a robot really finished, as often as it did."""
        return [hole for robot in self.robots for hole in robot.holes]

    @property
    def drilled(self):
        return [hole.task for hole in self.holes]

    @property
    def makespan_s(self):
        return max(hole.end_s for hole in self.holes)

    @property
    def efficiency(self):
        """By the service times that the robots really took."""
        end = self.makespan_s
        down_s = sum(min(b, end) - min(a, end) for own in self.problem.outages for a, b in own)
        return (sum(robot.drilling_s for robot in self.robots) + down_s) / (len(self.robots) * end)

    def run(self, until):
        """Run until then, or until the conductor has finished. Says whether it has."""
        stations = self._stations.values()
        while not self.conductor.finished and self.now < until:
            waking = min(stations, key=lambda station: station.wake_at)
            arrival = self._messages[0][0] if self._messages else math.inf
            tick_at = self._next_tick()
            then = min(waking.wake_at, arrival, tick_at, until)
            if min(arrival, tick_at) == math.inf and self._in_step():
                self._skip_heartbeats(min(then, self.conductor.dispatcher.due()))
            beating = min(stations, key=lambda station: station.beat_at)
            then = min(then, beating.beat_at, self.conductor.due)
            self.now = max(self.now, then)
            if then == waking.wake_at:
                self._advance_robot(waking)
            elif then == tick_at:
                self._tick()
            elif then == arrival:
                _, _, deliver, station, message = heapq.heappop(self._messages)
                deliver(station, message)
            elif then == beating.beat_at:
                self._report(beating)
            else:
                self._advance_conductor()
        return self.conductor.finished

    def wait(self, seconds):
        """Let time pass on the guard's clock too."""
        self._awake_until = self.now + seconds
        return self.run(self.now + seconds)

    def command(self, name, *arguments, by=_OPERATOR):
        """Give the guard a command, such as "reset". Returns its refusal, if any."""
        reason = getattr(self.monitor, name)(self._ticks * POSE_S, by, *arguments)
        self._hear_guard()
        self._awake_until = self.now + 0.2
        return reason

    def restart_conductor(self, **options):
        """As after `kill -9`. What the old one sent is still on its way."""
        ledger = Ledger(self.problem.job)
        for record in self.journal:
            ledger.apply(record)
        self.conductor = Conductor(self._live, ledger, f"run{next(self._serial)}", **options)
        self._awake_until = self.now + 0.2
        for station in self._stations.values():
            station.delivered = None

    def restart_robot(self, name):
        """It comes to rest, and remembers nothing. A dead one comes to life."""
        station = self._stations[name]
        robot = station.robot

        def start_program(x, y):
            robot.link = station.follower = self._new_follower(name, x, y)
            if robot.faults:
                robot.link.failed(x, y)

        self._advance_robot(station)
        station.dead = False
        robot.drop_step(start_program)
        self._advance_robot(station)

    def kill(self, name):
        """It brakes, and sends neither poses nor reports."""
        self._stations[name].dead = True
        self._advance_robot(self._stations[name])

    def jog(self, name, by, rail_by=0.0):
        """Move a robot by hand, at 0.2 m/s, while the cell is stopped. Its program is not told."""
        arm = self._stations[name].robot.arm
        assert (arm.at_rest, self._running) == (True, False)
        start = arm.place
        rail = start.rail if start.rail is None else start.rail + rail_by
        goal = Place(start.x + by.real, start.y + by.imag, rail=rail)
        count = math.ceil(start.length_to(goal) / (0.2 * POSE_S)) + 10
        for step in range(1, count + 1):
            arm.place = start.toward(goal, (1 - math.cos(math.pi * step / count)) / 2)
            self.wait(2 * POSE_S)

    def cut_off(self, name, cut=True):
        """Lose all messages between a robot and the conductor. The guard still gets its poses."""
        self._stations[name].cut_off = cut

    def _new_follower(self, name, x, y):
        client = f"client{next(self._serial)}"
        self._station_of[client] = name
        return Follower(name, client, x, y, SKILLS)

    # The guard.

    def _next_tick(self):
        due = max(self._ticked_at + POSE_S, self.now)
        return due if due <= self._awake_until or self.conductor.wants_view else math.inf

    def _tick(self):
        self._ticks, self._ticked_at = self._ticks + 1, self.now
        clock = self._ticks * POSE_S
        for station in self._stations.values():
            robot = station.robot
            if robot.arm.moving:
                self._advance_robot(station)
            if not station.dead:
                self.monitor.pose(clock, robot.name, clock, **robot.arm.report())
                station.posed_at = self.now
        self.monitor.advance(clock)
        if self.monitor.events:
            self._hear_guard()
        if self.conductor.wants_view or not self._ticks % _ROUTINE_VIEW:
            self.conductor.see(self._view())
            self._advance_conductor()

    def _hear_guard(self):
        dead = {name for name, station in self._stations.items() if station.dead}
        dead.difference_update(self.monitor.excluded)
        for event in self.monitor.take_events():
            if event.topic == "estop":
                self.stops.append(event)
                if dead.isdisjoint(event.body["robots"]) and _OPERATOR not in event.body["detail"]:
                    self.unprovoked_stops.append(event)
        if self._running != (self.monitor.state == "run"):
            self._running = not self._running
            self._awake_until = max(self._awake_until, self.now + 0.2)
            for station in self._stations.values():
                self._advance_robot(station)

    def _view(self):
        monitor = self.monitor
        poses = {
            name: Sighting(self._stations[name].posed_at, complex(last.x, last.y), last.rail)
            for name, track in monitor.tracks.items()
            for last in track.history[-1:]
        }
        objection = None if self._running else "stopped"
        return GuardView(self.now, objection, monitor.resets, poses, dict(monitor.excluded))

    # The robots and their links.

    def _advance_robot(self, station):
        robot = station.robot
        was_moving = robot.arm.moving
        in_service = not (station.dead or robot.name in self.monitor.excluded)
        robot.advance(self.now, self._running and in_service)
        if robot.arm.moving and not was_moving:
            self._ticked_at = max(self._ticked_at, self.now - POSE_S)
        if was_moving or robot.arm.moving:
            self._awake_until = max(self._awake_until, self.now + self._memory_s)
        if station.follower.report is not station.sent:
            self._report(station)
        station.wake_at = robot.due

    def _in_step(self):
        """Whether a heartbeat would tell neither end anything new."""
        return all(
            (member.silent or not member.report)
            if station.cut_off or station.dead
            else station.delivered is station.sent
            and member.is_in_session(station.sent)
            and station.orders is member.orders
            and not member.silent
            for station, member in zip(self._stations.values(), self.conductor.members, strict=True)
        )

    def _skip_heartbeats(self, until):
        until = min(until, self.conductor.dispatcher.ground.due(self.now))
        if until > min(station.beat_at for station in self._stations.values()) + HEARTBEAT_S:
            for station, member in zip(
                self._stations.values(), self.conductor.members, strict=True
            ):
                station.beat_at = until + self._random.uniform(0, HEARTBEAT_S)
                if not (station.cut_off or station.dead):
                    member.heard = until
            self.conductor.due = self.now

    def _report(self, station):
        station.sent, station.beat_at = station.follower.report, self.now + HEARTBEAT_S
        self._send(station, self._deliver_report, station.sent)

    def _send(self, station, deliver, message):
        network, chance = self._network, self._random.random
        if not (station.cut_off or station.dead) and chance() >= network.loss:
            for _ in range(1 + (chance() < network.repeats)):
                arrival = self.now + chance() * network.delay_s
                heapq.heappush(
                    self._messages, (arrival, next(self._serial), deliver, station, message)
                )

    def _deliver_report(self, station, report):
        station.delivered = report
        self.conductor.hear(self.now, report)
        self._advance_conductor()

    def _deliver_orders(self, station, orders):
        if not station.dead:
            station.orders = orders
            station.follower.hear(orders)
            if station.robot.step is None or orders.recalled:
                self._advance_robot(station)

    def _advance_conductor(self):
        records, orders, notes, stop = self.conductor.advance(self.now)
        self.journal += records
        self.notes += notes
        for each in orders:
            self._send(self._stations[self._station_of[each.client]], self._deliver_orders, each)
        if stop:
            self.command("stop", by="the conductor")

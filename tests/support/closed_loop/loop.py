"""One run: poses go to the real monitor, and its heartbeats through real permits to the bodies."""

import cmath
import heapq
import itertools
import math
import random
from dataclasses import dataclass

import numpy as np

from cellguard.cell import Cell
from cellguard.client.permit import Permit
from cellguard.monitor import Monitor
from tests.support.closed_loop.geometry import gaps, polygon, shortest_way
from tests.support.closed_loop.physics import RAIL_LENGTH, Body
from tests.support.closed_loop.scenario import charge

_FIRST_RESET_BY_S = 0.6
_AIM_EVERY_S = 0.1


@dataclass
class Outcome:
    """`least_gap` is from the first permit until all are at rest; infinite with no permit.

    `stops` has the cause of each stop after that permit. `last_speeds` are as the guard ended.
    """

    least_gap: float
    stops: list[dict]
    last_speeds: list[float]
    silence: bool

    @property
    def had_permit(self):
        return self.least_gap < math.inf

    @property
    def problems(self):
        """A gap inside the rule, and stops that blame robots which kept to their cell file."""
        fair = ("separation", "zone", *["stale"] * self.silence)
        unfair = [f"{s['kind']}: {s['detail']}" for s in self.stops if s["kind"] not in fair]
        return [f"{-self.least_gap:.6f} m inside the rule"] * (self.least_gap < 0) + unfair


def cell_of(scenario, *, with_acceleration=True):
    """Without `acceleration`, `reaction_s` is as the first release's manual advises."""
    unit = 1000 if scenario.units == "mm" else 1
    slowest_s = max(1 / player.link.rate_hz for player in scenario.players)

    def points(*places):
        return [[unit * place.real, unit * place.imag] for place in places]

    robots = []
    for index, player in enumerate(scenario.players):
        machine, link = player.machine, player.link
        lengths = {
            "d_ee": 2 * machine.radius,
            "max_speed": machine.max_speed,
            "acceleration": machine.acceleration * with_acceleration,
            "deceleration": machine.deceleration,
            "pose_error": machine.pose_error,
            "arm_width": machine.arm_width,
        }
        robot = {key: unit * value for key, value in lengths.items() if value}
        robot["name"] = f"r{index}"
        robot["reaction_s"] = link.reaction_s + (0 if with_acceleration else slowest_s + 0.02)
        if half := machine.rail * RAIL_LENGTH / 2:
            robot["rail"] = points(machine.base - half, machine.base + half)
        elif machine.arm_width:
            robot["base"] = points(machine.base)[0]
        if machine.tool:
            robot["tool"] = points(*machine.tool)
        if machine.max_turn is not None:
            robot["max_turn_deg_s"] = math.degrees(machine.max_turn)
        if link.stamps_per_s != 1:
            robot["clock_rate"] = link.stamps_per_s
        robots.append(robot)
    zones = [{"name": f"z{k}", "polygon": points(*zone)} for k, zone in enumerate(scenario.zones)]
    guard = {key: getattr(scenario, key) for key in ("permit_s", "heartbeat_s", "stale_after_s")}
    return Cell(units=scenario.units, alpha=1, robots=robots, zones=zones, guard=guard)


def run(scenario, *, with_acceleration=True):
    return _Loop(scenario, cell_of(scenario, with_acceleration=with_acceleration)).run()


class _Station:
    """A robot with its end of the network."""

    def __init__(self, name, player):
        self.name, self.player, self.link = name, player, player.link
        self.body, self.permit, self.pilot = Body(player.machine), Permit(), player.pilot
        self.body.swings = player.pilot is charge
        self.began = math.inf
        self.speed_limit = math.inf
        self.silent = False
        self.pose_due = self.beat_due = 0.0  # Messages keep their order.

    def clock(self, t):
        return self.link.clock_offset_s + t * self.link.clock_rate

    def advance(self, t):
        body = self.body
        wanted = self.pilot(max(body.t - self.began, 0.0), body.aim)
        body.wanted = wanted * min(1, self.speed_limit / (abs(wanted) or 1))
        body.advance(t)


class _Loop:
    def __init__(self, scenario, cell):
        self.scenario, self.monitor = scenario, Monitor(cell)
        self.unit = cell.from_metres(1.0)
        self.random = random.Random(scenario.seed)
        self.stations = [_Station(*pair) for pair in zip(cell.names, scenario.players, strict=True)]
        self.zones = [polygon(zone) for zone in scenario.zones]
        self.limits_wanted = any(player.obeys_limit for player in scenario.players)
        self.queue, self.serial = [], itertools.count()
        self.began, self.stops, self.last_speeds = math.inf, [], []
        self.struck, self.guard_done = False, False

    def run(self):
        for station in self.stations:
            self.at(self.random.random() / station.link.rate_hz, self.sample, station)
        self.at(self.random.random() * self.scenario.heartbeat_s, self.beat)
        self.aim(now := 0.0)
        while self.queue:
            now, _, action, arguments = heapq.heappop(self.queue)
            action(now, *arguments)
        bodies = [station.body for station in self.stations]
        least = self.least_gap(bodies, now) if self.began < math.inf else math.inf
        silence = any(station.silent for station in self.stations)
        return Outcome(least, self.stops, self.last_speeds, silence)

    def at(self, t, action, *arguments):
        heapq.heappush(self.queue, (t, next(self.serial), action, arguments))

    def delay(self, longest_s, link):
        return longest_s * (1 - link.jitter * self.random.choice((0, 1, self.random.random())))

    def aim(self, now, again=True):
        """Each robot finds the shortest way to its target. This goes on until all are at rest."""
        for station in self.stations:
            station.advance(now)
        bodies = [station.body for station in self.stations]
        shapes = [body.machine.shape(body.at, body.carriage, body.yaw) for body in bodies]
        shapes += self.zones
        for station, shape in zip(self.stations, shapes, strict=False):
            target = station.player.target
            gap, station.body.aim = shortest_way(shape, shapes[target])
            for one in (station, *self.stations[target : target + 1]):
                if now > self.began and gap < one.player.silent_within and not one.silent:
                    one.silent = True
                    self.ambush()
        if again and (self.queue or not all(body.at_rest for body in bodies)):
            self.at(now + _AIM_EVERY_S, self.aim)

    def ambush(self):
        for station in self.stations * self.scenario.ambush:
            station.pilot, station.speed_limit, station.body.swings = charge, math.inf, True

    def sample(self, now, station):
        if self.guard_done or station.silent:
            return
        station.advance(now)
        body, link, unit = station.body, station.link, self.unit
        error = body.machine.pose_error * self.noise(now, station)
        at = unit * (body.at + error)
        pose = {"t": station.clock(now) * link.stamps_per_s, "x": at.real, "y": at.imag}
        if body.machine.tool:
            pose["yaw"] = math.remainder(body.yaw, math.tau)
        if rail := body.machine.rail:
            pose["rail"] = unit * (RAIL_LENGTH / 2 + body.carriage + (error / rail).real)
        station.pose_due = max(station.pose_due, now + self.delay(link.pose_delay_s, link))
        self.at(station.pose_due, self.take_pose, station.name, pose)
        self.at(now + 1 / link.rate_hz, self.sample, station)

    def noise(self, now, station):
        if station.link.noise == "rim":
            return cmath.rect(1, math.tau * self.random.random())
        if station.link.noise == "away":
            return -station.body.aim
        machine = station.body.machine
        period_s = 2 * math.sqrt(machine.pose_error / machine.acceleration) + 1 / 97
        return station.body.aim * (1 if now / period_s % 2 < 1 else -1)

    def take_pose(self, now, name, pose):
        if not self.guard_done:
            permitted = self.monitor.permit
            self.monitor.pose(now, name, **pose)
            if permitted and not self.monitor.permit:
                self.publish(now)

    def beat(self, now):
        monitor, scenario = self.monitor, self.scenario
        if self.guard_done:
            return
        monitor.advance(now)
        if not monitor.permit and self.began == math.inf:
            if monitor.reset(now, "operator") is None:
                self.began = now
                monitor.take_events()
            self.guard_done = now > _FIRST_RESET_BY_S and not monitor.permit
        elif not monitor.permit and scenario.impatient and not monitor.events:
            monitor.reset(now, "operator")
        self.publish(now)
        self.at(now + scenario.heartbeat_s, self.beat)

    def publish(self, now):
        monitor, scenario = self.monitor, self.scenario
        stops = [event.body for event in monitor.take_events() if event.topic == "estop"]
        if self.began < math.inf:
            self.stops += stops
            over = now - self.began > scenario.end_s
            if over or (not self.struck and (stops or now - self.began > scenario.fault_s)):
                self.struck = True
                self.aim(now, again=False)
                self.last_speeds = [abs(station.body.velocity) for station in self.stations]
                self.ambush()
                if over or scenario.guard_dies:
                    self.guard_done = True
                    return
            self.guard_done = bool(stops) and not scenario.impatient
        state = {
            "state": monitor.state,
            "permit": monitor.permit,
            "cause": None,
            "t": now,
            "valid_s": scenario.permit_s,
            "boot": "boot",
            "resets": monitor.resets,
        }
        limits = monitor.speed_limits() if self.limits_wanted else {}
        for station in self.stations:
            if not (self.struck and station.player.cut):
                link = station.link
                due = max(station.beat_due, now + self.delay(link.permit_delay_s, link))
                station.beat_due = due
                self.at(due, self.hear, station, state)
                if station.player.obeys_limit:
                    self.at(due + link.controller_s, self.slow, station, limits[station.name])

    def hear(self, now, station, state):
        """It drives for as long as it has the permit, and for its controller's delay after."""
        station.advance(now)
        body, link, local = station.body, station.link, station.clock(now)
        station.permit.hear(state, local)
        if station.permit.holds(local):
            station.began = min(station.began, now)
            left_s = (station.permit.expires - local) / link.clock_rate
            body.drives_until = now + left_s + link.controller_s
        else:
            body.drives_until = min(body.drives_until, now + link.controller_s)

    def slow(self, now, station, share):
        if not (self.struck and self.scenario.ambush):
            station.advance(now)
            station.speed_limit = share * station.body.machine.max_speed

    def least_gap(self, bodies, end_s):
        """Sampled ever more finely, wherever the gap could be negative between two samples."""
        for body in bodies:
            body.advance(end_s)
        parts = [(body.path(), body.machine.top_speed) for body in bodies]
        fixed = [(lambda times, zone=zone: zone, 0.0) for zone in self.zones]
        least = math.inf
        pairs = [*itertools.combinations(parts, 2), *itertools.product(parts, fixed)]
        for (one, one_speed), (other, other_speed) in pairs:
            step_s = 0.02
            times = np.arange(self.began, end_s + step_s, step_s)
            while len(times) and step_s > 1e-4 and least >= 0:
                gap = gaps(one(times), other(times))
                least = min(least, float(gap.min()))
                # Where nothing has moved since the sample before, there is nothing more to find.
                doubtful = (gap < (one_speed + other_speed) * step_s / 2) & (np.gradient(gap) != 0)
                step_s /= 5
                times = (times[doubtful, None] + step_s * np.arange(-2, 3)).ravel()
        return least

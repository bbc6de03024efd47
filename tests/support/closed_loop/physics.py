"""A robot with mass, which does all that its limits allow."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from tests.support.closed_loop.geometry import footprint

RAIL_LENGTH = 40.0
STEP_S = 0.01

# How fast a tool turns when the cell file states no limit, in rad/s.
WILD_TURN = 25.0


@dataclass(frozen=True)
class Machine:
    """`rail` is a direction, or 0. The rail has its middle at `base`, where the carriage starts.

    With `swerves_braking` it turns toward its aim as hard as it can while it brakes.
    """

    start: complex
    radius: float = 0.45
    base: complex = 0j
    rail: complex = 0j
    arm_width: float = 0.0
    tool: tuple[complex, ...] = ()
    yaw: float = 0.0
    max_turn: float | None = None
    acceleration: float = 2.0
    max_speed: float = 1.2
    deceleration: float = 4.0
    pose_error: float = 0.0
    swerves_braking: bool = False

    @property
    def turn_rate(self):
        return WILD_TURN if self.max_turn is None else self.max_turn

    @property
    def tool_radius(self):
        return max(map(abs, self.tool), default=0.0)

    @property
    def top_speed(self):
        """Of any point of its footprint."""
        return self.max_speed + self.turn_rate * self.tool_radius

    def shape(self, at=None, carriage=0.0, yaw=None):
        at, yaw = self.start if at is None else at, self.yaw if yaw is None else yaw
        return footprint(self, np.array([at]), np.array([carriage]), np.array([yaw]))


class Body:
    """It drives until `drives_until`, and brakes from then on.

    Driving, it heads for the velocity `wanted`, and the carriage for its part of that. The tool
    swings its furthest corner toward `aim`, and goes on doing so until all else is at rest.
    """

    def __init__(self, machine):
        self.machine = machine
        self.t, self.drives_until = 0.0, -math.inf
        self.at, self.velocity, self.wanted, self.aim = machine.start, 0j, 0j, 1 + 0j
        self.carriage = self.carriage_speed = 0.0
        self.yaw, self.swings = machine.yaw, False
        self._corner = max(machine.tool, key=abs, default=1)
        self._steps = [self._state()]

    @property
    def at_rest(self):
        return self.t >= self.drives_until and not (self.velocity or self.carriage_speed)

    def advance(self, until):
        while self.t < until:
            if self.at_rest:
                self.t = until
            elif self.t < self.drives_until:
                self._drive(min(until, self.t + STEP_S, self.drives_until))
            else:
                self._brake(min(until, self.t + STEP_S))
            self._steps.append(self._state())

    def path(self):
        """A function from times to its footprints. Each step has a constant acceleration."""
        t, at, velocity, carriage, carriage_speed, yaw = map(
            np.array, zip(*self._steps, strict=True)
        )

        def shapes(times):
            k = np.clip(np.searchsorted(t, times), 1, len(t) - 1) - 1
            span = t[k + 1] - t[k]
            dt = np.minimum(times - t[k], span)

            def along(place, speed):
                return place[k] + dt * (speed[k] + (speed[k + 1] - speed[k]) * dt / (2 * span))

            places = along(at, velocity), along(carriage, carriage_speed)
            return footprint(self.machine, *places, np.interp(times, t, yaw))

        return shapes

    def _state(self):
        return self.t, self.at, self.velocity, self.carriage, self.carriage_speed, self.yaw

    def _drive(self, until):
        machine = self.machine
        change, wanted = (
            machine.acceleration * (until - self.t),
            _at_most(self.wanted, machine.max_speed),
        )
        along = (wanted * machine.rail.conjugate()).real
        self._step(
            until,
            self.velocity + _at_most(wanted - self.velocity, change),
            self.carriage_speed + _at_most(along - self.carriage_speed, change),
        )

    def _brake(self, until):
        machine, speeds = self.machine, (abs(self.velocity), abs(self.carriage_speed))
        dt = min(until - self.t, *(speed / machine.deceleration for speed in speeds if speed))
        dt = max(dt, 1e-9)
        loss = machine.deceleration * dt + 1e-12
        velocity = self.velocity - _at_most(self.velocity, loss)
        if machine.swerves_braking and velocity:
            turn = cmath.phase(self.aim / velocity)
            velocity *= cmath.exp(1j * _at_most(turn, machine.acceleration * dt / speeds[0]))
        self._step(self.t + dt, velocity, self.carriage_speed - _at_most(self.carriage_speed, loss))

    def _step(self, until, velocity, carriage_speed):
        dt = until - self.t
        self.at += dt * (self.velocity + velocity) / 2
        self.carriage += dt * (self.carriage_speed + carriage_speed) / 2
        self.t, self.velocity, self.carriage_speed = until, velocity, carriage_speed
        if self.swings and self.machine.tool:
            turn = cmath.phase(self.aim / (self._corner * cmath.exp(1j * self.yaw)))
            self.yaw += _at_most(turn, self.machine.turn_rate * dt)


def _at_most(value, size):
    return value if abs(value) <= size else value / abs(value) * size

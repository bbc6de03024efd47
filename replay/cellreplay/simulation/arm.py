"""How one simulated robot moves: along its route, off it when it drifts, and under braking."""

from cellguard.cell import Cell, Robot
from cellreplay.simulation.route import Place, Route

# For a robot whose cell file gives no deceleration, in m/s².
USUAL_DECELERATION = 4.0
RETREAT_SPEED_M_S = 0.2

_INSTANT_S = 1e-4


class Arm:
    """`t` is how far into the schedule it has got; `offset` is how far it has strayed from it."""

    def __init__(self, cell: Cell, robot: Robot, route: Route, t: float) -> None:
        self.route, self.t = route, t
        self.offset = 0j
        self._reaction_s = robot.reaction_s
        self._deceleration = robot.deceleration or cell.from_metres(USUAL_DECELERATION)
        self._retreat_speed = cell.from_metres(RETREAT_SPEED_M_S)
        self._drift, self._drift_left_s = 0j, 0.0
        self._astray = False  # It was stopped off its route, and goes back when it may.
        self._coast_s = 0.0  # How much of its reaction time is left.
        self._speed: float | None = 0.0  # While it brakes; None until then.

    @property
    def at_rest(self) -> bool:
        return self._speed == 0

    def place(self) -> Place:
        return self.strayed(self.route.at(self.t))

    def strayed(self, place: Place) -> Place:
        return place[0] + self.offset.real, place[1] + self.offset.imag, place[2]

    def drift(self, velocity: complex, duration_s: float) -> None:
        self._drift, self._drift_left_s, self._astray = velocity, duration_s, False

    def follow(self, until: float, dt: float) -> None:
        """Under a permit: go on to `until` in the schedule."""
        self._coast_s, self._speed = self._reaction_s, None
        self.retreat(dt)
        self._go_on(max(until - self.t, 0.0))

    def retreat(self, dt: float) -> None:
        """Head back to the route."""
        if self._astray and self.offset:
            self.offset *= max(1 - self._retreat_speed * dt / abs(self.offset), 0.0)

    def brake(self, dt: float, end_s: float) -> None:
        """With no permit: carry on for the reaction time, then slow down along the path."""
        coasting = min(dt, self._coast_s)
        self._coast_s -= coasting
        self._go_on(min(coasting, end_s - self.t))
        if coasting == dt:
            return
        pace = self._pace() if self.t < end_s else 0.0
        speed = pace if self._speed is None else min(self._speed, pace)
        slowing = min(dt - coasting, speed / self._deceleration)
        self._speed = 0.0 if slowing < dt - coasting else speed - self._deceleration * slowing
        if pace:
            self._go_on(min(slowing * (speed + self._speed) / 2 / pace, end_s - self.t))
        if self.at_rest:
            self._drift_left_s, self._astray = 0.0, True

    def _go_on(self, seconds: float) -> None:
        self.t += seconds
        drifting = min(seconds, self._drift_left_s)
        self.offset += self._drift * drifting
        self._drift_left_s -= drifting

    def _pace(self) -> float:
        """Its speed here, were it not braking."""
        here, next_ = (complex(*self.route.at(t)[:2]) for t in (self.t, self.t + _INSTANT_S))
        return abs((next_ - here) / _INSTANT_S + (self._drift if self._drift_left_s else 0))

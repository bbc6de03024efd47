"""A simulated robot that follows a schedule, and strays from it on request."""

import math
from bisect import bisect_right
from operator import attrgetter

from cellguard.cell import Cell, Robot
from cellguard.monitor.events import State
from cellreplay.simulation.arm import Arm, Place
from cellreplay.simulation.route import Route

_ON_ROUTE = Place(0.0, 0.0)
_INSTANT_S = 1e-9
_LONGEST_DRIFT_S = 86_400.0


class ScheduledRobot:
    """`t` is how far into the schedule it has got. It begins in mid-move, as the schedule has it.

    A drift is a second motion, added to the route's. Together they could break a speed limit, so
    a robot that has one leaves off its route while it drifts.
    """

    def __init__(
        self, cell: Cell, robot: Robot, route: Route, t: float, pose_noise: float, seed: int
    ) -> None:
        self.robot, self.route, self.t = robot, route, t
        self._next = bisect_right(route.legs, t, key=attrgetter("arrive_s"))
        self._leave_s = self._scheduled_leave_s()
        start = route.legs[self._next].start if self._next < len(route.legs) else route.end
        self.arm = Arm(cell, robot, start, pose_noise=pose_noise, seed=seed)
        self._offset = Arm(cell, robot.model_copy(update={"rail": None, "frame": None}), _ON_ROUTE)
        self._drift: tuple[Place, float, float] | None = None
        if (under_way_s := t - self._leave_s) > 0:
            self._begin_leg()
            self.arm.advance(under_way_s, "run")

    @property
    def place(self) -> Place:
        place, offset = self.arm.place, self._offset.place
        if offset == _ON_ROUTE:
            return place
        return place._replace(x=place.x + offset.x, y=place.y + offset.y)

    @property
    def at_rest(self) -> bool:
        return self.arm.at_rest and self._offset.at_rest

    @property
    def ready(self) -> bool:
        """It has stopped, and is on its route."""
        return self.at_rest and self.arm.obeys != "run" and self._offset.place == _ON_ROUTE

    def stand(self) -> None:
        """Be at rest where it is, as before a first permit."""
        place = self.arm.place
        self._break_off()
        self.arm.advance(_LONGEST_DRIFT_S, "stop")
        self.arm.place = place

    def drift(self, toward: Place, speed: float, seconds: float) -> None:
        self._drift = toward, speed, min(seconds, _LONGEST_DRIFT_S)
        if self.robot.max_speed:
            self._break_off()

    def rejoin(self) -> float:
        """After a stop: the latest time of the schedule from which it can go on and be on time.

        It waits at its place until `t` gets there.
        """
        self._break_off()
        if self._next == len(self.route.legs):
            return self.t
        leg = self.route.legs[self._next]
        if self.arm.place == leg.start:
            self._leave_s = leg.leave_s
            return min(self.t, self._leave_s)
        self._begin_leg()
        needs_s = self.arm.needs_s
        self._break_off()
        self._leave_s = leg.arrive_s - needs_s
        return self._leave_s

    def advance(self, dt: float, state: State) -> list[tuple[float, Place]]:
        """Gives each place where it started or stopped on the way, and how long ago."""
        if state != self.arm.obeys:
            self._pass(0.0, state)
        corners = []
        while (due_s := self._due_s()) <= dt + _INSTANT_S:
            self._pass(min(due_s, dt), state)
            dt = max(dt - due_s, 0.0)
            corners.append((dt, self.place))
            self._begin_what_is_due()
        self._pass(dt, state)
        return corners

    def _pass(self, dt: float, state: State) -> None:
        if self.arm.obeys == "run":
            self.t += dt
        self.arm.advance(dt, state)
        offset = self._offset
        offset.advance(dt, state)
        if offset.obeys != "run":
            self._drift = None
            if self.arm.at_rest and (offset.goal or offset.place) != _ON_ROUTE:
                offset.back_out(_ON_ROUTE)

    def _due_s(self) -> float:
        due_s = min(self.arm.due_s, self._offset.due_s)
        if self._may_drift():
            return 0.0
        return min(due_s, max(self._leave_s - self.t, 0.0)) if self._may_leave() else due_s

    def _may_drift(self) -> bool:
        return self._drift is not None and (self.arm.at_rest or not self.robot.max_speed)

    def _may_leave(self) -> bool:
        drifting = self.robot.max_speed and (self._drift or self._offset.goal)
        return self.arm.obeys == "run" and self.arm.goal is None and not drifting

    def _begin_what_is_due(self) -> None:
        if self._drift and self._may_drift():
            self._begin_drift(*self._drift)
        elif self._may_leave() and self._leave_s <= self.t + _INSTANT_S:
            self._begin_leg()

    def _begin_leg(self) -> None:
        leg = self.route.legs[self._next]
        self.arm.go(leg.goal, leg.speed, leg.turn_speed)
        self._next += 1
        self._leave_s = self._scheduled_leave_s()

    def _break_off(self) -> None:
        """Leave the rest of the leg that it is on for later."""
        if self.arm.goal:
            self.arm.halt()
            self._next -= 1
            self._leave_s = self._scheduled_leave_s()

    def _scheduled_leave_s(self) -> float:
        legs = self.route.legs
        return legs[self._next].leave_s if self._next < len(legs) else math.inf

    def _begin_drift(self, toward: Place, speed: float, seconds: float) -> None:
        here = complex(*self.place[:2])
        heading = complex(*toward[:2]) - here or 1
        heading /= abs(heading)
        length = speed * seconds
        if self.robot.reach and (base := self.robot.base_at(self.place.rail)):
            out = (here - complex(*base)) / heading
            length = min(length, math.sqrt(max(self.robot.reach**2 - out.imag**2, 0)) - out.real)
        goal = complex(*self._offset.place[:2]) + heading * max(length, 0.0)
        self._offset.go(Place(goal.real, goal.imag), speed)
        self._drift = None
        if self.robot.max_speed:
            self._leave_s = max(self._leave_s, self.t + seconds)

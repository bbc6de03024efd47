"""The simulated robot: straight moves within its limits, and a stop when the permit goes.

It has no socket or clock. Its motion is exact, however the time is cut into steps.
"""

import cmath
import math
import random
from dataclasses import dataclass
from typing import NamedTuple

from cellguard.cell import Cell, Robot
from cellguard.cell.moves import cruise_speed, distance_at, least_seconds
from cellguard.monitor.events import State
from cellguard.monitor.exclusion import USUAL_DECELERATION
from cellguard.monitor.placement import Placement

_SHARE_OF_RECOVER_SPEED = 0.8
_INSTANT_S = 1e-9


class Place(NamedTuple):
    """In the cell's frame and units. On a rail, the carriage is by default nearest to the tool."""

    x: float
    y: float
    yaw: float | None = None
    rail: float | None = None

    def of(self, robot: Robot) -> "Place":
        """With that robot's carriage filled in, or left out if it has none."""
        if self.rail is None or robot.rail is None:
            return self._replace(rail=robot.rail_nearest(self.x, self.y))
        return self

    def length_to(self, goal: "Place") -> float:
        """How far the tool goes, or the carriage if that is further."""
        return max(math.dist(self[:2], goal[:2]), abs((goal.rail or 0.0) - (self.rail or 0.0)))

    def turn_to(self, goal: "Place") -> float:
        """The short way round."""
        if self.yaw is None or goal.yaw is None:
            return 0.0
        return math.remainder(goal.yaw - self.yaw, math.tau)

    def toward(self, goal: "Place", share: float) -> "Place":
        if share >= 1:
            return goal
        x, y, yaw, rail = self
        return Place(
            x + share * (goal.x - x),
            y + share * (goal.y - y),
            None if yaw is None or goal.yaw is None else yaw + share * self.turn_to(goal),
            None if rail is None or goal.rail is None else rail + share * (goal.rail - rail),
        )


@dataclass(slots=True)
class _Move:
    """From rest to rest. Speeds and accelerations are in shares of the whole way."""

    start: Place
    goal: Place
    seconds: float
    acceleration: float | None
    elapsed_s: float = 0.0
    share: float = 0.0
    braking: float = 0.0  # How hard; zero until the move is cut short.
    speed: float = 0.0  # Kept only while braking.

    @property
    def left_s(self) -> float:
        return self.speed / self.braking if self.braking else self.seconds - self.elapsed_s

    def go_on(self, dt: float) -> Place:
        if self.braking:
            dt = min(dt, self.left_s)
            self.share += dt * (self.speed - self.braking * dt / 2)
            self.speed -= self.braking * dt
        else:
            self.elapsed_s += dt
            if self.left_s < _INSTANT_S:
                self.elapsed_s = self.seconds
            self.share = distance_at(self.elapsed_s, 1.0, self.seconds, self.acceleration)
        return self.start.toward(self.goal, self.share)

    def brake(self, deceleration: float) -> None:
        """Slow down at least this hard, in the cell's units, and never run past the goal."""
        if not self.braking and self.elapsed_s:
            self.speed = cruise_speed(1, self.seconds, self.acceleration)
            if self.acceleration:
                self.speed = min(self.speed, self.acceleration * min(self.elapsed_s, self.left_s))
        length = self.start.length_to(self.goal)
        if not length or deceleration == math.inf or self.share >= 1:
            self.speed, self.braking = 0.0, 1.0
        else:
            to_goal = self.speed**2 / (2 * (1 - self.share))
            self.braking = max(self.braking, deceleration / length, to_goal)


class Arm:
    """One robot. Tool, carriage and yaw start and arrive together.

    When the permit goes, it carries on for its `reaction_s` and brakes along its path at its
    `deceleration`. It takes up its move again from rest, and only on `run`. With no `acceleration`
    it is at full speed at once. Reported positions are off by up to `pose_noise` times its
    `pose_error`. `place` may be set while it is at rest.

    >>> keys = {"max_speed": 1, "acceleration": 2, "deceleration": 4, "reaction_s": 0.125}
    >>> cell = Cell(units="m", alpha=1, robots=[{"name": "a", "d_ee": 1, **keys}])
    >>> arm = Arm(cell, cell.robots[0], Place(0, 0))
    >>> arm.go(Place(2, 0))
    >>> for state in ("run", "stop", "recover", "run"):
    ...     arm.advance(1.0, state)
    ...     print(state, arm.place.x)
    run 0.75
    stop 1.0
    recover 1.0
    run 1.75
    """

    def __init__(
        self, cell: Cell, robot: Robot, place: Place, *, pose_noise: float = 0.0, seed: int = 0
    ) -> None:
        self.robot = robot
        self.place = place.of(robot)
        self.goal: Place | None = None  # None once it is there.
        self.obeys: State = "stop"  # This lags the guard's state by the reaction time.
        self._placement = Placement(cell, robot)
        self._noise = pose_noise * robot.pose_error
        self._random = random.Random(f"{seed}/{robot.name}/poses")
        self._deceleration = robot.deceleration or cell.from_metres(USUAL_DECELERATION)
        self._recover_speed = _SHARE_OF_RECOVER_SPEED * cell.recover_speed
        self._speed = self._turn_speed = math.inf
        self._backing_out = False
        self._move: _Move | None = None
        self._reaction_left_s = math.inf

    @property
    def at_rest(self) -> bool:
        return self._move is None

    @property
    def moving(self) -> bool:
        """It is under way, or will be as soon as time passes."""
        return self._move is not None or self._may_start()

    @property
    def due_s(self) -> float:
        """How soon it arrives, comes to rest or begins to brake, if the state stays as it is."""
        if self._move:
            return min(self._move.left_s, self._reaction_left_s)
        return min(self.needs_s if self._may_start() else math.inf, self._reaction_left_s)

    @property
    def needs_s(self) -> float:
        """How long it would take from rest, here, to its goal."""
        if self.goal is None:
            return 0.0
        length, turn = self.place.length_to(self.goal), abs(self.place.turn_to(self.goal))
        acceleration, speed = self.robot.acceleration, self._speed
        if turn and length:
            speed = min(speed, self._turn_speed * length / turn)
        return least_seconds(length, speed, acceleration) if length else turn / self._turn_speed

    def go(self, goal: Place, speed: float | None = None, turn_speed: float = math.inf) -> None:
        """Move there under `run`, once at rest. `speed` is by default the robot's own.

        A `speed` that is given is obeyed even if it breaks `max_speed`. `turn_speed` is in rad/s.
        """
        if self._move:
            self.halt()
        robot = self.robot
        self.goal, self._backing_out = goal.of(robot), False
        self._speed = speed or robot.speed or robot.max_speed or math.inf
        self._turn_speed = min(turn_speed, math.radians(robot.max_turn_deg_s or math.inf))

    def back_out(self, goal: Place) -> None:
        """Like `go`, but under `recover` too, and with no part of it above `recover_speed`."""
        goal = goal.of(self.robot)
        length = self.place.length_to(goal)
        swing = abs(self.place.turn_to(goal)) * self.robot.tool_radius
        limit = min(self._recover_speed, self.robot.max_speed or math.inf)
        turn_speed = limit / self.robot.tool_radius if swing else math.inf
        self.go(goal, limit * length / (length + swing) if length else limit, turn_speed)
        self._backing_out = True

    def halt(self) -> None:
        """Give up the goal, and slow down as at the end of a move."""
        self.goal = None
        if self._move:
            self._move.brake(self.robot.acceleration or math.inf)
            self._drive(0.0)

    def advance(self, dt: float, state: State) -> None:
        """Let `dt` seconds pass, all in that state of the guard. No permit counts as `stop`."""
        if self._reaction_left_s == math.inf and self.obeys not in ("stop", state):
            if state == "run":
                self.obeys = state
            else:
                self._reaction_left_s = self.robot.reaction_s
        if self._reaction_left_s < math.inf:
            carrying_on_s = min(dt, self._reaction_left_s)
            self._drive(carrying_on_s)
            self._reaction_left_s -= carrying_on_s
            if self._reaction_left_s > _INSTANT_S:
                return
            dt -= carrying_on_s
            self.obeys, self._reaction_left_s = "stop", math.inf
            if self._move:
                self._move.brake(self._deceleration)
        if self.obeys == "stop":
            dt = self._drive(dt)
            if self._move:
                return
            self.obeys = state
        self._drive(dt)

    def report(self, place: Place | None = None) -> dict[str, float]:
        """Its pose as keywords for `PosePublisher.send`, in its own frame and units."""
        x, y, yaw, rail = place or self.place
        if self._noise:
            chance = self._random.random
            error = cmath.rect(self._noise * math.sqrt(chance()), math.tau * chance())
            x, y = x + error.real, y + error.imag
        return self._placement.report(x, y, yaw, rail)

    def _may_start(self) -> bool:
        allowed = self.obeys == "run" or (self.obeys == "recover" and self._backing_out)
        return allowed and self.goal is not None

    def _drive(self, dt: float) -> float:
        """Move for up to `dt` seconds. Gives the time that is left over at rest."""
        while move := self._move or self._start():
            left_s = move.left_s
            self.place = move.go_on(dt)
            if left_s - dt >= _INSTANT_S:
                return 0.0
            self._move, dt = None, max(dt - left_s, 0.0)
            if not move.braking:
                self.goal = None
        return dt

    def _start(self) -> _Move | None:
        if self.goal is not None and self._may_start():
            length, acceleration = self.place.length_to(self.goal), self.robot.acceleration
            in_shares = acceleration / length if acceleration and length else None
            self._move = _Move(self.place, self.goal, self.needs_s, in_shares)
        return self._move

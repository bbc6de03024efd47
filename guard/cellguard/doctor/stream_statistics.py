"""What was heard of each robot, gathered from a series of the guard's status messages."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from cellguard.doctor.clock_fit import ClockFit, fit_clock
from cellguard.transport.wire import Message

# First poses that are later than this waited at their sender for someone to listen.
_BACKLOG_S = 0.1

# Such a backlog looks like speed. What it caused has cleared this long after the first pose.
_SETTLED_S = 0.5


_Key = tuple[str, tuple[str, ...], str | None]


class _Arrival(NamedTuple):
    poses: int
    heard: float
    stamp: float


class Spot(NamedTuple):
    """Where the tool and the carriage were, in the cell."""

    x: float
    y: float
    rail: float | None


@dataclass
class Heard:
    """One robot. A status may skip poses, so the figures rest on the guard's count of them.

    Ask for rates only once all has been heard.
    """

    spots: list[Spot] = field(default_factory=list)
    oldest_s: float = 0.0
    yaw_known: bool = False
    latest: Message = field(default_factory=dict)
    _arrivals: list[_Arrival] = field(default_factory=list)

    def take(self, now: float, robot: Message) -> None:
        self.latest = robot
        if not robot["poses"]:
            return
        self.oldest_s = max(self.oldest_s, robot["age_s"])
        self.yaw_known |= robot["yaw"] is not None
        if not self._arrivals or robot["poses"] > self._arrivals[-1].poses:
            self._arrivals.append(_Arrival(robot["poses"], now - robot["heard_s"], robot["stamp"]))
            self.spots.append(Spot(robot["x"], robot["y"], robot.get("rail")))

    @property
    def link(self) -> str | None:
        """What is wrong with its link, in the link's own words."""
        return self.latest.get("link")

    @property
    def span_s(self) -> float:
        """From the first arrival seen to the last."""
        return self._arrivals[-1].heard - self._arrivals[0].heard if self._arrivals else 0.0

    @property
    def rate_hz(self) -> float:
        if len(steady := self._steady) < 2 or steady[-1].heard <= steady[0].heard:
            return 0.0
        return (steady[-1].poses - steady[0].poses) / (steady[-1].heard - steady[0].heard)

    @property
    def jitter_s(self) -> float | None:
        """The standard deviation of the time between arrivals."""
        if len(self._steady) < 3 or not (rate_hz := self.rate_hz):
            return None
        errors = [
            later.heard - earlier.heard - (later.poses - earlier.poses) / rate_hz
            for earlier, later in pairwise(self._steady)
        ]
        return math.hypot(*errors) / math.sqrt(len(errors))

    @property
    def jumped_back(self) -> bool:
        return any(later.stamp < earlier.stamp for earlier, later in pairwise(self._arrivals))

    @property
    def frozen(self) -> bool:
        return len(self._arrivals) > 1 and self._arrivals[0].stamp == self._arrivals[-1].stamp

    @property
    def coarse(self) -> bool:
        """Whether most poses repeat the stamp of the one before."""
        return 2 * len({arrival.stamp for arrival in self._arrivals}) < len(self._arrivals)

    @cached_property
    def clock(self) -> ClockFit | None:
        return None if self.jumped_back else _fit(self._steady)

    @cached_property
    def _steady(self) -> list[_Arrival]:
        """The arrivals after any backlog."""
        delays = fit.delays if (fit := _fit(self._arrivals)) else []
        return self._arrivals[next((n for n, late in enumerate(delays) if late < _BACKLOG_S), 0) :]


def _fit(arrivals: list[_Arrival]) -> ClockFit | None:
    return fit_clock([each.stamp for each in arrivals], [each.heard for each in arrivals])


class Hearing:
    """The whole cell. `causes` has the latest of each kind of thing that would refuse a reset."""

    def __init__(self, names: tuple[str, ...]) -> None:
        self.robots = {name: Heard() for name in names}
        self.causes: dict[_Key, Message] = {}
        self._unsettled: set[_Key] = set()

    def take(self, status: Message) -> None:
        for name, robot in status["robots"].items():
            self.robots[name].take(status["t"], robot)
        for key in self._unsettled:
            del self.causes[key]
        self._unsettled = set()
        for cause in status["standing"]:
            # Silence is judged from the ages: every robot is silent when listening begins.
            if cause["kind"] != "stale":
                key = cause["kind"], tuple(cause["robots"]), cause.get("zone")
                self.causes[key] = cause
                heard = [self.robots[name] for name in cause["robots"]]
                if any(each.spots and each.span_s < _SETTLED_S for each in heard):
                    self._unsettled.add(key)

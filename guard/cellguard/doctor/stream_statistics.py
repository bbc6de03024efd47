"""What was heard of each robot, gathered from a series of the guard's status messages."""

import math
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from cellguard.transport.wire import Message


class _Arrival(NamedTuple):
    poses: int
    heard: float
    stamp: float


@dataclass
class Heard:
    """One robot. A status may skip poses, so the figures rest on the guard's count of them."""

    position: tuple[float, float] | None = None
    oldest_s: float = 0.0
    link: str | None = None
    _arrivals: list[_Arrival] = field(default_factory=list)

    def take(self, now: float, robot: Message) -> None:
        self.link = robot["link"]
        if not robot["poses"]:
            return
        self.position = robot["x"], robot["y"]
        self.oldest_s = max(self.oldest_s, robot["age_s"])
        if not self._arrivals or robot["poses"] > self._arrivals[-1].poses:
            self._arrivals.append(_Arrival(robot["poses"], now - robot["heard_s"], robot["stamp"]))

    @property
    def span_s(self) -> float:
        """From the first arrival seen to the last."""
        return self._arrivals[-1].heard - self._arrivals[0].heard if self._arrivals else 0.0

    @property
    def rate_hz(self) -> float:
        span_s = self.span_s
        return (self._arrivals[-1].poses - self._arrivals[0].poses) / span_s if span_s else 0.0

    @property
    def jitter_s(self) -> float | None:
        """The standard deviation of the time between arrivals."""
        if len(self._arrivals) < 3 or not (rate_hz := self.rate_hz):
            return None
        errors = [
            later.heard - earlier.heard - (later.poses - earlier.poses) / rate_hz
            for earlier, later in pairwise(self._arrivals)
        ]
        return math.hypot(*errors) / math.sqrt(len(errors))

    @property
    def jumped_back(self) -> bool:
        return any(later.stamp < earlier.stamp for earlier, later in pairwise(self._arrivals))

    @property
    def clock_speed(self) -> float | None:
        """How far its stamps advance in one of our seconds."""
        span_s = self.span_s
        return (self._arrivals[-1].stamp - self._arrivals[0].stamp) / span_s if span_s else None


class Hearing:
    """The whole cell. `causes` has the latest of each kind of thing that stood against a reset."""

    def __init__(self, names: tuple[str, ...]) -> None:
        self.robots = {name: Heard() for name in names}
        self.causes: dict[tuple[str, tuple[str, ...], str | None], Message] = {}

    def take(self, status: Message) -> None:
        for name, robot in status["robots"].items():
            self.robots[name].take(status["t"], robot)
        for cause in status["standing"]:
            # Silence is judged from the ages: every robot is silent when listening begins.
            if cause["kind"] != "stale":
                self.causes[cause["kind"], tuple(cause["robots"]), cause.get("zone")] = cause

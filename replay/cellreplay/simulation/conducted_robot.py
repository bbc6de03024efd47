"""A simulated robot, with no socket or clock."""

import math
import random
from collections import deque
from collections.abc import Callable, Iterable
from typing import Protocol

from cellguard.cell import Robot
from cellguard.errors import InputError
from cellsched.conductor import Step
from cellsched.job import Failure


class Link(Protocol):
    """What `RobotClient` has in common with the state machine inside it."""

    def poll(self) -> Step | None: ...
    def done(self) -> None: ...
    def failed(self, x: float, y: float) -> None: ...
    def repaired(self, x: float, y: float) -> None: ...


def park_of(robot: Robot) -> complex:
    if robot.park is None:
        raise InputError(f"robot {robot.name!r} has no park, where a simulated robot starts")
    return complex(*robot.park)


class SimulatedRobot:
    """Does what is released, and stands still while there is no permit.

    Each service time is off by up to the share `noise`, evenly spread. Failures count from the
    robot's first step. `drilled` lists what it has really done, whatever the conductor believes.
    """

    def __init__(
        self,
        name: str,
        place: complex,
        link: Link,
        *,
        noise: float = 0.0,
        failures: Iterable[Failure] = (),
        seed: int = 0,
        say: Callable[[str], object] = lambda news: None,
    ) -> None:
        self.name, self.place, self.link = name, place, link
        self.step: Step | None = None
        self.drilled: list[str] = []
        self.drilling_s = 0.0
        self.faults = 0  # Failures can overlap.
        self._say = say
        self._noise, self._random = noise, random.Random(f"{seed}/{name}")
        own = [failure for failure in failures if failure.robot == name]
        changes = [(f.start_s, False) for f in own] + [(f.end_s, True) for f in own]
        self._changes = deque(sorted(changes))
        self._began = math.inf
        self._now, self._permit = -math.inf, False
        self._step_s = self._left_s = 0.0

    @property
    def moving(self) -> bool:
        return self._permit and self.step is not None and self.step.task is None

    @property
    def due(self) -> float:
        """When it next does something of its own accord."""
        step_ends = self._now + self._left_s if self.step and self._permit else math.inf
        return min(step_ends, self._next_change())

    def advance(self, now: float, permit: bool) -> None:
        """Carry on until `now`. `permit` holds from then on."""
        if self.step and self._permit:
            self._work(self.step, now)
        self._now, self._permit = now, permit
        while self._next_change() <= now:
            self._change(repair=self._changes.popleft()[1])
        if self.step is None and (step := self.link.poll()):
            self._begin(step)

    def _next_change(self) -> float:
        return self._began + self._changes[0][0] if self._changes else math.inf

    def _begin(self, step: Step) -> None:
        self.step, self._began = step, min(self._began, self._now)
        if step.speed:
            self._step_s = abs(complex(step.x, step.y) - self.place) / step.speed
        else:
            self._step_s = (step.service_s or 0.0) * (1 + self._random.uniform(-1, 1) * self._noise)
        self._left_s = self._step_s

    def _work(self, step: Step, until: float) -> None:
        goal = complex(step.x, step.y)
        if until < self._now + self._left_s:
            elapsed_s = until - self._now
            if elapsed_s:
                self.place += (goal - self.place) * elapsed_s / self._left_s
                self._left_s = max(self._left_s - elapsed_s, 0.0)
            return
        self.place, self.step = goal, None
        if step.task:
            self.drilled.append(step.task)
            self.drilling_s += self._step_s
            self._say(f"{self.name} drilled {step.task}")
        self.link.done()

    def _change(self, *, repair: bool) -> None:
        self.faults += -1 if repair else 1
        if self.faults == (0 if repair else 1):
            self.step = None
            self._say(f"{self.name} {'is repaired' if repair else 'failed'}")
            (self.link.repaired if repair else self.link.failed)(self.place.real, self.place.imag)

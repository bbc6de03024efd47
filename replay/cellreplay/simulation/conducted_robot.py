"""A simulated robot's program: it does what a conductor releases. It has no socket or clock."""

import math
import random
from collections import deque
from collections.abc import Callable, Iterable
from typing import NamedTuple, Protocol

from cellguard.cell import Cell, Robot
from cellguard.errors import InputError
from cellreplay.simulation.arm import Arm, Place
from cellsched.conductor import Step
from cellsched.conductor.protocol import Skill
from cellsched.job import Failure

SKILLS: tuple[Skill, ...] = ("change", "rail")


class Link(Protocol):
    """What `RobotClient` has in common with the state machine inside it."""

    @property
    def recalled(self) -> bool: ...
    def poll(self) -> Step | None: ...
    def done(self) -> None: ...
    def failed(self, x: float, y: float) -> None: ...
    def repaired(self, x: float, y: float) -> None: ...
    def gave_up(self, x: float, y: float) -> None: ...


class Hole(NamedTuple):
    """What a robot really did, whatever the conductor believes. `wear` includes this hole."""

    task: str
    place: complex
    tool: str | None
    wear: int
    start_s: float
    end_s: float


def park_of(robot: Robot) -> tuple[float, float]:
    if robot.park is None:
        raise InputError(f"robot {robot.name!r} has no park, where a simulated robot starts")
    return robot.park


class SimulatedRobot:
    """Starts at its park, and works only while the cell runs. It drills wherever it stands.

    Each service time is off by up to the share `noise`, evenly spread; `pose_noise` is as for
    `Arm`. Failures count from the robot's first step.
    """

    def __init__(
        self,
        cell: Cell,
        robot: Robot,
        link: Link,
        *,
        noise: float = 0.0,
        pose_noise: float = 0.0,
        failures: Iterable[Failure] = (),
        seed: int = 0,
        say: Callable[[str], object] = lambda news: None,
    ) -> None:
        self.name, self.link = robot.name, link
        self.arm = Arm(cell, robot, Place(*park_of(robot)), pose_noise=pose_noise, seed=seed)
        self.step: Step | None = None
        self.holes: list[Hole] = []
        self.drilling_s = 0.0
        self.faults = 0  # Failures can overlap.
        self._tool: str | None = None
        self._wear = 0
        self._say = say
        self._noise, self._random = noise, random.Random(f"{seed}/{robot.name}")
        own = [failure for failure in failures if failure.robot == robot.name]
        changes = [(f.start_s, False) for f in own] + [(f.end_s, True) for f in own]
        self._changes = deque(sorted(changes))
        self._began = math.inf
        self._now, self._running = -math.inf, False
        self._step_began = self._step_s = self._left_s = 0.0
        self._to_tell: Callable[[float, float], None] | None = None  # Once it is at rest.

    @property
    def place(self) -> complex:
        return complex(*self.arm.place[:2])

    @property
    def due(self) -> float:
        """When it next does something of its own accord."""
        working = self.step and self.step.kind != "move" and self._running
        left_s = min(self._left_s if working else math.inf, self.arm.due_s)
        return min(self._now + left_s if left_s < math.inf else left_s, self._next_change())

    def advance(self, now: float, running: bool) -> None:
        """Carry on until `now`. From then on the cell is `running`, or is not."""
        if self._now > -math.inf:
            self._work(now)
        self._now, self._running = now, running
        while self._next_change() <= now:
            self._change(repair=self._changes.popleft()[1])
        if self.step and self.link.recalled:
            self.drop_step(self.link.gave_up)
        self.arm.advance(0.0, "run" if running else "stop")
        if self._to_tell and self.arm.at_rest:
            tell, self._to_tell = self._to_tell, None
            tell(*self.arm.place[:2])
        if not (self.step or self._to_tell) and (step := self.link.poll()):
            self._begin(step)

    def drop_step(self, tell: Callable[[float, float], None]) -> None:
        """Come to rest, and then `tell` where."""
        self.step, self._to_tell = None, tell
        self.arm.halt()

    def _next_change(self) -> float:
        return self._began + self._changes[0][0] if self._changes else math.inf

    def _begin(self, step: Step) -> None:
        self.step, self._began, self._step_began = step, min(self._began, self._now), self._now
        if step.kind == "move":
            self.arm.go(Place(step.x, step.y, rail=step.rail), step.speed)
        else:
            self._step_s = (step.service_s or 0.0) * (1 + self._random.uniform(-1, 1) * self._noise)
            self._left_s = self._step_s

    def _work(self, until: float) -> None:
        self.arm.advance(until - self._now, "run" if self._running else "stop")
        if (step := self.step) is None:
            return
        if step.kind == "move":
            if self.arm.goal is not None:
                return
        elif not self._running or until < self._now + self._left_s:
            self._left_s -= (until - self._now) * self._running
            return
        elif step.task:
            self._drilled(step.task, step.tool, until)
        else:
            self._tool, self._wear = step.tool or self._tool, 0
            self._say(f"{self.name} took {step.tool or 'a fresh cutter'}")
        self.step = None
        self.link.done()

    def _drilled(self, task: str, tool: str | None, now: float) -> None:
        # With no rack, changes are free. With one, the robot starts with its first task's tool.
        if tool and not (self.arm.robot.tool_change and self._tool):
            self._tool = tool
        self._wear += 1
        self.holes.append(Hole(task, self.place, self._tool, self._wear, self._step_began, now))
        self.drilling_s += self._step_s
        self._say(f"{self.name} drilled {task}")

    def _change(self, *, repair: bool) -> None:
        self.faults += -1 if repair else 1
        if self.faults == (0 if repair else 1):
            self._say(f"{self.name} {'is repaired' if repair else 'failed'}")
            self.drop_step(self.link.repaired if repair else self.link.failed)

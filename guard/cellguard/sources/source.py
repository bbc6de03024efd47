"""What the links to all makes of controller have in common."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from cellguard.cell import Cell, Robot
from cellguard.cell.units import Unit, scale
from cellguard.monitor.inputs import Input


class Reading(NamedTuple):
    """A pose in the protocol's unit of length, with `t` in seconds and `yaw` in radians."""

    t: float
    x: float
    y: float
    yaw: float | None


class Garbled(ValueError):
    """Bytes from the controller that break its protocol."""


class NoPose(Exception):
    """A sound message that holds no pose. The text says what to change on the controller."""


class Source(ABC):
    """A link to one robot's controller. None of its methods may block."""

    def __init__(self, cell: Cell, robot: Robot, unit: Unit) -> None:
        self.robot = robot.name
        self._factor = scale(unit, robot.pose_units or cell.units)
        self._trouble: str | None = None

    def trouble(self) -> str | None:
        """What has gone wrong with the link since its last pose, in words."""
        return self._trouble

    @abstractmethod
    def fileno(self) -> int | None:
        """The descriptor to wait on, if there is one now. Asked again after every `read`."""

    @abstractmethod
    def read(self, now: float) -> list[Input]:
        """A bounded batch of what has arrived. Called when readable, and at every heartbeat."""

    @abstractmethod
    def close(self) -> None: ...

    def _pose(self, now: float, reading: Reading) -> Input:
        t, x, y, yaw = reading
        self._trouble = None
        return ("pose", now, self.robot, t, x * self._factor, y * self._factor, yaw)

    def _reject(self, now: float, problem: Garbled) -> Input:
        return ("reject", now, str(problem), self.robot)

"""What the links to all makes of controller have in common."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

from cellguard.monitor.inputs import Input
from cellguard.sources.attitude import Quaternion


class Reading(NamedTuple):
    """A pose in the protocol's unit of length, with `t` in seconds."""

    t: float
    x: float
    y: float
    z: float | None
    quaternion: Quaternion | None
    rail: float | None = None


@dataclass(frozen=True)
class Conversion:
    """`factor` gives the robot's `pose_units`, in which `rail_start` is too."""

    robot: str
    factor: float
    rail_axis: int | None = None
    rail_start: float = 0.0


class Garbled(ValueError):
    """Bytes from the controller that break its protocol, or a pose that lacks a part."""


class NoPose(Exception):
    """A sound message that holds no pose. The text says what to change on the controller."""


class Source(ABC):
    """A link to one robot's controller. None of its methods may block."""

    def __init__(self, conversion: Conversion) -> None:
        self.robot = conversion.robot
        self._factor, self._rail_start = conversion.factor, conversion.rail_start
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
        (t, x, y, z, quaternion, rail), factor = reading, self._factor
        z = None if z is None else z * factor
        rail = None if rail is None else rail * factor - self._rail_start
        self._trouble = None
        return ("pose", now, self.robot, t, x * factor, y * factor, None, z, rail, quaternion)

    def _reject(self, now: float, problem: Garbled) -> Input:
        return ("reject", now, str(problem), self.robot)

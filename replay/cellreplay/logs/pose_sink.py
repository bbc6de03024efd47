"""Where a reader puts the poses of one file, and says what it took them to be."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cellguard.cell import Cell, Robot
from cellguard.errors import InputError
from cellguard.monitor.placement import Placement
from cellreplay.logs.options import LogOptions
from cellreplay.logs.rotation import normalised, yaw_of
from cellreplay.logs.spool import Spool
from cellsched.job import Floats

MAX_POSES = 1_000_000_000


def lengths_of(cell: Cell, robot: Robot) -> tuple[str, ...]:
    """The lengths that each of a robot's poses must have."""
    return ("x", "y", *["z"] * Placement(cell, robot).needs_z, *["rail"] * bool(robot.rail))


def pose_type(cell: Cell) -> np.dtype[Any]:
    """A record holds only what some robot of the cell needs."""
    lengths = dict.fromkeys(key for robot in cell.robots for key in lengths_of(cell, robot))
    fields: list[Any] = [(key, "f8") for key in ("t", *lengths, "yaw")]
    fields += [("quaternion", "f8", 4)] * any(robot.tool for robot in cell.robots)
    return np.dtype([*fields, ("robot", "i2")])


@dataclass(frozen=True)
class Taken:
    """What a file was taken to be, in words for the user. `dataclasses.asdict` suits JSON."""

    path: str
    format: str
    robots: tuple[str, ...]
    poses: int
    columns: str
    units: str
    time: str
    notes: tuple[str, ...]

    def __str__(self) -> str:
        title = f"{self.path}: {self.format}, {self.poses:,} poses of {', '.join(self.robots)}"
        details = [f"taken: {self.columns}", f"lengths: {self.units}", f"time: {self.time}"]
        return "\n  ".join([title, *details, *(f"note: {note}" for note in self.notes)])


class PoseSink:
    """`robot` is the name that was given with the file, if any; `alone`, that it is the only file.

    Readers also fill in, by robot:

    - `assumed_units`: a unit of length that nobody stated, and the option that would state UNIT.
    - `frames`: the frame that its poses were taken in, unless that is known to be the cell's.
    - `maybe_degrees`: those whose yaw has no stated unit and goes beyond two turns.
    - `if_absent`: the question to ask if no file has poses of it.
    """

    def __init__(
        self,
        path: Path,
        robot: str | None,
        cell: Cell,
        options: LogOptions,
        on_poses: Callable[[int], object],
        *,
        alone: bool,
    ) -> None:
        self.path, self.robot, self.cell, self.options = path, robot, cell, options
        self.alone = alone
        self.lengths = {own.name: lengths_of(cell, own) for own in cell.robots}
        self.spans: dict[str, tuple[float, float]] = {}
        self.notes: list[str] = []
        self.doubts: list[InputError] = []
        self.assumed_units: dict[str, tuple[str, str]] = {}
        self.frames: dict[str, str] = {}
        self.maybe_degrees: set[str] = set()
        self.if_absent: dict[str, InputError] = {}
        self._type = pose_type(cell)
        self.spool = Spool(self._type)
        self._on_poses = on_poses

    def error(self, problem: str) -> InputError:
        return InputError(problem, file=self.path)

    def doubt(self, problem: str) -> None:
        """The poses can be read, but no verdict may rest on them until the user has answered."""
        self.doubts.append(self.error(problem))
        self.notes.append(" ".join(problem.split()))

    def only_robot(self) -> str:
        """Whose poses these are, in a file that does not say."""
        if self.robot is None and len(self.cell.names) > 1:
            example = f"{self.cell.names[0]}={self.path}"
            raise self.error(f"does not say whose poses it holds; name the robot, as in {example}")
        return self.robot or self.cell.names[0]

    def pose_units(self, robot: str) -> str:
        return self.cell.robot(robot).pose_units or self.cell.units

    def add(
        self, robot: str, t: Floats, lengths: Mapping[str, Floats], attitude: Floats | None
    ) -> None:
        """Take one robot's poses, in its `pose_units`. An attitude is a yaw or a quaternion."""
        if not len(t):
            return
        given = {"t": t, **lengths, "robot": self.cell.names.index(robot)}
        if attitude is not None and attitude.ndim == 2:
            given |= {"quaternion": normalised(attitude), "yaw": yaw_of(attitude)}
        elif attitude is not None:
            given["yaw"] = attitude
        records = np.empty(len(t), self._type)
        for key in self._type.names or ():
            records[key] = given.get(key, math.nan)
        self.spool.add(records)
        if len(self.spool) > MAX_POSES:
            raise self.error(f"more than the limit of {MAX_POSES:,} poses")
        first, last = self.spans.get(robot, (math.inf, -math.inf))
        self.spans[robot] = (min(first, float(t.min())), max(last, float(t.max())))
        self._on_poses(len(t))

    def taken(self, form: str, columns: str, units: str, time: str) -> Taken:
        """The notes are added later, when all are known."""
        if not self.spans:
            raise next(iter((*self.doubts, *self.if_absent.values())), self.error("holds no poses"))
        self.spool.flush()
        robots = tuple(name for name in self.cell.names if name in self.spans)
        return Taken(str(self.path), form, robots, len(self.spool), columns, units, time, ())

    def conversion(self, unit: str, robot: str) -> str:
        """The end of a statement of units."""
        wanted = self.pose_units(robot)
        return "" if unit == wanted else f", converted to {wanted}"

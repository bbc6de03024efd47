"""Where a reader puts the poses of one file, and says what it took them to be."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from cellguard.cell import Cell
from cellguard.errors import InputError
from cellreplay.logs.options import LogOptions
from cellreplay.logs.spool import Spool
from cellsched.job import Floats

MAX_POSES = 1_000_000_000

POSE = np.dtype([("t", "f8"), ("x", "f8"), ("y", "f8"), ("yaw", "f8"), ("robot", "i2")])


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
    """`robot` is the name that was given with the file, if any."""

    def __init__(
        self,
        path: Path,
        robot: str | None,
        cell: Cell,
        options: LogOptions,
        on_poses: Callable[[int], object],
    ) -> None:
        self.path, self.robot, self.cell, self.options = path, robot, cell, options
        self.spool = Spool(POSE)
        self.spans: dict[str, tuple[float, float]] = {}
        self.notes: list[str] = []
        self._on_poses = on_poses

    def error(self, problem: str) -> InputError:
        return InputError(problem, file=self.path)

    def only_robot(self) -> str:
        """Whose poses these are, in a file that does not say."""
        if self.robot is None and len(self.cell.names) > 1:
            example = f"{self.cell.names[0]}={self.path}"
            raise self.error(f"does not say whose poses it holds; name the robot, as in {example}")
        return self.robot or self.cell.names[0]

    def pose_units(self, robot: str) -> str:
        return self.cell.robot(robot).pose_units or self.cell.units

    def add(self, robot: str, t: Floats, x: Floats, y: Floats, yaw: ArrayLike) -> None:
        """Take one robot's poses, in its `pose_units`."""
        if not len(t):
            return
        records = np.empty(len(t), POSE)
        records["t"], records["x"], records["y"], records["yaw"] = t, x, y, yaw
        records["robot"] = self.cell.names.index(robot)
        self.spool.add(records)
        if len(self.spool) > MAX_POSES:
            raise self.error(f"more than the limit of {MAX_POSES:,} poses")
        first, last = self.spans.get(robot, (math.inf, -math.inf))
        self.spans[robot] = (min(first, float(t.min())), max(last, float(t.max())))
        self._on_poses(len(t))

    def taken(self, form: str, columns: str, units: str, time: str) -> Taken:
        if not self.spans:
            raise self.error("holds no poses")
        self.spool.flush()
        robots = tuple(name for name in self.cell.names if name in self.spans)
        notes = tuple(self.notes)
        return Taken(str(self.path), form, robots, len(self.spool), columns, units, time, notes)

    def conversion(self, unit: str, robot: str) -> str:
        """The end of a statement of units."""
        wanted = self.pose_units(robot)
        return "" if unit == wanted else f", converted to {wanted}"

"""Where each robot stands, and when."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cellsched.job import Floats

Kind = Literal["task", "hold", "down", "change"]
KINDS: tuple[Kind, ...] = ("task", "hold", "down", "change")
TASK, HOLD, DOWN, CHANGE = range(4)


class Row(NamedTuple):
    """A robot stands at (x, y) from `start_s` to `end_s`. `task` is '' if the row names none."""

    robot: str
    kind: Kind
    task: str
    x: float
    y: float
    start_s: float
    end_s: float


@dataclass(frozen=True, eq=False)
class Timeline:
    """One robot's rows, by column, in order of start and then end; ties keep their given order.

    `kind` indexes `KINDS`. `yaw` (radians) and `line` (in the file) are None where not known.
    `tool` is what a `change` takes or a task uses, and '' in a row that names none. `rail` is the
    carriage's distance from its rail's first end; None or NaN means nearest to the tool.
    """

    kind: NDArray[np.int8]
    task: NDArray[np.object_]
    x: Floats
    y: Floats
    start_s: Floats
    end_s: Floats
    yaw: Floats | None = None
    line: NDArray[np.int64] | None = None
    tool: NDArray[np.object_] | None = None
    rail: Floats | None = None

    def __len__(self) -> int:
        return len(self.x)

    def waypoints(self) -> tuple[Floats, Floats, Floats]:
        """The corners (t, x, y) of the robot's path, two for each row. Time never runs back."""
        times = np.maximum.accumulate(np.column_stack([self.start_s, self.end_s]).ravel())
        return times, self.x.repeat(2), self.y.repeat(2)


@dataclass(frozen=True, eq=False)
class Schedule:
    """A timeline for each robot that has rows. A robot with none stands at its park."""

    timelines: Mapping[str, Timeline]

    @classmethod
    def from_rows(
        cls,
        rows: Iterable[Row],
        *,
        tools: Sequence[str] | None = None,
        rails: Sequence[float | None] | None = None,
    ) -> "Schedule":
        """`tools` and `rails` have a value for each row."""
        listed = list(rows)
        tools, rails = tools or [""] * len(listed), rails or [None] * len(listed)
        by_robot: dict[str, list[tuple[Row, str, float | None]]] = {}
        for row, tool, rail in zip(listed, tools, rails, strict=True):
            by_robot.setdefault(row.robot, []).append((row, tool, rail))
        return cls({robot: _timeline(own) for robot, own in by_robot.items()})

    def __len__(self) -> int:
        return sum(len(timeline) for timeline in self.timelines.values())

    def rows(self) -> Iterator[Row]:
        for robot, own in self.timelines.items():
            numbers = np.column_stack([own.x, own.y, own.start_s, own.end_s]).tolist()
            for kind, task, values in zip(own.kind.tolist(), own.task, numbers, strict=True):
                yield Row(robot, KINDS[kind], task, *values)

    @property
    def end_s(self) -> float:
        """When the last row ends."""
        return max((float(own.end_s.max()) for own in self.timelines.values()), default=0.0)


def _timeline(entries: list[tuple[Row, str, float | None]]) -> Timeline:
    entries.sort(key=lambda entry: (entry[0].start_s, entry[0].end_s))
    rows, tools, rails = zip(*entries, strict=True)
    _, kinds, tasks, *numbers = zip(*rows, strict=True)
    x, y, start_s, end_s = np.array(numbers, dtype=np.float64)
    kind = np.array([KINDS.index(kind) for kind in kinds], dtype=np.int8)
    task, rail = np.array(tasks, dtype=object), np.array(rails, dtype=np.float64)
    return Timeline(
        kind,
        task,
        x,
        y,
        start_s,
        end_s,
        tool=np.array(tools, dtype=object) if any(tools) else None,
        rail=None if np.isnan(rail).all() else rail,
    )

"""Reading schedules and failure lists. Lengths come out in the cell's units."""

import sys
from collections.abc import Sequence
from contextlib import AbstractContextManager
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cellguard.cell import Cell
from cellguard.errors import InputError
from cellguard.files import StrPath
from cellsched.job import Failure
from cellsched.schedule import HOLD, KINDS, TASK, Schedule, Timeline
from cellsched.tables.chunk import Chunk
from cellsched.tables.columns import Column, Field, count_found, positions
from cellsched.tables.notes import note
from cellsched.tables.quantities import RADIANS, SECONDS, length
from cellsched.tables.table import Table, open_table

MAX_SCHEDULE_ROWS = 5_000_000
MAX_FAILURES = 100_000
# Room for times that count from 1970.
MAX_TIME_S = 1e10

ROBOT = Column(("robot", "robot name", "robot id", "arm"))
YAW = Column(("yaw", "yaw angle"), RADIANS, required=False)
TOOL = Column(("tool", "tool id", "tool name", "tool number", "tool no", "cutter"), required=False)
_KIND = Column(("kind",), required=False)
_TASK = Column(("task", "task id", "hole id", "hole"), required=False)
_START = Column(("start_s", "start time", "t start"), SECONDS)
_END = Column(("end_s", "end time", "t end"), SECONDS)
_DURATION = Column(("duration_s",), SECONDS)


def place_columns(unit: str) -> list[Column]:
    spellings: tuple[str, ...] = ("{}", "{} position", "position {}", "{} pos", "pos {}")
    spellings += ("{} loc", "{} location", "{} coord", "{} coordinate")
    return [Column(tuple(name.format(axis) for name in spellings), length(unit)) for axis in "xy"]


def read_failures(path: StrPath, cell: Cell) -> tuple[Failure, ...]:
    """Read a table of `robot,start_s,duration_s`, in order of start. `inf` lasts for good."""
    columns = [ROBOT, _START, _DURATION]
    failures: list[Failure] = []
    with _open(path, columns, cell) as table:
        robot, start, duration = fields = table.require(columns)
        for chunk in table.chunks(fields, limit_rows=MAX_FAILURES):
            names = [cell.names[code] for code in chunk.choices(robot, cell.names, "robot")]
            starts, durations = chunk.numbers(start), chunk.numbers(duration, endless=True)
            chunk.refuse(starts < 0, start, "a time of 0 or more")
            chunk.refuse(durations < 0, duration, "a time of 0 or more, or inf")
            failures += map(Failure, names, starts.tolist(), durations.tolist())
    return tuple(sorted(failures, key=lambda failure: failure.start_s))


def read_schedule(path: StrPath, cell: Cell) -> Schedule:
    """Read a table of `robot,x,y,start_s,end_s` and optionally `kind,task,yaw,tool,rail`.

    A row of no stated kind is a task if it names one, and else a hold.
    """
    columns = [ROBOT, *place_columns(cell.units), _START, _END]
    with _open(path, columns, cell) as table:
        required = table.require(columns)
        optional = [table.find(column) for column in (_KIND, _TASK, YAW, TOOL)]
        optional.append(_rail_field(table, cell))
        chunks = table.chunks([*required, *optional], limit_rows=MAX_SCHEDULE_ROWS)
        parts = [_schedule_rows(chunk, required, optional, cell) for chunk in chunks]
    if not parts:
        raise InputError("the schedule has no rows", file=path)
    rows = {name: np.concatenate([part.pop(name) for part in parts]) for name in list(parts[0])}
    robots = rows.pop("robot")
    order = np.lexsort((rows["end_s"], rows["start_s"], robots))
    timelines = {}
    for own in np.split(order, np.flatnonzero(np.diff(robots[order])) + 1):
        timeline = {name: values[own] for name, values in rows.items()}
        timelines[cell.names[robots[own[0]]]] = _timeline(timeline, path)
    return Schedule(timelines)


def _open(path: StrPath, columns: Sequence[Column], cell: Cell) -> AbstractContextManager[Table]:
    return open_table(path, partial(count_found, columns), cell.names)


def _rail_field(table: Table, cell: Cell) -> Field | None:
    column = Column(("rail", "rail position", "carriage"), length(cell.units), required=False)
    if any(robot.rail for robot in cell.robots):
        return table.find(column)
    if positions(table.header, column):
        note("the column of rail positions is not used, since no robot has a rail", table.path)
    return None


def _schedule_rows(
    chunk: Chunk, required: Sequence[Field], optional: Sequence[Field | None], cell: Cell
) -> dict[str, NDArray[Any]]:
    (robot, x, y, start, end), (kind, task, yaw, tool, rail) = required, optional
    tasks = np.array(chunk.texts(task), dtype=object)
    kinds = np.where(tasks != "", TASK, HOLD)
    if kind:
        stated = chunk.choices(kind, KINDS, "kind", any_case=True, blank=True)
        kinds = np.where(stated < 0, kinds, stated)
    rows: dict[str, NDArray[Any]] = {
        "robot": chunk.choices(robot, cell.names, "robot"),
        "kind": kinds.astype(np.int8),
        "task": tasks,
        "x": chunk.numbers(x),
        "y": chunk.numbers(y),
        "start_s": chunk.numbers(start, limit=MAX_TIME_S),
        "end_s": chunk.numbers(end, limit=MAX_TIME_S),
        "line": chunk.lines,
    }
    chunk.refuse(rows["end_s"] < rows["start_s"], end, f"a time no earlier than {start.label}")
    if tool:
        rows["tool"] = np.array(list(map(sys.intern, chunk.texts(tool))), dtype=object)
    for name, field in (("yaw", yaw), ("rail", rail)):
        if field:
            rows[name] = chunk.numbers(field, blank=True)
    return rows


def _timeline(rows: dict[str, NDArray[Any]], path: StrPath) -> Timeline:
    if "yaw" in rows and (blank := np.isnan(rows["yaw"])).any():
        if not blank.all():
            problem = "expected a yaw in all of a robot's rows or in none, got an empty cell"
            raise InputError(problem, file=path, line=int(rows["line"][blank].min()), field="yaw")
        del rows["yaw"]
    if "tool" in rows and not any(rows["tool"]):
        del rows["tool"]
    if "rail" in rows and np.isnan(rows["rail"]).all():
        del rows["rail"]
    return Timeline(**rows)

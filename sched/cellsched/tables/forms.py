"""Reading jobs, schedules and failure lists. Lengths come out in the cell's units."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cellguard.cell import Cell
from cellguard.errors import InputError
from cellguard.files import StrPath
from cellsched.job import Failure, Job
from cellsched.schedule import HOLD, KINDS, TASK, Schedule, Timeline
from cellsched.tables.chunk import Chunk
from cellsched.tables.columns import Column, Field, count_found
from cellsched.tables.notes import quoted
from cellsched.tables.quantities import RADIANS, SECONDS, length
from cellsched.tables.table import Table, open_table

MAX_TASKS = 1_000_000
MAX_SCHEDULE_ROWS = 5_000_000
MAX_FAILURES = 100_000
# Room for times that count from 1970.
MAX_TIME_S = 1e10

ROBOT = Column(("robot", "robot name", "robot id", "arm"))
YAW = Column(("yaw", "yaw angle"), RADIANS, required=False)
_ID = Column(("id", "task id", "task", "hole id", "hole", "name"))
_SERVICE = Column(("service_s", "service time"), SECONDS)
_GROUP = Column(("group", "group name", "group id"), required=False)
_KIND = Column(("kind",), required=False)
_TASK = Column(("task", "task id", "hole id", "hole"), required=False)
_START = Column(("start_s", "start time", "t start"), SECONDS)
_END = Column(("end_s", "end time", "t end"), SECONDS)
_DURATION = Column(("duration_s",), SECONDS)


def place_columns(unit: str) -> list[Column]:
    spellings = ("{}", "{} position", "position {}", "{} pos", "pos {}")
    return [Column(tuple(name.format(axis) for name in spellings), length(unit)) for axis in "xy"]


def read_job(path: StrPath, cell: Cell) -> Job:
    """Read a table of `id,x,y,service_s` and optionally `group`. Ids must differ."""
    columns = [_ID, *place_columns(cell.units), _SERVICE]
    lines: dict[str, int] = {}
    groups: list[str] = []
    parts = []
    with _open(path, columns, cell) as table:
        name, x, y, service = fields = table.require(columns)
        group = table.find(_GROUP)
        for chunk in table.chunks([*fields, group], limit_rows=MAX_TASKS):
            parts.append(np.column_stack([chunk.numbers(field) for field in (x, y, service)]))
            chunk.refuse(parts[-1][:, 2] < 0, service, "a time of 0 or more")
            _add_ids(chunk, name, lines)
            groups += chunk.texts(group)
    if not parts:
        raise InputError("the job has no tasks", file=path)
    values = np.concatenate(parts)
    return Job(tuple(lines), values[:, :2].copy(), values[:, 2].copy(), tuple(groups))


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
    """Read a table of `robot,x,y,start_s,end_s` and optionally `kind`, `task` and `yaw`.

    A row of no stated kind is a task if it names one, and else a hold.
    """
    columns = [ROBOT, *place_columns(cell.units), _START, _END]
    with _open(path, columns, cell) as table:
        required = table.require(columns)
        optional = [table.find(column) for column in (_KIND, _TASK, YAW)]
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


def _add_ids(chunk: Chunk, field: Field, lines: dict[str, int]) -> None:
    for row, (name, line) in enumerate(zip(chunk.texts(field), chunk.lines.tolist(), strict=True)):
        if not name:
            raise chunk.error("expected the task's id, got an empty cell", row, field)
        if lines.setdefault(name, line) != line:
            raise chunk.error(f"{quoted(name)} is already on line {lines[name]}", row, field)


def _schedule_rows(
    chunk: Chunk, required: Sequence[Field], optional: Sequence[Field | None], cell: Cell
) -> dict[str, NDArray[Any]]:
    (robot, x, y, start, end), (kind, task, yaw) = required, optional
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
    return rows | ({"yaw": chunk.numbers(yaw, blank=True)} if yaw else {})


def _timeline(rows: dict[str, NDArray[Any]], path: StrPath) -> Timeline:
    if "yaw" in rows and (blank := np.isnan(rows["yaw"])).any():
        if not blank.all():
            problem = "expected a yaw in all of a robot's rows or in none, got an empty cell"
            raise InputError(problem, file=path, line=int(rows["line"][blank].min()), field="yaw")
        del rows["yaw"]
    return Timeline(**rows)

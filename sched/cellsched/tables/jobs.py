"""Reading a job, also from a hole list as CAD writes it. Lengths come out in the cell's units."""

import math
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import partial

import numpy as np

from cellguard.cell import Cell
from cellguard.errors import InputError, blaming
from cellguard.files import StrPath
from cellsched.constraints import assumptions, validate
from cellsched.job import Floats, Job
from cellsched.tables.chunk import Chunk
from cellsched.tables.columns import Column, Field, count_found
from cellsched.tables.forms import TOOL, place_columns
from cellsched.tables.job_columns import Choice, choose, note_unused, parse_choices
from cellsched.tables.notes import note, quoted
from cellsched.tables.quantities import SECONDS
from cellsched.tables.table import Table, open_table

MAX_TASKS = 1_000_000

_IDS = ("id", "task id", "task", "hole id", "hole", "name")
_CAD_IDS = ("tag", "label", "hole name", "hole number", "hole no", "point", "point id")
_SERVICES = ("service_s", "service time", "cycle time", "drill time", "process time", "duration")
_OPTIONAL = (
    Column(("group", "group name", "group id"), required=False),
    TOOL,
    Column(("after", "predecessors", "predecessor", "depends on"), required=False),
    Column(("robot", "robots", "robot name", "robot id"), required=False),
)


def read_job(
    path: StrPath,
    cell: Cell,
    *,
    service_s: float | None = None,
    columns: str | None = None,
    omit: Iterable[str] = (),
) -> Job:
    """Read a table of `x,y` and optionally `id,service_s,group,tool,after,robot`.

    `service_s` is for tasks that have none, and tasks with no `id` column are numbered from 1.
    `columns` says which column is which, as in `"x=1,y=2"`. The groups in `omit` are left out
    before the job is held against the cell, so they may need tools that it lacks.
    """
    if service_s is not None and not 0 <= service_s < math.inf:
        raise InputError(f"expected a time of 0 or more, got {service_s}", field="--service")
    usual = [Column(_IDS + _CAD_IDS), *place_columns(cell.units), Column(_SERVICES, SECONDS)]
    wanted = {column.names[0]: column for column in (*usual, *_OPTIONAL)}
    choices = parse_choices(columns or "", wanted)
    headings = [Column((each.column,)) for each in choices.values() if each.is_heading]
    with open_table(path, partial(count_found, [*usual, *headings]), cell.names) as table:
        fields = _fields(table, wanted, choices, service_s)
        job = _tasks(table, fields, cell, service_s)
        note_unused(table, fields, choices)
    if "id" not in fields:
        note("there is no column of ids, so the tasks are numbered from 1, by row", path)
    if groups := tuple(omit):
        job = job.omit(groups)
    with blaming(path):
        validate(job, cell)
    for text in assumptions(job, cell):
        note(text, path)
    return job


def _fields(
    table: Table,
    wanted: Mapping[str, Column],
    choices: Mapping[str, Choice],
    service_s: float | None,
) -> dict[str, Field]:
    fields = choose(table, wanted, choices)
    if missing := [key for key in "xy" if key not in fields]:
        got = ", ".join(quoted(text) for text in table.header[:20] if text)
        problem = (
            f"expected a header with the columns id, x, y, service_s{f', got {got}' if got else ''}"
        )
        problem += "; or say which is which, as in --columns x=1,y=2"
        if fields:
            raise table.error(f"this column is missing; {problem}", missing[0])
        raise table.error(problem)
    if "service_s" not in fields and service_s is None:
        raise table.error(
            "this column is missing; give one time for all tasks, as in --service 30, "
            "or name the column with --columns service_s=HEADING",
            "service_s",
        )
    return fields


def _tasks(table: Table, fields: Mapping[str, Field], cell: Cell, service_s: float | None) -> Job:
    lines: dict[str, int] = {}
    texts: dict[str, list[str]] = {c.names[0]: [] for c in _OPTIONAL if c.names[0] in fields}
    parts = []
    for chunk in table.chunks(fields.values(), limit_rows=MAX_TASKS):
        place = [chunk.numbers(fields[axis]) for axis in "xy"]
        parts.append(
            np.column_stack([*place, _services(chunk, fields.get("service_s"), service_s)])
        )
        _add_ids(chunk, fields.get("id"), lines)
        for key, own in texts.items():
            own += chunk.texts(fields[key])
    if not parts:
        raise InputError("the job has no tasks", file=table.path)
    values = np.concatenate(parts)
    ids, groups = tuple(lines), tuple(texts.get("group") or [""] * len(lines))
    texts = {key: own for key, own in texts.items() if any(own)}
    return Job(
        ids,
        values[:, :2].copy(),
        values[:, 2].copy(),
        groups,
        tuple(texts["tool"]) if "tool" in texts else None,
        _lists(texts["after"], {*ids, *groups}) if "after" in texts else None,
        _lists(texts["robot"], cell.names) if "robot" in texts else None,
        tuple(lines.values()),
    )


def _services(chunk: Chunk, field: Field | None, service_s: float | None) -> Floats:
    if field is None:
        return np.full(len(chunk), service_s)
    values = chunk.numbers(field, blank=True)
    if service_s is not None:
        values = np.where(np.isnan(values), service_s, values)
    chunk.refuse(np.isnan(values), field, "a number, or --service for tasks that have none")
    chunk.refuse(values < 0, field, "a time of 0 or more")
    return values


def _add_ids(chunk: Chunk, field: Field | None, lines: dict[str, int]) -> None:
    if field is None:
        numbered = enumerate(chunk.lines.tolist(), len(lines) + 1)
        lines.update((str(number), line) for number, line in numbered)
        return
    for row, (name, line) in enumerate(zip(chunk.texts(field), chunk.lines.tolist(), strict=True)):
        if not name:
            raise chunk.error("expected the task's id, got an empty cell", row, field)
        if lines.setdefault(name, line) != line:
            raise chunk.error(f"{quoted(name)} is already on line {lines[name]}", row, field)


def _lists(cells: Sequence[str], known: Collection[str]) -> tuple[tuple[str, ...], ...]:
    split = {cell: _names(cell, known) for cell in set(cells)}
    return tuple(map(split.__getitem__, cells))


def _names(text: str, known: Collection[str]) -> tuple[str, ...]:
    """Spaces part names. Commas and semicolons do too, and let a name have a space in it.

    >>> _names("a b; hole 7", {"hole 7"})
    ('a', 'b', 'hole 7')
    """
    if not text or text in known:
        return (text,) if text else ()
    if all(word in known for word in text.split()):
        return tuple(text.split())
    parts = filter(None, map(str.strip, re.split("[,;]", text)))
    return tuple(name for part in parts for name in ([part] if part in known else part.split()))

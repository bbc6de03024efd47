"""Tools: which one a robot holds, how it changes them, and how they wear."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cellguard.cell import Cell, Robot
from cellguard.cell.model import ToolChange
from cellguard.errors import InputError
from cellguard.text import counted, length, point, seconds
from cellsched.checker.arrays import Indices
from cellsched.checker.findings import Finding
from cellsched.checker.rows import about_rows, time_tolerance
from cellsched.checker.tasks import PLACE_TOLERANCE_M, Done
from cellsched.job import Job
from cellsched.schedule import CHANGE, TASK, Timeline

Names = NDArray[np.object_]


def tool_findings(
    cell: Cell, robot: Robot, own: Timeline, job: Job | None, done: Done | None, rounding_s: float
) -> Iterator[Finding]:
    """Without a job, a task needs the tool that its row names."""
    tools = np.full(len(own), "", dtype=object) if own.tool is None else own.tool.copy()
    tools[(own.kind != TASK) & (own.kind != CHANGE)] = ""
    if job is not None and job.tools and done is not None:
        needed = np.array([job.tools[task] for task in done.tasks.tolist()], dtype=object)
        stated = tools[done.rows]
        for k in np.flatnonzero((needed != "") & (stated != "") & (needed != stated)):
            row = done.rows[k]
            detail = (
                f"{robot.name} uses {stated[k]} for task {own.task[row]}, which needs {needed[k]}"
            )
            yield about_rows("wrong_tool", robot.name, own, [row], detail)
        tools[done.rows] = np.where(needed != "", needed, stated)
    if robot.tool_change is not None:
        yield from _bad_changes(cell, robot, robot.tool_change, own, rounding_s)
        yield from _wrong_tools(robot.name, robot.tool_change, own, tools)
        yield from _worn(robot.name, robot.tool_change, own)


def _bad_changes(
    cell: Cell, robot: Robot, change: ToolChange, own: Timeline, rounding_s: float
) -> Iterator[Finding]:
    rows = np.flatnonzero(own.kind == CHANGE)
    if not len(rows):
        return
    if (rack := change.at or robot.park) is None:
        raise InputError(
            f"robot {robot.name!r} changes tools, but the cell file does not say where; "
            "give it tool_change.at or park"
        )
    off = np.hypot(own.x[rows] - rack[0], own.y[rows] - rack[1])
    for k in np.flatnonzero(off > cell.from_metres(PLACE_TOLERANCE_M)):
        detail = (
            f"{robot.name} changes tools {length(off[k], cell.units)} from its rack, {point(*rack)}"
        )
        yield about_rows("misplaced_change", robot.name, own, [rows[k]], detail)
    given = (own.end_s - own.start_s)[rows]
    for k in np.flatnonzero(given < change.seconds - rounding_s - time_tolerance(own.end_s[rows])):
        detail = (
            f"{robot.name} gives a tool change {seconds(given[k])}, "
            f"{seconds(change.seconds - given[k])} short of its {seconds(change.seconds)}"
        )
        yield about_rows("short_change", robot.name, own, [rows[k]], detail)


def _wrong_tools(robot: str, change: ToolChange, own: Timeline, tools: Names) -> Iterator[Finding]:
    """One finding for each run of rows that need the same tool and lack it."""
    rows = np.flatnonzero(tools != "")
    needed, takes = tools[rows], own.kind[rows] == CHANGE
    # The first row that names a tool is a change to it, or else the robot starts with it.
    held = needed[np.maximum.accumulate(np.where(takes, np.arange(len(rows)), 0))]
    lacking = np.array([tool not in (change.tools or (tool,)) for tool in needed], dtype=bool)
    for run in _runs(np.flatnonzero(lacking | (needed != held)), needed, held):
        first = run[0]
        if lacking[first]:
            detail = f"{robot} has no tool {needed[first]}, only {', '.join(change.tools or ())}"
        else:
            which = f"task {own.task[rows[first]]}" if len(run) == 1 else counted(len(run), "task")
            detail = f"{robot} holds {held[first]}, and needs {needed[first]} for {which}"
        yield _over("wrong_tool", robot, own, rows[run], detail)


def _worn(robot: str, change: ToolChange, own: Timeline) -> Iterator[Finding]:
    if change.life is None:
        return
    rows = np.flatnonzero(own.kind == TASK)
    cutter = (own.kind == CHANGE).cumsum()[rows]
    used = np.arange(len(rows)) - cutter.searchsorted(cutter)
    for run in _runs(np.flatnonzero(used >= change.life), cutter):
        detail = (
            f"{robot} does {counted(change.life + len(run), 'task')} with one cutter, "
            f"whose life is {change.life:,}"
        )
        yield _over("worn_tool", robot, own, rows[run], detail)


def _runs(members: Indices, *keys: NDArray[Any]) -> list[Indices]:
    """Members that follow each other and have the same keys."""
    breaks = np.diff(members) > 1
    for key in keys:
        breaks |= key[members[1:]] != key[members[:-1]]
    return np.split(members, np.flatnonzero(breaks) + 1) if len(members) else []


def _over(kind: str, robot: str, own: Timeline, rows: Indices, detail: str) -> Finding:
    """A finding from the first of `rows` to the last, placed at the first."""
    whole = about_rows(kind, robot, own, rows.tolist(), detail)
    first = rows[0]
    position = float(own.x[first]), float(own.y[first])
    return replace(whole, start_s=float(own.start_s[first]), positions=(position,))

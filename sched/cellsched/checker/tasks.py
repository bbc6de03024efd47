"""A schedule against its job and its failures."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cellguard.cell import Cell
from cellguard.text import length, point, seconds
from cellsched.checker.arrays import Floats, Indices, unbroken
from cellsched.checker.findings import Finding
from cellsched.checker.rows import about_rows, time_tolerance
from cellsched.job import Failure, Job
from cellsched.schedule import CHANGE, DOWN, TASK, Schedule, Timeline

PLACE_TOLERANCE_M = 1e-4


class Done(NamedTuple):
    """A robot's rows that do a task of the job, and each one's index in the job."""

    rows: Indices
    tasks: Indices


def match(schedule: Schedule, job: Job) -> dict[str, Done]:
    index = {task: number for number, task in enumerate(job.ids)}
    done = {}
    for robot, own in schedule.timelines.items():
        rows = np.flatnonzero(own.kind == TASK)
        tasks = np.fromiter(map(index.get, own.task[rows], itertools.repeat(-1)), np.intp)
        done[robot] = Done(rows[tasks >= 0], tasks[tasks >= 0])
    return done


def audit(
    cell: Cell, schedule: Schedule, job: Job, done: Mapping[str, Done], rounding_s: float
) -> tuple[list[Finding], float]:
    """What is wrong with the tasks, and the service time of those that have a row."""
    findings: list[Finding] = []
    for robot, own in schedule.timelines.items():
        unknown = own.kind == TASK
        unknown[done[robot].rows] = False
        for row in np.flatnonzero(unknown).tolist():
            what = f"task {own.task[row]}, which is not in the job" if own.task[row] else _UNNAMED
            findings.append(about_rows("unknown_task", robot, own, [row], f"{robot} does {what}"))
        findings += _badly_done(cell, job, robot, own, done[robot], rounding_s)
    counts = np.bincount(np.concatenate([tasks for _, tasks in done.values()]), minlength=len(job))
    findings += _doubled(schedule, done, counts)
    findings += _missing(job, np.flatnonzero(counts == 0), schedule.end_s)
    return findings, float(job.service_s[counts > 0].sum())


_UNNAMED = "a task with no name"


def _badly_done(
    cell: Cell, job: Job, robot: str, own: Timeline, done: Done, rounding_s: float
) -> Iterator[Finding]:
    rows, tasks = done
    off = np.hypot(own.x[rows] - job.xy[tasks, 0], own.y[rows] - job.xy[tasks, 1])
    for k in np.flatnonzero(off > cell.from_metres(PLACE_TOLERANCE_M)):
        x, y = job.xy[tasks[k]]
        detail = (
            f"{robot} does task {job.ids[tasks[k]]} {length(off[k], cell.units)} "
            f"from its place, {point(x, y)}"
        )
        yield about_rows("misplaced_task", robot, own, [rows[k]], detail)
    given, needed = (own.end_s - own.start_s)[rows], job.service_s[tasks]
    for k in np.flatnonzero(given < needed - rounding_s - time_tolerance(own.end_s[rows])):
        detail = (
            f"{robot} gives task {job.ids[tasks[k]]} {seconds(given[k])}, "
            f"{seconds(needed[k] - given[k])} short of its {seconds(needed[k])}"
        )
        yield about_rows("short_task", robot, own, [rows[k]], detail)


def _doubled(schedule: Schedule, done: Mapping[str, Done], counts: Indices) -> Iterator[Finding]:
    repeats = sorted(
        (float(schedule.timelines[robot].start_s[row]), robot, row)
        for robot, (rows, tasks) in done.items()
        for row in rows[counts[tasks] > 1].tolist()
    )
    first: dict[str, str] = {}
    for start_s, robot, row in repeats:
        own = schedule.timelines[robot]
        if (task := own.task[row]) in first:
            detail = f"{robot} does task {task} again, after {first[task]}"
            yield about_rows("doubled_task", robot, own, [row], detail)
        first.setdefault(task, f"{robot} at {seconds(start_s)}")


def _missing(job: Job, tasks: Indices, end_s: float) -> Iterator[Finding]:
    for task, (x, y) in zip(tasks.tolist(), job.xy[tasks].tolist(), strict=True):
        name = job.ids[task]
        detail = f"no robot does task {name}"
        yield Finding("missing_task", (), end_s, end_s, detail, positions=((x, y),), tasks=(name,))


def while_failed(
    schedule: Schedule, failures: Sequence[Failure], rounding_s: float
) -> Iterator[Finding]:
    """Tasks and tool changes done by a robot during its repair."""
    for robot, own in schedule.timelines.items():
        works = (own.kind == TASK) | (own.kind == CHANGE)
        for start_s, end_s in zip(*_repairs(failures, robot), strict=True):
            start, end = np.maximum(own.start_s, start_s), np.minimum(own.end_s, end_s)
            clash = works & (end - start > rounding_s + time_tolerance(end))
            for row in np.flatnonzero(clash).tolist():
                what = f"does task {own.task[row]}" if own.kind[row] == TASK else "changes tools"
                detail = f"{robot} {what} while failed, from {seconds(start_s)}"
                finding = about_rows("failed_robot", robot, own, [row], detail)
                yield replace(finding, start_s=float(start[row]), end_s=float(end[row]))


def makespan(schedule: Schedule) -> float:
    """The end of the last task, or zero if there is none."""
    ends = (own.end_s[own.kind == TASK].max(initial=0.0) for own in schedule.timelines.values())
    return float(max(ends))


def downtime(schedule: Schedule, failures: Sequence[Failure] | None, until_s: float) -> float:
    """The robots' time under repair before `until_s`: by the failures, or else by the rows."""
    if failures is None:
        spans = [_down_rows(own) for own in schedule.timelines.values()]
    else:
        spans = [_repairs(failures, robot) for robot in sorted({each.robot for each in failures})]
    return float(sum((end.clip(0, until_s) - start.clip(0, until_s)).sum() for start, end in spans))


def _repairs(failures: Sequence[Failure], robot: str) -> tuple[Floats, Floats]:
    spans = [(each.start_s, each.end_s) for each in failures if each.robot == robot]
    start, end = np.array(spans, dtype=float).reshape(-1, 2).T
    return unbroken(start, end, start)[:2]


def _down_rows(own: Timeline) -> tuple[Floats, Floats]:
    """The `down` rows, with the moves between those that follow each other."""
    down = own.kind == DOWN
    end = own.end_s.copy()
    end[:-1] = np.where(down[1:], np.maximum(end[:-1], own.start_s[1:]), end[:-1])
    return unbroken(own.start_s[down], end[down], end[down])[:2]

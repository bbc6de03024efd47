"""Who does each task, and in what order."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from cellguard.cell import Cell
from cellguard.text import seconds
from cellsched.checker.arrays import Floats, least_of_each
from cellsched.checker.findings import Finding
from cellsched.checker.rows import about_rows, time_tolerance
from cellsched.checker.tasks import Done
from cellsched.constraints import Precedence, precedence
from cellsched.job import Job
from cellsched.schedule import Schedule


def wrong_robots(schedule: Schedule, job: Job, done: Mapping[str, Done]) -> Iterator[Finding]:
    if job.robots is None:
        return
    for robot, (rows, tasks) in done.items():
        for row, task in zip(rows.tolist(), tasks.tolist(), strict=True):
            if (allowed := job.robots[task]) and robot not in allowed:
                detail = f"{robot} does task {job.ids[task]}, which is for {' or '.join(allowed)}"
                yield about_rows("wrong_robot", robot, schedule.timelines[robot], [row], detail)


def out_of_order(
    cell: Cell, schedule: Schedule, job: Job, done: Mapping[str, Done]
) -> Iterator[Finding]:
    """Tasks that start before a predecessor has ended, each with the one that ends last."""
    order = precedence(job, cell)
    if not len(order.later):
        return
    ends = np.full(len(job) + len(order.groups), -np.inf)
    for robot, (rows, tasks) in done.items():
        np.maximum.at(ends, tasks, schedule.timelines[robot].end_s[rows])
    of_group = order.later >= len(job)
    np.maximum.at(ends, order.later[of_group], ends[order.earlier[of_group]])
    last, free_s = _last_awaited(order, ends)
    for robot, (rows, tasks) in done.items():
        own = schedule.timelines[robot]
        early = own.start_s[rows] < free_s[tasks] - time_tolerance(own.start_s[rows])
        for row, task in zip(rows[early].tolist(), tasks[early].tolist(), strict=True):
            awaited = last[task]
            if awaited >= len(job):
                why, awaited = f" of group {order.groups[awaited - len(job)]}", last[awaited]
            else:
                stated = job.after and job.ids[awaited] in job.after[task]
                why = "" if stated else ", listed earlier at the same place,"
            detail = (
                f"{robot} starts task {job.ids[task]} {seconds(free_s[task] - own.start_s[row])} "
                f"before task {job.ids[awaited]}{why} is finished"
            )
            finding = about_rows("order", robot, own, [row], detail)
            yield replace(finding, tasks=(job.ids[task], job.ids[awaited]))


def _last_awaited(order: Precedence, ends: Floats) -> tuple[list[int], Floats]:
    """For each node: the predecessor that ends last, and when."""
    edges = np.argsort(order.later, kind="stable")
    edges = edges[least_of_each(order.later[edges], -ends[order.earlier[edges]])]
    last, free_s = np.zeros(len(ends), dtype=np.intp), np.full(len(ends), -np.inf)
    last[order.later[edges]] = order.earlier[edges]
    free_s[order.later[edges]] = ends[order.earlier[edges]]
    return last.tolist(), free_s

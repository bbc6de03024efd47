"""The report on a checked schedule."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from cellguard.cell import Cell
from cellguard.text import counted, duration, length, pair_label, seconds, seconds_at_least
from cellsched.checker import CheckResult, solve
from cellsched.checker.arrays import distinct
from cellsched.job import Floats, Job
from cellsched.report.fingerprints import InputFile
from cellsched.report.model import Bars, Fact, Moment, Report
from cellsched.report.thinning import listed
from cellsched.schedule import CHANGE, KINDS, Schedule, Timeline

_BINS = 6000
# The trace is finer for this long on either side of the moments that a reader will jump to.
_CLOSE_UP_S, _CLOSE_UP_BINS, _CLOSE_UPS = 5.0, 100, 100


def schedule_report(
    cell: Cell,
    schedule: Schedule,
    result: CheckResult,
    job: Job | None = None,
    *,
    subject: str,
    inputs: Sequence[InputFile] = (),
    facts: Sequence[Fact] = (),
) -> Report:
    """The report on `result`, which is what `check` gave for this schedule. `facts` are extras."""
    kinds = np.array(KINDS, dtype=object)
    return Report(
        cell=cell,
        heading="Schedule check",
        subject=subject,
        motions=result.motions,
        trace=solve(cell, result.motions, trace_edges=_trace_edges(result), within=0.0).trace,
        findings=result.violations,
        approaches=result.approaches,
        facts=[*schedule_facts(cell, schedule, result, job), *facts],
        bars={
            robot: Bars(own.start_s, own.end_s, kinds[own.kind], _labels(own))
            for robot, own in schedule.timelines.items()
        },
        sites=None if job is None else job.xy,
        margin=result.margin,
        inputs=inputs,
        notes=[*filter(None, [result.not_covered]), *result.notes],
    )


def schedule_facts(
    cell: Cell, schedule: Schedule, result: CheckResult, job: Job | None
) -> list[Fact]:
    """The headline figures, other than the least clearance."""
    size = f"{counted(len(cell.robots), 'robot')}, {counted(len(schedule), 'row')}"
    facts = [_slack(result)]
    if result.makespan_s:
        facts.append(Fact("Makespan", duration(result.makespan_s), size))
    else:
        facts.append(Fact("Last row ends", seconds(schedule.end_s), size))
    if job is None or result.efficiency is None:
        facts.append(Fact("Tasks", "not checked", "no job was given"))
    else:
        facts.append(Fact("Efficiency", f"{result.efficiency:.2%}", counted(len(job), "task")))
    if result.changes:
        facts.append(Fact("Tool changes", f"{result.changes:,}"))
    if result.margin:
        facts.append(Fact("Extra clearance", length(result.margin, cell.units)))
    if result.drift_s:
        facts.append(Fact("Required drift", seconds(result.drift_s)))
    return facts


def _labels(own: Timeline) -> NDArray[np.object_]:
    return own.task if own.tool is None else np.where(own.kind == CHANGE, own.tool, own.task)


def _slack(result: CheckResult) -> Fact:
    slack, label = result.slack, "Timing slack"
    if not slack.complete:
        return Fact(
            label, f"at least {seconds_at_least(slack.seconds)}", "the search stopped at its limit"
        )
    if math.isinf(slack.seconds):
        return Fact(label, "unlimited", "no two robots use the same space")
    note = " meets ".join(
        f"{robot} at {seconds(t)}" for robot, t in zip(slack.robots, slack.times_s, strict=True)
    )
    if not slack.seconds:
        note = f"{pair_label(slack.robots)} meet even on time"
    moment = Moment(min(slack.times_s), slack.robots, slack.positions)
    return Fact(label, seconds_at_least(slack.seconds), note, moment)


def _trace_edges(result: CheckResult) -> Floats:
    start_s, end_s = result.motions[0].t[[0, -1]]
    if end_s - start_s <= 2 * _CLOSE_UP_S * _BINS / _CLOSE_UP_BINS:
        return np.linspace(start_s, end_s, _BINS)
    moments = [finding.moment_s for finding in listed(result.violations, _CLOSE_UPS)]
    moments += [approach.at_s for approach in result.approaches[:10]]
    close_up = np.linspace(-_CLOSE_UP_S, _CLOSE_UP_S, _CLOSE_UP_BINS)
    return distinct(np.linspace(start_s, end_s, _BINS), np.add.outer(moments, close_up).ravel())

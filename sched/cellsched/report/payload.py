"""The data that the page's scripts draw."""

import json
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from cellguard.cell import Robot
from cellguard.view.drawing import cell_data
from cellsched.checker import Finding, Motion
from cellsched.checker.findings import json_length
from cellsched.job import Floats
from cellsched.report import thinning
from cellsched.report.model import Bars, Report


def payload(report: Report, findings: Sequence[Finding], notices: Sequence[Finding]) -> str:
    """JSON that is safe inside a script element. `findings` and `notices` are those listed."""
    cell, trace = report.cell, report.trace
    marks = [*findings, *notices]
    moments = [mark.moment_s for mark in marks] + [each.at_s for each in report.approaches[:20]]
    motions = {motion.robot: motion for motion in report.motions}
    layout = cell_data(cell)
    for robot, drawn in zip(cell.robots, layout["robots"], strict=True):
        drawn |= _robot(report, robot, motions.get(robot.name), moments)
    times = [float(t) for motion in report.motions for t in motion.t[[0, -1]]]
    times += [t for mark in marks for t in (mark.start_s, mark.end_s)]
    pairs, pair = np.unique(trace.pair.astype(str), return_inverse=True)
    sites = np.empty((0, 2)) if report.sites is None else report.sites
    data = {
        **layout,
        "origin": report.origin_unix_s,
        "span": [min(times, default=0.0), max(times, default=0.0)],
        "margin": report.margin,
        "sites": _numbers(sites[:: 1 + len(sites) // thinning.MOST_BARS]),
        "trace": {
            "t": _numbers(trace.t),
            "clearance": [json_length(value) for value in trace.clearance.tolist()],
            "pair": pair.tolist(),
            "pairs": pairs.tolist(),
        },
        "marks": [_mark(mark, index < len(findings)) for index, mark in enumerate(marks)],
    }
    return json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def _mark(finding: Finding, fails: bool) -> dict[str, Any]:
    return {
        "kind": finding.kind,
        "fails": fails,
        "robots": finding.robots,
        "zone": finding.zone,
        "start": finding.start_s,
        "end": finding.end_s,
    }


def _robot(
    report: Report, robot: Robot, motion: Motion | None, moments: Sequence[float]
) -> dict[str, Any]:
    count, bars = len(report.cell.robots), report.bars.get(robot.name)
    path, lane = None, None
    if motion is not None:
        thinned = thinning.thin_motion(motion, moments, thinning.MOST_CORNERS // count)
        path = _path(thinned) | {"thinned": thinned is not motion}
    if bars is not None:
        lane = _lane(thinning.thin_bars(bars, moments, thinning.MOST_BARS // count))
    return {"path": path, "bars": lane}


def _path(motion: Motion) -> dict[str, Any]:
    yaw = None if motion.yaw is None else _numbers(motion.yaw)
    return {
        "t": _numbers(motion.t),
        "x": _numbers(motion.x),
        "y": _numbers(motion.y),
        "yaw": yaw and [angle if math.isfinite(angle) else None for angle in yaw],
        "rail": None if motion.rail is None else _numbers(motion.rail),
        "margin": None if motion.margin is None else _numbers(motion.margin),
    }


def _lane(bars: Bars) -> dict[str, Any]:
    return {
        "start": _numbers(bars.start_s),
        "end": _numbers(bars.end_s),
        "kind": bars.kind.tolist(),
        "label": None if bars.label is None else bars.label.tolist(),
    }


def _numbers(values: Floats) -> list[Any]:
    rounded: list[Any] = np.round(values, 6).tolist()
    return rounded

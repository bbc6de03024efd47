"""The report on a replay: an outline of the whole log, and every pose around each incident."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from cellguard.cell import Cell
from cellreplay.replay import summary
from cellreplay.replay.chunk import Chunk, Window
from cellreplay.replay.paths import Paths
from cellreplay.replay.result import ReplayResult, stop_finding
from cellreplay.replay.streams import Stream
from cellsched.checker import Finding, Motion, Trace, solve
from cellsched.checker.arrays import distinct
from cellsched.job import Floats
from cellsched.report import Bars, InputFile, Report, Table
from cellsched.report.thinning import MOST_CORNERS, MOST_FINDINGS, listed, thin_motion

CLOSE_UP_S = 2.0
_TRACE_BINS, _CLOSE_UP_BINS = 6000, 20_000


def replay_report(
    cell: Cell,
    result: ReplayResult,
    chunks: Iterable[Chunk],
    *,
    subject: str,
    inputs: Sequence[InputFile] = (),
) -> Report:
    """`chunks` are those that `result` was made from."""
    stops = [stop_finding(event) for event in result.events if event.topic == "estop"]
    notices = [*result.near_misses, *stops]
    motions, trace = _outline(cell, result, chunks, _moments(result, notices))
    notes = [[line.strip()] for text in summary.sources(result) for line in text.split("\n")]
    tables = [Table("What was read", [""], notes), *summary.tables(result, cell.units)]
    return Report(
        cell=cell,
        heading="Replay",
        subject=subject,
        motions=motions,
        trace=trace,
        findings=result.violations,
        notices=notices,
        approaches=result.approaches,
        facts=summary.facts(result),
        bars={stream.robot: _lane(stream, result.violations) for stream in result.streams},
        tables=[summary.shortened(table, MOST_FINDINGS) for table in tables],
        inputs=inputs,
    )


def _moments(result: ReplayResult, notices: Sequence[Finding]) -> Floats:
    """The sorted times that a reader can jump to."""
    marks = [*listed(result.violations), *listed(notices)]
    times = [t for mark in marks for t in (mark.start_s, mark.moment_s, mark.end_s)]
    return distinct(np.array(times + [each.at_s for each in result.approaches[:10]], dtype=float))


def _outline(
    cell: Cell, result: ReplayResult, chunks: Iterable[Chunk], moments: Floats
) -> tuple[list[Motion], Trace]:
    """Half of the corners that a report holds go to the close-ups, and a third to the rest."""
    corners = MOST_CORNERS / len(cell.robots)
    duration_s = max(result.end_s - result.start_s, 1e-9)
    rate_hz = max(stream.rate_hz or 1.0 for stream in result.streams)
    radius_s = _close_up_radius(moments, corners / 2 / rate_hz)
    steps = np.linspace(-radius_s, radius_s, min(_CLOSE_UP_BINS // (len(moments) + 1), 400) + 2)
    edges = distinct(
        np.linspace(result.start_s, result.end_s, _TRACE_BINS), np.add.outer(moments, steps).ravel()
    )
    paths = Paths(cell, Window(result.start_s, result.end_s))
    pieces: dict[str, list[Motion]] = {}
    traces = []
    for start, end, motions in (span for chunk in chunks for span in paths.spans(chunk)):
        traces.append(solve(cell, motions, window=(start, end), trace_edges=edges, within=0).trace)
        for motion in motions:
            part = motion.during(start, end, cell.robot(motion.robot).margin(0.0))
            close = part.t[_distance(part.t, moments) <= radius_s]
            most = 2 + int(corners / 3 * (end - start) / duration_s)
            pieces.setdefault(motion.robot, []).append(thin_motion(part, close, most))
    return [_joined(own) for own in pieces.values()], Trace.joined(traces).thinned(edges)


def _close_up_radius(moments: Floats, budget_s: float) -> float:
    """As wide as lets all close-ups together last `budget_s`."""
    radius_s = CLOSE_UP_S
    while np.diff(moments, prepend=-np.inf).clip(max=2 * radius_s).sum() > budget_s:
        radius_s /= 2
    return radius_s


def _distance(times: Floats, moments: Floats) -> Floats:
    """From each time to the nearest of the sorted moments."""
    fenced = np.concatenate([[-np.inf], moments, [np.inf]])
    after = fenced.searchsorted(times)
    distance: Floats = np.minimum(fenced[after] - times, times - fenced[after - 1])
    return distance


def _joined(pieces: list[Motion]) -> Motion:
    t, x, y, yaw = (
        np.concatenate([getattr(piece, column) for piece in pieces])
        for column in ("t", "x", "y", "yaw")
    )
    # A piece begins where the last one ended, so the segment between them needs no margin.
    margins = [np.append(0.0, [] if piece.margin is None else piece.margin) for piece in pieces]
    motion = Motion(pieces[0].robot, t, x, y, yaw, np.concatenate(margins)[1:])
    return replace(motion, yaw=None) if np.isnan(yaw).all() else motion


def _lane(stream: Stream, findings: Sequence[Finding]) -> Bars:
    """Poses from a robot's first to its last, but for the times that it was stale."""
    bars: list[tuple[float, float, str]] = []
    since = stream.first_s
    for finding in findings:
        if finding.kind == "stale" and finding.robots == (stream.robot,):
            if since is not None and since < finding.start_s:
                bars.append((since, finding.start_s, "poses"))
            bars.append((finding.start_s, finding.end_s, "stale"))
            since = finding.end_s
    if since is not None and stream.last_s is not None and since < stream.last_s:
        bars.append((since, stream.last_s, "poses"))
    starts, ends, kinds = np.array(bars, dtype=object).reshape(-1, 3).T
    return Bars(starts.astype(float), ends.astype(float), kinds)

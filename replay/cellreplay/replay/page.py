"""The report on a replay: an outline of the whole log, and every pose around each incident."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from cellguard.cell import Cell, Robot
from cellreplay.replay import summary
from cellreplay.replay.chunk import Chunk, Window
from cellreplay.replay.intervals import Cover
from cellreplay.replay.paths import Paths, Span
from cellreplay.replay.result import ReplayResult
from cellreplay.replay.stops import stop_finding
from cellreplay.replay.streams import Stream
from cellsched.checker import Finding, Motion, Trace, solve
from cellsched.checker.arrays import distinct
from cellsched.checker.motion import with_carriage
from cellsched.job import Floats
from cellsched.report import Bars, InputFile, Report, Table
from cellsched.report.thinning import MOST_CORNERS, MOST_FINDINGS, listed, thin_motion

CLOSE_UP_S = 2.0
_TRACE_BINS, _CLOSE_UP_BINS = 6000, 20_000


def replay_report(
    result: ReplayResult,
    chunks: Iterable[Chunk],
    *,
    subject: str,
    inputs: Sequence[InputFile] = (),
) -> Report:
    """`chunks` are those that `result` was made from. They are gone through twice."""
    cell = _cell_to_draw(result, chunks)
    stops = [stop_finding(event) for event in result.events if event.topic == "estop"]
    found = Cover([finding for finding in result.violations if finding.kind == "stop"])
    notices = [*result.near_misses, *(s for s in stops if not found.touches(s.start_s, s.end_s))]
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
        approaches=summary.closest(result),
        facts=summary.facts(result),
        bars={s.robot: _lane(s, result) for s in result.streams if s.robot in cell.names},
        tables=[summary.shortened(table, MOST_FINDINGS) for table in tables],
        inputs=inputs,
        notes=list(filter(None, [result.not_covered])),
        origin_unix_s=summary.unix_origin(result),
    )


def _cell_to_draw(result: ReplayResult, chunks: Iterable[Chunk]) -> Cell:
    """Of several, the one in force at the first overlap, or else the last."""
    overlaps = (each.moment_s for each in result.violations if each.min_clearance is not None)
    at_s = next(overlaps, result.end_s)
    for chunk in chunks:
        if chunk.end_s >= at_s:
            break
    return chunk.cell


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
    for span in (span for chunk in chunks for span in paths.spans(chunk)):
        window = span.start_s, span.end_s
        traces.append(
            solve(span.cell, span.motions, window=window, trace_edges=edges, within=0).trace
        )
        most = 2 + int(corners / 3 * (span.end_s - span.start_s) / duration_s)
        for motion in (motion for motion in span.motions if motion.robot in cell.names):
            part = _as_drawn(cell.robot(motion.robot), motion, span)
            close = part.t[_distance(part.t, moments) <= radius_s]
            pieces.setdefault(motion.robot, []).append(thin_motion(part, close, most))
    return [_joined(own) for own in pieces.values()], Trace.joined(traces).thinned(edges)


def _as_drawn(robot: Robot, motion: Motion, span: Span) -> Motion:
    """With a yaw, a margin and any carriage throughout. An excluded robot grows by its radius."""
    rest_margin = robot.margin(0.0)
    if place := span.excluded.get(robot.name):
        rail = np.mean(np.array([[place.rail_from, place.rail_to]], dtype=float), axis=1)
        motion = replace(motion, yaw=np.full(1, np.nan), margin=np.empty(0), rail=rail)
        rest_margin = place.radius
    return with_carriage(motion, robot).during(span.start_s, span.end_s, rest_margin)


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
    rails = [piece.rail for piece in pieces if piece.rail is not None]
    rail = np.concatenate(rails) if len(rails) == len(pieces) else None
    motion = Motion(pieces[0].robot, t, x, y, yaw, np.concatenate(margins)[1:], rail)
    return replace(motion, yaw=None) if np.isnan(yaw).all() else motion


def _lane(stream: Stream, result: ReplayResult) -> Bars:
    """Poses from a robot's first to its last, but for the times that it was stale or excluded."""
    breaks = [
        (e.start_s, e.end_s, "excluded") for e in result.exclusions if e.robot == stream.robot
    ]
    for finding in result.violations:
        if finding.kind == "stale" and finding.robots == (stream.robot,):
            breaks.append((finding.start_s, finding.end_s, "stale"))
    bars: list[tuple[float, float, str]] = []
    since = stream.first_s
    for start_s, end_s, kind in sorted(breaks):
        if since is not None and since < start_s:
            bars.append((since, start_s, "poses"))
        bars.append((start_s, end_s, kind))
        since = end_s
    if since is not None and stream.last_s is not None and since < stream.last_s:
        bars.append((since, stream.last_s, "poses"))
    starts, ends, kinds = np.array(bars, dtype=object).reshape(-1, 3).T
    return Bars(starts.astype(float), ends.astype(float), kinds)

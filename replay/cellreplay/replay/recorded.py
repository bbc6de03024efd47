"""Driving the monitor with the inputs that a live guard recorded."""

import math
from collections.abc import Iterator, Sequence

from cellguard.cell import Cell
from cellguard.cell.cellfile import parse_cell
from cellguard.errors import InputError
from cellguard.monitor.inputs import Input
from cellguard.recording import Batch, Loss, Run, find_runs
from cellreplay.replay.chunk import Chunk, Window
from cellreplay.replay.comparison import Comparison
from cellreplay.replay.recorded_segment import RecordedSegment
from cellsched.checker import Finding

CHUNK_RECORDS = 1 << 16


class RecordedRuns:
    """Runs one after another, placed by the time of day.

    `chunks` is read once, and fills in `comparisons` and `holes`.
    """

    def __init__(self, cell: Cell, runs: Sequence[Run]) -> None:
        self._cell, self._runs = cell, runs
        self._first_run, self._first_now = _first_pose(runs)
        self.origin_s = self._first_now + _epoch(self._first_run)
        self.comparisons: list[Comparison] = []
        self.holes: list[Finding] = []
        self._reached_s = -math.inf

    def chunks(self, window: Window) -> Iterator[Chunk]:
        """Always from the start, since each decision depends on all that went before."""
        enough_s = window.with_context(self._cell).end_s
        for run in self._runs:
            if self._reached_s <= enough_s:
                self.comparisons.append(Comparison.begin(run, cells_of(run), self._cell))
                yield from self._rerun(run, window, enough_s)

    def inputs(self, window: Window) -> Iterator[tuple[float, Input]]:
        """What the guard was given, and at what log time."""
        for run in self._runs:
            offset_s = self._offset_s(run)
            for record in _records(run):
                if record[1] + offset_s > window.end_s:
                    break
                if record[1] + offset_s >= window.start_s:
                    yield record[1] + offset_s, record

    def plan_at_s(self, plan_ends_s: float) -> float:
        """A guard's clock says nothing of the plan's."""
        return 0.0

    def _rerun(self, run: Run, window: Window, enough_s: float) -> Iterator[Chunk]:
        stretch: RecordedSegment | None = None
        expected = 0
        losses: list[Loss] = []  # Since the last readable record.
        for piece in run.read():
            if isinstance(piece, Loss):
                self.comparisons[-1].losses.append(str(piece))
                losses.append(piece)
                continue
            if stretch and piece.first > expected:
                yield self._close(stretch, window, cut=True)
                stretch = None
            expected = piece.first + len(piece.records)
            if stretch is None:
                if (batch := piece.from_first_input()) is None:
                    continue
                stretch, piece = self._open(run, batch, losses), batch
            losses = []
            yield from stretch.feed(piece)
            if stretch.now_s > enough_s:
                break
            if stretch.unreported >= CHUNK_RECORDS:
                yield stretch.take_chunk()
        if stretch:
            yield self._close(stretch, window, cut=bool(losses))
        self._note_hole(losses, max(self._reached_s, 0.0), max(self._reached_s, 0.0))

    def _open(self, run: Run, batch: Batch, losses: list[Loss]) -> RecordedSegment:
        comparison, now = self.comparisons[-1], batch.records[0][1]
        # Runs of two guards, or with the time of day set back between them, must not overlap.
        offset_s = max(self._offset_s(run), self._reached_s - now)
        start_s = now + offset_s
        if batch.first > 0:
            comparison.rebuilt = True
            self._note_hole(
                losses, start_s if comparison.end_s is None else comparison.end_s, start_s
            )
        if comparison.start_s is None:
            comparison.start_s = start_s
        auto_arm = run.header is not None and run.header.auto_arm
        live_cell = _parsed(batch.cell) or self._cell
        cell = None if comparison.own_cells else self._cell
        return RecordedSegment(batch, live_cell, cell, offset_s, auto_arm=auto_arm)

    def _close(self, stretch: RecordedSegment, window: Window, *, cut: bool) -> Chunk:
        comparison, chunk = self.comparisons[-1], stretch.take_chunk(ends_stretch=True)
        live, replayed = (
            [e for e in side if e.t in window] for side in stretch.comparable(cut=cut)
        )
        comparison.add(live, replayed)
        comparison.reloads += stretch.reloads
        self._reached_s = comparison.end_s = chunk.end_s
        return chunk

    def _note_hole(self, losses: list[Loss], start_s: float, end_s: float) -> None:
        if hole := next((loss for loss in losses if loss.hole), None):
            self.holes.append(Finding("unrecorded", (), start_s, end_s, str(hole)))

    def _offset_s(self, run: Run) -> float:
        shift = _epoch(run) - _epoch(self._first_run) if run.header else 0.0
        return shift - self._first_now


def cells_of(run: Run) -> list[Cell]:
    """The readable cells that a run had, in order. A reload begins a new file."""
    headers = (part.header for _, path in sorted(run.parts.items()) for part in find_runs([path]))
    texts = dict.fromkeys(header.cell for header in headers if header)
    return list(filter(None, map(_parsed, texts)))


def _parsed(text: str | None) -> Cell | None:
    try:
        return None if text is None else parse_cell(text)
    except InputError:
        return None


def _records(run: Run) -> Iterator[Input]:
    for piece in run.read():
        if isinstance(piece, Batch):
            yield from (record for record in piece.records if record[0] != "event")


def _first_pose(runs: Sequence[Run]) -> tuple[Run, float]:
    """The run and the time on its clock from which log time counts."""
    for kinds in (("message", "pose"), None):
        for run in runs:
            for record in _records(run):
                if kinds is None or record[0] in kinds:
                    return run, record[1]
    losses = "; ".join(piece.detail for piece in runs[0].read() if isinstance(piece, Loss))
    raise InputError(
        f"no record can be read: {losses or 'it is empty'}", file=min(runs[0].parts.values())
    )


def _epoch(run: Run) -> float:
    """The Unix time at which a run's clock read zero."""
    return run.header.unix_time - run.header.clock if run.header else 0.0

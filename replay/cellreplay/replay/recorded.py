"""Driving the monitor with the inputs that a live guard recorded."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from cellguard.cell import Cell
from cellguard.errors import InputError
from cellguard.events import Event
from cellguard.inputs import Input, apply
from cellguard.recording import Batch, Header, Loss, Run
from cellreplay.replay.chunk import BRIDGE_S, Chunk, Window
from cellreplay.replay.comparison import Comparison
from cellreplay.replay.witness import Witness
from cellsched.checker import Finding

CHUNK_RECORDS = 1 << 16


class RecordedRuns:
    """Runs one after another, placed by the time of day. `chunks` fills in `comparisons`."""

    def __init__(self, cell: Cell, runs: Sequence[Run]) -> None:
        self._cell, self._runs = cell, runs
        self.comparisons: list[Comparison] = []
        self._first_run, self._first_now = _first_pose(runs)
        self.origin_s = self._first_now + _epoch(self._first_run)

    def chunks(self, window: Window) -> Iterator[Chunk]:
        """Always from the start, since each decision depends on all that went before."""
        self.comparisons = []
        enough_s = window.end_s + BRIDGE_S + 2 * self._cell.guard.stale_after_s
        end_s = -math.inf
        for run in self._runs:
            comparison = Comparison.begin(run, self._cell)
            rerun = _Rerun(self._cell, run.header, comparison, self._offset_s(run), end_s)
            for chunk in rerun.chunks(run, window, enough_s):
                end_s = chunk.end_s
                yield chunk
            self.comparisons.append(comparison)
            if end_s > enough_s:
                return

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

    def _offset_s(self, run: Run) -> float:
        shift = _epoch(run) - _epoch(self._first_run) if run.header else 0.0
        return shift - self._first_now


class _Rerun:
    """One run. Each unbroken stretch of its records gets a monitor of its own."""

    def __init__(
        self,
        cell: Cell,
        header: Header | None,
        comparison: Comparison,
        offset_s: float,
        not_before_s: float,
    ) -> None:
        self._cell, self._comparison = cell, comparison
        self._auto_arm = header is not None and header.auto_arm
        self._offset_s, self._end_s = offset_s, not_before_s
        self._stretch: _Stretch | None = None
        self._hole: Loss | None = None

    def chunks(self, run: Run, window: Window, enough_s: float) -> Iterator[Chunk]:
        expected, cut = 0, False
        for piece in run.read():
            if isinstance(piece, Loss):
                self._comparison.losses.append(str(piece))
                self._hole, cut = self._hole or (piece if piece.hole else None), True
                continue
            if self._stretch and piece.first > expected:
                yield self._close(self._stretch, window, cut=True)
            if self._stretch is None and (started := piece.from_first_input()):
                self._stretch, piece = self._open(started), started
            expected, cut = piece.first + len(piece.records), False
            if stretch := self._stretch:
                self._hole = None
                stretch.feed(piece)
                if stretch.monitor.now + self._offset_s > enough_s:
                    break
                if stretch.unreported >= CHUNK_RECORDS:
                    yield stretch.take_chunk()
        if stretch := self._stretch:
            stretch.findings += self._unrecorded(stretch.monitor.now + self._offset_s)
            yield self._close(stretch, window, cut=cut)

    def _open(self, batch: Batch) -> "_Stretch":
        now = batch.records[0][1]
        # Runs of two guards, or with the time of day set back between them, must not overlap.
        self._offset_s = max(self._offset_s, self._end_s - now)
        self._comparison.rebuilt |= batch.first > 0
        stretch = _Stretch(self._cell, batch, self._offset_s, auto_arm=self._auto_arm)
        since_s = self._end_s if self._comparison.end_s is not None else now + self._offset_s
        stretch.findings += self._unrecorded(since_s, now + self._offset_s)
        if self._comparison.start_s is None:
            self._comparison.start_s = now + self._offset_s
        return stretch

    def _close(self, stretch: "_Stretch", window: Window, *, cut: bool) -> Chunk:
        chunk = stretch.take_chunk(ends_stretch=True)
        live, replayed = stretch.comparable(cut=cut)
        self._comparison.add(*([e for e in side if e.t in window] for side in (live, replayed)))
        self._stretch = None
        self._end_s = self._comparison.end_s = chunk.end_s
        return chunk

    def _unrecorded(self, start_s: float, end_s: float | None = None) -> list[Finding]:
        if self._hole is None:
            return []
        end_s = start_s if end_s is None else end_s
        return [Finding("unrecorded", (), start_s, end_s, str(self._hole))]


class _Stretch:
    """A new monitor, put in the state that the live guard had where `batch` begins."""

    def __init__(self, cell: Cell, batch: Batch, offset_s: float, *, auto_arm: bool) -> None:
        now = batch.records[0][1]
        # A permit cannot be given by fiat, so the monitor arms itself, and that goes unreported.
        self._arming = batch.state in ("run", "recover")
        self.monitor = Witness(
            cell,
            now,
            auto_arm=auto_arm or self._arming,
            offset_s=offset_s,
            awaiting_robots=batch.state == "startup",
        )
        if batch.state == "stop":
            self.monitor.stop(now, "a cause from before these records")
            self.monitor.take_events()
        self.findings: list[Finding] = []
        self.unreported = 0
        self._live: list[Event] = []
        self._replayed: list[Event] = []
        self._unconfirmed = 0

    def feed(self, batch: Batch) -> None:
        monitor, unconfirmed = self.monitor, self._unconfirmed
        for record in batch.records:
            if record[0] == "event":
                self._live.append(Event(*record[1:]))
                unconfirmed -= 1
                continue
            before = len(monitor.events)
            try:
                apply(monitor, record)
            except Exception as error:  # The live guard goes on too; its next record is a fault.
                now_s = record[1] + monitor.offset_s
                detail = f"the monitor failed on the record {record!r:.80}: {error!r:.80}"
                self.findings.append(Finding("guard_fault", (), now_s, now_s, detail))
            unconfirmed = len(monitor.events) - before
        self._unconfirmed = unconfirmed
        self.unreported += len(batch.records)

    def take_chunk(self, *, ends_stretch: bool = False) -> Chunk:
        events = self.monitor.take_events()
        if self._arming:
            events = [event for event in events if event.body.get("by") != "auto-arm"]
        self._replayed += events
        chunk = self.monitor.take_chunk(events, ends_stretch=ends_stretch)
        findings, self.findings, self.unreported = self.findings, [], 0
        return replace(chunk, flaws=findings + chunk.flaws)

    def comparable(self, *, cut: bool) -> tuple[list[Event], list[Event]]:
        """The live and the replayed events. A cut may have come between an input and its events."""
        lost = max(self._unconfirmed, 0) if cut else 0
        replayed = self._replayed[: len(self._replayed) - lost]
        return self.monitor.on_log_time(self._live), self.monitor.on_log_time(replayed)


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

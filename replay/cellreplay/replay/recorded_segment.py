"""An unbroken series of recorded inputs, given to one monitor."""

from collections.abc import Iterator
from dataclasses import replace

from cellguard.cell import Cell
from cellguard.monitor.events import Event
from cellguard.monitor.inputs import Input, apply
from cellguard.recording import Batch
from cellguard.recording.blocks import state_after
from cellreplay.replay.chunk import Chunk
from cellreplay.replay.comparison import Reload, changes_between
from cellreplay.replay.logging_monitor import LoggingMonitor
from cellsched.checker import Finding

_REARRANGING = ("exclude", "include", "reload")
_PERMITTING = ("run", "recover")


class RecordedSegment:
    """A new monitor, put in the state that the live guard had where `batch` begins.

    `live_cell` is the one that the guard then had. Given a `cell`, that holds throughout instead.
    """

    def __init__(
        self, batch: Batch, live_cell: Cell, cell: Cell | None, offset_s: float, *, auto_arm: bool
    ) -> None:
        now = batch.records[0][1]
        # A permit cannot be given by fiat, so the monitor arms itself, and that goes unreported.
        self._arming = batch.state in _PERMITTING
        self._monitor = LoggingMonitor(
            cell or live_cell,
            now,
            auto_arm=auto_arm or self._arming,
            excluded=batch.excluded,
            offset_s=offset_s,
            awaiting_robots=batch.state == "startup",
        )
        if batch.state == "stop":
            self._monitor.stop(now, "a cause from before these records")
            self._monitor.take_events()
        self.reloads: list[Reload] = []
        self.unreported = 0
        self._cell, self._live_cell, self._offered = cell, live_cell, live_cell
        self._failures: list[Finding] = []
        self._live_state = batch.state
        self._live: list[Event] = []
        self._live_permits: list[Event] = []
        self._replayed: list[Event] = []
        self._unconfirmed = 0

    @property
    def now_s(self) -> float:
        return self._monitor.now + self._monitor.offset_s

    def feed(self, batch: Batch) -> Iterator[Chunk]:
        """Yields what went before each command that may change the cell."""
        monitor, unconfirmed = self._monitor, self._unconfirmed
        for record in batch.records:
            if (kind := record[0]) == "event":
                self._take_live(Event(*record[1:]))
                unconfirmed -= 1
                continue
            if kind in _REARRANGING:
                monitor.advance(record[1])
                yield self.take_chunk()
            before = len(monitor.events)
            try:
                if kind == "reload":
                    self._reload(record)
                else:
                    apply(monitor, record)
            except Exception as error:  # The live guard goes on too; its next record is a fault.
                now_s = record[1] + monitor.offset_s
                detail = f"the monitor failed on the record {record!r:.80}: {error!r:.80}"
                self._failures.append(Finding("guard_fault", (), now_s, now_s, detail))
            unconfirmed = len(monitor.events) - before
            if kind in _REARRANGING:
                monitor.follow_service()
        self._unconfirmed = unconfirmed
        self.unreported += len(batch.records)

    def take_chunk(self, *, ends_stretch: bool = False) -> Chunk:
        events = self._monitor.take_events()
        if self._arming:
            events = [event for event in events if event.body.get("by") != "auto-arm"]
        self._replayed += events
        chunk = self._monitor.take_chunk(events, ends_stretch=ends_stretch)
        failures, self._failures, self.unreported = self._failures, [], 0
        permits, self._live_permits = self._monitor.on_log_time(self._live_permits), []
        return replace(chunk, flaws=failures + chunk.flaws, live_permits=permits)

    def comparable(self, *, cut: bool) -> tuple[list[Event], list[Event]]:
        """The live and the replayed events. A cut may have come between an input and its events."""
        lost = max(self._unconfirmed, 0) if cut else 0
        replayed = self._replayed[: len(self._replayed) - lost]
        return self._monitor.on_log_time(self._live), self._monitor.on_log_time(replayed)

    def _reload(self, record: Input) -> None:
        self._offered = Cell.model_validate(record[3])
        self._monitor.reload(record[1], record[2], self._cell or self._offered)

    def _take_live(self, event: Event) -> None:
        self._live.append(event)
        before = self._live_state
        self._live_state = state_after(before, event.topic, event.body)
        if (before in _PERMITTING) != (self._live_state in _PERMITTING):
            self._live_permits.append(event)
        if event.body.get("cmd") == "reload" and event.body.get("ok"):
            changes = changes_between(self._live_cell, self._offered)
            self.reloads.append(Reload(event.t + self._monitor.offset_s, changes))
            self._live_cell = self._offered

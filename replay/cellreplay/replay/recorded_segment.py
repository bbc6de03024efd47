"""An unbroken series of recorded inputs, given to one monitor."""

from dataclasses import replace

from cellguard.cell import Cell
from cellguard.monitor.events import Event
from cellguard.monitor.inputs import apply
from cellguard.recording import Batch
from cellreplay.replay.chunk import Chunk
from cellreplay.replay.logging_monitor import LoggingMonitor
from cellsched.checker import Finding


class RecordedSegment:
    """A new monitor, put in the state that the live guard had where `batch` begins."""

    def __init__(self, cell: Cell, batch: Batch, offset_s: float, *, auto_arm: bool) -> None:
        now = batch.records[0][1]
        # A permit cannot be given by fiat, so the monitor arms itself, and that goes unreported.
        self._arming = batch.state in ("run", "recover")
        self._monitor = LoggingMonitor(
            cell,
            now,
            auto_arm=auto_arm or self._arming,
            offset_s=offset_s,
            awaiting_robots=batch.state == "startup",
        )
        if batch.state == "stop":
            self._monitor.stop(now, "a cause from before these records")
            self._monitor.take_events()
        self._failures: list[Finding] = []
        self.unreported = 0
        self._live: list[Event] = []
        self._replayed: list[Event] = []
        self._unconfirmed = 0

    @property
    def now_s(self) -> float:
        return self._monitor.now + self._monitor.offset_s

    def feed(self, batch: Batch) -> None:
        monitor, unconfirmed = self._monitor, self._unconfirmed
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
                self._failures.append(Finding("guard_fault", (), now_s, now_s, detail))
            unconfirmed = len(monitor.events) - before
        self._unconfirmed = unconfirmed
        self.unreported += len(batch.records)

    def take_chunk(self, *, ends_stretch: bool = False) -> Chunk:
        events = self._monitor.take_events()
        if self._arming:
            events = [event for event in events if event.body.get("by") != "auto-arm"]
        self._replayed += events
        chunk = self._monitor.take_chunk(events, ends_stretch=ends_stretch)
        failures, self._failures, self.unreported = self._failures, [], 0
        return replace(chunk, flaws=failures + chunk.flaws)

    def comparable(self, *, cut: bool) -> tuple[list[Event], list[Event]]:
        """The live and the replayed events. A cut may have come between an input and its events."""
        lost = max(self._unconfirmed, 0) if cut else 0
        replayed = self._replayed[: len(self._replayed) - lost]
        return self._monitor.on_log_time(self._live), self._monitor.on_log_time(replayed)

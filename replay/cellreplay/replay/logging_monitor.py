"""The guard's own monitor, taking notes."""

from dataclasses import replace
from math import nan
from struct import Struct
from typing import Any

import numpy as np

from cellguard.cell import Cell
from cellguard.monitor import Monitor
from cellguard.monitor.events import Cause, Event
from cellreplay.replay.chunk import Chunk, Samples
from cellsched.checker import Finding

# Packing is the quickest way from Python numbers to an array.
_pack_row = Struct("6d").pack


class LoggingMonitor(Monitor):
    """Decides exactly as a `Monitor` does, and keeps what it accepted and what it found wrong.

    It begins at `now` on its own clock, to which `offset_s` is added to give log time.
    """

    def __init__(
        self,
        cell: Cell,
        now: float,
        *,
        auto_arm: bool,
        offset_s: float = 0.0,
        awaiting_robots: bool = False,
    ) -> None:
        super().__init__(cell, auto_arm=auto_arm)
        self.offset_s = offset_s
        self._since = now
        self._awaiting_robots = awaiting_robots
        self._rows = {name: bytearray() for name in cell.names}
        self._accepted = False
        self._refused: list[float] = []
        self._flaws: list[Finding] = []
        self._flawed_since: dict[str, tuple[float, Cause]] = {}

    def pose(
        self,
        now: float,
        robot: Any,
        t: Any,
        x: Any,
        y: Any,
        yaw: Any = None,
        z: Any = None,
        rail: Any = None,
        quaternion: Any = None,
        sender: Any = None,
    ) -> None:
        self._accepted = True
        Monitor.pose(self, now, robot, t, x, y, yaw, z, rail, quaternion, sender)
        if not self._accepted:
            self._refused.append(self.now)
            return
        track = self.tracks[robot]
        sample = track.history[-1]
        yaw = nan if yaw is None else yaw
        self._rows[robot] += _pack_row(self.now, sample.t, sample.x, sample.y, yaw, sample.margin)
        if track.flaw or self._flawed_since:
            self._follow_flaw(robot)

    def reject(self, now: float, detail: str, robot: str | None = None) -> None:
        super().reject(now, detail, robot)
        self._accepted = False
        if robot is not None and robot in self.tracks:
            self._follow_flaw(robot)
        else:
            self._linger(self.now, Cause("invalid_pose", (), detail))

    def fault(self, now: float, detail: str, since: float | None = None) -> None:
        super().fault(now, detail, since)
        began = self.now if since is None else max(since, self._since)
        self._linger(began, Cause("guard_fault", (), detail))

    def take_chunk(self, events: list[Event], *, ends_stretch: bool = False) -> Chunk:
        """All that was noted since the last call, and these events, on log time."""
        start, end = self._since, max(self._since, self.now)
        for robot, (since, cause) in self._flawed_since.items():
            self._note(since, end, cause)
            self._flawed_since[robot] = (end, cause)
        chunk = Chunk(
            start + self.offset_s,
            end + self.offset_s,
            {name: self._take_samples(name) for name in self._rows},
            np.array(self._refused) + self.offset_s,
            self.on_log_time(events),
            self._flaws,
            ends_stretch,
            self._awaiting_robots,
        )
        self._since, self._refused, self._flaws = end, [], []
        return chunk

    def on_log_time(self, events: list[Event]) -> list[Event]:
        return [replace(event, t=event.t + self.offset_s) for event in events]

    def _take_samples(self, robot: str) -> Samples:
        rows, self._rows[robot] = self._rows[robot], bytearray()
        arrived, sent, x, y, yaw, margin = np.frombuffer(rows).reshape(-1, 6).T
        arrived, sent = arrived + self.offset_s, sent + self.offset_s
        t = np.maximum(sent, arrived - self.cell.guard.stale_after_s)
        return Samples(t, arrived, sent, x, y, yaw + self.tracks[robot].placement.yaw, margin)

    def _follow_flaw(self, robot: str) -> None:
        flaw = self.tracks[robot].flaw
        if known := self._flawed_since.get(robot):
            if flaw and flaw.kind == known[1].kind:
                return
            self._note(known[0], self.now, known[1])
            del self._flawed_since[robot]
        if flaw:
            self._flawed_since[robot] = (self.now, flaw)

    def _linger(self, since: float, cause: Cause) -> None:
        """No later message undoes this cause, so it stands until there has been quiet."""
        self._note(since, self.now + self.cell.guard.stale_after_s, cause)

    def _note(self, start: float, end: float, cause: Cause) -> None:
        start, end = start + self.offset_s, end + self.offset_s
        self._flaws.append(Finding(cause.kind, cause.robots, start, end, cause.detail))

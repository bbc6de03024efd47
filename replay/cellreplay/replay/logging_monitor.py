"""The guard's own monitor, taking notes."""

from collections.abc import Mapping
from dataclasses import replace
from math import nan
from struct import Struct
from typing import Any

import numpy as np

from cellguard.cell import Cell
from cellguard.monitor import Monitor
from cellguard.monitor.events import Cause, Event
from cellguard.monitor.exclusion import Place
from cellreplay.replay.chunk import Chunk, Samples
from cellreplay.replay.stops import stop_finding
from cellsched.checker import Finding

# Packing is the quickest way from Python numbers to an array.
_pack_row = Struct("7d").pack


class LoggingMonitor(Monitor):
    """Decides exactly as a `Monitor` does, and keeps what it accepted and what it found wrong.

    It begins at `now` on its own clock, to which `offset_s` is added to give log time. Take a chunk
    before each exclusion, inclusion or reload, and call `follow_service` after it.
    """

    def __init__(
        self,
        cell: Cell,
        now: float,
        *,
        auto_arm: bool,
        excluded: Mapping[str, Place] | None = None,
        offset_s: float = 0.0,
        awaiting_robots: bool = False,
    ) -> None:
        super().__init__(cell, auto_arm=auto_arm, excluded=excluded)
        self.offset_s = offset_s
        self._since = now
        self._awaiting_robots = awaiting_robots
        self._accepted = False
        self._refused: list[float] = []
        self._flaws: list[Finding] = []
        self._flawed_since: dict[str, tuple[float, Cause]] = {}
        self.follow_service()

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
        if not self._accepted or (rows := self._rows.get(robot)) is None:
            self._refused.append(self.now)
            return
        track = self.tracks[robot]
        sample = track.history[-1]
        heading, rail, at = sample.yaw, sample.rail, sample.at
        if yaw is not None and not track.robot.tool:
            heading = track.placement.heading(yaw)  # It decides nothing, but the export shows it.
        rows += _pack_row(
            self.now,
            sample.t,
            at.real,
            at.imag,
            nan if heading is None else heading,
            sample.margin,
            nan if rail is None else rail,
        )
        if track.flaw or self._flawed_since:
            self._follow_flaw(robot)

    def reject(self, now: float, detail: str, robot: str | None = None) -> None:
        super().reject(now, detail, robot)
        self._accepted = False
        if robot is None or robot not in self.tracks:
            self._linger(self.now, Cause("invalid_pose", (), detail))
        elif robot in self._rows:
            self._follow_flaw(robot)

    def fault(self, now: float, detail: str, since: float | None = None) -> None:
        super().fault(now, detail, since)
        began = self.now if since is None else max(since, self._since)
        self._linger(began, Cause("guard_fault", (), detail))

    def note_lack_of_room(self, since: float) -> None:
        """Note each pair that has no room to stop at present, as having had none `since`."""
        for cause in self.standing():
            if cause.needed is not None:
                found = stop_finding(Event(self.now + self.offset_s, "estop", cause.to_map()))
                self._flaws.append(replace(found, start_s=since + self.offset_s))

    def take_chunk(self, events: list[Event], *, ends_stretch: bool = False) -> Chunk:
        """All that was noted since the last call, and these events, on log time."""
        start, end = self._since, max(self._since, self.now)
        for robot, (since, cause) in self._flawed_since.items():
            self._note(since, end, cause)
            self._flawed_since[robot] = (end, cause)
        chunk = Chunk(
            self.cell,
            self.excluded,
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

    def follow_service(self) -> None:
        """From here on, take notes on the robots that are in service at present."""
        self._rows = {name: bytearray() for name in self.tracks if name not in self.excluded}
        self._flawed_since = {r: own for r, own in self._flawed_since.items() if r in self._rows}

    def _take_samples(self, robot: str) -> Samples:
        rows, self._rows[robot] = self._rows[robot], bytearray()
        arrived, sent, *pose = np.frombuffer(rows).reshape(-1, 7).T
        arrived, sent = arrived + self.offset_s, sent + self.offset_s
        t = np.maximum(sent, arrived - self.cell.guard.stale_after_s)
        return Samples(t, arrived, sent, *pose)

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

"""Each robot's stream of poses: its rate, its gaps, and when it was stale."""

import math
from dataclasses import dataclass

import numpy as np

from cellguard.text import seconds
from cellreplay.replay.chunk import Chunk, Samples, Window
from cellsched.checker import Finding
from cellsched.job import Floats


@dataclass
class Stream:
    """The poses of one robot that the monitor accepted. `gaps` exceed `stale_after_s`."""

    robot: str
    poses: int = 0
    first_s: float | None = None
    last_s: float | None = None
    rate_hz: float | None = None
    longest_gap_s: float | None = None
    gaps: int = 0


class StreamWatch:
    """Follows one robot, by the monitor's own measure of freshness."""

    def __init__(self, robot: str, window: Window) -> None:
        self.stream = Stream(robot)
        self._window, self._stale_after_s = window, math.inf
        self._stale: list[tuple[float, float]] = []
        self._ever_heard = self._set_aside = self._stopped_cell = False
        self._waits, self._waited_s = 0, 0.0
        # Both are None between stretches, and `_arrived` until the robot has been heard.
        self._began_s: float | None = None
        self._arrived: float | None = None
        self._fresh_until = math.inf

    def add(self, chunk: Chunk, *, joins: bool = False) -> None:
        """A robot that `joins` a cell through a reload may take its time to appear."""
        robot = self.stream.robot
        if robot in chunk.excluded or robot not in chunk.cell.names:
            # The silence that leads up to this is a fault only if the cell was running on it.
            self._end_stretch(chunk.start_s if self._stopped_cell else -math.inf)
            self._set_aside = True
            return
        samples, self._stale_after_s = chunk.samples[robot], chunk.cell.guard.stale_after_s
        if self._began_s is None:
            self._began_s = chunk.start_s
            grace_s = math.inf if chunk.awaiting_robots or joins else self._stale_after_s
            self._fresh_until = chunk.start_s + grace_s
        if len(samples.t):
            self._follow_freshness(samples)
            self._count(samples.arrived)
            self._arrived, self._ever_heard = float(samples.arrived[-1]), True
            self._stopped_cell = False
        self._stopped_cell |= any(
            event.body["kind"] == "stale" and robot in event.body["robots"]
            for event in chunk.events
            if event.topic == "estop" and event.t >= (self._arrived or -math.inf)
        )
        if chunk.ends_stretch:
            self._end_stretch(chunk.end_s)

    def findings(self, start_s: float, end_s: float) -> list[Finding]:
        """The stale intervals of a log that ran from `start_s` to `end_s`."""
        robot = self.stream.robot
        if not (self._ever_heard or self._set_aside):
            return [Finding("stale", (robot,), start_s, end_s, f"{robot} has no usable pose")]
        return [
            Finding("stale", (robot,), start, end, f"{robot} is stale for {seconds(end - start)}")
            for start, end in self._stale
        ]

    def _end_stretch(self, end_s: float) -> None:
        if end_s > self._fresh_until:
            self._was_stale(self._fresh_until, end_s)
        self._began_s = self._arrived = None
        self._fresh_until, self._stopped_cell = math.inf, False

    def _follow_freshness(self, samples: Samples) -> None:
        fresh_until = np.append(self._fresh_until, samples.sent + self._stale_after_s)
        late = np.flatnonzero(samples.arrived > fresh_until[:-1])
        starts = fresh_until[late]
        if self._arrived is None:
            starts[late == 0] = self._began_s  # Its place was unknown all along.
        for start, end in zip(starts.tolist(), samples.arrived[late].tolist(), strict=True):
            self._was_stale(start, end)
        self._fresh_until = float(fresh_until[-1])

    def _was_stale(self, start: float, end: float) -> None:
        if self._stale and start <= self._stale[-1][1]:
            start = self._stale.pop()[0]
        self._stale.append((start, end))

    def _count(self, arrived: Floats) -> None:
        stream, inside = self.stream, self._window.select(arrived)
        if not (count := len(arrived[inside])):
            return
        waits = np.diff(arrived, prepend=np.nan if self._arrived is None else self._arrived)[inside]
        waits = waits[~np.isnan(waits)]
        stream.poses += count
        stream.last_s = float(arrived[inside][-1])
        if stream.first_s is None:
            stream.first_s = float(arrived[inside][0])
        if len(waits):
            self._waits += len(waits)
            self._waited_s += float(waits.sum())
            stream.rate_hz = self._waits / self._waited_s if self._waited_s > 1e-9 else None
            stream.longest_gap_s = max(stream.longest_gap_s or 0.0, float(waits.max()))
            stream.gaps += int((waits > self._stale_after_s).sum())

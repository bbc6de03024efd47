"""Driving the monitor with a pose log, each pose arriving at the time of its stamp."""

import math
from collections.abc import Iterator
from itertools import repeat
from typing import Any

import numpy as np

from cellguard.cell import Cell
from cellguard.cell.stopping import Stopping
from cellguard.monitor.events import Event
from cellguard.monitor.inputs import Input
from cellguard.monitor.track import MOST_YAW, Track
from cellreplay.logs import PoseLog
from cellreplay.logs.forms import PLAIN
from cellreplay.logs.spool import Records
from cellreplay.replay.chunk import Chunk, Window
from cellreplay.replay.logging_monitor import LoggingMonitor
from cellsched.job import Floats

# A log has no operator. So that every stop shows, one is imagined who tries a reset this often.
RESET_EVERY_S = 0.1

_NONE = np.array(None)


class LoggedPoses:
    """A yaw that may be in degrees is unknown, unless it is to be taken `as_degrees`."""

    def __init__(self, cell: Cell, log: PoseLog, *, as_degrees: bool = False) -> None:
        self._cell, self.log = cell, log
        doubtful = math.radians(1) if as_degrees else math.nan
        self._yaw_units = np.array([doubtful if n in log.maybe_degrees else 1 for n in cell.names])
        self._clock_rates = np.array([robot.clock_rate or 1.0 for robot in cell.robots])
        self.origin_s = log.start_s
        self.taken = log.taken

    def chunks(self, window: Window) -> Iterator[Chunk]:
        wide = window.with_context(self._cell)
        end = min(wide.end_s, self.log.end_s - self.origin_s)
        start = min(max(wide.start_s, 0.0), end)
        monitor = LoggingMonitor(self._cell, start, auto_arm=True)
        pose, operator = monitor.pose, _Operator(monitor)
        for records in self._records(wide):
            for now, robot, t, x, y, yaw, z, rail, quaternion in self._rows(records, 0.0):
                pose(now, robot, t, x, y, yaw, z, rail, quaternion)
                if monitor.state == "stop" and now >= operator.due_s:
                    operator.try_reset()
            yield monitor.take_chunk(_decisions(monitor))
        monitor.advance(end)
        if not monitor.resets:
            monitor.note_lack_of_room(end)
        yield monitor.take_chunk(_decisions(monitor), ends_stretch=True)

    def inputs(self, window: Window) -> Iterator[tuple[float, Input]]:
        """What a guard would have been given, and at what log time."""
        for records in self._records(window):
            yield from ((row[0], ("pose", *row)) for row in self._rows(records, self.origin_s))

    def plan_at_s(self, plan_ends_s: float) -> float:
        """The plan's time at the first pose. Our own pose log may be on the plan's clock."""
        ours = all(taken.format == PLAIN.name for taken in self.taken)
        return self.origin_s if ours and 0 <= self.origin_s <= plan_ends_s else 0.0

    def _records(self, window: Window) -> Iterator[Records]:
        return self.log.records(window.start_s + self.origin_s, window.end_s + self.origin_s)

    def _rows(self, records: Records, first_stamp: float) -> Iterator[tuple[Any, ...]]:
        """The arguments of `Monitor.pose`. Stamps run as each robot's `clock_rate` has it."""
        t, robot = records["t"] - self.origin_s, records["robot"]
        yaw = records["yaw"] * self._yaw_units[robot]
        yaw = np.where(np.abs(yaw) > MOST_YAW, yaw % math.tau, yaw)
        fields = records.dtype.names or ()
        more = (
            _or_none(records[key]) if key in fields else repeat(None)
            for key in ("z", "rail", "quaternion")
        )
        return zip(
            t.tolist(),
            np.array(self._cell.names, dtype=object)[robot].tolist(),
            ((t + first_stamp) * self._clock_rates[robot]).tolist(),
            records["x"].tolist(),
            records["y"].tolist(),
            _or_none(yaw),
            *more,
            strict=False,
        )


class _Operator:
    """Resets as soon as the monitor allows, and notes for how long a lack of room prevents it."""

    def __init__(self, monitor: LoggingMonitor) -> None:
        self._monitor, self.due_s = monitor, -math.inf
        self._with_mass = [(t, t.stopping) for t in monitor.tracks.values() if t.stopping]
        self._refused: dict[int, float] = {}  # When it last was, by the count of resets so far.

    def try_reset(self) -> None:
        monitor, now = self._monitor, self._monitor.now
        if not all(self._is_measured(*each) for each in self._with_mass):
            return
        self.due_s = now + RESET_EVERY_S
        if monitor.reset(now, "replay") and self._with_mass:
            monitor.note_lack_of_room(self._refused.get(monitor.resets, now))
            self._refused = {monitor.resets: now}

    def _is_measured(self, track: Track, stopping: Stopping) -> bool:
        """Until its velocity is known, a robot needs the room of its top speed."""
        span_s = track.history[-1].t - track.history[0].t if track.history else 0.0
        return span_s >= min(stopping.window_s, self._monitor.cell.guard.stale_after_s / 2)


def _or_none(values: Floats) -> Iterator[Any] | list[Any]:
    unknown = np.isnan(values)
    if unknown.all():
        return repeat(None)
    if values.ndim == 2:
        return [None if math.isnan(row[0]) else row for row in values.tolist()]
    return list(np.where(unknown, _NONE, values).tolist())


def _decisions(monitor: LoggingMonitor) -> list[Event]:
    return [event for event in monitor.take_events() if event.topic != "command"]

"""Driving the monitor with a pose log, each pose arriving at the time of its stamp."""

import math
from collections.abc import Iterator

import numpy as np

from cellguard.cell import Cell
from cellguard.monitor.events import Event
from cellguard.monitor.inputs import Input
from cellreplay.logs import PoseLog, Poses
from cellreplay.logs.forms import PLAIN
from cellreplay.replay.chunk import Chunk, Window
from cellreplay.replay.logging_monitor import LoggingMonitor

# A log has no operator. So that every stop shows, one is imagined who tries a reset this often.
_RESET_EVERY_S = 0.1

_NONE = np.array(None)
_Row = tuple[float, str, float, float, float | None]


class LoggedPoses:
    def __init__(self, cell: Cell, log: PoseLog) -> None:
        self._cell, self._log = cell, log
        self.origin_s = log.start_s
        self.taken = log.taken

    def chunks(self, window: Window) -> Iterator[Chunk]:
        wide = window.with_context(self._cell)
        end = min(wide.end_s, self._log.end_s - self.origin_s)
        monitor = LoggingMonitor(self._cell, min(max(wide.start_s, 0.0), end), auto_arm=True)
        pose, reset_at = monitor.pose, -math.inf
        for poses in self._poses(wide):
            for t, robot, x, y, yaw in self._rows(poses):
                pose(t, robot, t, x, y, yaw)
                if monitor.state == "stop" and t >= reset_at:
                    reset_at = t + _RESET_EVERY_S
                    monitor.reset(t, "replay")
            yield monitor.take_chunk(_decisions(monitor))
        monitor.advance(end)
        yield monitor.take_chunk(_decisions(monitor), ends_stretch=True)

    def inputs(self, window: Window) -> Iterator[tuple[float, Input]]:
        """What a guard would have been given, and at what log time."""
        for poses in self._poses(window):
            for t, robot, x, y, yaw in self._rows(poses):
                yield t, ("pose", t, robot, t + self.origin_s, x, y, yaw)

    def plan_at_s(self, plan_ends_s: float) -> float:
        """The plan's time at the first pose. Our own pose log may be on the plan's clock."""
        ours = all(taken.format == PLAIN.name for taken in self.taken)
        return self.origin_s if ours and 0 <= self.origin_s <= plan_ends_s else 0.0

    def _poses(self, window: Window) -> Iterator[Poses]:
        return self._log.chunks(window.start_s + self.origin_s, window.end_s + self.origin_s)

    def _rows(self, poses: Poses) -> Iterator[_Row]:
        unknown = np.isnan(poses.yaw)
        return zip(
            (poses.t - self.origin_s).tolist(),
            np.array(self._cell.names, dtype=object)[poses.robot].tolist(),
            poses.x.tolist(),
            poses.y.tolist(),
            [None] * len(unknown)
            if unknown.all()
            else np.where(unknown, _NONE, poses.yaw).tolist(),
            strict=True,
        )


def _decisions(monitor: LoggingMonitor) -> list[Event]:
    return [event for event in monitor.take_events() if event.topic != "command"]

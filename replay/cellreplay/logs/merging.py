"""Putting several files on one clock."""

import math
from collections.abc import Sequence
from itertools import permutations
from typing import NamedTuple, TypeVar

import numpy as np

from cellguard.errors import InputError
from cellreplay.logs.pose_sink import PoseSink, pose_type
from cellreplay.logs.spool import Spool
from cellsched.job import Floats

# From here on, a time is a computer's time of day and not a controller's own count.
UNIX_TIMES_S = 1e9

_Time = TypeVar("_Time", float, Floats)


class Correction(NamedTuple):
    """For a clock that is right at `since_s`, but for `shift_s`, and runs at `rate`."""

    shift_s: float
    since_s: float
    rate: float

    def true_time(self, t: _Time) -> _Time:
        return t + self.shift_s + (t - self.since_s) * (1 / self.rate - 1)

    def described(self, robot: str) -> str:
        shifted = f"; {robot} shifted by {self.shift_s:+.6f} s" * bool(self.shift_s)
        return shifted + f"; corrected by {robot}'s clock_rate" * (self.rate != 1)


Clocks = dict[str, Correction]


def file_clocks(sink: PoseSink, sinks: Sequence[PoseSink]) -> Clocks:
    """How to correct each robot's times. Files of the same robots are parts of one log."""
    parts = [other for other in sinks if other.spans.keys() == sink.spans.keys()]
    start_s = min(first for part in parts for first, _ in part.spans.values())
    shift_s = -start_s if sink.options.align == "start" else 0.0
    # A file of one robot among others has its controller's stamps, unless it has the time of day.
    own_clock = len(sink.spans) == 1 and len(parts) < len(sinks) and start_s < UNIX_TIMES_S
    offsets, clocks = sink.options.offset, {}
    for robot in sink.spans:
        rate = (own_clock and sink.cell.robot(robot).clock_rate) or 1.0
        rate /= 10 ** round(math.log10(rate))  # The unit has been converted already.
        clocks[robot] = Correction(shift_s + offsets.get(robot, offsets.get("", 0)), start_s, rate)
    return clocks


def robot_spans(
    sinks: Sequence[PoseSink], clocks: Sequence[Clocks]
) -> dict[str, tuple[float, float]]:
    times: dict[str, list[float]] = {}
    for sink, own in zip(sinks, clocks, strict=True):
        for robot, span in sink.spans.items():
            times.setdefault(robot, []).extend(own[robot].true_time(t) for t in span)
    return {robot: (min(own), max(own)) for robot, own in times.items()}


def refuse_clocks_apart(spans: dict[str, tuple[float, float]], sinks: Sequence[PoseSink]) -> None:
    for early, late in permutations(spans, 2):
        together = any({early, late} <= sink.spans.keys() for sink in sinks)
        if spans[early][1] < spans[late][0] and not together:
            runs = " and ".join(
                f"{robot} runs from {spans[robot][0]:.3f} to {spans[robot][1]:.3f} s in "
                + next(str(sink.path) for sink in sinks if robot in sink.spans)
                for robot in (early, late)
            )
            offset = sinks[0].options.offset.get(late, 0.0) + spans[early][0] - spans[late][0]
            raise InputError(
                f"the clocks do not overlap: {runs}. If the logs began together, add "
                f"--align start. Otherwise say how far the clocks differ, as in "
                f"--offset {late}={offset:.3f}"
            )


def merged(sinks: Sequence[PoseSink], clocks: Sequence[Clocks]) -> Spool:
    cell = sinks[0].cell
    spool = Spool(pose_type(cell))
    for sink, own in zip(sinks, clocks, strict=True):
        by_index = np.array([own.get(name, (0.0, 0.0, 1.0)) for name in cell.names])
        for records in sink.spool.windows():
            records["t"] = Correction(*by_index[records["robot"]].T).true_time(records["t"])
            spool.add(records)
        spool.flush()
        sink.spool.close()
    return spool

"""Several files as one log on one clock."""

import math
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import permutations
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from cellguard.cell import Cell
from cellguard.errors import InputError, require_extra, suggest
from cellguard.files import StrPath, file_errors
from cellreplay.logs.options import LogOptions
from cellreplay.logs.pose_sink import POSE, PoseSink, Taken
from cellreplay.logs.spool import Spool
from cellreplay.logs.table import read_table
from cellsched.job import Floats
from cellsched.tables.forms import MAX_TIME_S

__all__ = ["PoseLog", "Poses", "Taken", "open_logs", "split_argument"]

_BAG_SUFFIXES = {b"#ROSBAG V": ".bag", b"\x89MCAP": ".mcap", b"SQLite format 3": ".db3"}


class Poses(NamedTuple):
    """Poses in time order, as the monitor takes them: in each robot's own units and frame.

    `t` is in seconds on the log's clock and `robot` indexes `cell.robots`. Every number is finite,
    except that `yaw` (radians) is NaN where it is not known.
    """

    t: Floats
    robot: NDArray[np.int16]
    x: Floats
    y: Floats
    yaw: Floats


class PoseLog:
    """Checked poses, held in a temporary file until the log is closed."""

    def __init__(self, spool: Spool, taken: Sequence[Taken], start_s: float, end_s: float) -> None:
        self._spool = spool
        self.taken = tuple(taken)
        self.start_s, self.end_s = start_s, end_s

    def __len__(self) -> int:
        return len(self._spool)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._spool.close()

    def chunks(self, start_s: float = -math.inf, end_s: float = math.inf) -> Iterator[Poses]:
        """The poses with start_s <= t <= end_s. Those of one instant come in one chunk.

        It may be called again, and costs little: the files are not read a second time.
        """
        for records in self._spool.windows(start_s, math.nextafter(end_s, math.inf)):
            yield Poses(*(records[name].copy() for name in Poses._fields))


def split_argument(argument: StrPath, cell: Cell) -> tuple[str | None, Path]:
    """The robot, if one is named, and the path in `[ROBOT=]PATH`."""
    text = os.fspath(argument)
    if isinstance(argument, str) and "=" in text and not os.path.exists(text):  # noqa: PTH110
        for name in cell.names:
            if text.startswith(f"{name}="):
                return name, Path(text.removeprefix(f"{name}=")).expanduser()
        if "/" not in (name := text.partition("=")[0]):
            raise InputError(f"unknown robot {name!r}; {suggest(name, cell.names)}", file=text)
    return None, Path(text)


def open_logs(
    cell: Cell,
    logs: Iterable[StrPath],
    options: LogOptions | None = None,
    *,
    on_poses: Callable[[int], object] = lambda count: None,
) -> PoseLog:
    """Read logs, each a path or `ROBOT=PATH`. `on_poses` hears how many more have been read."""
    options = options or LogOptions()
    _check_options(options, cell)
    arguments = [split_argument(log, cell) for log in logs]
    if not arguments:
        raise InputError("no log is given")
    with ExitStack() as stack:
        sinks = [PoseSink(path, robot, cell, options, on_poses) for robot, path in arguments]
        for sink in sinks:
            stack.enter_context(closing(sink.spool))
        taken = [_read(sink, alone=len(sinks) == 1) for sink in sinks]
        shifts = [_shifts(sink, sinks) for sink in sinks]
        spans = _spans(sinks, shifts)
        _refuse_clocks_apart(spans, sinks)
        if len(sinks) == 1 and not any(shifts[0].values()):
            spool = sinks[0].spool
            stack.pop_all()
        else:
            spool = _merged(sinks, shifts)
    taken = [_with_shifts(*pair) for pair in zip(taken, shifts, strict=True)]
    starts, ends = zip(*spans.values(), strict=True)
    return PoseLog(spool, taken, min(starts), max(ends))


def _check_options(options: LogOptions, cell: Cell) -> None:
    for option in ("topic", "link", "frame", "offset"):
        for name in getattr(options, option):
            if name and name not in cell.names:
                problem = f"unknown robot {name!r}; {suggest(name, cell.names)}"
                raise InputError(problem, field=f"--{option}")
    if not all(abs(offset) <= MAX_TIME_S for offset in options.offset.values()):
        raise InputError(f"expected at most {MAX_TIME_S:g} seconds either way", field="--offset")


def _read(sink: PoseSink, *, alone: bool) -> Taken:
    if (suffix := _bag_suffix(sink.path)) is None:
        return read_table(sink, alone=alone)
    require_extra("rosbags", "ros", f"{sink.path} is a ROS bag, and reading it")
    from cellreplay.logs.bag import read_bag

    return read_bag(sink, suffix)


def _bag_suffix(path: Path) -> str | None:
    """The suffix that a bag of this content should have, '' for a folder; None if it is no bag."""
    with file_errors(path):
        if path.is_dir() or path.name == "metadata.yaml":
            return ""
        if not path.is_file():
            return None  # What is read from a pipe cannot be read again.
        with path.open("rb") as file:
            head = file.read(16)
    return next((suffix for mark, suffix in _BAG_SUFFIXES.items() if head.startswith(mark)), None)


def _shifts(sink: PoseSink, sinks: Sequence[PoseSink]) -> dict[str, float]:
    """What to add to each robot's times. Files of the same robots are parts of one log."""
    options, shift = sink.options, 0.0
    if options.align == "start":
        parts = [other for other in sinks if other.spans.keys() == sink.spans.keys()]
        shift = -min(first for part in parts for first, _ in part.spans.values())
    offsets = options.offset
    return {robot: shift + offsets.get(robot, offsets.get("", 0.0)) for robot in sink.spans}


def _spans(
    sinks: Sequence[PoseSink], shifts: Sequence[dict[str, float]]
) -> dict[str, tuple[float, float]]:
    times: dict[str, list[float]] = {}
    for sink, shift in zip(sinks, shifts, strict=True):
        for robot, span in sink.spans.items():
            times.setdefault(robot, []).extend(time + shift[robot] for time in span)
    return {robot: (min(own), max(own)) for robot, own in times.items()}


def _refuse_clocks_apart(spans: dict[str, tuple[float, float]], sinks: Sequence[PoseSink]) -> None:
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


def _merged(sinks: Sequence[PoseSink], shifts: Sequence[dict[str, float]]) -> Spool:
    merged = Spool(POSE)
    for sink, shift in zip(sinks, shifts, strict=True):
        by_index = np.array([shift.get(name, 0.0) for name in sink.cell.names])
        for records in sink.spool.windows():
            records["t"] += by_index[records["robot"]]
            merged.add(records)
        merged.flush()
        sink.spool.close()
    return merged


def _with_shifts(taken: Taken, shifts: dict[str, float]) -> Taken:
    moved = "".join(f"; {robot} shifted by {by:+.6f} s" for robot, by in shifts.items() if by)
    return replace(taken, time=taken.time + moved)

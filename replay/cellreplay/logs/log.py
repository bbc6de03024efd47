"""Several files as one log on one clock."""

import math
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from cellguard.cell import Cell
from cellguard.errors import InputError, require_extra, suggest
from cellguard.files import StrPath
from cellreplay.logs import names
from cellreplay.logs.containers import bag_suffix, refuse_other_format, unzipped
from cellreplay.logs.forms import UR
from cellreplay.logs.merging import Clocks, file_clocks, merged, refuse_clocks_apart, robot_spans
from cellreplay.logs.options import LogOptions
from cellreplay.logs.pose_sink import PoseSink, Taken
from cellreplay.logs.scale import doubt_scale
from cellreplay.logs.spool import Records, Spool
from cellreplay.logs.table import read_table
from cellsched.job import Floats
from cellsched.tables.forms import MAX_TIME_S

__all__ = ["PoseLog", "Poses", "Taken", "open_logs", "split_argument"]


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
    """Checked poses, held in a temporary file until the log is closed.

    `doubts` are the questions that must be answered before a verdict may rest on the poses.
    `maybe_degrees` names the robots whose yaw cannot be relied on, as it may be in degrees.
    """

    def __init__(self, spool: Spool, taken: Sequence[Taken], start_s: float, end_s: float) -> None:
        self._spool = spool
        self.taken = tuple(taken)
        self.start_s, self.end_s = start_s, end_s
        self.doubts: tuple[InputError, ...] = ()
        self.maybe_degrees: frozenset[str] = frozenset()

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
        for records in self.records(start_s, end_s):
            yield Poses(*(records[name].copy() for name in Poses._fields))

    def records(self, start_s: float = -math.inf, end_s: float = math.inf) -> Iterator[Records]:
        """The same as structured arrays, with `z`, `rail` and `quaternion` where needed."""
        return self._spool.windows(start_s, math.nextafter(end_s, math.inf))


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
        sinks = [
            PoseSink(path, robot, cell, options, on_poses, alone=len(arguments) == 1)
            for robot, path in arguments
        ]
        for sink in sinks:
            stack.enter_context(closing(sink.spool))
        taken = [_read(sink) for sink in sinks]
        _doubt_unrelated_frames(sinks)
        clocks = [file_clocks(sink, sinks) for sink in sinks]
        spans = robot_spans(sinks, clocks)
        refuse_clocks_apart(spans, sinks)
        if len(sinks) == 1 and not any(own.shift_s for own in clocks[0].values()):
            spool = sinks[0].spool
            stack.pop_all()
        else:
            spool = merged(sinks, clocks)
    taken = [_concluded(*each) for each in zip(taken, sinks, clocks, strict=True)]
    starts, ends = zip(*spans.values(), strict=True)
    log = PoseLog(spool, taken, min(starts), max(ends))
    absent = [ask for sink in sinks for robot, ask in sink.if_absent.items() if robot not in spans]
    log.doubts = (*(doubt for sink in sinks for doubt in sink.doubts), *absent)
    log.maybe_degrees = frozenset(robot for sink in sinks for robot in sink.maybe_degrees)
    return log


def _check_options(options: LogOptions, cell: Cell) -> None:
    for option in ("topic", "link", "frame", "rail", "offset"):
        for name in getattr(options, option):
            if name and name not in cell.names:
                problem = f"unknown robot {name!r}; {suggest(name, cell.names)}"
                raise InputError(problem, field=f"--{option}")
    if not all(abs(offset) <= MAX_TIME_S for offset in options.offset.values()):
        raise InputError(f"expected at most {MAX_TIME_S:,.0f} seconds either way", field="--offset")


def _read(sink: PoseSink) -> Taken:
    with unzipped(sink.path) as path:
        if (suffix := bag_suffix(path)) is None:
            refuse_other_format(path)
            taken = read_table(sink, path)
            if taken.format == UR.name:
                sink.frames |= dict.fromkeys(sink.spans, "base")
        else:
            require_extra("rosbags", "ros", f"{sink.path} is a ROS bag, and reading it")
            from cellreplay.logs.bag import read_bag

            taken = read_bag(sink, path, suffix)
    doubt_scale(sink)
    return taken


def _doubt_unrelated_frames(sinks: Sequence[PoseSink]) -> None:
    """A robot with no `frame` is taken to report in the cell's, which only one frame can be."""
    cell = sinks[0].cell
    taken = [(sink, *each) for sink in sinks for each in sink.frames.items() if each[1]]
    bare = [each for each in taken if cell.robot(each[1]).frame is None]
    remedy = "give each such robot a frame in the cell file, as cellguard calibrate prints it"
    for sink, robot, frame in taken:
        own = cell.robot(robot)
        if not own.frame and names.is_base(frame) and any(own.base or ()):
            sink.doubt(f"{robot} reports in {frame!r}, but its base is not at the origin; {remedy}")
    for (sink, one, frame), (other_sink, other, other_frame) in combinations(bare, 2):
        apart = sink is not other_sink and names.is_base(frame)
        if one != other and (frame != other_frame or apart):
            sink.doubt(
                f"{one} reports in {frame!r} and {other} in {'another ' * apart}{other_frame!r}, "
                f"which cannot both be the cell's frame; {remedy}"
            )
            return


def _concluded(taken: Taken, sink: PoseSink, clocks: Clocks) -> Taken:
    changes = "".join(clock.described(robot) for robot, clock in clocks.items())
    return replace(taken, time=taken.time + changes, notes=tuple(dict.fromkeys(sink.notes)))

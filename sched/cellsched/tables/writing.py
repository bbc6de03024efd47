"""Writing tables: UTF-8 CSV that appears whole or not at all."""

import csv
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from cellguard.files import StrPath, replacing
from cellsched.job import Floats
from cellsched.schedule import KINDS, Schedule, Timeline
from cellsched.tables.chunk import NEEDS_APOSTROPHE

LENGTH_DECIMALS = 9
TIME_DECIMALS = 6


def write_table(path: StrPath, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write rows as they come. Text stays text in a spreadsheet, and None is an empty cell."""
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(
            [_inert(value) if isinstance(value, str) else value for value in row]
            for row in chain([header], rows)
        )


def write_schedule(schedule: Schedule, path: StrPath) -> None:
    """Write `as_written(schedule)`, robot by robot. It has `yaw`, `tool` and `rail` if used."""
    timelines = as_written(schedule).timelines
    extras = [
        name
        for name in ("yaw", "tool", "rail")
        if any(getattr(own, name) is not None for own in timelines.values())
    ]
    header = ["robot", "kind", "task", "x", "y", "start_s", "end_s", *extras]
    rows = (_schedule_rows(robot, own, extras) for robot, own in timelines.items())
    write_table(path, header, chain.from_iterable(rows))


def as_written(schedule: Schedule) -> Schedule:
    """The schedule with the very numbers that its file will hold."""
    return Schedule({robot: _rounded_timeline(own) for robot, own in schedule.timelines.items()})


def write_pose_log(
    path: StrPath,
    poses: Iterable[Sequence[object]],
    *,
    with_yaw: bool = False,
    with_z: bool = False,
    with_rail: bool = False,
) -> None:
    """Write `(t, robot, x, y, yaw, z, rail)` as they come, unrounded. None or NaN is not known."""
    names = ("t", "robot", "x", "y", "yaw", "z", "rail")
    extra = [index for index, wanted in enumerate((with_yaw, with_z, with_rail), 4) if wanted]
    rows = ((*pose[:4], *[_known(pose[index]) for index in extra]) for pose in poses)
    write_table(path, [*names[:4], *(names[index] for index in extra)], rows)


def _known(value: object) -> object:
    return None if isinstance(value, float) and math.isnan(value) else value


def _inert(text: str) -> str:
    text = text.strip().replace("\r", "\n")
    return "'" + text if text.startswith(NEEDS_APOSTROPHE) else text


def _rounded(values: Floats, decimals: int) -> Floats:
    return np.round(values, decimals) + 0.0  # The sum turns -0.0 into 0.0.


def _rounded_timeline(own: Timeline) -> Timeline:
    return replace(
        own,
        x=_rounded(own.x, LENGTH_DECIMALS),
        y=_rounded(own.y, LENGTH_DECIMALS),
        start_s=_rounded(own.start_s, TIME_DECIMALS),
        end_s=_rounded(own.end_s, TIME_DECIMALS),
        yaw=None if own.yaw is None else _rounded(own.yaw, LENGTH_DECIMALS),
        rail=None if own.rail is None else _rounded(own.rail, LENGTH_DECIMALS),
    )


def _schedule_rows(robot: str, own: Timeline, extras: list[str]) -> Iterator[Sequence[object]]:
    columns = [values.tolist() for values in (own.x, own.y, own.start_s, own.end_s)]
    for values in (getattr(own, name) for name in extras):
        cells = [None] * len(own) if values is None else values.tolist()
        columns.append([None if cell != cell else cell for cell in cells])  # NaN is left empty.
    kinds = [KINDS[kind] for kind in own.kind.tolist()]
    return zip([robot] * len(own), kinds, own.task, *columns, strict=True)

"""The choice between the two kinds of log."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from cellguard.cell import Cell
from cellguard.errors import InputError
from cellguard.files import StrPath
from cellguard.recording import SUFFIX, find_runs, is_recording
from cellreplay.logs import LogOptions, open_logs, split_argument
from cellreplay.replay.logged import LoggedPoses
from cellreplay.replay.recorded import RecordedRuns

Source = LoggedPoses | RecordedRuns


@contextmanager
def open_source(
    cell: Cell,
    logs: Sequence[StrPath],
    options: LogOptions | None = None,
) -> Iterator[Source]:
    """Either recordings or pose logs, each a path or `ROBOT=PATH`."""
    arguments = [split_argument(log, cell) for log in logs]
    recordings = [path for _, path in arguments if is_recording(path)]
    if not recordings:
        with open_logs(cell, logs, options) as log:
            if log.doubts:
                raise log.doubts[0]
            yield LoggedPoses(cell, log)
        return
    if len(recordings) < len(arguments):
        problem = "a recording is on its guard's clock, so it cannot be replayed with other logs"
        raise InputError(problem, file=recordings[0])
    if any(robot for robot, _ in arguments) or (options or LogOptions()) != LogOptions():
        problem = "a recording names its own robots, units and times; give it with no such option"
        raise InputError(problem, file=recordings[0])
    yield RecordedRuns(cell, find_runs(recordings))


def files_of(cell: Cell, logs: Sequence[StrPath]) -> Iterator[Path]:
    """The files that the logs consist of."""
    for _, path in (split_argument(log, cell) for log in logs):
        if not path.is_dir():
            yield path
        else:
            yield from sorted(path.glob(f"*{SUFFIX}" if is_recording(path) else "*"))

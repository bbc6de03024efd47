"""The choice between the two kinds of log."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from cellguard.cell import Cell
from cellguard.errors import InputError
from cellguard.files import StrPath
from cellguard.recording import SUFFIX, Run, find_runs, is_recording
from cellguard.transport.fingerprint import fingerprint
from cellreplay.logs import LogOptions, open_logs, split_argument
from cellreplay.logs.containers import unzipped, zipped_names
from cellreplay.replay.logged import LoggedPoses
from cellreplay.replay.recorded import RecordedRuns, cells_of

Source = LoggedPoses | RecordedRuns


@contextmanager
def open_source(
    cell: Cell,
    logs: Sequence[StrPath],
    options: LogOptions | None = None,
) -> Iterator[Source]:
    """Either recordings or pose logs, each a path or `ROBOT=PATH`."""
    arguments = [split_argument(log, cell) for log in logs]
    recordings = [path for _, path in arguments if holds_recording(path)]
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
    with _runs(recordings) as runs:
        yield RecordedRuns(cell, runs)


def holds_recording(path: StrPath) -> bool:
    zipped = zipped_names(Path(path))
    return zipped[0].endswith(SUFFIX) if zipped else is_recording(path)


def recorded_cell(logs: Sequence[StrPath]) -> Cell:
    """A cell that every run of these recordings had at some time."""
    with _runs(filter(holds_recording, logs)) as runs:
        cells = [own for run in runs if (own := cells_of(run))]
    if not cells:
        problem = "the cell in this recording cannot be read; name a cell file"
        raise InputError(problem, file=logs[0])
    common = set.intersection(*(set(map(fingerprint, own)) for own in cells))
    if not common:
        problem = "these runs were recorded with different cells; name a cell file, or one run"
        raise InputError(problem, file=logs[0])
    return next(cell for cell in cells[0] if fingerprint(cell) in common)


@contextmanager
def _runs(paths: Iterable[StrPath]) -> Iterator[list[Run]]:
    with ExitStack() as stack:
        yield find_runs([stack.enter_context(unzipped(Path(path))) for path in paths])


def files_of(cell: Cell, logs: Sequence[StrPath]) -> Iterator[Path]:
    """The files that the logs consist of."""
    for _, path in (split_argument(log, cell) for log in logs):
        if not path.is_dir():
            yield path
        else:
            yield from sorted(path.glob(f"*{SUFFIX}" if is_recording(path) else "*"))

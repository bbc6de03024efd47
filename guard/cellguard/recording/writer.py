"""Recording a live guard. Its loop only queues; a thread does all that touches the disk."""

import errno
import math
import secrets
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple, Protocol

from cellguard.cell.cellfile import CellFile
from cellguard.files import StrPath, file_errors
from cellguard.monitor.events import Event
from cellguard.monitor.exclusion import Place
from cellguard.monitor.inputs import Input
from cellguard.recording.blocks import VERSION, Header, pack_block, state_after
from cellguard.recording.folder import Folder

DEFAULT_ROTATE_BYTES = 100_000_000

FLUSH_EVERY_S = 0.05
SLOW_AFTER_S = 0.5
WARN_FOR_S = 10.0
CLOSE_WITHIN_S = 5.0
QUEUE_RECORDS = 100_000

# The thread holds the interpreter while it packs one block, and lets go to write it.
BLOCK_RECORDS = 128

_TOO_SLOW = "the disk was too slow"


class _InForce(NamedTuple):
    """What a monitor needs to start from a block. With no `cell_file`, the first holds."""

    cell_file: CellFile | None
    excluded: dict[str, Place]


class Recorder(Protocol):
    """Keeps inputs and events, in the order in which they happened."""

    def input(self, entry: Input) -> None: ...

    def event(self, event: Event) -> None: ...

    def in_force(self, cell_file: CellFile, excluded: Mapping[str, Place]) -> None:
        """Say what holds from the next record on."""

    def trouble(self) -> str | None:
        """What is wrong with recording now, in words. Asked many times a second."""

    def close(self) -> None: ...


def start_recording(
    directory: StrPath,
    cell_file: CellFile,
    *,
    auto_arm: bool = False,
    rotate_bytes: int = DEFAULT_ROTATE_BYTES,
    keep_bytes: int | None = None,
) -> Recorder:
    """Begin a run's recording, whose times must be those of `time.monotonic`.

    A directory that cannot be written to is an `InputError`. A full disk is only trouble: it must
    not keep the guard from starting.
    """
    header = Header(
        version=VERSION,
        run=time.strftime("%Y%m%dT%H%M%SZ-", time.gmtime()) + secrets.token_hex(3),
        part=0,
        unix_time=time.time(),
        clock=time.monotonic(),
        auto_arm=auto_arm,
        cell=cell_file.text,
        cell_sha256=cell_file.sha256,
        written_by=f"cellguard {version('cellguard')}",
    )
    folder = Folder(Path(directory), header, rotate_bytes, keep_bytes)
    with file_errors(directory):
        try:
            folder.open_next()
        except FileExistsError:
            raise NotADirectoryError(errno.ENOTDIR, "not a directory") from None
        except OSError as error:
            if error.errno not in (errno.ENOSPC, errno.EDQUOT):
                raise
    writer = Writer(folder)
    writer.start()
    return writer


class Writer:
    """Numbers each record as it is queued, so that whatever is dropped shows as a gap."""

    def __init__(
        self,
        folder: Folder,
        *,
        clock: Callable[[], float] = time.monotonic,
        queue_records: int = QUEUE_RECORDS,
    ) -> None:
        self._folder, self._clock = folder, clock
        self._queue: deque[tuple[int, str, _InForce, Input]] = deque(maxlen=queue_records)
        self._queued = 0
        self._state = "startup"
        self._in_force = _InForce(None, {})
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._work, name="recorder", daemon=True)
        # Only the thread sets the rest.
        self._written = 0
        self._failure: str | None = None
        self._busy_since = math.inf
        self._latest_gap = (-math.inf, "")

    def start(self) -> None:
        self._thread.start()

    def input(self, entry: Input) -> None:
        self._queue.append((self._queued, self._state, self._in_force, entry))
        self._queued += 1

    def event(self, event: Event) -> None:
        self.input(("event", event.t, event.topic, event.body))
        self._state = state_after(self._state, event.topic, event.body)

    def in_force(self, cell_file: CellFile, excluded: Mapping[str, Place]) -> None:
        if cell_file is not self._in_force.cell_file or excluded != self._in_force.excluded:
            self._in_force = _InForce(cell_file, dict(excluded))

    def trouble(self) -> str | None:
        now, (gap_at, gap_reason) = self._clock(), self._latest_gap
        if failure := self._failure:
            return f"not recording to {self._folder.directory}: {failure}"
        if now - self._busy_since > SLOW_AFTER_S:
            return f"the recording in {self._folder.directory} is behind: the disk is slow"
        if now - gap_at < WARN_FOR_S:
            return f"the recording in {self._folder.directory} has a gap: {gap_reason}"
        return None

    def close(self) -> None:
        """Write what is queued, but do not wait for ever on a disk that hangs."""
        self._closing.set()
        self._thread.join(CLOSE_WITHIN_S)

    def flush(self) -> None:
        """Write what is queued. If the disk refuses, all of it is lost."""
        self._busy_since = self._clock()
        backlog = self._queued
        try:
            while self._queue and self._written < backlog:
                self._write_block()
        except OSError as error:
            self._failure = (error.strerror or str(error)).lower()
            self._queue.clear()
        self._busy_since = math.inf

    def _work(self) -> None:
        try:
            while not self._closing.wait(FLUSH_EVERY_S):
                self.flush()
            self.flush()
            self._mark_gap(self._queued)
            self._folder.close()
        except Exception as error:  # Whatever ends this thread must show as trouble.
            self._failure = str(error) or repr(error)

    def _write_block(self) -> None:
        first, state, in_force, record = self._queue.popleft()
        records = [record]
        while self._queue and len(records) < BLOCK_RECORDS and self._queue[0][2] is in_force:
            number, _, _, record = self._queue.popleft()
            if number != first + len(records):
                break  # The queue overflowed meanwhile. This record joins the gap.
            records.append(record)
        cell_file, excluded = in_force
        if cell_file:
            self._folder.change_cell(cell_file.text, cell_file.sha256)
        self._mark_gap(first)
        places = {name: place._asdict() for name, place in excluded.items()}
        self._folder.append(
            pack_block("records", first=first, state=state, excluded=places, records=records)
        )
        self._written = first + len(records)

    def _mark_gap(self, resume_at: int) -> None:
        if resume_at > self._written:
            reason = self._failure or _TOO_SLOW
            lost = resume_at - self._written
            self._folder.append(pack_block("gap", first=self._written, count=lost, reason=reason))
            self._written, self._latest_gap = resume_at, (self._clock(), reason)
            self._failure = None

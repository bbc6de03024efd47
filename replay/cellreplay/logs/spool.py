"""Timed records on disk, put in any order and taken out in time order, in flat memory."""

import math
import tempfile
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cellguard.files import file_errors
from cellsched.job import Floats

Records = NDArray[Any]

_RUN_RECORDS = 1 << 17
_WINDOW_RECORDS = 1 << 16
_PAGE_RECORDS = 256
_IN_MEMORY_BYTES = 1 << 20


class _Run(NamedTuple):
    """Sorted records in the file, with the time of the first on each page and of the very last."""

    offset: int
    size: int
    pages: Floats
    last: float


class Spool:
    """Records with a field `t`. Those of equal time keep the order in which they were added."""

    def __init__(self, dtype: np.dtype[Any]) -> None:
        self._dtype = dtype
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        self._runs: list[_Run] = []
        self._waiting: list[Records] = []
        self._stored = self._count = 0

    def __len__(self) -> int:
        return self._count

    def close(self) -> None:
        self._file.close()

    def add(self, records: Records) -> None:
        self._waiting.append(records)
        self._count += len(records)
        if self._count - self._stored >= _RUN_RECORDS:
            self.flush()

    def flush(self) -> None:
        waiting, self._waiting = self._waiting, []
        if self._count == self._stored:
            return
        run = self._sorted(waiting)
        with file_errors(tempfile.gettempdir()):
            offset = self._file.seek(0, 2)
            self._file.write(run.tobytes())
        times = run["t"]
        self._runs.append(_Run(offset, len(run), times[::_PAGE_RECORDS].copy(), times[-1]))
        self._stored = self._count

    def between(self, start: float, end: float) -> Records:
        """The records with start <= t < end."""
        self.flush()
        parts = []
        for run in self._runs:
            if run.pages[0] < end and run.last >= start:
                after, last = run.pages.searchsorted([start, end]) * _PAGE_RECORDS
                first = max(after - _PAGE_RECORDS, 0)
                self._file.seek(run.offset + first * self._dtype.itemsize)
                data = self._file.read((min(last, run.size) - first) * self._dtype.itemsize)
                records = np.frombuffer(data, self._dtype)
                parts.append(records[slice(*records["t"].searchsorted([start, end]))])
        return self._sorted(parts)

    def windows(self, start: float = -math.inf, end: float = math.inf) -> Iterator[Records]:
        """The records with start <= t < end, some tens of thousands at a time."""
        self.flush()
        pages = np.sort(np.concatenate([[], *(run.pages for run in self._runs)]))
        cuts = np.unique(pages[:: _WINDOW_RECORDS // _PAGE_RECORDS])
        for cut in [*cuts[(cuts > start) & (cuts < end)].tolist(), end]:
            if len(records := self.between(start, cut)):
                yield records
            start = cut

    def _sorted(self, parts: list[Records]) -> Records:
        # As plain bytes, records are copied several times faster than field by field.
        plain = np.dtype((np.void, self._dtype.itemsize))
        records = np.concatenate([np.empty(0, plain), *(part.view(plain) for part in parts)])
        order = records.view(self._dtype)["t"].argsort(kind="stable")
        return records.take(order).view(self._dtype)

"""The chunks of a replay, kept on disk for the outputs that need the findings first."""

import pickle
import tempfile
from collections.abc import Iterator

from cellguard.files import file_errors
from cellreplay.replay.chunk import Chunk


class ChunkStore:
    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(1 << 20)  # noqa: SIM115
        self._count = 0

    def add(self, chunk: Chunk) -> None:
        with file_errors(tempfile.gettempdir()):
            pickle.dump(chunk, self._file)
        self._count += 1

    def __iter__(self) -> Iterator[Chunk]:
        self._file.seek(0)
        for _ in range(self._count):
            yield pickle.load(self._file)

    def close(self) -> None:
        self._file.close()

"""The files of one run in a directory: naming, rotation and retention."""

import errno
import os
import re
from contextlib import suppress
from dataclasses import asdict, replace
from io import FileIO
from pathlib import Path

from cellguard.recording.blocks import MARK, SUFFIX, Header, pack_block

OWN_NAME = re.compile(rf"(?P<run>\d{{8}}T\d{{6}}Z-[0-9a-f]{{6}})-(?P<part>\d{{6,}})\{SUFFIX}")

_CONTINUED = pack_block("end", continued=True)


class Folder:
    """Appends blocks to the newest file. After an `OSError` the next block starts a new one."""

    def __init__(
        self, directory: Path, header: Header, rotate_bytes: int, keep_bytes: int | None
    ) -> None:
        self.directory = directory
        self._header = header
        self._keep_bytes = keep_bytes
        # Retention deletes whole files, so each must be a small share of what is kept.
        self._rotate_bytes = min(rotate_bytes, keep_bytes // 4) if keep_bytes else rotate_bytes
        self._file: FileIO | None = None
        self._size = self._header_size = 0

    def append(self, block: bytes) -> None:
        full = self._size + len(block) + len(_CONTINUED) > self._rotate_bytes
        if self._file and full and self._size > self._header_size:
            self._end_part()
        self._write(self._file or self.open_next(), block)

    def change_cell(self, text: str, sha256: str) -> None:
        """What follows goes into a new file, so that each file has one cell."""
        if text != self._header.cell:
            self._header = replace(self._header, cell=text, cell_sha256=sha256)
            self._end_part()

    def open_next(self) -> FileIO:
        self.directory.mkdir(parents=True, exist_ok=True)
        if self._keep_bytes:
            _delete_oldest(self.directory, self._keep_bytes - self._rotate_bytes)
        header = replace(self._header, part=self._header.part + 1)
        path = self.directory / f"{header.run}-{header.part:06}{SUFFIX}"
        file = self._file = FileIO(path, "x")
        self._size = 0
        try:
            self._write(file, pack_block("header", **asdict(header)))
        except OSError:
            path.unlink(missing_ok=True)
            raise
        self._header, self._header_size = header, self._size
        return file

    def close(self) -> None:
        file = self._file or self.open_next()
        self._write(file, pack_block("end", continued=False))
        try:
            os.fsync(file.fileno())
        finally:
            self._let_go()

    def _end_part(self) -> None:
        if self._file:
            self._write(self._file, _CONTINUED)
            self._let_go()

    def _write(self, file: FileIO, block: bytes) -> None:
        try:
            rest = memoryview(block)
            while rest:
                rest = rest[file.write(rest) :]
            if os.fstat(file.fileno()).st_nlink == 0:
                raise OSError(errno.ENOENT, "its file was deleted")
        except OSError:
            with suppress(OSError):
                file.truncate(self._size)
            self._let_go()
            raise
        self._size += len(block)

    def _let_go(self) -> None:
        file, self._file = self._file, None
        if file:
            file.close()


def _delete_oldest(directory: Path, keep_bytes: int) -> None:
    """Leave the newest recordings that fit in `keep_bytes`, and every file that is not one."""
    found = []
    for path in directory.iterdir():
        with suppress(OSError):
            if _is_ours(path):
                status = path.stat()
                found.append((status.st_mtime_ns, path, status.st_size))
    for _, path, size in sorted(found, reverse=True):
        keep_bytes -= size
        if keep_bytes < 0:
            with suppress(FileNotFoundError, PermissionError):
                path.unlink()


def _is_ours(path: Path) -> bool:
    if not OWN_NAME.fullmatch(path.name) or path.is_symlink() or not path.is_file():
        return False
    with path.open("rb", buffering=0) as file:
        return file.read(len(MARK)) == MARK

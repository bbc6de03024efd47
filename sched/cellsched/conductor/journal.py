"""The ledger on disk: a header, and then one JSON line for each record."""

import codecs
import fcntl
import hashlib
import json
import os
import secrets
import stat
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from cellguard.cell import Cell
from cellguard.errors import InputError, Refusal
from cellguard.files import StrPath, file_errors
from cellsched.conductor.ledger import Ledger, Record
from cellsched.conductor.protocol import first_problem
from cellsched.job import Job

FORMAT, VERSION = "cellguard-journal", 1
MAX_BYTES = 1 << 30

_RECORD = TypeAdapter(Record)
_FINISHED = "finished"
_ANOTHER = "name another file with --journal"


class Journal(AbstractContextManager["Journal"]):
    """Opens or begins the journal of one workpiece, and holds its lock. `ledger` is what it says.

    Raises `InputError`, and changes nothing, if the file is damaged or belongs to other work.
    """

    def __init__(self, path: StrPath, cell: Cell, job: Job) -> None:
        self.path, self.finished, self._begun_here = Path(path), False, False
        self.ledger = Ledger(job, secrets.token_hex(8))
        self._robots = {*cell.names, None}
        self._header = {"format": FORMAT, "version": VERSION, **_fingerprints(cell, job)}
        with file_errors(path):
            self._file = self.path.open("a+b", buffering=0)
            try:
                self._lock()
                self._load()
            except BaseException:
                self._file.close()
                raise

    def append(self, records: Sequence[Record]) -> None:
        """Returns once the records would survive a power cut."""
        if records:
            self._write_events(*({k: v for k, v in asdict(r).items() if v} for r in records))

    def finish(self) -> None:
        """Note that all is done and the robots are at rest: there is nothing to resume."""
        if not self.finished:
            self._write_events({"event": _FINISHED})
            self.finished = True

    def discard_if_empty(self) -> None:
        """Leave no journal behind that was begun by mistake."""
        if self._begun_here and not self.ledger.ever_released:
            self.path.unlink(missing_ok=True)

    def __exit__(self, *exception: object) -> None:
        self._file.close()

    def _lock(self) -> None:
        status = os.fstat(self._file.fileno())
        if not stat.S_ISREG(status.st_mode) or status.st_size > MAX_BYTES:
            raise self._error(f"expected a regular file of at most {MAX_BYTES:,} bytes")
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            problem = "another conductor is using this journal; end that one first"
            raise Refusal(f"{self.path}: {problem}") from None

    def _load(self) -> None:
        self._file.seek(0)
        data = self._file.read()
        header = _line({**self._header, "workpiece": self.ledger.workpiece})
        # A header that a crash cut short differs from ours only in the workpiece's random name.
        begun, fixed = data.rstrip(b"\0"), len(_line(self._header)) - 2
        if header.startswith(begun[:fixed]) and b"\n" not in begun and len(begun) < len(header):
            self._file.truncate(0)
            self._write(header)
            _sync_folder(self.path.resolve().parent)
            self._begun_here = True
            return
        first, *lines = data.removeprefix(codecs.BOM_UTF8).split(b"\n")
        self._check_header(first)
        # Nothing was sent on the strength of a line that was never written to its end.
        torn = lines.pop() if lines and _parse(lines[-1]) is None else None
        for number, line in enumerate(lines, start=2):
            if line.strip():
                self._apply(_parse(line), number)
        if torn is None:
            self._write(b"\n")
        elif torn:
            self._file.truncate(len(data) - len(torn))

    def _check_header(self, line: bytes) -> None:
        header = _parse(line) or {}
        if header.get("format") != FORMAT:
            advice = f"if it is one that was edited, restore it; for a new workpiece {_ANOTHER}"
            raise self._error(f"not a conductor's journal (JSON lines in UTF-8); {advice}", 1)
        if (version := header.get("version")) != VERSION:
            problem = f"expected journal version {VERSION}, got {version!r:.20}"
            raise self._error(f"{problem}; resume it with the release that wrote it", 1)
        self.ledger.workpiece = str(header.get("workpiece", ""))[:32]
        for key, parts in (("cell", "units, robots or bases"), ("job", "task ids or positions")):
            if header.get(key) != self._header[key]:
                advice = f"resume with the same {key}, or for a new workpiece {_ANOTHER}"
                raise self._error(f"written for another {key} (its {parts} differ); {advice}", 1)

    def _apply(self, fields: dict[str, Any] | None, line: int) -> None:
        if fields is None:
            raise self._damaged("expected one JSON object", line)
        if fields.get("event") == _FINISHED and self.ledger.complete:
            self.finished = True
            return
        try:
            record = _RECORD.validate_python(fields)
            if record.robot not in self._robots:
                raise ValueError(f"the cell has no robot {record.robot!r:.60}")
            self.ledger.apply(record)
        except ValueError as error:
            problem = first_problem(error) if isinstance(error, ValidationError) else error
            raise self._damaged(problem, line) from None

    def _write_events(self, *events: dict[str, Any]) -> None:
        now = datetime.now(UTC).isoformat(timespec="milliseconds")
        self._write(b"".join(_line({"time": now, **event}) for event in events))

    def _write(self, data: bytes) -> None:
        with file_errors(self.path):
            while data:
                data = data[self._file.write(data) :]
            os.fsync(self._file.fileno())

    def _damaged(self, problem: object, line: int) -> InputError:
        return self._error(f"the journal is damaged: {problem}; restore that line", line)

    def _error(self, problem: str, line: int | None = None) -> InputError:
        return InputError(problem, file=self.path, line=line)


def _fingerprints(cell: Cell, job: Job) -> dict[str, str]:
    """Only what says which holes these are: a new port or margin must not strand half a wing."""
    robots = sorted((robot.name, robot.base or robot.rail) for robot in cell.robots)
    tasks = sorted(zip(job.ids, (job.xy.round(6) + 0.0).tolist(), strict=True))
    return {
        name: hashlib.sha256(json.dumps(facts).encode()).hexdigest()
        for name, facts in (("cell", [cell.units, robots]), ("job", tasks))
    }


def _line(fields: dict[str, Any]) -> bytes:
    return json.dumps(fields).encode() + b"\n"


def _parse(line: bytes) -> dict[str, Any] | None:
    try:
        fields = json.loads(line.decode())
    except (ValueError, RecursionError):
        return None
    return fields if isinstance(fields, dict) else None


def _sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)

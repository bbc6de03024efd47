"""Signs that the workpiece in the cell is under way on another journal."""

import json
import os
import shlex
from pathlib import Path

from cellguard.errors import Refusal
from cellsched.conductor.ledger import Ledger
from cellsched.conductor.protocol import Report

_MAX_BYTES = 1 << 20
_IF_ANOTHER, _NEW = "if another workpiece is in the cell by now", "add --new-workpiece"


class UnderWay(Refusal):
    """Going on with this journal would drill holes twice."""


def ticket_prefix(ledger: Ledger) -> str:
    """Tickets name their journal, since every robot quotes its ticket to the next conductor."""
    return f"{ledger.workpiece}:"


def require_same_workpiece(ledger: Ledger, report: Report) -> None:
    """A robot that has been told `finished` reports no more, so one with a past is in mid-job."""
    workpiece = (report.ticket or "").rpartition(":")[0]
    if report.drilled and report.drilled not in ledger.ever_released:
        sign = f"{report.robot} has drilled {report.drilled:.60}, which this journal never released"
    elif report.ended and report.ticket and workpiece != ledger.workpiece:
        sign = f"{report.robot} has been working to another journal, which was not finished"
    else:
        return
    fresh = f"restart the program of {report.robot}" if ledger.ever_released else _NEW
    raise UnderWay(
        f"a workpiece is under way: {sign}\n"
        f"to resume it, give its journal with --journal; {_IF_ANOTHER}, {fresh}"
    )


class Bookmark:
    """A file beside the job that names, for each cell, the journal that is under way.

    It outlasts a power cut, after which the robots remember nothing.
    """

    def __init__(self, job: Path, cell: Path, journal: Path) -> None:
        self.path = job.with_name(f"{job.name}.underway")
        self._cell, self._journal = str(cell.resolve()), str(journal.resolve())

    def require_none(self) -> None:
        """For a journal that has no hole yet."""
        if (journal := self._read().get(self._cell)) is None:
            return
        resume = f"to resume it, add --journal {shlex.quote(journal)}"
        if journal == self._journal or not Path(journal).exists():
            resume = f"its journal {journal} is gone or empty: to resume it, restore that"
        raise UnderWay(
            f"a workpiece is under way, says {self.path}\n{resume}; {_IF_ANOTHER}, {_NEW}"
        )

    def place(self) -> None:
        self._write({**self._read(), self._cell: self._journal})

    def remove(self) -> None:
        self._write({cell: path for cell, path in self._read().items() if cell != self._cell})

    def _read(self) -> dict[str, str]:
        try:
            with self.path.open("rb") as file:
                marks = json.loads(file.read(_MAX_BYTES))
            return {cell: str(journal) for cell, journal in marks.items()}
        except FileNotFoundError:
            return {}
        except (OSError, ValueError, AttributeError, RecursionError):
            return {self._cell: "(unreadable)"}

    def _write(self, marks: dict[str, str]) -> None:
        if not marks:
            self.path.unlink(missing_ok=True)
            return
        draft = self.path.with_name(f".{self.path.name}.{os.getpid()}")
        with draft.open("w") as file:
            json.dump(marks, file, indent=1)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(self.path)

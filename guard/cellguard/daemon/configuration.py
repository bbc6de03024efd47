"""From the cell file to what the loop needs. All of it may block, so none is done in the loop."""

import threading
from concurrent.futures import Future
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from cellguard.cell import Cell
from cellguard.cell.cellfile import CellFile, read_cell_file
from cellguard.cell.coverage import not_covered
from cellguard.cell.plausibility import doubts
from cellguard.errors import Refusal, blaming
from cellguard.sources import Link, links_of
from cellguard.transport.fingerprint import ACCESS_KEYS, fingerprint


@dataclass(frozen=True)
class Configuration:
    path: Path
    file: CellFile
    fingerprint: str
    links: dict[str, Link]
    remarks: list[str]

    @classmethod
    def read(cls, path: Path) -> Self:
        file = read_cell_file(path)
        with blaming(path):
            return cls(path, file, fingerprint(file.cell), links_of(file.cell), remarks(file.cell))

    def read_again(self, expected: str | None) -> Future[Self]:
        """The file as it is now, read on a thread. `expected` is the operator's fingerprint."""
        future: Future[Self] = Future()

        def work() -> None:
            try:
                future.set_result(self._edited(expected))
            except Exception as error:
                future.set_exception(error)

        threading.Thread(target=work, name="reload", daemon=True).start()
        return future

    def _edited(self, expected: str | None) -> Self:
        edited = self.read(self.path)
        if expected not in (None, edited.fingerprint):
            raise Refusal(
                f"the guard reads {self.path.absolute()} on its own machine, which differs from "
                "your file; copy yours there, then run `cellguard reload CELL`"
            )
        before, after = _fixed(self.file.cell), _fixed(edited.file.cell)
        if changed := [key for key in before if before[key] != after[key]]:
            raise Refusal(
                f"{', '.join(changed)} cannot change while the guard runs; undo that, or restart "
                "the guard (`systemctl restart cellguard`, or `cellguard run CELL`)"
            )
        return edited


def remarks(cell: Cell) -> list[str]:
    """What the cell file leaves unguarded, and what in it looks wrong."""
    return [*filter(None, [not_covered(cell)]), *(f"warning: {doubt}" for doubt in doubts(cell))]


def _fixed(cell: Cell) -> dict[str, Any]:
    """The settings of the sockets that the guard opens once."""
    own = {f"[guard] {key}": getattr(cell.guard, key) for key in ACCESS_KEYS if key != "conductor"}
    return {**own, "[modbus]": cell.modbus, "[metrics]": cell.metrics}

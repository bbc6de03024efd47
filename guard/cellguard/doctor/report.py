"""An examination from start to finish, and its result."""

from dataclasses import asdict, dataclass

from cellguard.cell import Cell
from cellguard.cell.cellfile import CellFile
from cellguard.doctor.findings import Finding, diagnose
from cellguard.doctor.reaction import Reaction
from cellguard.doctor.status_feed import ask_the_guard, guard_is_running, listen
from cellguard.doctor.stream_statistics import Heard, Hearing
from cellguard.transport.wire import Message


@dataclass(frozen=True)
class Report:
    cell: Cell
    guard_running: bool
    seconds: float
    robots: dict[str, Heard]
    reaction: Reaction
    findings: list[Finding]

    @property
    def ok(self) -> bool:
        return all(finding.level != "problem" for finding in self.findings)

    def to_map(self) -> Message:
        return {
            "ok": self.ok,
            "guard_running": self.guard_running,
            "units": self.cell.units,
            "robots": {name: _figures(heard) for name, heard in self.robots.items()},
            "reaction": asdict(self.reaction),
            "findings": [asdict(finding) for finding in self.findings],
        }


def examine(cell_file: CellFile, seconds: float) -> Report:
    cell, running = cell_file.cell, guard_is_running(cell_file)
    hearing, reaction = Hearing(cell.names), Reaction.of(cell.guard)
    for status in ask_the_guard(cell_file, seconds) if running else listen(cell, seconds):
        hearing.take(status)
    findings = diagnose(cell, hearing, reaction)
    return Report(cell, running, seconds, hearing.robots, reaction, findings)


def _figures(heard: Heard) -> Message:
    x, y = heard.position or (None, None)
    oldest_s = heard.oldest_s if heard.position else None
    return {
        "rate_hz": heard.rate_hz,
        "jitter_s": heard.jitter_s,
        "oldest_s": oldest_s,
        "x": x,
        "y": y,
    }

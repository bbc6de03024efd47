"""An examination from start to finish, and its result."""

from dataclasses import asdict, dataclass

from cellguard.cell import Cell
from cellguard.cell.cellfile import CellFile
from cellguard.cell.coverage import not_covered
from cellguard.cell.stopping import Stopping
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

    def room_to_stop(self) -> dict[str, tuple[float, float]]:
        """What each robot with `acceleration` needs at most: at rest, and at `max_speed`."""
        return {
            robot.name: (stopping.room(0.0), stopping.room(stopping.max_speed))
            for robot in self.cell.robots
            if (stopping := Stopping.of(self.cell, robot))
        }

    def to_map(self) -> Message:
        return {
            "ok": self.ok,
            "guard_running": self.guard_running,
            "units": self.cell.units,
            "robots": {name: _figures(heard) for name, heard in self.robots.items()},
            "reaction": asdict(self.reaction),
            "room_to_stop": {
                name: {"at_rest": rest, "at_max_speed": fast}
                for name, (rest, fast) in self.room_to_stop().items()
            },
            "findings": [asdict(f) for f in self.findings if f.level != "unchecked"],
            "not_checked": [f.detail for f in self.findings if f.level == "unchecked"],
            "not_covered": not_covered(self.cell),
        }


def examine(cell_file: CellFile, seconds: float) -> Report:
    cell, running = cell_file.cell, guard_is_running(cell_file)
    hearing, reaction = Hearing(cell.names), Reaction.of(cell.guard)
    for status in ask_the_guard(cell_file, seconds) if running else listen(cell, seconds):
        hearing.take(status)
    findings = diagnose(cell, hearing, reaction)
    return Report(cell, running, seconds, hearing.robots, reaction, findings)


def _figures(heard: Heard) -> Message:
    x, y, rail = heard.spots[-1] if heard.spots else (None, None, None)
    oldest_s = heard.oldest_s if heard.spots else None
    return {
        "rate_hz": heard.rate_hz,
        "jitter_s": heard.jitter_s,
        "oldest_s": oldest_s,
        "x": x,
        "y": y,
        "rail": rail,
        "clock_rate": heard.clock and heard.clock.rate,
        "clock_rate_error": heard.clock and heard.clock.rate * heard.clock.error,
    }

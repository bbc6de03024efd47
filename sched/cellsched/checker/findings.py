"""What can be wrong with a schedule or a run."""

from dataclasses import dataclass
from typing import Any

from cellguard.text import length, pair_label
from cellsched.checker.solver import Approach, Interval


@dataclass(frozen=True, slots=True)
class Finding:
    """One fault, over one unbroken interval. docs/check.md lists the kinds.

    `positions` has one (x, y) for each robot, at `at_s`, the worst moment. `lines` are the rows'
    lines in the schedule's file. A clearance is the bare `gap` less what is `needed`: the room to
    stop, or the braking margins.
    """

    kind: str
    robots: tuple[str, ...]
    start_s: float
    end_s: float
    detail: str
    min_clearance: float | None = None
    at_s: float | None = None
    positions: tuple[tuple[float, float], ...] = ()
    zone: str | None = None
    tasks: tuple[str, ...] = ()
    lines: tuple[int, ...] = ()
    needed: float | None = None

    @classmethod
    def from_interval(
        cls, interval: Interval, units: str, margin: float = 0.0, *, to_stop: bool = False
    ) -> "Finding":
        """A `separation` or `zone` finding. With `to_stop`, the margins are the room to stop."""
        worst = interval.worst
        required = f", and {length(margin, units)} is required" if margin else ""
        if to_stop:
            gap, needed = (length(d, units) for d in (worst.clearance + worst.needed, worst.needed))
            required += f": the gap is {gap}, and {needed} is needed to stop"
        return cls(
            "separation" if worst.zone is None else "zone",
            worst.robots,
            interval.start_s,
            interval.end_s,
            f"{pair_label(worst.robots, worst.zone)} have a clearance of "
            f"{length(worst.clearance, units)}{required}",
            worst.clearance,
            worst.at_s,
            worst.positions,
            worst.zone,
            needed=worst.needed,
        )

    @property
    def gap(self) -> float | None:
        if self.min_clearance is None or self.needed is None:
            return None
        return self.min_clearance + self.needed

    @property
    def moment_s(self) -> float:
        """The moment that shows the fault best."""
        return self.start_s if self.at_s is None else self.at_s

    def to_map(self) -> dict[str, Any]:
        return {
            "kind": self.kind,
            "robots": list(self.robots),
            "start_s": json_time(self.start_s),
            "end_s": json_time(self.end_s),
            "min_clearance": json_length(self.min_clearance),
            "gap": json_length(self.gap),
            "needed": json_length(self.needed),
            "at_s": json_time(self.moment_s),
            "positions": json_points(self.positions),
            "zone": self.zone,
            "tasks": list(self.tasks),
            "lines": list(self.lines),
            "detail": self.detail,
        }


def approach_map(approach: Approach) -> dict[str, Any]:
    return {
        "robots": list(approach.robots),
        "zone": approach.zone,
        "min_clearance": json_length(approach.clearance),
        "gap": json_length(approach.clearance + approach.needed),
        "needed": json_length(approach.needed),
        "at_s": json_time(approach.at_s),
        "positions": json_points(approach.positions),
    }


def json_time(seconds: float) -> float:
    return round(seconds, 6) + 0.0


def json_length(length: float | None) -> float | None:
    """Rounded well below the tolerance, so that touching reads 0.0 and not −1e-16."""
    return None if length is None else round(length, 12) + 0.0


def json_points(points: tuple[tuple[float, float], ...]) -> list[list[float | None]]:
    return [[json_length(x), json_length(y)] for x, y in points]

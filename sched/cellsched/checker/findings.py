"""What can be wrong with a schedule or a run."""

from dataclasses import dataclass
from typing import Any

from cellguard.text import length, pair_label
from cellsched.checker.solver import Approach, Interval


@dataclass(frozen=True, slots=True)
class Finding:
    """One fault, over one unbroken interval.

    | kind             | meaning                                                   |
    |------------------|-----------------------------------------------------------|
    | `separation`     | two robots have too little clearance                      |
    | `zone`           | a robot has too little clearance from a zone              |
    | `reach`          | a robot is beyond its reach                               |
    | `speed`          | a move is faster than the robot's `speed`                 |
    | `overlap`        | a robot has two rows at once                              |
    | `drift`          | two robots tolerate less drift than was required          |
    | `missing_task`   | no row does a task of the job                             |
    | `doubled_task`   | a task is done again                                      |
    | `unknown_task`   | a row does a task that is not in the job                  |
    | `misplaced_task` | a task is done at the wrong place                         |
    | `short_task`     | a task gets less than its service time                    |
    | `failed_robot`   | a task is done by a robot that is under repair            |

    `positions` has one (x, y) for each robot, at `at_s`, the worst moment. `lines` are the rows'
    lines in the schedule's file.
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

    @classmethod
    def from_interval(cls, interval: Interval, units: str, margin: float = 0.0) -> "Finding":
        """A `separation` or `zone` finding from the solver's interval."""
        worst = interval.worst
        required = f", and {length(margin, units)} is required" if margin else ""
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
        )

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

"""What `check` returns."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from cellguard.text import rounded_down
from cellsched.checker.findings import Finding, approach_map, json_length, json_points, json_time
from cellsched.checker.motion import Motion
from cellsched.checker.slack import Slack
from cellsched.checker.solver import Approach


@dataclass(frozen=True)
class Outcome:
    """What a check and a replay both give."""

    violations: tuple[Finding, ...]
    approaches: tuple[Approach, ...]

    @property
    def ok(self) -> bool:
        return not self.violations

    @property
    def min_clearance(self) -> float | None:
        """The least clearance to a robot or a zone; None if there is nothing to be clear of."""
        return self.approaches[0].clearance if self.approaches else None


@dataclass(frozen=True)
class CheckResult(Outcome):
    """The verdict on a schedule, with lengths in the cell's units.

    `violations` are in time order. `approaches` has each pair's closest, the closest first; in a
    cell of more than eight robots, only for those that come near. `efficiency` needs a job.
    `motions` are the robots' motions as they were checked, with their margins. `changes` counts
    the tool changes. `not_covered` is a line on what a PASS does not promise in this cell, and
    `notes` say what was assumed.
    """

    makespan_s: float
    efficiency: float | None
    margin: float
    drift_s: float
    motions: tuple[Motion, ...] = field(repr=False)
    _find_slack: Callable[[], Slack] = field(repr=False)
    changes: int = 0
    not_covered: str | None = None
    notes: tuple[str, ...] = ()

    @cached_property
    def slack(self) -> Slack:
        """The largest drift that keeps the margin between all robots. Computed when first read."""
        return self._find_slack()

    def to_map(self) -> dict[str, Any]:
        """The result as `check --json` prints it."""
        slack = self.slack
        tightest = {
            "robots": list(slack.robots),
            "times_s": [json_time(t) for t in slack.times_s],
            "positions": json_points(slack.positions),
        }
        return {
            "ok": self.ok,
            "min_clearance": json_length(self.min_clearance),
            "violations": [finding.to_map() for finding in self.violations],
            "closest": [approach_map(approach) for approach in self.approaches],
            "slack_s": rounded_down(slack.seconds, 6) if math.isfinite(slack.seconds) else None,
            "slack_complete": slack.complete,
            "slack_at": tightest if slack.robots else None,
            "makespan_s": json_time(self.makespan_s),
            "efficiency": self.efficiency,
            "margin": self.margin,
            "drift_s": self.drift_s,
            "changes": self.changes,
            "not_covered": self.not_covered,
            "notes": list(self.notes),
        }

"""What `replay` returns."""

from dataclasses import asdict, dataclass
from typing import Any

from cellguard.monitor.events import Event
from cellreplay.logs import Taken
from cellreplay.replay.adherence import Adherence
from cellreplay.replay.braking import Braking
from cellreplay.replay.comparison import Comparison
from cellreplay.replay.obstacles import Exclusion
from cellreplay.replay.streams import Stream
from cellsched.checker import Finding
from cellsched.checker.findings import approach_map, json_length, json_time
from cellsched.checker.result import Outcome


@dataclass(frozen=True)
class ReplayResult(Outcome):
    """Times count from the log's first pose, which is `origin_s` on the log's own clock.

    `violations` are in time order, and `approaches` have the closest first. `events` are the
    replayed monitor's. A pose log fills `taken` and a recording `runs`, `braking` and
    `exclusions`. `adherence` and `plan_at_s`, the plan's time at the first pose, need a schedule.
    `not_covered` is a line on what a PASS does not promise in this cell.
    """

    near_misses: tuple[Finding, ...]
    events: tuple[Event, ...]
    streams: tuple[Stream, ...]
    poses: int
    start_s: float
    end_s: float
    origin_s: float
    taken: tuple[Taken, ...]
    runs: tuple[Comparison, ...]
    adherence: tuple[Adherence, ...]
    plan_at_s: float | None
    braking: tuple[Braking, ...] = ()
    exclusions: tuple[Exclusion, ...] = ()
    not_covered: str | None = None

    @property
    def identical(self) -> bool | None:
        """Whether the replay gave exactly the live events; None if the log is no recording."""
        return all(run.identical for run in self.runs) if self.runs else None

    def to_map(self) -> dict[str, Any]:
        """The result as `replay --json` prints it."""
        return {
            "ok": self.ok,
            "min_clearance": json_length(self.min_clearance),
            "violations": [finding.to_map() for finding in self.violations],
            "poses": self.poses,
            "start_s": json_time(self.start_s),
            "end_s": json_time(self.end_s),
            "origin_s": self.origin_s,
            "closest": [approach_map(approach) for approach in self.approaches],
            "near_misses": [finding.to_map() for finding in self.near_misses],
            "events": [_event_map(event) for event in self.events],
            "streams": [_rounded(asdict(stream)) for stream in self.streams],
            "logs": [asdict(taken) for taken in self.taken],
            "identical": self.identical,
            "runs": [_run_map(run) for run in self.runs],
            "schedule": [_rounded(asdict(each)) for each in self.adherence],
            "schedule_at_s": self.plan_at_s,
            "braking": [_rounded(asdict(each)) for each in self.braking],
            "excluded": [_exclusion_map(each) for each in self.exclusions],
            "not_covered": self.not_covered,
        }


def _event_map(event: Event) -> dict[str, Any]:
    return {"t_s": json_time(event.t), "topic": event.topic, **event.body}


def _run_map(run: Comparison) -> dict[str, Any]:
    differences = [{"only": only, **_event_map(event)} for only, event in run.differences]
    reloads = [_rounded(each._asdict()) for each in run.reloads]
    lists = {"differences": differences, "reloads": reloads}
    return _rounded({**vars(run), "identical": run.identical, **lists})


def _exclusion_map(exclusion: Exclusion) -> dict[str, Any]:
    fields = dict(vars(exclusion))
    place = fields.pop("place")
    return _rounded(fields | place._asdict())


def _rounded(fields: dict[str, Any]) -> dict[str, Any]:
    return {
        key: round(value, 6) + 0.0 if isinstance(value, float) else value
        for key, value in fields.items()
    }

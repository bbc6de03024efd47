"""One pass over a log, in flat memory."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from cellguard.cell import Cell
from cellguard.cell.coverage import not_covered
from cellguard.errors import InputError
from cellguard.files import StrPath
from cellguard.monitor.events import Event
from cellguard.text import seconds
from cellreplay.logs import LogOptions
from cellreplay.replay.adherence import PlanWatch
from cellreplay.replay.braking import BrakingWatch
from cellreplay.replay.chunk import Chunk, Window
from cellreplay.replay.clearances import Clearances
from cellreplay.replay.intervals import Cover, Intervals, in_time_order
from cellreplay.replay.logged import RESET_EVERY_S, LoggedPoses
from cellreplay.replay.obstacles import ExclusionWatch
from cellreplay.replay.paths import Paths
from cellreplay.replay.recorded import RecordedRuns
from cellreplay.replay.result import ReplayResult
from cellreplay.replay.source import Source, open_source
from cellreplay.replay.stops import stop_finding, unexplained
from cellreplay.replay.streams import StreamWatch
from cellsched.checker import Finding
from cellsched.schedule import Schedule


def replay(
    cell: Cell,
    logs: Sequence[StrPath],
    options: LogOptions | None = None,
    *,
    start_s: float = -math.inf,
    end_s: float = math.inf,
    schedule: Schedule | None = None,
    plan_at_s: float | None = None,
) -> ReplayResult:
    """Replay recordings, or pose logs given as paths or `ROBOT=PATH`.

    `start_s` and `end_s` count from the first pose. `plan_at_s` is the schedule's time at that
    pose: by default 0, or that pose's `t` in a plain pose log if the schedule is that long.
    """
    with open_source(cell, logs, options) as source:
        return analyse(cell, source, Window(start_s, end_s), schedule, plan_at_s)


def analyse(
    cell: Cell,
    source: Source,
    window: Window,
    schedule: Schedule | None = None,
    plan_at_s: float | None = None,
    on_chunk: Callable[[Chunk], object] = lambda chunk: None,
) -> ReplayResult:
    if not window.start_s <= window.end_s:
        raise InputError(f"expected no less than --from, {window.start_s:g}", field="--to")
    if schedule is None:
        plan_at_s = None
    elif plan_at_s is None:
        plan_at_s = source.plan_at_s(schedule.end_s)
    analysis = _Analysis(cell, window, schedule, plan_at_s)
    for chunk in source.chunks(window):
        analysis.add(chunk)
        on_chunk(chunk)
    result = analysis.result(source)
    if isinstance(source, LoggedPoses) and source.log.maybe_degrees and not result.ok:
        _ask_for_angle_unit(cell, source, window)
    return result


def _ask_for_angle_unit(cell: Cell, source: LoggedPoses, window: Window) -> None:
    """A log must not fail only because the unit of its yaw is not known."""
    analysis, in_degrees = _Analysis(cell, window), LoggedPoses(cell, source.log, as_degrees=True)
    for chunk in in_degrees.chunks(window):
        analysis.add(chunk)
    if analysis.result(in_degrees).ok:
        robots = " and ".join(sorted(source.log.maybe_degrees))
        raise InputError(
            f"the yaw of {robots} goes beyond two turns if it is in radians, and the verdict "
            "depends on it. State the unit. For degrees, add\n  --angle-unit deg"
        )


class _Analysis:
    def __init__(
        self,
        cell: Cell,
        window: Window,
        schedule: Schedule | None = None,
        plan_at_s: float | None = None,
    ) -> None:
        self._cell, self._window, self._plan_at_s = cell, window, plan_at_s
        self._paths, self._clearances = Paths(cell, window), Clearances(cell)
        self._streams: dict[str, StreamWatch] = {}
        self._braking, self._exclusions = BrakingWatch(cell, window), ExclusionWatch(window)
        self._plans = {
            robot.name: PlanWatch(cell, robot, schedule, plan_at_s or 0.0)
            for robot in cell.robots
            if schedule is not None
        }
        self._flaws = Intervals()
        self._events: list[Event] = []
        self._cells: list[Cell] = []
        self._refused = 0
        self._start_s, self._end_s = math.inf, -math.inf

    def add(self, chunk: Chunk) -> None:
        window = self._window
        self._start_s, self._end_s = min(self._start_s, chunk.start_s), chunk.end_s
        covered = chunk.start_s <= window.end_s and chunk.end_s >= window.start_s
        if covered and chunk.cell not in self._cells:
            self._cells.append(chunk.cell)
        self._flaws.add(chunk.flaws)
        self._events += (event for event in chunk.events if event.t in window)
        self._refused += len(chunk.refused[window.select(chunk.refused)])
        for span in self._paths.spans(chunk):
            self._clearances.add(span)
        self._braking.add(chunk)
        self._exclusions.add(chunk)
        joining = [name for name in chunk.cell.names if name not in self._streams]
        begun = bool(self._streams)
        self._streams |= {name: StreamWatch(name, window) for name in joining}
        for name, stream in self._streams.items():
            stream.add(chunk, joins=begun and name in joining)
        for robot, plan in self._plans.items():
            if samples := chunk.samples.get(robot):
                plan.add(samples.part(window.select(samples.t)))

    def result(self, source: Source) -> ReplayResult:
        asked = self._window
        if not self._cells:
            problem = (
                f"the log has nothing then; what was read of it ends at {seconds(self._end_s)}"
            )
            raise InputError(problem, field="--from")
        shown = Window(max(asked.start_s, self._start_s), min(asked.end_s, self._end_s))
        streams = tuple(watch.stream for watch in self._streams.values())
        recorded = source if isinstance(source, RecordedRuns) else None
        return ReplayResult(
            violations=tuple(self._violations(shown, recorded.holes if recorded else [])),
            near_misses=tuple(self._clearances.near_misses()),
            approaches=tuple(self._clearances.approaches()),
            events=tuple(self._events),
            streams=streams,
            poses=self._refused + sum(stream.poses for stream in streams),
            start_s=shown.start_s,
            end_s=shown.end_s,
            origin_s=source.origin_s,
            taken=source.taken if isinstance(source, LoggedPoses) else (),
            runs=tuple(recorded.comparisons) if recorded else (),
            adherence=tuple(plan.adherence for plan in self._plans.values()),
            plan_at_s=self._plan_at_s,
            braking=tuple(self._braking.measured),
            exclusions=tuple(self._exclusions.found),
            not_covered=next(filter(None, map(not_covered, self._cells)), None),
        )

    def _violations(self, shown: Window, holes: list[Finding]) -> list[Finding]:
        found = self._clearances.violations() + self._flaws.all() + holes
        for stream in self._streams.values():
            found += stream.findings(max(shown.start_s, min(0.0, shown.end_s)), shown.end_s)
        stopped = (e for e in self._events if e.topic == "estop" and e.body["kind"] != "manual")
        found += map(stop_finding, stopped)
        stops = Intervals(RESET_EVERY_S * 2)
        stops.add(in_time_order(each for each in found if each.kind == "stop"))
        others = Intervals()
        others.add(in_time_order(each for each in found if each.kind != "stop"))
        found = others.all()
        found = [
            *_with_doubts(found),
            *unexplained(stops.all(), found, slack_s=2 * self._cell.guard.stale_after_s),
            *filter(None, (each.finding() for each in self._braking.measured)),
        ]
        return in_time_order(filter(None, map(shown.clip, found)))


def _with_doubts(findings: list[Finding]) -> Iterator[Finding]:
    """Say which overlaps rest on where a silent robot was taken to be."""
    stale: dict[str, list[Finding]] = {}
    for finding in findings:
        if finding.kind == "stale":
            stale.setdefault(finding.robots[0], []).append(finding)
    silent = {robot: Cover(own) for robot, own in stale.items()}
    for finding in findings:
        at_s = finding.moment_s
        unseen = [r for r in finding.robots if r in silent and silent[r].touches(at_s, at_s)]
        if unseen and finding.min_clearance is not None:
            doubt = f", with no fresh pose of {' or '.join(unseen)} to confirm it"
            finding = replace(finding, detail=finding.detail + doubt)
        yield finding

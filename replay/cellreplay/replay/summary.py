"""A replay's result in words, the same for the terminal and the report."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import UTC, datetime
from importlib.metadata import version

from cellguard.monitor.events import Event
from cellguard.text import counted, length, seconds
from cellreplay.logs.merging import UNIX_TIMES_S
from cellreplay.replay.braking import Braking
from cellreplay.replay.comparison import Comparison
from cellreplay.replay.result import ReplayResult
from cellsched.checker import Approach
from cellsched.report import Fact, Moment, Table

_EVENT_NAMES = {"estop": "stop", "warning": "near miss"}


def describe(event: Event) -> str:
    body = event.body
    if event.topic == "command":
        refusal = "" if body.get("ok") else f", refused: {body.get('reason')}"
        robot = f" for {body['robot']}" if "robot" in body else ""
        return f"{body.get('cmd')} command{robot} by {body.get('by')}{refusal}"
    cause = f" ({body.get('kind')})" if event.topic == "estop" else ""
    return f"{_EVENT_NAMES.get(event.topic, event.topic)}{cause}: {body.get('detail')}"


def sources(result: ReplayResult) -> Iterator[str]:
    """A paragraph on each file or run: what it was taken to be, and what it lacks."""
    yield from map(str, result.taken)
    for run in result.runs:
        title = f"run {run.run}: a recording in {counted(run.files, 'file')}"
        if run.start_s is not None and run.end_s is not None:
            title += f", {seconds(run.start_s)} to {seconds(run.end_s)}"
        yield "\n  ".join([title, *(f"note: {loss}" for loss in run.losses), *_outcome(run)])


def _outcome(run: Comparison) -> Iterator[str]:
    if run.cell_changes is None:
        yield "the cell that it was recorded with cannot be read"
    yield from (f"changed since: {change}" for change in run.cell_changes or ())
    for at_s, changes in run.reloads:
        yield f"reloaded at {seconds(at_s)}: {'; '.join(changes) or 'no change'}"
    if run.reloads and run.own_cells:
        yield "each of its cells holds for the time that the guard had it"
    elif run.reloads:
        yield "this cell is none of its own, so it holds throughout, and the reloads change nothing"
    which = "its own cell" + "s" * bool(run.reloads) if run.own_cells else "this cell"
    if run.start_s is None:
        yield "it has no inputs to replay"
    elif run.identical:
        held = " that are left" if run.rebuilt else ""
        yield f"replayed with {which}, it gives exactly the live events{held} ({run.live_events:,})"
    else:
        yield f"replayed with {which}, it does not give the live events"
        if run.written_by not in (None, f"cellguard {version('cellguard')}"):
            yield f"it was recorded by {run.written_by}, which may decide or word things otherwise"
        if run.rebuilt:
            yield "where records are missing the monitor starts afresh, which may be the cause"
        if run.cell_changes:
            yield "the robots move as recorded: they halt where the live guard stopped them"


def closest(result: ReplayResult) -> list[Approach]:
    """Shown without their margins, which in a replay are not the room to stop."""
    return [replace(approach, needed=0.0) for approach in result.approaches]


def facts(result: ReplayResult) -> list[Fact]:
    span = f"{seconds(result.start_s)} to {seconds(result.end_s)}"
    stops = [event for event in result.events if event.topic == "estop"]
    found = [Fact("Poses", f"{result.poses:,}", span + _date(result))]
    if stops:
        first = f"the first at {seconds(stops[0].t)}, {stops[0].body['kind']}"
        found.append(Fact("Stops", f"{len(stops):,}", first, Moment(stops[0].t)))
    else:
        found.append(Fact("Stops", "0"))
    if result.near_misses:
        found.append(Fact("Near misses", f"{len(result.near_misses):,}"))
    if slow := sum(2 * stream.gaps >= stream.poses > 0 for stream in result.streams):
        advice = "mostly over stale_after_s between poses; raise it, or check --time-unit"
        found.append(Fact("Slow streams", str(slow), advice))
    if result.runs:
        differences = counted(sum(len(run.differences) for run in result.runs), "difference")
        found.append(Fact("Live events", "identical" if result.identical else differences))
    return found


def unix_origin(result: ReplayResult) -> float | None:
    """The time of day at the first pose, if the log's clock gives it."""
    return result.origin_s if UNIX_TIMES_S < result.origin_s < 10 * UNIX_TIMES_S else None


def _date(result: ReplayResult) -> str:
    if (origin := unix_origin(result)) is None:
        return ""
    return f"; 0 s is {datetime.fromtimestamp(origin, UTC):%Y-%m-%d %H:%M:%S} UTC"


def tables(result: ReplayResult, units: str) -> list[Table]:
    def distance(value: float) -> str:
        return length(round(value, 6), units)

    streams = [
        [
            stream.robot,
            f"{stream.poses:,}",
            _known(stream.rate_hz, lambda rate: length(rate, "Hz")),
            _known(stream.longest_gap_s, seconds),
            f"{stream.gaps:,}",
        ]
        for stream in result.streams
    ]
    plan = [
        [
            each.robot,
            _known(each.max_deviation, distance),
            _known(each.max_deviation_at_s, seconds),
            _known(each.max_off_path, distance),
            _known(each.max_lag_s, seconds),
            _known(each.max_lead_s, seconds),
        ]
        for each in result.adherence
    ]
    differences = [
        [_when(event), only, describe(event)]
        for run in result.runs
        for only, event in run.differences
    ]
    excluded = [
        [
            each.robot,
            f"{seconds(each.start_s)} to {seconds(each.end_s)}",
            f"within {distance(each.place.radius)} of "
            f"({distance(each.place.x)}, {distance(each.place.y)})",
        ]
        for each in result.exclusions
    ]
    braking = [_braking_row(each, units) for each in result.braking]
    against = f"Most out of step with the schedule, taken from {seconds(result.plan_at_s or 0.0)}"
    return [
        Table("Streams", ["Robot", "Poses", "Rate", "Longest gap", "Gaps"], streams),
        Table(against, ["Robot", "Deviation", "At", "Off path", "Lag", "Lead"], plan),
        Table("Events", ["At", "Event"], [[_when(e), describe(e)] for e in result.events]),
        Table("Out of service", ["Robot", "When", "Stood"], excluded),
        Table(
            "Braking",
            ["Stop at", "Robot", "Speed", "Reaction", "Deceleration", "At rest in", "Note"],
            braking,
        ),
        Table("Differences from the live events", ["At", "Only in", "Event"], differences),
    ]


def _braking_row(braking: Braking, units: str) -> list[str]:
    def rounded(value: float) -> str:
        return length(float(f"{value:.3g}"), units)

    unheard = "it may have run on until its permit expired" * braking.may_not_have_heard
    notes = [braking.note, unheard, "worse than the cell file says" * bool(braking.worse)]
    return [
        seconds(braking.stop_s),
        braking.robot,
        f"{rounded(braking.speed)}/s",
        _known(braking.reaction_s, lambda value: seconds(round(value, 3))),
        _known(braking.deceleration, lambda value: f"{rounded(value)}/s²"),
        _known(braking.rest_s, lambda value: seconds(round(value - braking.stop_s, 2))),
        "; ".join(filter(None, notes)),
    ]


def shortened(table: Table, most: int) -> Table:
    if len(table.rows) <= most:
        return table
    title = f"{table.title} (the first {most:,} of {len(table.rows):,}; --json lists them all)"
    return Table(title, table.header, table.rows[:most])


def _when(event: Event) -> str:
    return f"{event.t:z.3f} s"


def _known(value: float | None, in_words: Callable[[float], str]) -> str:
    return "–" if value is None else in_words(value)

"""Checking a schedule: every rule, put together."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

from cellguard.cell import Cell, Robot
from cellguard.cell.coverage import not_covered
from cellguard.errors import InputError, suggest
from cellguard.text import pair_label, seconds, seconds_at_least
from cellsched.checker import limits, order, rows, tasks
from cellsched.checker.findings import Finding
from cellsched.checker.margins import with_margins
from cellsched.checker.motion import Motion
from cellsched.checker.result import CheckResult
from cellsched.checker.slack import Slack, SlackSearch
from cellsched.checker.solver import Solution, pairs_of, solve, span
from cellsched.checker.sweep import Limits
from cellsched.checker.tools import tool_findings
from cellsched.constraints import assumptions, validate
from cellsched.job import Failure, Job
from cellsched.schedule import CHANGE, Schedule, Timeline

# With more robots than this, the closest approach of distant pairs is not worth its time.
_EVERY_PAIR_UP_TO = 8


def check(
    cell: Cell,
    schedule: Schedule,
    job: Job | None = None,
    *,
    margin: float = 0.0,
    drift_s: float = 0.0,
    failures: Sequence[Failure] | None = None,
) -> CheckResult:
    """Find everything that is wrong with a schedule, at every instant.

    Every clearance must be at least `margin`, and stay so while any two robots are up to `drift_s`
    out of step. With a `job`, each of its tasks must be done once, in place, in full and in order,
    by a robot and with a tool that it allows. With `failures`, no robot may work under repair, and
    they replace the `down` rows as downtime.

    >>> from cellsched.schedule import Row
    >>> cell = Cell(units="m", alpha=1, robots=[{"name": n, "d_ee": 1.0} for n in "ab"])
    >>> plan = [Row("a", "hold", "", 0, 0, 0, 5), Row("b", "hold", "", 1.5, 0, 0, 5)]
    >>> result = check(cell, Schedule.from_rows(plan))
    >>> result.ok, result.min_clearance, result.slack.seconds
    (True, 0.5, inf)
    """
    _validate(cell, margin, drift_s, failures or ())
    if job is not None:
        validate(job, cell)
    motions = with_margins(cell, rows.schedule_motions(cell, schedule))
    near = 2 * max(map(cell.radius, cell.robots)) + margin
    within = math.inf if len(cell.robots) <= _EVERY_PAIR_UP_TO else near
    solution = solve(cell, motions, margin=margin, within=within)

    corners = {name: own.waypoints()[0] for name, own in schedule.timelines.items()}
    of_motion = _motion_findings(cell, motions, solution, margin, drift_s)
    findings = [rows.with_rows(finding, schedule, corners) for finding in of_motion]
    rounding_s = rows.rounding_s(schedule)
    done = {} if job is None else tasks.match(schedule, job)
    for name, own in schedule.timelines.items():
        robot = cell.robot(name)
        findings += _row_findings(cell, robot, own, rounding_s)
        findings += tool_findings(cell, robot, own, job, done.get(name), rounding_s)
    findings += limits.swapped_on_rail(cell, motions)
    if failures:
        findings += tasks.while_failed(schedule, failures, rounding_s)
    makespan_s, efficiency = tasks.makespan(schedule), None
    if job is not None:
        wrong, service_s = tasks.audit(cell, schedule, job, done, rounding_s)
        findings += [*wrong, *order.wrong_robots(schedule, job, done)]
        findings += order.out_of_order(cell, schedule, job, done)
        useful_s = service_s + tasks.downtime(schedule, failures, makespan_s)
        efficiency = useful_s / (len(cell.robots) * makespan_s) if makespan_s else 0.0
    findings.sort(key=lambda finding: (finding.start_s, finding.end_s))
    find_slack = partial(_slack, cell, motions, solution, margin)
    return CheckResult(
        tuple(findings),
        solution.approaches,
        makespan_s,
        efficiency,
        margin,
        drift_s,
        motions,
        find_slack,
        changes=sum(int((own.kind == CHANGE).sum()) for own in schedule.timelines.values()),
        not_covered=not_covered(cell),
        notes=() if job is None else assumptions(job, cell),
    )


def _validate(cell: Cell, margin: float, drift_s: float, failures: Sequence[Failure]) -> None:
    for field, value in (("margin", margin), ("drift_s", drift_s)):
        if not 0 <= value < math.inf:
            raise InputError(f"expected a finite number, zero or more, got {value}", field=field)
    for name in sorted({failure.robot for failure in failures} - set(cell.names)):
        raise InputError(f"unknown robot {name!r}; {suggest(name, cell.names)}", field="failures")


def _row_findings(cell: Cell, robot: Robot, own: Timeline, rounding_s: float) -> Iterator[Finding]:
    if len(own):
        yield from rows.overlaps(robot.name, own)
        yield from limits.speeding(cell, robot, own, rounding_s)
        yield from limits.turning(robot, own, rounding_s)
        yield from limits.off_rail(cell, robot, own)


def _motion_findings(
    cell: Cell, motions: Sequence[Motion], solution: Solution, margin: float, drift_s: float
) -> Iterator[Finding]:
    with_mass = {robot.name for robot in cell.robots if robot.acceleration}
    for interval in solution.intervals:
        to_stop = not with_mass.isdisjoint(interval.worst.robots)
        yield Finding.from_interval(interval, cell.units, margin, to_stop=to_stop)
    for robot, motion in zip(cell.robots, motions, strict=True):
        yield from limits.beyond_reach(cell, robot, motion)
    if drift_s:
        search = _search(cell, motions, margin)
        colliding = {interval.worst.robots for interval in solution.intervals}
        for pair in search.pairs:
            if pair.robots not in colliding:
                slack = search.tightest([pair], drift_s)
                if slack.seconds < drift_s:
                    yield _drift_finding(pair.robots, slack, drift_s, span(motions))


def _drift_finding(
    robots: tuple[str, ...], slack: Slack, drift_s: float, whole: tuple[float, float]
) -> Finding:
    verb = "tolerate" if slack.complete else "can only be proved to tolerate"
    detail = (
        f"{pair_label(robots)} {verb} a drift of {seconds_at_least(slack.seconds)}, "
        f"and {seconds(drift_s)} is required"
    )
    start_s, end_s = sorted(slack.times_s or whole)
    return Finding("drift", robots, start_s, end_s, detail, positions=slack.positions)


def _slack(cell: Cell, motions: Sequence[Motion], solution: Solution, margin: float) -> Slack:
    for interval in solution.intervals:
        if (worst := interval.worst).zone is None:
            return Slack(0.0, worst.robots, (worst.at_s, worst.at_s), worst.positions)
    search = _search(cell, motions, margin)
    return search.tightest(search.pairs)


def _search(cell: Cell, motions: Sequence[Motion], margin: float) -> SlackSearch:
    return SlackSearch(pairs_of(cell, motions, span(motions)), Limits.of(cell, margin))

"""A makespan that no plan can beat, whatever its method and even with foresight."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from cellsched.best.balance import balance
from cellsched.best.travel_bound import MOST_TASKS, held_karp, to_nearest
from cellsched.engine import NO_TOOL, Problem
from cellsched.engine.body import Body
from cellsched.engine.routes import Flags
from cellsched.job import Floats

# The most places at which to look for a crowd of tasks.
_CROWDS = 256
# Travel gets its costly bound only where the cheap one is at least this part of the service time.
_TRAVEL_MATTERS = 0.02


def lower_bound(problem: Problem) -> float:
    """The largest of three bounds, in seconds; infinite if failures leave some task to nobody.

    - A team of robots must do all the tasks that only it can do, with their travel and tool
      changes, while its members are up.
    - Tasks so close together that no two robots fit among them are done one after another.
    - Every task needs some robot to come from its park and do it, before those that wait for it.

    It rests on reach and the robots' discs alone, not on the engine's cushions or routes.
    """
    cell, service = problem.cell, problem.job.service_s
    able = problem.allowed & [problem.within_reach(robot) for robot in range(len(cell.robots))]

    def soonest(lengths: Callable[[Body], Floats]) -> Floats:
        seconds = [body.least_seconds(lengths(body)) for body in problem.bodies]
        return np.asarray(np.where(able, seconds, np.inf).min(axis=0))

    from_park = soonest(lambda body: np.abs(problem.points - body.park))
    # A task is entered from another, or from a park.
    nearest = to_nearest(problem.job.xy)
    entry = np.minimum(from_park, soonest(lambda _: nearest))
    radii = sorted(cell.radius(robot) for robot in cell.robots)
    return max(
        _team_bound(problem, able, from_park, entry),
        _crowd_bound(problem, sum(radii[:2]) + problem.margin - 2 * cell.tolerance),
        float((from_park + service + problem.order.tails(service)).max()),
    )


def _team_bound(problem: Problem, able: Flags, from_park: Floats, entry: Floats) -> float:
    service = problem.job.service_s
    packed = np.ascontiguousarray(np.packbits(able, axis=0).T)
    _, first, kind = np.unique(packed, axis=0, return_index=True, return_inverse=True)
    kinds, work = able[:, first], np.bincount(kind.ravel(), service + entry)

    def bound(team: tuple[int, ...], *, by_tree: bool = False) -> float:
        theirs = (np.delete(kinds, team, axis=0).sum(axis=0) == 0)[kind.ravel()]
        work_s = float(service[theirs].sum()) + _changing_s(problem, team, theirs)
        travels = [(0.0, 0.0), (float(entry[theirs].sum()), float(entry.max()))]
        if by_tree and 0 < theirs.sum() <= MOST_TASKS:
            bodies = [problem.bodies[robot] for robot in team]
            travels.append(held_karp(bodies, problem.points[theirs], from_park[theirs]))
        spans = [span for robot in team for span in problem.outages[robot]]
        # A robot may travel while it is down, which can save one leg for each repair.
        return max(
            _time_for(work_s + way_s, len(team), [(min(a + leg_s, b), b) for a, b in spans])
            for way_s, leg_s in travels
        )

    teams = _teams(kinds, np.asarray(work, dtype=np.float64))
    busiest = max({tuple(np.flatnonzero(team).tolist()) for team in teams}, key=bound)
    by_tree = entry.sum() > _TRAVEL_MATTERS * service.sum()
    return max(bound(team, by_tree=by_tree) for team in {busiest, tuple(range(len(able)))})


def _changing_s(problem: Problem, team: tuple[int, ...], tasks: Flags) -> float:
    """The tasks use up so many cutters, and each robot starts with one."""
    bodies, tools = [problem.bodies[robot] for robot in team], problem.tools.of_task[tasks]
    life = min(max(body.life for body in bodies), len(problem.job))
    by_tool = np.ceil(np.bincount(tools[tools != NO_TOOL]) / life).sum()
    cutters = max(int(by_tool), math.ceil(len(tools) / life))
    return max(cutters - len(team), 0) * min(body.change_s for body in bodies)


def _teams(kinds: Flags, work: Floats) -> Iterator[Flags]:
    """Teams that may be the bottleneck: those that share a task, and the busiest one, two, …"""
    count = len(kinds)
    weights = balance(kinds.astype(np.float64), work + 1e-9, np.ones(count), np.ones(count), 60)
    rank = weights.argsort().argsort()
    yield from (rank <= size for size in range(count))
    yield from kinds.T[np.argsort(-work)[:256]]


def _time_for(work_s: float, robots: int, outages: list[tuple[float, float]]) -> float:
    """When the robots have been up for `work_s` between them."""
    now = 0.0
    changes = sorted(
        change for start, end in outages if start < end for change in ((start, -1), (end, 1))
    )
    for time, change in changes:
        if time == math.inf or work_s <= robots * (time - now):
            break
        work_s -= robots * (time - now)
        now, robots = time, robots + change
    return now + work_s / robots if robots else math.inf if work_s else now


def _crowd_bound(problem: Problem, separation: float) -> float:
    """The most work inside one circle whose diameter is less than `separation`."""
    points, service = problem.points, problem.job.service_s
    squares = np.floor(problem.job.xy * (2 / separation))
    _, square = np.unique(squares[:, 0] + 1j * squares[:, 1], return_inverse=True)
    busiest = np.argsort(-np.bincount(square, service))[:_CROWDS]
    sums = np.bincount(square, points.real) + 1j * np.bincount(square, points.imag)
    most = 0.0
    for centre in (sums / np.bincount(square))[busiest]:
        for _ in range(3):  # Climb toward the middle of the crowd.
            if not (inside := np.abs(points - centre) < separation / 2).any():
                break
            most, centre = max(most, float(service[inside].sum())), points[inside].mean()
    return most

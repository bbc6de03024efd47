"""A makespan that no plan can beat, whatever its method and even with foresight."""

import math
from collections.abc import Iterator

import numpy as np
import shapely

from cellsched.best.balance import balance
from cellsched.engine import Problem
from cellsched.engine.routes import Flags
from cellsched.job import Floats

# The most places at which to look for a crowd of tasks.
_CROWDS = 256


def lower_bound(problem: Problem) -> float:
    """The largest of three bounds, in seconds; infinite if failures leave some task to nobody.

    - A team of robots must do all the tasks that only it can reach, while its members are up.
    - Tasks so close together that no two robots fit among them are done one after another.
    - Every task needs some robot to come from its park and do it.

    It rests on reach and the robots' discs alone, not on the engine's cushions or routes.
    """
    cell, service = problem.cell, problem.job.service_s
    reach = np.array([problem.within_reach(robot) for robot in range(len(problem.bodies))])
    speeds = np.array([[body.speed] for body in problem.bodies])
    parks = np.array([[body.park] for body in problem.bodies])
    from_park = np.where(reach, np.abs(problem.points - parks) / speeds, np.inf).min(axis=0)
    fastest = np.where(reach, speeds, 0).max(axis=0)
    # A task is entered from another, or from a park.
    entry = np.minimum(from_park, _to_nearest(problem.job.xy) / fastest)
    radii = sorted(cell.radius(robot) for robot in cell.robots)
    return max(
        _team_bound(problem, reach, service, entry),
        _crowd_bound(problem, sum(radii[:2]) + problem.margin - 2 * cell.tolerance),
        float((from_park + service).max()),
    )


def _to_nearest(xy: Floats) -> Floats:
    points = np.asarray(shapely.points(xy))
    tree = shapely.STRtree(points)
    (task, _), distances = tree.query_nearest(
        points, exclusive=True, all_matches=False, return_distance=True
    )
    nearest = np.zeros(len(xy))
    nearest[task] = distances
    _, place, count = np.unique(xy[:, 0] + 1j * xy[:, 1], return_inverse=True, return_counts=True)
    return np.where(count[place] > 1, 0.0, nearest)


def _team_bound(problem: Problem, reach: Flags, service: Floats, entry: Floats) -> float:
    packed = np.ascontiguousarray(np.packbits(reach, axis=0).T)
    _, first, kind = np.unique(packed, axis=0, return_index=True, return_inverse=True)
    kinds, work = reach[:, first], np.bincount(kind.ravel(), service + entry)
    bound = 0.0
    for team in _teams(kinds, np.asarray(work, dtype=np.float64)):
        only_theirs = kinds[~team].sum(axis=0) == 0
        spans = [span for robot in np.flatnonzero(team) for span in problem.outages[robot]]
        # A robot may travel while it is down, which can save one entry for each repair.
        free_s = len(spans) * entry.max()
        needed = max(work[only_theirs].sum() - free_s, service[only_theirs[kind.ravel()]].sum())
        bound = max(bound, _time_for(float(needed), int(team.sum()), spans))
    return bound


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
    changes = sorted(change for start, end in outages for change in ((start, -1), (end, 1)))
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

"""The least time that robots spend on the way to a set of tasks."""

from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import NDArray

from cellsched.engine.body import Body, Points
from cellsched.job import Floats

# The bound holds a matrix of all legs, and reads it once in each round.
MOST_TASKS = 3000
_MOST_ROUNDS, _MOST_READS = 100, 100_000_000


def to_nearest(xy: Floats) -> Floats:
    """Each point's distance from the nearest other one."""
    points = np.asarray(shapely.points(xy))
    tree = shapely.STRtree(points)
    (task, _), distances = tree.query_nearest(
        points, exclusive=True, all_matches=False, return_distance=True
    )
    nearest = np.zeros(len(xy))
    nearest[task] = distances
    _, place, count = np.unique(xy[:, 0] + 1j * xy[:, 1], return_inverse=True, return_counts=True)
    return np.where(count[place] > 1, 0.0, nearest)


def held_karp(bodies: Sequence[Body], points: Points, from_park_s: Floats) -> tuple[float, float]:
    """The least travel time of all the robots together, and the longest that one leg counts for.

    With the parks as one node, their routes form a tree with at most two legs at each task, and
    one for each robot at the parks. The shortest tree is sought with a toll in place of each limit.
    A stop on the way never saves time, so this holds with detours and tool changes too.
    """
    kinds = {(body.speed, body.robot.acceleration): body for body in bodies}.values()
    legs = np.zeros((len(points) + 1, len(points) + 1))
    legs[0, 1:] = legs[1:, 0] = from_park_s
    for node, point in enumerate(points, start=1):
        legs[node, 1:] = np.min([body.least_seconds(np.abs(points - point)) for body in kinds], 0)
    limits, tolls = np.append(len(bodies), np.full(len(points), 2)), np.zeros(len(legs))
    rounds = min(_MOST_READS // legs.size, _MOST_ROUNDS)
    best, excess = 0.0, np.zeros(len(legs))
    for done in range(rounds):
        total, degrees = _shortest_tree(legs, tolls)
        best = max(best, float(total - tolls @ limits))
        if (degrees <= limits).all():
            break
        excess = 0.8 * excess + (degrees - limits)
        step = 1.5 * best / len(points) * 0.005 ** (done / rounds)
        tolls = np.maximum(tolls + step * excess, 0.0)
    return best, float(legs.max())


def _shortest_tree(legs: Floats, tolls: Floats) -> tuple[float, NDArray[np.intp]]:
    """By Prim's method: its length with the tolls, and the legs at each node."""
    cost, parent = np.full(len(legs), np.inf), np.zeros(len(legs), dtype=np.intp)
    open_tolls, node, total = tolls.copy(), 0, 0.0
    for _ in range(len(legs) - 1):
        open_tolls[node] = cost[node] = np.inf
        offer = legs[node] + open_tolls + tolls[node]
        parent[offer < cost] = node
        np.minimum(cost, offer, out=cost)
        total += cost[node := int(cost.argmin())]
    return total, np.bincount(np.append(parent[1:], np.arange(1, len(legs))))

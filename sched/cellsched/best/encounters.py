"""Choosing a route for each robot so that they seldom meet, without timing every move."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from cellsched.engine.body import Points
from cellsched.job import Floats

_SAMPLES = 256


class Trip(NamedTuple):
    """When a robot would be at each place of a route if it never had to wait."""

    places: Points
    times_s: Floats


def least_meeting(trips: Sequence[Sequence[Trip]], radii: Sequence[float]) -> list[tuple[int, ...]]:
    """Good choices of one trip for each robot, best first. All robots have as many to choose from.

    A choice costs the time of its longest trip, and the time that two robots spend too close.
    """
    ends = np.array([[trip.times_s[-1] for trip in own] for own in trips])
    moments = np.linspace(0, ends.max(), _SAMPLES)
    paths = np.array([[np.interp(moments, t.times_s, t.places) for t in own] for own in trips])
    robots, options = ends.shape
    meeting = np.zeros((robots, options, robots, options))
    for a, b in combinations(range(robots), 2):
        close = np.abs(paths[a, :, None] - paths[b]) < radii[a] + radii[b]
        meeting[a, :, b] = close.mean(axis=2) * ends.max()
        meeting[b, :, a] = meeting[a, :, b].T
    everyone, costs = np.arange(robots), {}
    for first in range(options):
        picks = np.full(robots, first)
        for robot in [*everyone] * 3:
            longest = np.delete(ends[everyone, picks], robot).max(initial=0)
            # Its own time counts a little even where another robot's is longer.
            own = np.maximum(ends[robot], longest) + ends[robot] / robots
            picks[robot] = (own + meeting[robot, :, everyone, picks].sum(axis=0)).argmin()
        together = meeting[everyone, picks][:, everyone, picks].sum() / 2
        costs[tuple(picks.tolist())] = ends[everyone, picks].max() + together
    return sorted(costs, key=costs.__getitem__)

"""Measuring a sender's clock against ours, through delays that only ever add."""

import statistics
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

_FEWEST = 6
_FEW = 25


class ClockFit(NamedTuple):
    """`rate` is in stamps per second, and may be off by the share `error`.

    `delays` says how much later than the quickest each message came.
    """

    rate: float
    error: float
    delays: list[float]


def fit_clock(stamps: Sequence[float], arrivals: Sequence[float]) -> ClockFit | None:
    """The line that no arrival comes before. A backlog or a stall lies above it, and is ignored.

    >>> fit_clock([-50, 2, 4, 6, 8, 10, 12], [0, 1, 2, 3.5, 4, 5, 6]).rate
    2.0
    """
    points = [(stamp - stamps[0], when) for stamp, when in zip(stamps, arrivals, strict=True)]
    if len(points) < _FEWEST or not stamps[0] < stamps[len(points) // 2] < stamps[-1]:
        return None
    middle = points[len(points) // 2][0]
    edges = pairwise(_lower_hull(sorted(points)))
    (x0, y0), (x1, y1) = next(edge for edge in edges if edge[1][0] > middle)
    if y1 <= y0:
        return None
    rate = (x1 - x0) / (y1 - y0)
    delays = [max(y - y0 - (x - x0) / rate, 0.0) for x, y in points]
    # The line could be tilted by as much as the quick messages at each end lie above it.
    third = len(points) // 3
    slack = sum(
        sorted(end)[min(third // 12 + 2, third - 1)] for end in (delays[:third], delays[-third:])
    )
    apart = statistics.fmean(arrivals[-third:]) - statistics.fmean(arrivals[:third])
    # With few messages, even the quickest may all have been slow.
    return ClockFit(rate, slack / apart * (1 + _FEW / len(points)), delays)


def _lower_hull(points: list[tuple[float, float]]) -> list[tuple[float, float]]:
    hull: list[tuple[float, float]] = []
    for x, y in points:
        while len(hull) > 1:
            (x0, y0), (x1, y1) = hull[-2:]
            if (x1 - x0) * (y - y0) > (y1 - y0) * (x - x0):
                break
            hull.pop()
        hull.append((x, y))
    return hull

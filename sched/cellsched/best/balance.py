"""Sharing work out so that all robots finish together."""

import numpy as np

from cellsched.job import Floats

# A robot's weight stays above this, even if it has more than its share all to itself.
_LEAST = 1e-30


def finish_together(work_s: float, starts_s: Floats) -> float:
    """When robots that start at these times have done that much work between them.

    >>> finish_together(10.0, np.array([0.0, 2.0, 100.0]))
    6.0
    """
    ordered = np.sort(starts_s)
    return float(((work_s + ordered.cumsum()) / np.arange(1, len(ordered) + 1)).min())


def balance(liking: Floats, work: Floats, time: Floats, weights: Floats, rounds: int) -> Floats:
    """Weights with which each robot's work fills its `time`, as nearly as reach allows.

    Each patch is split in proportion to `liking` (robots × patches, zero out of reach) times the
    robots' weights. This is Sinkhorn's scaling: of all fair splits it nears the one that is most
    mixed, and so leaves the most ways to shift work after a failure.
    """
    for _ in range(rounds):
        offered = liking @ (work / (weights @ liking))
        weights = np.clip(time / np.maximum(offered, _LEAST), weights / 4, weights * 4)
        weights = np.maximum(weights / weights.max(), _LEAST)
    return weights

"""Sharing work out so that all robots finish together."""

import numpy as np

from cellsched.job import Floats

_TINY = 1e-150
# Past this ratio the heavier robot takes all that two can share, so more would only slow a return.
_WIDEST_STEP = np.log(1e4)


def finish_together(work_s: float, starts_s: Floats) -> float:
    """When robots that start at these times have done that much work between them.

    >>> finish_together(10.0, np.array([0.0, 2.0, 100.0]))
    6.0
    """
    ordered = np.sort(starts_s)
    return float(((work_s + ordered.cumsum()) / np.arange(1, len(ordered) + 1)).min())


def split(liking: Floats, weights: Floats) -> Floats:
    """Each robot's share of each patch. `liking` is robots × patches, and zero out of reach."""
    claims = liking * weights[:, None]
    return np.asarray(claims / (claims.sum(axis=0) + _TINY))


def balance(liking: Floats, work: Floats, time: Floats, weights: Floats, rounds: int) -> Floats:
    """Weights whose `split` of the work fills each robot's `time`, as nearly as reach allows.

    This is Sinkhorn's scaling. Of all fair splits it nears the most mixed one, which leaves the
    most ways to shift work after a failure. `weights` is where to start.
    """
    for _ in range(rounds):
        load = weights * (liking @ (work / (weights @ liking + _TINY)))
        weights = weights * np.minimum(np.maximum(time / (load + _TINY), 0.25), 4.0)
    order = weights.argsort(kind="stable")[::-1]
    steps = np.maximum(np.diff(np.log(weights[order])), -_WIDEST_STEP)
    weights[order] = np.exp(np.maximum(np.append(0.0, steps.cumsum()), -200.0))
    return weights

"""Closed forms for a point that moves in a straight line past a circle about the origin."""

import numpy as np

from cellsched.checker.arrays import Flags, Floats, Points, dot, ratio


def nearest(start: Points, step: Points) -> Floats:
    """The u in [0, 1] at which start + u·step is nearest to the origin."""
    return ratio(-dot(start, step), dot(step, step)).clip(0, 1)


def inside(start: Points, step: Points, radius: Floats) -> tuple[Flags, Floats, Floats]:
    """Whether start + u·step comes within `radius` for a u in [0, 1], and from which u to which."""
    rate = dot(step, step)
    middle = ratio(-dot(start, step), rate)
    # Working from the nearest point avoids the cancellation in the usual quadratic formula.
    miss = np.abs(start + middle * step)
    half = np.sqrt(ratio(((radius - miss) * (radius + miss)).clip(0), rate))
    enters = np.where(np.abs(start) < radius, 0.0, (middle - half).clip(0, 1))
    leaves = np.where(np.abs(start + step) < radius, 1.0, (middle + half).clip(0, 1))
    return np.abs(start + middle.clip(0, 1) * step) < radius, enters, leaves

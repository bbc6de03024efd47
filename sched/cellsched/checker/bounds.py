"""Quick tests that rule out whole runs of segments. Bounds are from `Body.segment_bounds`."""

import numpy as np

from cellsched.checker.arrays import Flags, Floats, Points
from cellsched.checker.convex import signed_distance


def may_come_within(a: Floats, b: Floats, clearance: Floats | float) -> Flags:
    """Whether bodies within these bounds may have this clearance or less."""
    near: Flags = _box_floor(a, b) <= clearance
    if has_arm(a, b) and near.any():
        # A box is loose about an arm that lies at a slant.
        (core_a, radius_a), (core_b, radius_b) = _capsule(a[:, near]), _capsule(b[:, near])
        floor = signed_distance(core_a, core_b)[0] - radius_a - radius_b
        near[near] = floor <= np.broadcast_to(clearance, near.shape)[near]
    return near


def has_arm(*bounds: Floats) -> bool:
    return any(len(_boxes(each)) > 1 for each in bounds)


def _boxes(bounds: Floats) -> list[Floats]:
    return [bounds[first : first + 4] for first in range(1, len(bounds), 4)]


def _box_floor(bounds_a: Floats, bounds_b: Floats) -> Floats:
    a, b = (np.maximum(*_boxes(own)) if has_arm(own) else own[1:] for own in (bounds_a, bounds_b))
    dx = np.maximum(-a[2] - b[0], -b[2] - a[0])
    dy = np.maximum(-a[3] - b[1], -b[3] - a[1])
    apart = np.hypot(np.maximum(dx, 0), np.maximum(dy, 0))
    floor: Floats = apart + np.minimum(np.maximum(dx, dy), 0) - bounds_a[0] - bounds_b[0]
    return floor


def _capsule(bounds: Floats) -> tuple[Points, Floats]:
    """A point or a segment, and a radius about it that holds the body."""
    right, top, left, bottom = np.stack(_boxes(bounds), axis=-1)
    spread = np.hypot(right + left, top + bottom).max(axis=1) / 2
    return (right - left + 1j * (top - bottom)) / 2, bounds[0] + spread

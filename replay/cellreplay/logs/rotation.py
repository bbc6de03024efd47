"""Rotations in space, many at a time. A quaternion is a row of x, y, z, w."""

import math

import numpy as np

from cellsched.job import Floats

# When an axis is steeper than this, a small tilt swings its direction widely.
_LEAST_LEVEL = math.cos(math.radians(30))


def normalised(quaternions: Floats) -> Floats:
    """Unit quaternions. One of all zeros, which is no rotation at all, becomes NaN."""
    size = np.linalg.norm(quaternions, axis=1, keepdims=True)
    return np.asarray(quaternions / np.where(size > 1e-6, size, np.nan))


def from_rotation_vectors(vectors: Floats) -> Floats:
    half = np.linalg.norm(vectors, axis=1, keepdims=True) / 2
    return np.hstack([vectors * np.sinc(half / np.pi) / 2, np.cos(half)])


def from_euler(angles: Floats) -> Floats:
    """For rows of yaw, pitch and roll: Rz·Ry·Rx."""
    yaw, pitch, roll = (from_rotation_vectors(angles[:, [i]] * np.eye(3)[2 - i]) for i in range(3))
    return product(yaw, product(pitch, roll))


def rotate(quaternions: Floats, points: Floats) -> Floats:
    axis, w = quaternions[:, :3], quaternions[:, 3:]
    twice = 2 * np.cross(axis, points)
    return np.asarray(points + w * twice + np.cross(axis, twice))


def product(first: Floats, second: Floats) -> Floats:
    a, aw, b, bw = first[:, :3], first[:, 3:], second[:, :3], second[:, 3:]
    return np.hstack([aw * b + bw * a + np.cross(a, b), aw * bw - (a * b).sum(1, keepdims=True)])


def slerp(first: Floats, second: Floats, share: Floats) -> Floats:
    """Part of the way from `first` to `second`, the short way round. `share` is a column."""
    cosine = (first * second).sum(1, keepdims=True)
    turn = np.arccos(np.minimum(np.abs(cosine), 1.0)) / np.pi
    early, late = (part * np.sinc(part * turn) for part in (1 - share, share))
    return normalised(early * first + np.copysign(late, cosine) * second)


def yaw_of(quaternions: Floats) -> Floats:
    """Where the x axis points, seen from above; NaN if it is steep."""
    x, y, _ = rotate(normalised(quaternions), np.array([1.0, 0.0, 0.0])).T
    return np.where(np.hypot(x, y) >= _LEAST_LEVEL, np.arctan2(y, x), np.nan)

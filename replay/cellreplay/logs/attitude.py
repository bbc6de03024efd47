"""The ways in which a table may give a tool's attitude."""

import math
from collections.abc import Collection

import numpy as np

from cellguard.monitor.placement import LEAN_DEG
from cellreplay.logs.rotation import from_euler, from_rotation_vectors
from cellsched.job import Floats

QUATERNION = ("qx", "qy", "qz", "qw")
ROTATION_VECTOR = ("rx", "ry", "rz")
EULER = ("yaw", "pitch", "roll")
FAMILIES = (QUATERNION, ROTATION_VECTOR, EULER)

# An angle beyond this is likelier to be in degrees than in radians.
TWO_TURNS = 2 * math.tau


def best_keys(keys: Collection[str]) -> tuple[str, ...]:
    """Those of a table's keys that say most about the attitude."""
    return next((own for own in (*FAMILIES, EULER[:2], EULER[:1]) if {*own} <= {*keys}), ())


def attitudes(keys: tuple[str, ...], values: Floats) -> Floats:
    """A quaternion for each row of `values`, or only a yaw if they do not say which way is up."""
    if keys == QUATERNION:
        return values
    if keys in FAMILIES:
        return from_euler(values) if keys == EULER else from_rotation_vectors(values)
    level = np.abs(values[:, 1:]).sum(axis=1) <= math.radians(LEAN_DEG)
    return np.where(level, values[:, 0], math.nan)

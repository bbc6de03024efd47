"""Yaw from a 3D orientation: the direction of the tool's x axis, seen from above.

When that axis is steep, a small tilt swings its direction widely. Yaw is then unknown, and the
monitor takes the disc that holds the tool at every yaw. NaN goes through, to be refused there.
"""

import math

LEAST_LEVEL = math.cos(math.radians(30))


def from_quaternion(w: float, x: float, y: float, z: float) -> float | None:
    square = w * w + x * x + y * y + z * z
    if square == 0:
        return None
    return _heading((w * w + x * x - y * y - z * z) / square, 2 * (x * y + w * z) / square)


def from_rotation_vector(x: float, y: float, z: float) -> float | None:
    angle = math.hypot(x, y, z)
    if not math.isfinite(angle):
        return math.nan
    factor = math.sin(angle / 2) / angle if angle else 0.0
    return from_quaternion(math.cos(angle / 2), x * factor, y * factor, z * factor)


def from_euler(about_z_deg: float, about_y_deg: float) -> float | None:
    """For turns about z, then the new y, then the new x. The last does not move the x axis."""
    if not math.isfinite(about_z_deg + about_y_deg):
        return math.nan
    yaw, level = math.radians(about_z_deg), math.cos(math.radians(about_y_deg))
    return _heading(level * math.cos(yaw), level * math.sin(yaw))


def _heading(x: float, y: float) -> float | None:
    return None if math.hypot(x, y) < LEAST_LEVEL else math.atan2(y, x)

"""A controller's form of the tool's attitude, as a quaternion (x, y, z, w).

NaN goes through, for the monitor to refuse.
"""

import math

Quaternion = tuple[float, float, float, float]

_NAN = (math.nan,) * 4


def from_rotation_vector(x: float, y: float, z: float) -> Quaternion:
    angle = math.hypot(x, y, z)
    if not math.isfinite(angle):
        return _NAN
    factor = math.sin(angle / 2) / angle if angle else 0.0
    return x * factor, y * factor, z * factor, math.cos(angle / 2)


def from_euler(about_z_deg: float, about_y_deg: float, about_x_deg: float) -> Quaternion:
    """For turns about z, then the new y, then the new x."""
    halves = [math.radians(angle) / 2 for angle in (about_z_deg, about_y_deg, about_x_deg)]
    if not all(map(math.isfinite, halves)):
        return _NAN
    (cz, cy, cx), (sz, sy, sx) = map(math.cos, halves), map(math.sin, halves)
    return (
        cz * cy * sx - sz * sy * cx,
        cz * sy * cx + sz * cy * sx,
        sz * cy * cx - cz * sy * sx,
        cz * cy * cx + sz * sy * sx,
    )

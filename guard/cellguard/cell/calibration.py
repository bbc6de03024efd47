"""Finding a robot's frame from points that it touched.

Only x and y are surveyed, so a frame is fitted to the points as they look from above. The simplest
mounting that fits is taken, and points that two mountings fit alike are refused.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cellguard.cell.model import Frame
from cellguard.errors import InputError
from cellguard.text import number, some

Floats = NDArray[np.floating]

# Misses, as shares of the points' span. A tilt can hide a wrong point, so it must fit well.
_LARGEST_MISS = 0.02
_GOOD_MISS = 0.005
_NOISE = 0.001

# The share by which points must spread across a line, or out of a plane, to count as off it.
_LEAST_SPREAD = 0.05

_WALL_WITHIN_DEG = 1.0

# One fit beats another only if it misses by this many times less.
_CLEARLY = 5.0

_MOST_SUSPECTS = 8
_TILT_STEPS = 60


@dataclass(frozen=True)
class Calibration:
    """`misses` says how far `frame` puts each point from where it was surveyed.

    `mounting` is upright, upside down or tilted.
    """

    frame: Frame
    mounting: str
    misses: tuple[float, ...]
    notes: tuple[str, ...]


@dataclass(frozen=True)
class _Fit:
    """`axes` are the cell's x and y axes in the robot's frame: two rows of its rotation."""

    axes: Floats
    origin: Floats
    misses: Floats

    @classmethod
    def of(cls, axes: Floats, reported: Floats, surveyed: Floats) -> "_Fit":
        offsets = surveyed - reported @ axes.T
        origin = offsets.mean(axis=0)
        return cls(axes, origin, np.linalg.norm(offsets - origin, axis=1))

    @property
    def worst(self) -> float:
        return float(self.misses.max())

    @property
    def tilt_deg(self) -> float:
        """The angle between the robot's z axis and the vertical, up or down."""
        return math.degrees(math.asin(min(math.hypot(*self.axes[:, 2]), 1.0)))

    def is_good_enough(self, span: float) -> bool:
        return self.worst <= (_GOOD_MISS if self.tilt_deg else _LARGEST_MISS) * span

    def beats(self, other: "_Fit", span: float) -> bool:
        return other.worst > max(_CLEARLY * self.worst, _NOISE * span)


def calibrate(reported: Floats, surveyed: Floats, lines: Sequence[int]) -> Calibration:
    """Fit rows of x, y and perhaps z to rows of x, y in the same unit. Raises `InputError`.

    >>> hanging = calibrate(np.eye(3)[:, :2], np.array([[3.0, 0], [2, -1], [2, 0]]), [2, 3, 4])
    >>> hanging.mounting, hanging.frame.origin, hanging.frame.roll_deg
    ('upside down', (2.0, 0.0), 180.0)
    """
    has_z = reported.shape[1] == 3
    reported = _in_space(reported)
    _require_spread(reported, surveyed, has_z)
    span = _span(surveyed)
    fit = _best(reported, surveyed)
    _refuse_stray_point(fit, reported, surveyed, lines)
    if not fit.is_good_enough(span):
        raise InputError(_why_no_fit(fit.worst / span, reported, has_z))
    # That the points are level is a guess, unless it puts the robot square on a wall.
    if _is_flat(reported) and 0 < fit.tilt_deg < 90 - _WALL_WITHIN_DEG:
        problem = "the robot looks tilted, but points in one plane cannot tell how"
        raise InputError(f"{problem}; touch one well above or below the plane of these")
    frame = _frame(fit, reported, surveyed)
    misses = np.linalg.norm(reported @ _axes(frame).T + frame.origin - surveyed, axis=1)
    mounting = "tilted" if fit.tilt_deg else "upside down" if frame.roll_deg else "upright"
    notes = tuple(_notes(mounting, reported, fit.worst / span))
    return Calibration(frame, mounting, tuple(misses.tolist()), notes)


def fits(reported: Floats, surveyed: Floats) -> bool:
    """Whether the points are enough to try a frame on, and one fits."""
    if len(surveyed) < 3 or _is_thin(surveyed, 1):
        return False
    return _best(_in_space(reported), surveyed).is_good_enough(_span(surveyed))


def _require_spread(reported: Floats, surveyed: Floats, has_z: bool) -> None:
    if len(reported) < 3:
        problem = "three points are needed to tell an upright robot from one that hangs"
        raise InputError(f"{problem}, got {len(reported)}; touch more, far apart")
    if _is_thin(surveyed, 1):
        problem = "the points lie in a line, which a robot that hangs would touch alike"
        raise InputError(f"{problem}; touch one well to the side of it")
    if _is_thin(reported, 1):
        cure = "check x, y and z" if has_z else "if the robot is on a wall, give z as well"
        raise InputError(f"the reported points lie in a line, but the surveyed do not; {cure}")


def _best(reported: Floats, surveyed: Floats) -> _Fit:
    level = _in_plane(np.eye(3)[:2], reported, surveyed)
    if _is_flat(reported):
        # A sloping plane looks the same from above as its mirror image, so only a level one counts.
        tilted = _in_plane(np.linalg.svd(_centred(reported), False)[2][:2], reported, surveyed)
    else:
        tilted = _tilted(reported, surveyed)
    return tilted if tilted.beats(level, _span(surveyed)) else level


def _in_plane(plane: Floats, reported: Floats, surveyed: Floats) -> _Fit:
    """The best fit that makes a plane level, with either side up."""
    turn = _nearest_orthonormal(_centred(surveyed).T @ _centred(reported) @ plane.T)
    return _Fit.of(turn @ plane, reported, surveyed)


def _tilted(reported: Floats, surveyed: Floats) -> _Fit:
    """Begin with the best linear map; then guess the heights and fit a rotation, in turn."""
    source, target = _centred(reported), _centred(surveyed)
    axes = _nearest_orthonormal(np.linalg.lstsq(source, target)[0].T)
    heights = source @ np.cross(*axes)
    for _ in range(_TILT_STEPS):
        rotation = _nearest_orthonormal(np.column_stack([target, heights]).T @ source)
        axes, heights = rotation[:2], source @ rotation[2]
    return _Fit.of(axes, reported, surveyed)


def _refuse_stray_point(
    fit: _Fit, reported: Floats, surveyed: Floats, lines: Sequence[int]
) -> None:
    """Name a point that the others, among themselves, put somewhere else."""
    span = _span(surveyed)
    strays = {}
    for row in np.argsort(-fit.misses)[:_MOST_SUSPECTS]:
        others = np.delete(reported, row, axis=0), np.delete(surveyed, row, axis=0)
        if len(others[0]) < 3 or _is_thin(others[1], 1):
            continue
        rest = _best(*others)
        miss = math.dist(rest.axes @ reported[row] + rest.origin, surveyed[row])
        # A tilt can swallow the error of the only point that shows it.
        swallowed = fit.tilt_deg and not rest.tilt_deg and not fit.beats(rest, 0.0)
        wrong = swallowed or (rest.beats(fit, span) and miss > 2 * _CLEARLY * rest.worst)
        if wrong and miss > 2 * _GOOD_MISS * span and rest.is_good_enough(span / 2):
            strays[lines[row]] = miss
    if len(strays) > 1:
        which = some("line", sorted(strays))
        raise InputError(f"one of the points on {which} is wrong; check them, or touch more")
    for line, miss in strays.items():
        shown = number(round(miss, _decimals(span) - 2))
        problem = f"the other points agree, and put this one {shown}"
        cure = "check it for a typing error, or touch it again"
        if fit.tilt_deg and fit.is_good_enough(span):
            cure += "; if the robot is tilted, touch another point at this height"
        raise InputError(f"{problem} from its cell_x, cell_y; {cure}", line=line)


def _why_no_fit(share: float, reported: Floats, has_z: bool) -> str:
    problem = f"no frame fits: the best misses a point by {share:.1%} of their span"
    cure = "check them for typing errors and mixed units, or touch more"
    if _is_flat(reported):
        cure += f"; if the robot is tilted, {'' if has_z else 'give z and '}touch one well above"
        cure += " or below the plane of these"
    return f"{problem}; {cure}"


def _notes(mounting: str, reported: Floats, miss: float) -> Iterator[str]:
    tilted = mounting == "tilted"
    if miss > _GOOD_MISS:
        yield "that is a large miss; check the points, or add it to pose_error"
    if mounting == "upside down":
        yield "if the robot does not hang upside down, two columns or points are swapped"
    if tilted:
        yield "its poses must carry z"
    if _is_flat(reported):
        doubt = "the points were taken to be level" if tilted else "a slight tilt would not show"
        yield f"{doubt}; to check that, add a point well above or below these, with z"
    if len(reported) < (enough := 6 if tilted else 4):
        yield f"{len(reported)} points may hide a mistyped one; {enough} or more show it"


def _frame(fit: _Fit, reported: Floats, surveyed: Floats) -> Frame:
    """Rounded for pasting. The origin is fitted again, to make up for the rounded angles."""
    (xx, xy, xz), (yx, yy, yz) = fit.axes
    yaw = math.atan2(yx, xx) if math.hypot(xx, yx) > 1e-7 else math.atan2(-xy, yy)
    cos, sin = math.cos(yaw), math.sin(yaw)
    pitch = math.atan2(-np.cross(*fit.axes)[0], cos * xx + sin * yx)
    roll = math.atan2(sin * xz - cos * yz, cos * yy - sin * xy)
    degrees = [round(math.degrees(angle), 4) + 0.0 for angle in (yaw, pitch, roll)]
    yaw_deg, pitch_deg, roll_deg = (180.0 if angle == -180 else angle for angle in degrees)
    frame = Frame(yaw_deg=yaw_deg, pitch_deg=pitch_deg, roll_deg=roll_deg)
    origin = _Fit.of(_axes(frame), reported, surveyed).origin.tolist()
    decimals = _decimals(_span(surveyed))
    return frame.model_copy(update={"origin": tuple(round(v, decimals) + 0.0 for v in origin)})


def _axes(frame: Frame) -> Floats:
    angles = np.radians([frame.yaw_deg, frame.pitch_deg, frame.roll_deg])
    (cos, cos_pitch, cos_roll), (sin, sin_pitch, sin_roll) = np.cos(angles), np.sin(angles)
    unturned = [[cos_pitch, sin_pitch * sin_roll, sin_pitch * cos_roll], [0, cos_roll, -sin_roll]]
    return np.asarray(np.array([[cos, -sin], [sin, cos]]) @ unturned)


def _nearest_orthonormal(matrix: Floats) -> Floats:
    left, _, right = np.linalg.svd(matrix, full_matrices=False)
    return np.asarray(left @ right)


def _in_space(points: Floats) -> Floats:
    return np.pad(points, ((0, 0), (0, 3 - points.shape[1])))


def _centred(points: Floats) -> Floats:
    return np.asarray(points - points.mean(axis=0))


def _span(points: Floats) -> float:
    return float(np.linalg.norm(points[:, None] - points, axis=2).max())


def _decimals(span: float) -> int:
    return max(5 - math.floor(math.log10(span)), 2)


def _is_thin(points: Floats, dimensions: int) -> bool:
    """Whether the points lie in a line (1) or a plane (2)."""
    centred = _centred(points)
    extents = np.ptp(centred @ np.linalg.svd(centred, False)[2].T, axis=0)
    return bool(extents[dimensions] <= _LEAST_SPREAD * extents[0])


def _is_flat(points: Floats) -> bool:
    return _is_thin(points, 2)

"""Random motions, and a brute-force oracle for them that shares nothing with the guard.

The oracle samples the motions densely and measures between edges with plain numpy.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from cellguard.cell import Cell, GuardSettings
from cellguard.monitor import Monitor

DURATION_S = 0.6
INSTANTS = 600
TOOL = np.array([0, 0.5, 0.5 + 0.1j, 0.1 + 0.1j, 0.1 + 0.4j, 0.4j]) - (0.05 + 0.05j)
ZONE = np.array([0, 1, 1 + 0.3j, 0.3 + 0.3j, 0.3 + 1j, 1j])


@dataclass
class Motion:
    """One robot's samples; `at` holds complex numbers. It moves straight between them."""

    robot: dict
    t: np.ndarray
    at: np.ndarray
    yaw: np.ndarray


@dataclass
class Trial:
    cell: Cell
    motions: list
    clearance: float  # The least that the oracle saw: never below the truth.


def random_trial(rng, shapes):
    """Two or three robots at unrelated rates. Most trials graze: by 1 µm to 10 cm, in or out."""
    motions = [_motion(rng, f"r{n}", shapes) for n in range(rng.integers(2, 4))]
    zone = ZONE * np.exp(6.3j * rng.random()) + _point(rng, 2.5) if rng.random() < 0.3 else None
    pairs, zones = _least_clearances(motions, zone)
    wanted = rng.choice([-1, 1]) * 10 ** rng.uniform(-6, -1)
    error = max(0.0, float(min((pairs - wanted) / 2, zones - wanted)))
    cell = Cell(
        units="m",
        alpha=1.5,
        robots=[{**motion.robot, "pose_error": error} for motion in motions],
        zones=[] if zone is None else [{"name": "z", "polygon": _corners(zone)}],
    )
    return Trial(cell, motions, min(pairs - 2 * error, zones - error))


def monitor_stops(trial, rng, *, delay_s=0.0, **guard):
    """Whether the monitor stops. Each robot's stamps have an offset of their own, and its poses
    after the first are each held up by up to `delay_s`."""
    cell = trial.cell.model_copy(update={"guard": GuardSettings(**guard)})
    monitor = Monitor(cell, auto_arm=True)
    poses = []
    for motion in trial.motions:
        offset, name, now = rng.uniform(-4000, 4000), motion.robot["name"], 0.0
        for t, at, yaw in zip(
            motion.t.tolist(), motion.at.tolist(), motion.yaw.tolist(), strict=True
        ):
            chance = rng.random()
            now = max(now, t + delay_s * chance * (t > 0))
            poses.append(((now, t, chance), (now, name, t + offset, at.real, at.imag, yaw)))
    for _, pose in sorted(poses):
        monitor.pose(*pose)
    assert monitor.permit or monitor.cause.kind in ("separation", "zone"), monitor.cause
    return not monitor.permit


def _point(rng, size):
    return complex(*rng.uniform(-size, size, 2))


def _corners(polygon):
    return [(corner.real, corner.imag) for corner in polygon.tolist()]


def _motion(rng, name, shapes):
    period = rng.choice([0.02, 0.05, 0.1, 0.2])
    t = np.unique([0, *np.arange(rng.uniform(0, period), DURATION_S, period), DURATION_S])
    # It keeps a velocity for a few samples, then stands or takes another.
    spells = np.cumsum(rng.random(len(t)) < 0.3)
    speeds = rng.choice([0, 0.3, 1, 2], len(t) + 1) * np.exp(6.3j * rng.random(len(t) + 1))
    steps = np.diff(t, prepend=0)
    at = _point(rng, 1.2) + np.cumsum(speeds[spells] * steps)
    yaw = rng.uniform(-4, 4) + np.cumsum(rng.uniform(-2, 2, len(t) + 1)[spells] * steps)
    robot = {"name": name, "d_ee": rng.uniform(0.05, 0.4)}
    if shapes and rng.random() < 0.6:
        robot |= {"base": _corners(at[:1] * 1.5 + _point(rng, 0.5))[0], "arm_width": 0.1}
    if shapes and rng.random() < 0.6:
        robot |= {"tool": _corners(TOOL)}
    return Motion(robot, t, at, yaw)


def _least_clearances(motions, zone):
    times = np.unique(
        np.concatenate([np.linspace(0, DURATION_S, INSTANTS), *(m.t for m in motions)])
    )
    bodies = [_parts(motion, times) for motion in motions]
    pairs = min(_clearance(one, other) for one, other in combinations(bodies, 2))
    if zone is None:
        return pairs, np.inf
    return pairs, min(_clearance(body, [(zone[np.newaxis], 0.0)]) for body in bodies)


def _parts(motion, times):
    """Each part is its corners at every time, and a radius."""
    at = np.interp(times, motion.t, motion.at)[:, np.newaxis]
    parts = [(at, 0.75 * motion.robot["d_ee"])]
    if "arm_width" in motion.robot:
        base = np.full_like(at, complex(*motion.robot["base"]))
        parts.append((np.hstack([base, at]), motion.robot["arm_width"] / 2))
    if "tool" in motion.robot:
        turn = np.exp(1j * np.interp(times, motion.t, motion.yaw))[:, np.newaxis]
        parts.append((at + TOOL * turn, 0.0))
    return parts


def _clearance(parts, others):
    return min(_distance(a, b) - ra - rb for a, ra in parts for b, rb in others)


def _distance(a, b):
    """The least over time; a little below zero if the shapes cross or one holds the other."""
    if _holds(a, b) or _holds(b, a) or (_straddles(a, b) & _straddles(b, a).swapaxes(1, 2)).any():
        return -1e-6
    return min(_corner_to_edge(a, b), _corner_to_edge(b, a))


def _edges_and_corners(shape, other):
    """The edges of `shape` as vectors, and the corners of `other` as seen from each one's start."""
    edge = (np.roll(shape, -1, axis=1) - shape)[:, :, np.newaxis]
    return edge, other[:, np.newaxis, :] - shape[:, :, np.newaxis]


def _corner_to_edge(shape, other):
    edge, corner = _edges_and_corners(shape, other)
    along = np.clip((corner * edge.conj()).real / np.maximum(abs(edge) ** 2, 1e-300), 0, 1)
    return abs(corner - along * edge).min()


def _straddles(shape, other):
    edge, corner = _edges_and_corners(shape, other)
    side = (corner * edge.conj()).imag
    return side * np.roll(side, -1, axis=2) < 0


def _holds(shape, other):
    if shape.shape[1] < 3:
        return False
    rays = shape - other[:, :1]
    return (abs(np.angle(np.roll(rays, -1, axis=1) * rays.conj()).sum(axis=1)) > np.pi).any()

"""The gap between two shapes at many times at once, by brute force over their edges."""

from typing import NamedTuple

import numpy as np


class Shape(NamedTuple):
    """Edges with round ends. `starts` and `ends` are [time, edge]; `radii` is [edge].

    The last `corners` edges are the outline of a polygon, which is solid.
    """

    starts: np.ndarray
    ends: np.ndarray
    radii: np.ndarray
    corners: int = 0


def polygon(corners):
    points = np.array([corners], complex)
    return Shape(points, np.roll(points, -1, 1), np.zeros(len(corners)), len(corners))


def footprint(machine, at, carriage, yaw):
    """A disc, an arm and a tool, from arrays of places, carriage positions and yaws."""
    tool = np.array(machine.tool, complex)
    starts = np.empty((len(at), 1 + len(tool)), complex)
    starts[:, 0] = at
    starts[:, 1:] = at[:, None] + np.exp(1j * yaw)[:, None] * tool
    ends = starts[:, [0, *range(2, len(tool) + 1), 1][: 1 + len(tool)]]
    radii = [machine.radius] + [0.0] * len(tool)
    if machine.arm_width:
        bases = machine.base + machine.rail * carriage
        starts, ends = np.column_stack([bases, starts]), np.column_stack([at, ends])
        radii.insert(0, machine.arm_width / 2)
    return Shape(starts, ends, np.array(radii), len(tool))


def gaps(one, other):
    """The gap at each time. In an overlap it is negative, and no deeper than the true depth."""
    a, b = one.starts[:, :, None], one.ends[:, :, None]
    c, d = other.starts[:, None, :], other.ends[:, None, :]
    distance = np.minimum.reduce([abs(way) for way in _ways(a, b, c, d)])
    crossed = (_side(a, b, c) * _side(a, b, d) < 0) & (_side(c, d, a) * _side(c, d, b) < 0)
    gap = np.where(crossed, -1e-6, distance) - one.radii[:, None] - other.radii
    gap = gap.min(axis=(1, 2))
    return np.where(_holds(one, other) | _holds(other, one), -abs(gap), gap)


def shortest_way(one, other):
    """At the first time: the gap, if the shapes are apart, and its direction from `one`."""
    ways = np.array(
        _ways(one.starts[0, :, None], one.ends[0, :, None], other.starts[0], other.ends[0])
    )
    gap = abs(ways) - one.radii[:, None] - other.radii
    way = complex(ways.flat[best := gap.argmin()]) or 1
    return float(gap.flat[best]), way / abs(way)


def _ways(a, b, c, d):
    """From edge ab to edge cd: the shortest way is one of these four, unless they cross."""
    return _to_edge(a, c, d), _to_edge(b, c, d), -_to_edge(c, a, b), -_to_edge(d, a, b)


def _to_edge(point, start, end):
    edge, offset = end - start, point - start
    share = (offset * edge.conj()).real / (edge.real**2 + edge.imag**2 + 1e-30)
    return np.minimum(np.maximum(share, 0), 1) * edge - offset


def _side(start, end, point):
    return ((point - start) * (end - start).conj()).imag


def _holds(outer, inner):
    """Whether the polygon of `outer` winds round the end of the first edge of `inner`."""
    if not outer.corners:
        return False
    point = inner.ends[:, :1]
    starts, ends = outer.starts[:, -outer.corners :], outer.ends[:, -outer.corners :]
    return abs(np.angle((ends - point) * (starts - point).conj()).sum(axis=1)) > np.pi

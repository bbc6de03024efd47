"""The clearance of parts at rest; if they overlap, minus the shortest move that frees them."""

import math

import numpy as np
import shapely
from numpy.typing import NDArray

from cellguard.geometry.contact import Contact
from cellguard.geometry.convex import Corners, differences
from cellguard.geometry.parts import Sample

# Past this many pairs of pieces, the depth is the greatest found so far.
MOST_PIECES = 48

_ORIGIN = shapely.Point(0, 0)
_CLEAR_OF_ROUNDING = 1 + 1e-6
_NO_SLITS = 1e-11  # Pieces that share an edge must overlap in spite of rounding.


def clearance(contact: Contact, a: Sample, b: Sample, enough: float = math.inf) -> float:
    """With no margins. Above `enough` it may be too low."""
    one, other = contact.one, contact.other
    convex = not (one.halves(one.hull, a) or other.halves(other.hull, b))
    if convex or not (pieces := contact.touching(a, b, MOST_PIECES)):
        return contact.least(a, b, lambda _one, _other, gap, _axis: gap, enough)
    ring, radius = one.place(one.outline, a)
    other_ring, other_radius = other.place(other.outline, b)
    if len(ring) == 1 or len(other_ring) == 1:
        return -_to_edge(np.subtract(ring, other_ring)) - radius - other_radius
    return -_depth(contact, a, b, pieces) - radius - other_radius


def _depth(contact: Contact, a: Sample, b: Sample, pieces: list[tuple[Corners, Corners]]) -> float:
    """Find the shortest move that frees the pieces that touch, add those that it runs into, and
    repeat."""
    barred: shapely.Geometry = shapely.Polygon()
    way_out, room = 0j, MOST_PIECES
    while pieces:
        room -= len(pieces)
        rings = [way_out + differences(other_core, core) for core, other_core in pieces]
        shapes = [shapely.LineString(_xy(r + (r - r.mean()) * _NO_SLITS)) for r in rings]
        barred = shapely.union_all([barred, *shapely.convex_hull(shapes)])
        edge = shapely.get_coordinates(shapely.shortest_line(shapely.boundary(barred), _ORIGIN))
        way_out = complex(*edge[0]) * _CLEAR_OF_ROUNDING
        if not way_out:
            break
        pieces = contact.touching(a, b, room, way_out)
    return abs(way_out) / _CLEAR_OF_ROUNDING


def _to_edge(ring: NDArray[np.complex128]) -> float:
    return float(shapely.distance(shapely.linearrings(_xy(ring)), _ORIGIN))


def _xy(points: NDArray[np.complex128]) -> NDArray[np.float64]:
    return points.view(np.float64).reshape(-1, 2)

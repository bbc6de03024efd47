"""Any polygon as a tree of convex hulls, so that only its near pieces are ever looked at."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import shapely
from numpy.typing import NDArray

from cellguard.geometry.convex import Corners

# A hull that is larger than its pieces by under this share of its area counts as their union.
_ROUNDING = 1e-12


@dataclass(frozen=True, slots=True, eq=False)
class Hull:
    """A convex shape that holds its two `halves`. One with none is a piece of the polygon."""

    corners: Corners
    halves: tuple["Hull", ...] = ()
    area: float = 0.0


@lru_cache(maxsize=1024)
def hull_tree(polygon: tuple[complex, ...]) -> Hull:
    triangles = shapely.constrained_delaunay_triangles(
        shapely.Polygon([(p.real, p.imag) for p in polygon])
    )
    return _tree(shapely.get_parts(triangles))


def convex_hull(points: Corners) -> Corners:
    return _corners(shapely.multipoints([(p.real, p.imag) for p in points]).convex_hull)


def _tree(triangles: NDArray[np.object_]) -> Hull:
    hull = shapely.GeometryCollection(list(triangles)).convex_hull
    if len(triangles) == 1 or hull.area <= (1 + _ROUNDING) * shapely.area(triangles).sum():
        return Hull(_corners(hull), (), hull.area)
    centres = shapely.get_coordinates(shapely.centroid(triangles))
    order = centres[:, np.ptp(centres, axis=0).argmax()].argsort(kind="stable")
    halves = tuple(_tree(triangles[half]) for half in np.array_split(order, 2))
    return Hull(_corners(hull), halves, hull.area)


def _corners(hull: shapely.Geometry) -> Corners:
    points = shapely.get_coordinates(shapely.orient_polygons(hull)).tolist()
    return tuple(dict.fromkeys(complex(x, y) for x, y in points))

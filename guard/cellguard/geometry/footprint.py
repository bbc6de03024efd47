"""The ground that a robot covers: core shapes, each with a radius. Nothing is ever buffered."""

import math
from collections.abc import Sequence

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from cellguard.cell import Cell, Robot
from cellguard.geometry.distance import signed_distance

# How closely the monitor follows arms and tools in motion. Discs are solved exactly.
SHAPE_TOLERANCE_M = 1e-4

Part = tuple[BaseGeometry, float]


class Footprint:
    """A robot's α·d_ee disc, with its arm and its tool if it has them."""

    def __init__(self, cell: Cell, robot: Robot) -> None:
        self.radius = cell.radius(robot)
        self.tool_radius = robot.tool_radius
        self.is_disc = robot.arm_width is None and robot.tool is None
        self.tolerance = cell.from_metres(SHAPE_TOLERANCE_M)
        self._base = robot.base if robot.arm_width else None
        self._arm_radius = (robot.arm_width or 0.0) / 2
        self._tool = np.array(robot.tool) if robot.tool else None

    def parts(self, x: float, y: float, yaw: float | None) -> list[Part]:
        """The shapes at a pose. With no yaw, the tool covers all that it could cover."""
        radius = max(self.radius, self.tool_radius) if yaw is None else self.radius
        parts: list[Part] = [(shapely.Point(x, y), radius)]
        if self._base is not None:
            parts.append((shapely.LineString([self._base, (x, y)]), self._arm_radius))
        if self._tool is not None and yaw is not None:
            cos, sin = math.cos(yaw), math.sin(yaw)
            corners = self._tool @ np.array([[cos, sin], [-sin, cos]]) + (x, y)
            parts.append((shapely.polygons(corners), 0.0))
        return parts

    def bounds(
        self, points: Sequence[tuple[float, float]], beyond: float
    ) -> tuple[float, float, float, float]:
        """A box that holds everything within `beyond` of the footprint on a path of `points`."""
        xs, ys = zip(*points, *([self._base] if self._base else []), strict=True)
        extent = max(self.radius, self.tool_radius, self._arm_radius) + beyond
        return min(xs) - extent, min(ys) - extent, max(xs) + extent, max(ys) + extent


def clearance_between(first: Sequence[Part], second: Sequence[Part]) -> float:
    """The least distance between two sets of cores, less their radii."""
    return min(
        signed_distance(core, other_core) - radius - other_radius
        for core, radius in first
        for other_core, other_radius in second
    )

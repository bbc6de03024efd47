"""The ground that a robot covers."""

import math
from collections.abc import Sequence

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from cellguard.cell import Cell, Robot
from cellguard.geometry.parts import Arm, Disc, Part, Sample, Tool

Outline = tuple[BaseGeometry, float]


class Footprint:
    """A robot's α·d_ee disc, with its arm and its tool if it has them."""

    def __init__(self, cell: Cell, robot: Robot) -> None:
        self.radius = cell.radius(robot)
        self.tool_radius = robot.tool_radius
        self.arm: Arm | None = None
        if robot.arm_width and (first := robot.base_at(0.0)) and (next_ := robot.base_at(1.0)):
            self.arm = Arm(robot.arm_width / 2, complex(*first), complex(*next_) - complex(*first))
        tool = robot.tool and Tool([complex(*corner) for corner in robot.tool])
        self.shapes: list[Part] = [part for part in (Disc(self.radius), self.arm, tool) if part]
        self._widest = max(max(part.radius, part.swing) for part in self.shapes)
        self._robot = robot

    def travel(self, start: Sample, end: Sample) -> float:
        """The furthest that any point of the footprint moves from one pose to another."""
        travel = abs(end.at - start.at)
        if start.yaw is not None and end.yaw is not None:
            travel += abs(end.yaw - start.yaw) * self.tool_radius
        if start.rail is not None and end.rail is not None:
            travel = max(travel, abs(end.rail - start.rail))
        return travel

    def circle(self, pose: Sample) -> tuple[complex, float]:
        """The centre and the radius of a circle that holds the footprint, whatever its yaw."""
        if not (arm := self.arm):
            return pose.at, self._widest
        half = (arm.base + arm.rail_axis * (pose.rail or 0.0) - pose.at) / 2
        return pose.at + half, abs(half) + self._widest

    def bounds(self, poses: Sequence[Sample], beyond: float) -> tuple[float, float, float, float]:
        """A box that holds everything within `beyond` of the footprint on a path of `poses`."""
        points, extent = [pose.at for pose in poses], self._widest + beyond
        if arm := self.arm:
            points += [arm.place(arm.hull, pose)[0][0] for pose in poses]
        xs, ys = [point.real for point in points], [point.imag for point in points]
        return min(xs) - extent, min(ys) - extent, max(xs) + extent, max(ys) + extent

    def parts(
        self, x: float, y: float, yaw: float | None, rail: float | None = None
    ) -> list[Outline]:
        """Shapely's cores and their radii, to draw. By default the carriage is nearest the tool."""
        robot = self._robot
        radius = max(self.radius, self.tool_radius) if yaw is None else self.radius
        parts: list[Outline] = [(shapely.Point(x, y), radius)]
        base = robot.base_at(robot.rail_nearest(x, y) if rail is None else rail)
        if self.arm and base:
            parts.append((shapely.LineString([base, (x, y)]), self.arm.radius))
        if robot.tool and yaw is not None:
            cos, sin = math.cos(yaw), math.sin(yaw)
            corners = np.array(robot.tool) @ np.array([[cos, sin], [-sin, cos]]) + (x, y)
            parts.append((shapely.polygons(corners), 0.0))
        return parts


def clearance_between(first: Sequence[Outline], second: Sequence[Outline]) -> float:
    """The least distance between two sets of cores, less their radii."""
    return min(
        float(shapely.distance(core, other_core)) - radius - other_radius
        for core, radius in first
        for other_core, other_radius in second
    )

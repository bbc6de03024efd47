"""What the map shows of a cell and its status."""

import cmath
import math
from collections.abc import Iterator, Sequence

import shapely
from shapely import affinity
from shapely.geometry.base import BaseGeometry

from cellguard.cell import Cell, Robot
from cellguard.geometry.footprint import Footprint, Outline
from cellguard.transport.wire import Message
from cellguard.view.listing import shortened
from cellguard.view.plan_view import Figure

_LABEL_SIZE = 12


def fixed_figures(cell: Cell) -> list[Figure]:
    """Zones and rails."""
    labels = shortened([zone.name for zone in cell.zones], _LABEL_SIZE)
    zones = [
        Figure(labels[z.name], [(shapely.Polygon(z.polygon), 0.0)], "blue") for z in cell.zones
    ]
    rails = [shapely.LineString(robot.rail) for robot in cell.robots if robot.rail]
    return [*zones, *(Figure("", [(rail, 0.0)], "cyan") for rail in rails)]


def robot_figures(cell: Cell, status: Message) -> Iterator[Figure]:
    """Each footprint inside its room to stop, or the obstacle that stands for an excluded robot."""
    blamed = {name for cause in status["standing"] for name in cause["robots"]}
    labels = shortened(cell.names, _LABEL_SIZE)
    for robot in cell.robots:
        name, pose = robot.name, status["robots"].get(robot.name, {})
        footprint = Footprint(cell, robot)
        if place := pose.get("excluded"):
            yield Figure(labels[name], _obstacle(robot, footprint, place), "magenta")
        elif pose.get("poses"):
            parts = footprint.parts(pose["x"], pose["y"], pose["yaw"], pose.get("rail"))
            if room := status["room_to_stop"].get(name):
                yield Figure("", [(_swept(core, room), radius) for core, radius in parts], "yellow")
            else:
                parts = [(core, radius + pose["margin"]) for core, radius in parts]
            yield Figure(labels[name], parts, "red" if name in blamed else "green")


def _swept(core: BaseGeometry, room: Sequence[float]) -> BaseGeometry:
    moves = [cmath.rect(way, math.tau * n / len(room)) for n, way in enumerate(room)]
    moved = [affinity.translate(core, move.real, move.imag) for move in moves]
    return shapely.GeometryCollection(moved).convex_hull


def _obstacle(robot: Robot, footprint: Footprint, place: Message) -> list[Outline]:
    tool = shapely.Point(place["x"], place["y"])
    parts: list[Outline] = [(tool, max(footprint.radius, footprint.tool_radius) + place["radius"])]
    if robot.arm_width:
        ends = [robot.base_at(place[end]) for end in ("rail_from", "rail_to")]
        bases = [shapely.Point(base) for base in ends if base]
        arm = shapely.GeometryCollection([tool.buffer(place["radius"]), *bases]).convex_hull
        parts.append((arm, robot.arm_width / 2))
    return parts

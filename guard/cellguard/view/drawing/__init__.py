"""What the console and the report share to draw a cell in a browser."""

from importlib.resources import files
from typing import Any

from cellguard.cell import Cell, Robot


def scripts() -> str:
    names = ("canvas.js", "floor.js")
    return "\n".join((files(__name__) / name).read_text(encoding="utf-8") for name in names)


def cell_data(cell: Cell) -> dict[str, Any]:
    """A cell in the form that the scripts take."""
    return {
        "units": cell.units,
        "robots": [_robot(cell, robot) for robot in cell.robots],
        "zones": [{"name": zone.name, "polygon": zone.polygon} for zone in cell.zones],
    }


def _robot(cell: Cell, robot: Robot) -> dict[str, Any]:
    return {
        "name": robot.name,
        "radius": cell.radius(robot),
        "restMargin": robot.margin(0.0),
        "base": robot.base,
        "rail": robot.rail,
        "armWidth": robot.arm_width,
        "tool": robot.tool,
        "toolRadius": robot.tool_radius,
    }

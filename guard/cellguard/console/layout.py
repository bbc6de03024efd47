"""What the console's map shows of a cell file."""

from typing import Any

from cellguard.cell import Cell, Frame, Robot
from cellguard.cell.coverage import not_covered
from cellguard.cell.plausibility import doubts
from cellguard.cell.stopping import Stopping
from cellguard.monitor.placement import frame_axes
from cellguard.view.drawing import cell_data


def layout(cell: Cell) -> dict[str, Any]:
    data = cell_data(cell)
    for robot, drawn in zip(cell.robots, data["robots"], strict=True):
        drawn |= _robot(cell, robot)
    notes = [*doubts(cell), *filter(None, [not_covered(cell)])]
    return data | {"notes": notes, "staleAfter": cell.guard.stale_after_s}


def _robot(cell: Cell, robot: Robot) -> dict[str, Any]:
    stopping, frame = Stopping.of(cell, robot), robot.frame or Frame()
    return {
        "reach": robot.reach,
        "park": robot.park or robot.base_at(0.0) or frame.origin,
        "roomAtRest": stopping and stopping.room(0.0),
        "frame": robot.frame
        and {"origin": frame.origin, "onRail": frame.on_rail, "axes": frame_axes(frame)},
    }

"""Asking a guard for its status."""

from itertools import combinations

from cellguard.cell import Cell
from cellguard.cell.cellfile import CellFile
from cellguard.client import request
from cellguard.errors import Refusal
from cellguard.geometry.footprint import Footprint, Outline, clearance_between
from cellguard.transport.wire import Message


def fetch_status(cell_file: CellFile, timeout_s: float = 2.0) -> Message:
    """The guard's status, with `clearances` added here so that the guard need not spend the time.

    If the guard runs another cell file, our footprints may not be its own, and there are none.
    """
    settings = cell_file.cell.guard
    status = request(settings.control, {"cmd": "status"}, keys=settings.keys, timeout_s=timeout_s)
    if not status.get("ok"):
        raise Refusal(f"status refused: {status.get('reason')}")
    same_cell = status["cell"] == cell_file.sha256
    shapes = footprints(cell_file.cell, status) if same_cell else {}
    clearances: list[Message] = [
        {"robots": [one, other], "clearance": clearance_between(shapes[one], shapes[other])}
        for one, other in combinations(shapes, 2)
    ]
    clearances.sort(key=lambda pair: pair["clearance"])
    return {**status, "same_cell": same_cell, "clearances": clearances}


def footprints(cell: Cell, status: Message) -> dict[str, list[Outline]]:
    """The footprint, with its margin, of each robot that has been heard."""
    shapes = {}
    for robot in cell.robots:
        if (pose := status["robots"].get(robot.name)) and pose["poses"]:
            parts = Footprint(cell, robot).parts(pose["x"], pose["y"], pose["yaw"])
            shapes[robot.name] = [(core, radius + pose["margin"]) for core, radius in parts]
    return shapes

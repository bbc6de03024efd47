"""What the places that a robot reports say is wrong."""

import math
from collections.abc import Iterator

from cellguard.cell import Cell, Frame, Robot
from cellguard.cell.plausibility import LARGEST_CELL_M
from cellguard.cell.units import METRES_PER
from cellguard.doctor.stream_statistics import Heard, Spot
from cellguard.doctor.timing import Remark
from cellguard.monitor.placement import Placement
from cellguard.text import length

_LONGEST_ARM_M = 20.0

# A tool is never this near its own base. In millimetres, it is as many as it often is in metres.
_NEAREST_M = 0.01


def placing(cell: Cell, robot: Robot, heard: Heard) -> Iterator[Remark]:
    placement = Placement(cell, robot)
    if remark := _placeholder(cell, robot, placement, heard.spots):
        yield remark
    elif problem := _out_of_place(cell, robot, placement, heard.spots):
        yield "problem", problem
    if robot.source and robot.frame is None:
        yield "note", "it has no frame, so its controller must report in the cell's own"
    every_yaw = "so its tool counts at every yaw"
    if robot.tool and heard.latest.get("yaw_in_degrees"):
        yield "problem", f"its yaw is beyond two turns, {every_yaw}; if in degrees, send radians"
    elif robot.tool and not heard.yaw_known:
        yield "note", f"its yaw is unknown, {every_yaw}; check its attitude and tool_axis"


def _placeholder(
    cell: Cell, robot: Robot, placement: Placement, spots: list[Spot]
) -> Remark | None:
    """A driver with nothing to say often sends zeros."""
    if any(_from_origin(placement, spot) > 1e-9 for spot in spots):
        return None
    # Only the origin of the cell, with no base on it, is a place where a tool could well be.
    possible = not (robot.frame or robot.source or _never_leaves_base(cell, robot, spots))
    possible &= placement.overreach(0j, spots[-1].rail) <= 0
    text = "every pose is exactly (0, 0); make sure that its driver sends the tool's position"
    return "note" if possible else "problem", text


def _out_of_place(cell: Cell, robot: Robot, placement: Placement, spots: list[Spot]) -> str | None:
    x, y, rail = spot = spots[-1]
    base, assumed = robot.base_at(rail), robot.pose_units or cell.units
    if placement.overreach(complex(x, y), rail) > 0:
        overshot = placement.could_overshoot_to(complex(x, y), rail)
        if robot.frame or overshot or math.hypot(x, y) > (robot.reach or 0.0):
            return placement.why_out_of_reach(complex(x, y), rail)
        frame = "on_rail = true" if robot.rail else f"origin = {list(base or ())}"
        return (
            "it is beyond its reach, but would not be if its poses are measured from its base; "
            f"if so, set frame = {{ {frame}, yaw_deg = ... }}, which cellguard calibrate finds"
        )
    metres = math.dist((x, y), base or (robot.frame or Frame()).origin) * METRES_PER[cell.units]
    if robot.reach is None and metres > (_LONGEST_ARM_M if base else LARGEST_CELL_M):
        cure = "check its frame" if robot.source or assumed == "mm" else _if_in("mm")
        return f"it is {metres:.0f} m from {'its base' if base else 'its origin'}; {cure}"
    reported = _from_origin(placement, spot)
    if not robot.source and assumed == "mm" and 0 < reported < _NEAREST_M * 1000:
        return f"it is only {length(reported, 'mm')} from its frame's origin; {_if_in('m')}"
    if _never_leaves_base(cell, robot, spots):
        return (
            "its poses never leave its base; make sure that its driver sends the tool's position, "
            "or if the tool is just above or below the base, jog it aside"
        )
    return None


def _from_origin(placement: Placement, spot: Spot) -> float:
    """In the units of the robot's poses."""
    pose = placement.report(spot.x, spot.y, rail=spot.rail)
    return math.hypot(*(pose.get(axis, 0.0) for axis in "xyz"))


def _never_leaves_base(cell: Cell, robot: Robot, spots: list[Spot]) -> bool:
    return all(
        (base := robot.base_at(rail)) and math.dist((x, y), base) < cell.from_metres(_NEAREST_M)
        for x, y, rail in spots
    )


def _if_in(unit: str) -> str:
    return f'check the units: if its poses are in {unit}, set pose_units = "{unit}"'

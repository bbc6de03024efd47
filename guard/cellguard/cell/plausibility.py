"""Values that a cell file may hold, but that no real cell is likely to have."""

import math
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

from cellguard.cell.model import Cell, Frame, Robot, Zone
from cellguard.cell.units import METRES_PER, Unit, scale
from cellguard.text import length, seconds, some

# In metres and seconds, from a table-top arm to a gantry over a whole wing.
LIKELY = {
    "d_ee": (0.005, 5.0),
    "reach": (0.08, 100.0),
    "arm_width": (0.005, 5.0),
    "tool": (0.005, 10.0),
    "rail": (0.05, 200.0),
    "speed": (0.005, 20.0),
    "max_speed": (0.01, 30.0),
    "acceleration": (0.025, 200.0),
    "deceleration": (0.025, 200.0),
    "pose_error": (4e-6, 0.2),
    "warn_clearance": (6e-4, 10.0),
    "recover_speed": (0.002, 5.0),
}
LARGEST_CELL_M = 100.0
_NEAREST_BASES_M = 0.02

# A time this long is more likely to be in milliseconds.
_TOO_LONG_S = {"reaction_s": 5.0, "stale_after_s": 100.0, "permit_s": 100.0}


class Doubt(NamedTuple):
    """A `mistake` cannot be meant. Anything else can be, in an unusual cell."""

    mistake: bool
    robots: tuple[str, ...]
    detail: str


def doubts(cell: Cell) -> list[str]:
    """A line on each thing in the cell file that looks wrong, with what to check.

    >>> robot = {"name": "a", "d_ee": 0.6, "reaction_s": 0.3, "deceleration": 4000}
    >>> doubts(Cell(units="mm", alpha=1.5, robots=[robot]))
    ['robot a: d_ee of 0.6 mm is unlikely; if it is in m, convert it or change units']
    """
    return [doubt.detail for doubt in review(cell)]


def review(cell: Cell) -> list[Doubt]:
    """The doubts, mistakes first. Robots that share one are named together."""
    shared: dict[tuple[bool, str], list[str]] = {}
    for robot in cell.robots:
        for text in _robot_mistakes(cell, robot):
            shared.setdefault((True, text), []).append(robot.name)
        if missing := _missing_margin(robot):
            shared.setdefault((False, missing), []).append(robot.name)
    found = [
        Doubt(mistake, tuple(names), f"{some('robot', names)}: {text}")
        for (mistake, text), names in shared.items()
    ]
    found += _spacing(cell)
    found += [doubt for zone in cell.zones if (doubt := _zone_doubt(cell, zone))]
    settings = vars(cell.guard)
    for text in (*_lengths(cell, settings), *_delays(settings)):
        found.append(Doubt(True, (), f"guard: {text}"))
    return sorted(found, key=lambda doubt: not doubt.mistake)


def _robot_mistakes(cell: Cell, robot: Robot) -> Iterator[str]:
    settings = {**vars(robot), "tool": robot.tool_radius, "rail": robot.rail_length}
    yield from _lengths(cell, settings)
    yield from _delays(settings)
    for key, angle in (*(robot.frame or Frame()), ("max_turn_deg_s", robot.max_turn_deg_s)):
        if "_deg" in key and angle and _looks_like_radians(abs(angle)):
            yield f"{key} = {angle:g} looks like radians; write {math.degrees(angle):.0f}"
    rack = robot.tool_change and robot.tool_change.at
    for key, point in (("park", robot.park), ("tool_change at", rack)):
        if point and robot.reach and _from_base(robot, point) > robot.reach + cell.tolerance:
            yield f"{key} is beyond reach; give it in the cell's frame and units"
    if robot.base and robot.frame and (unit := _origins_unit(cell, robot.base, robot.frame)):
        yield f"the frame's origin looks like its base in {unit}; give both in {cell.units}"


def _lengths(cell: Cell, settings: dict[str, object]) -> Iterator[str]:
    by_unit: dict[Unit | None, list[str]] = {}
    for key, (least, most) in LIKELY.items():
        if isinstance(value := settings.get(key), float) and value:
            fitting = [unit for unit, size in METRES_PER.items() if least <= value * size <= most]
            if cell.units not in fitting:
                per = "/s" if key.endswith("speed") else "/s²" if key.endswith("ation") else ""
                shown = f"{key} of {length(value, cell.units)}{per}"
                by_unit.setdefault(next(iter(fitting), None), []).append(shown)
    for unit, values in by_unit.items():
        are, they, them = ("are", "they", "them") if len(values) > 1 else ("is", "it", "it")
        cure = f"if {they} {are} in {unit}, convert {them} or change units" if unit else None
        yield f"{', '.join(values)} {are} unlikely; {cure or 'check the decimal point'}"


def _delays(settings: dict[str, object]) -> Iterator[str]:
    for key, limit in _TOO_LONG_S.items():
        if isinstance(value := settings.get(key), float) and value >= limit:
            yield f"{key} of {seconds(value)} is unlikely; if it is in ms, write {value / 1000:g}"


def _looks_like_radians(angle: float) -> bool:
    """Only as people type them: a calibrated angle may well be near 1.57 degrees."""
    return any(
        abs(angle - turn) < 1e-4 or angle in (round(turn, 2), round(turn, 3))
        for turn in (math.pi / 2, math.pi, 3 * math.pi / 2)
    )


def _origins_unit(cell: Cell, base: tuple[float, float], frame: Frame) -> Unit | None:
    """The other unit, if any, in which the frame's origin is where the base is."""
    for unit in METRES_PER:
        origin = [scale(unit, cell.units) * part for part in frame.origin]
        if unit != cell.units and math.dist(origin, base) < math.hypot(*base) / 100:
            return unit
    return None


def _missing_margin(robot: Robot) -> str | None:
    missing = [key for key in ("reaction_s", "deceleration") if not getattr(robot, key)]
    if robot.acceleration or not missing:
        return None
    which = "no" if len(missing) == 2 else "too small a"
    return (
        f"{which} braking margin (no {' or '.join(missing)}), so a stop comes too late; "
        "give acceleration, max_speed, deceleration and reaction_s"
    )


def _spacing(cell: Cell) -> Iterator[Doubt]:
    """The first pair of robots that stand impossibly near or far."""
    placed = [(robot, place) for robot in cell.robots if (place := _place(robot))]
    for (one, here), (other, there) in combinations(placed, 2):
        apart = math.dist(here, there)
        too_far = apart > cell.from_metres(2 * LARGEST_CELL_M)
        if too_far or (0 < apart < cell.from_metres(_NEAREST_BASES_M) and _distinct(one, other)):
            names = (one.name, other.name)
            problem = f"{some('robot', names)} stand {length(apart, cell.units)} apart"
            yield Doubt(True, names, f"{problem}; give base, rail and frame in {cell.units}")
            return


def _distinct(one: Robot, other: Robot) -> bool:
    """Whether two places must differ. Two frames need not, if both are the workpiece's."""
    if one.base and other.base:
        return True
    if one.rail or other.rail or not (one.frame and other.frame):
        return False
    return abs(math.remainder(one.frame.yaw_deg - other.frame.yaw_deg, 360)) > 5


def _zone_doubt(cell: Cell, zone: Zone) -> Doubt | None:
    robots = [robot for robot in cell.robots if zone.applies_to(robot.name)]
    xs, ys = zip(*zone.polygon, strict=True)
    across = max(max(xs) - min(xs), max(ys) - min(ys))
    sizes = [abs(part) for part in (*xs, *ys) if part]
    far = cell.from_metres(LARGEST_CELL_M)
    reached = any(_can_reach(cell, robot, zone) for robot in robots)
    # A fence that is drawn very long still has the coordinate of its near side.
    all_far = min(sizes) > far and all(math.hypot(*_place(r) or (0, 0)) < far for r in robots)
    too_large = across > far / 5 and (all_far or not reached)
    too_small = max(sizes) < far / 1000 and across < min(robot.d_ee for robot in robots) / 10
    if too_large or too_small:
        unit = "m" if too_small else "mm"
        cure = f"if its corners are in {unit}, convert them" if unit != cell.units else "check it"
        problem = f"zone {zone.name} is {length(across, cell.units)} across"
        return Doubt(True, (), f"{problem}{'' if reached else ' and out of reach'}; {cure}")
    if not reached and all(robot.reach for robot in robots):
        problem = f"zone {zone.name} is out of reach of every robot that it applies to"
        return Doubt(False, (), f"{problem}; give its corners in the cell's frame and units")
    return None


def _can_reach(cell: Cell, robot: Robot, zone: Zone) -> bool:
    import shapely  # Here, so that a cell with no zones is reviewed without it.

    stand = shapely.LineString(robot.rail) if robot.rail else shapely.Point(_place(robot) or (0, 0))
    reach = robot.reach or cell.from_metres(LARGEST_CELL_M)
    reach += max(cell.radius(robot), robot.tool_radius) + robot.margin(robot.max_speed or 0)
    return stand.distance(shapely.Polygon(zone.polygon)) <= reach


def _place(robot: Robot) -> tuple[float, float] | None:
    """The best that the file says of where a robot stands."""
    return robot.base_at(0.0) or (robot.frame.origin if robot.frame else None)


def _from_base(robot: Robot, point: tuple[float, float]) -> float:
    return math.dist(point, robot.base_at(robot.rail_nearest(*point)) or point)

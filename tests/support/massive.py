"""Robots with mass that follow a schedule, and the room that plans promise them, by sampling."""

import itertools
from dataclasses import replace

import numpy as np
import shapely

from cellguard.cell import moves
from cellguard.cell.stopping import PLANNED_AGE_S, Stopping
from cellsched.schedule import Schedule
from tests.support import oracle
from tests.support.cells import make_cell

MASS = {
    "max_speed": 1.2,
    "acceleration": 2.0,
    "deceleration": 4.0,
    "reaction_s": 0.08,
    "pose_error": 0.002,
}
RAILS = {"a": [[-4.0, -1.0], [-3.5, 1.0]], "b": [[4.0, -1.0], [4.0, 1.0]]}
SHAPES = ("discs", "arms", "rails", "tools", "zones", "mixed")


def random_cell(shapes, d_ee=0.5):
    own = {name: dict(MASS) for name in "ab"}
    for name, keys in own.items():
        if shapes == "arms":
            keys |= {"arm_width": 0.8 * d_ee, "base": oracle.BASES[name]}
        if shapes == "rails":
            keys |= {"arm_width": d_ee, "rail": RAILS[name]}
        if shapes == "tools":
            keys["tool"] = (d_ee * np.array(oracle.HOOK)).tolist()
    if shapes == "mixed":
        del own["b"]["acceleration"]
    zones = [{"name": "jig", "polygon": oracle.NOTCHED}] if shapes == "zones" else []
    return make_cell(d_ee=d_ee, own=own, zones=zones)


def random_schedule(rng, cell, rows=4, spread=1.2):
    """Long moves and short, at full speed and slow, with stands that are often very short."""
    timelines = {}
    for robot in cell.robots:
        steps = rng.uniform(-spread, spread, (rows, 3)) * rng.choice([0.1, 1.0], (rows, 1))
        x, y = (steps[:, :2] + 0.4 * np.array(oracle.BASES[robot.name])).T
        rail = 1 + steps[:, 2].clip(-1, 1) if robot.rail else None
        own = oracle.timeline(x, y, x, x, rng.uniform(-3, 3, rows) if robot.tool else None)
        own = replace(own, rail=rail)
        speeds = rng.choice([0.6, 1.0, 1.2], rows - 1)
        took = [
            moves.least_seconds(length, speed, robot.acceleration)
            for length, speed in zip(_lengths(own), speeds, strict=True)
        ]
        stood = rng.choice([0.0, 0.05, 0.5], rows) + np.eye(rows)[0] * 0.3
        end_s = (stood + np.append(0, took)).cumsum()
        timelines[robot.name] = replace(own, start_s=np.minimum(end_s - stood, end_s), end_s=end_s)
    return Schedule(timelines)


def _lengths(own):
    tool = np.hypot(np.diff(own.x), np.diff(own.y))
    return tool if own.rail is None else np.maximum(tool, np.abs(np.diff(own.rail)))


def _moves(own):
    return zip(_lengths(own), own.end_s[:-1], own.start_s[1:], strict=True)


def poses(robot, own, times):
    """x, y, yaw and rail at each time; the last two may be None."""
    rows = sum(
        np.array([moves.distance_at(t - a, d, b - a, robot.acceleration) / d for t in times])
        for d, a, b in _moves(own)
    )
    yaw = None if own.yaw is None else np.unwrap(own.yaw)
    columns = (own.x, own.y, yaw, own.rail)
    return [None if c is None else np.interp(rows, range(len(own)), c) for c in columns]


def recent_speeds(robot, own, times, memory_s, *, whole_moves):
    """The highest speed in the last `memory_s`, or the peak of each move that touches that span."""
    fastest = np.zeros(len(times))
    for length, start_s, end_s in _moves(own):
        peak = moves.cruise_speed(length, end_s - start_s, robot.acceleration)
        ramps = robot.acceleration * np.minimum(times - start_s, end_s + memory_s - times)
        fastest = np.maximum(fastest, peak * (ramps > 0) if whole_moves else ramps.clip(0, peak))
    return fastest


def footprint(cell, robot, own, times, *, whole_moves):
    if stopping := Stopping.of(cell, robot):
        speeds = recent_speeds(robot, own, times, stopping.memory_s, whole_moves=whole_moves)
        grown = np.array([stopping.room(speed) for speed in speeds])
    else:
        slower = robot.model_copy(update={"reaction_s": robot.reaction_s + PLANNED_AGE_S})
        grown = oracle.margins(slower, own, times)
    x, y, _, rail = poses(robot, own, times)
    parts = [(shapely.points(x, y), max(cell.radius(robot), robot.tool_radius) + grown)]
    if robot.arm_width:
        bases = [robot.base_at(at) for at in ([None] * len(x) if rail is None else rail)]
        ends = np.stack([bases, np.column_stack([x, y])], axis=1)
        parts.append((shapely.linestrings(ends), robot.arm_width / 2 + grown))
    return parts


def clearances(cell, schedule, times, *, whole_moves=False):
    """The least clearance at each time, with every robot grown by its room to stop."""
    parts = [
        footprint(cell, robot, schedule.timelines[robot.name], times, whole_moves=whole_moves)
        for robot in cell.robots
    ]
    zones = [[(shapely.Polygon(zone.polygon), 0)] for zone in cell.zones]
    pairs = [*itertools.combinations(parts, 2), *itertools.product(parts, zones)]
    return np.min([oracle.clearance(*pair) for pair in pairs], axis=0)

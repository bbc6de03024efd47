"""A brute-force judge of schedules, by sampling with Shapely, and random schedules to judge."""

import itertools

import numpy as np
import shapely

from cellsched.schedule import HOLD, Row, Schedule, Timeline
from tests.support.cells import make_cell

HOOK = [[-0.1, -0.1], [0.9, -0.1], [0.9, 0.5], [0.7, 0.5], [0.7, 0.1], [-0.1, 0.1]]
NOTCHED = [[1.0, 1.0], [2.5, 1.0], [2.5, 2.5], [1.8, 1.4], [1.0, 2.5]]
BASES = {"a": [-4.0, 0.0], "b": [4.0, 0.0], "c": [0.0, 4.0]}
SHAPES = ("discs", "arms", "tools", "zones", "everything")


def holds(**paths):
    """A schedule from each robot's (x, y, start_s, end_s), or (x, y, t) for a waypoint."""
    rows = [(robot, *stop, stop[-1])[:5] for robot, path in paths.items() for stop in path]
    return Schedule.from_rows(Row(robot, "hold", "", *numbers) for robot, *numbers in rows)


def timeline(x, y, start_s, end_s, yaw=None):
    columns = [None if c is None else np.array(c, dtype=float) for c in (x, y, start_s, end_s, yaw)]
    return Timeline(np.full(len(x), HOLD, np.int8), np.full(len(x), "", object), *columns)


def random_cell(shapes, names="abc", **keys):
    """A cell with one of SHAPES."""
    keys = {"d_ee": 0.5, **keys}
    if shapes in ("arms", "everything"):
        keys |= {"arm_width": 0.2, "own": {name: {"base": BASES[name]} for name in names}}
    if shapes in ("tools", "everything"):
        keys["tool"] = HOOK
    zones = [{"name": "jig", "polygon": NOTCHED}] if shapes in ("zones", "everything") else []
    return make_cell(names, zones=zones, **keys)


def random_schedule(rng, names="abc", rows=5, pull=0.4):
    """Robots that wander and turn, each drawn toward its base by `pull`."""
    timelines = {}
    for name in names:
        t = rng.uniform(0.3, 1.5, 2 * rows).cumsum()
        x, y = (rng.uniform(-2.5, 2.5, (rows, 2)) + pull * np.array(BASES[name])).T
        timelines[name] = timeline(x, y, t[::2], t[1::2], rng.uniform(-7, 7, rows))
    return Schedule(timelines)


def poses(own, times):
    t, x, y = own.waypoints()
    yaw = None if own.yaw is None else np.interp(times, t, np.unwrap(own.yaw).repeat(2))
    return np.interp(times, t, x), np.interp(times, t, y), yaw


def margins(robot, own, times):
    """The greatest margin of the moves within 0.1 s of each time."""
    margin = np.full(len(times), robot.margin(0.0))
    for k in range(len(own) - 1):
        leaves, arrives = own.end_s[k], own.start_s[k + 1]
        turn = 0 if own.yaw is None else abs(np.diff(np.unwrap(own.yaw))[k])
        length = np.hypot(own.x[k + 1] - own.x[k], own.y[k + 1] - own.y[k])
        speed = (length + turn * robot.tool_radius) / (arrives - leaves)
        held = (times > leaves - 0.1) & (times < arrives + 0.1)
        margin[held] = np.maximum(margin[held], robot.margin(speed))
    return margin


def footprint(cell, name, own, times):
    """A robot's parts at each time, as (cores, radii)."""
    robot = cell.robot(name)
    (x, y, yaw), margin = poses(own, times), margins(robot, own, times)
    parts = [(shapely.points(x, y), cell.radius(robot) + margin)]
    if robot.arm_width:
        ends = np.stack([np.tile(robot.base, (len(x), 1)), np.column_stack([x, y])], axis=1)
        parts.append((shapely.linestrings(ends), robot.arm_width / 2 + margin))
    if robot.tool and yaw is None:
        parts.append((shapely.points(x, y), robot.tool_radius + margin))
    elif robot.tool:
        (u, v), cos, sin = np.array(robot.tool).T, np.cos(yaw)[:, None], np.sin(yaw)[:, None]
        corners = [x[:, None] + u * cos - v * sin, y[:, None] + u * sin + v * cos]
        parts.append((shapely.polygons(np.stack(corners, axis=-1)), margin))
    return parts


def clearance(parts, others):
    """Shapes with no radius that overlap come out at zero."""
    return np.min([shapely.distance(a, b) - r - s for a, r in parts for b, s in others], axis=0)


def sampled_clearances(cell, schedule, times):
    """The clearance at each time, by (robots, zone)."""
    parts = {n: footprint(cell, n, own, times) for n, own in schedule.timelines.items()}
    found = {
        ((a, b), None): clearance(parts[a], parts[b]) for a, b in itertools.combinations(parts, 2)
    }
    for zone, name in itertools.product(cell.zones, parts):
        found[(name,), zone.name] = clearance(parts[name], [(shapely.Polygon(zone.polygon), 0)])
    return found


def looks_clear(cell, schedule):
    """A quick, coarse look, to pass over random schedules that plainly collide."""
    sampled = sampled_clearances(cell, schedule, np.linspace(0, schedule.end_s, 40))
    return np.min(list(sampled.values())) > 0.05


def sampled_slack(cell, schedule, times):
    """The least difference of two sampled times at which the first two robots would overlap."""
    a, b = (footprint(cell, n, schedule.timelines[n], times) for n in cell.names)
    a = [(cores[:, None], radii[:, None]) for cores, radii in a]
    return np.abs(times[:, None] - times)[clearance(a, b) <= 0].min(initial=np.inf)

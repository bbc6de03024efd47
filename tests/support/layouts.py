"""Cells and jobs of many shapes, each made from a seed, and a judge of plans for them."""

import math

import numpy as np

from cellguard.cell import Cell
from cellguard.errors import Refusal
from cellsched.checker import check
from cellsched.engine import Policy, Problem, execute
from cellsched.job import Failure, Job
from cellsched.tables import as_written


def job_at(points, service_s=10.0):
    """Tasks t0, t1, … at complex `points`."""
    points = np.asarray(points, dtype=complex)
    ids = tuple(f"t{index}" for index in range(len(points)))
    service = np.broadcast_to(np.asarray(service_s, dtype=float), len(points))
    return Job(ids, np.column_stack([points.real, points.imag]), service, ("",) * len(points))


def robot_at(name, base, park=None, **keys):
    """A robot that parks at its base unless told otherwise, and keeps 1 from its like."""
    base, park = complex(base), complex(base if park is None else park)
    where = {"base": (base.real, base.imag), "park": (park.real, park.imag)}
    return {"name": name, "d_ee": 1.0, "reach": 10.0, "speed": 1.0, **where, **keys}


def box(name, low, high, **keys):
    corners = [low, complex(high.real, low.imag), high, complex(low.real, high.imag)]
    return {"name": name, "polygon": [(z.real, z.imag) for z in corners], **keys}


def cell_of(*robots, zones=()):
    return Cell(units="m", alpha=1.0, robots=robots, zones=zones)


def judge(problem, schedule):
    """The checker's result for the schedule as a file holds it, once it has passed every rule."""
    written = as_written(schedule)
    limits = {"margin": problem.margin, "drift_s": problem.drift_s, "failures": problem.failures}
    result = check(problem.cell, written, problem.job, **limits)
    assert result.ok, result.findings[:3]
    for robot in problem.cell.robots:
        own = written.timelines[robot.name]
        assert own.start_s[0] == 0
        assert math.dist((own.x[0], own.y[0]), robot.park) < 1e-8
    return result


def facing_robots(length, width, count, *, both_sides=True, **keys):
    """Robots spaced evenly along a part that lies on the x axis."""
    sides = (-1j, 1j) if both_sides else (-1j,)
    step = length / math.ceil(count / len(sides))
    keys = {"d_ee": 0.9144, "reach": 3.9, **keys}
    return [
        robot_at(f"r{index}", x + side * (width / 2 + 0.65), x + side * (width / 2 + 1.25), **keys)
        for index in range(count)
        for x, side in [((index // len(sides) + 0.5) * step, sides[index % len(sides)])]
    ]


def ring_robots(radius, count, **keys):
    turns = np.exp(2j * np.pi * np.arange(count) / count)
    return [robot_at(f"r{i}", radius * z, (radius + 0.5) * z, **keys) for i, z in enumerate(turns)]


def wing(seed, robots=4, pitch=0.03, **keys):
    """Ribs and three spars, tapered, with holes that are quicker toward the tip."""
    rng = np.random.default_rng(seed)
    length, root = robots / 2 * rng.uniform(3.6, 4.3), rng.uniform(2.6, 3.3)
    taper, bay = rng.uniform(0.2, 0.45), rng.uniform(0.45, 0.75)

    def half(x):
        return root / 2 * (1 - taper * x / length)

    along = np.arange(pitch, length, pitch)
    rows = [x + 1j * np.arange(-half(x), half(x), pitch) for x in np.arange(0, length, bay)]
    points = np.concatenate([*rows, *(along + 1j * side * half(along) for side in (-1, 0, 1))])
    service_s = np.round(30 - 7 * points.real / length, 1)
    return cell_of(*facing_robots(length, root, robots, **keys)), job_at(points, service_s)


def fuselage_panel(seed, robots=3, **keys):
    """Stringers and frames round a row of windows, which are zones; robots on one side."""
    rng = np.random.default_rng(seed)
    length, width, bay = robots * rng.uniform(2.2, 2.8), rng.uniform(1.8, 2.2), 0.53
    across = np.arange(-width / 2, width / 2, 0.05)
    rows = [np.arange(0, length, 0.06) + 1j * y for y in across[::5]]
    points = np.concatenate(rows + [x + 1j * across for x in np.arange(0, length, bay)])
    middles = np.arange(bay / 2, length, 3 * bay) + 0.15j
    zones = [box(f"w{i}", z - 0.1 - 0.15j, z + 0.1 + 0.15j) for i, z in enumerate(middles)]
    points = points[np.abs(points[:, None] - middles).min(axis=1) > 0.4]
    robots = facing_robots(length, width, robots, both_sides=False, **{"d_ee": 0.4, **keys})
    return cell_of(*robots, zones=zones), job_at(points, rng.choice([12, 15, 20], len(points)))


def clusters(seed, robots=5, **keys):
    """Bunches of holes of very different sizes, inside a ring of robots."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(5, 13))
    middles = 2.2 * np.sqrt(rng.random(count)) * np.exp(2j * np.pi * rng.random(count))
    which = rng.choice(count, 1500, p=rng.dirichlet(np.full(count, 2.0)))
    spread = rng.uniform(0.08, 0.25, count)[which] * rng.normal(size=(2, 1500)).clip(-2, 2)
    points = middles[which] + spread[0] + 1j * spread[1]
    robots = ring_robots(3.3, robots, **{"d_ee": 0.7, "reach": 4.2, **keys})
    return cell_of(*robots), job_at(points, rng.uniform(15, 35, count)[which])


def random_problem(seed, tasks=25):
    """A cramped cell with any mix of arms, tools, zones, margins, drift and failures."""
    rng = np.random.default_rng(seed)
    while True:
        cell = _random_cell(rng)
        limits = {"margin": rng.choice([0, 0, 0.1]), "drift_s": rng.choice([0, 0, 0.5, 8])}
        points = rng.uniform(-2.5, 2.5, (4 * tasks, 2)) @ [1, 1j] * rng.choice([0.3, 1])
        points = _plannable(cell, points, limits)[:tasks]
        if len(points) > 1:
            job = job_at(points, rng.choice([0, 0.5, 3, 10], len(points)))
            return Problem(cell, job, _random_failures(rng, cell, 4 * tasks), **limits)


def _plannable(cell, points, limits):
    parks = [complex(*robot.park) for robot in cell.robots]
    try:
        empty = Problem(cell, job_at(parks[:1]), **limits)
    except Refusal:
        return []
    able = [
        empty.roadmap(robot, parks).reachable(body.park, points)
        & (np.abs(points - body.base) < body.reach)
        for robot, body in enumerate(empty.bodies)
    ]
    return points[np.any(able, axis=0)]


def _random_cell(rng):
    count = int(rng.integers(1, 7))
    robots = [
        facing_robots(count * 1.3, 3, count, both_sides=False),
        facing_robots(count * 0.7, 3, count),
        ring_robots(2.6, count),
    ][rng.integers(3)]
    extras = [
        {"arm_width": rng.uniform(0.05, 0.6)},
        {"tool": [(-0.1, -0.1), (rng.uniform(0.2, 0.6), 0), (-0.1, 0.1)]},
        {"reaction_s": 0.2, "pose_error": 0.01},
        {"deceleration": 3.0},
    ]
    extras = [extra for extra in extras if rng.random() < 0.4]
    for robot in robots:
        robot.update(
            d_ee=rng.uniform(0.3, 1.1), reach=rng.uniform(3, 6), speed=rng.choice([0.3, 1, 1.5])
        )
        for extra in extras:
            robot.update(extra if rng.random() < 0.8 else {})
    return cell_of(*robots, zones=random_zones(rng, 1.2))


def random_zones(rng, widest):
    zones = []
    for index in range(rng.choice([0, 0, 1, 3])):
        low, size = rng.uniform(-2, 2, 2) @ [1, 1j], rng.uniform(0.05, widest, 2) @ [1, 1j]
        only = {"robots": ["r0"]} if rng.random() < 0.3 else {}
        zones.append(box(f"z{index}", low, low + size, **only))
    return zones


def _random_failures(rng, cell, span_s):
    return [
        Failure(str(rng.choice(cell.names)), rng.uniform(0, span_s), rng.choice([0, 0.7, 6, 40]))
        for _ in range(rng.choice([0, 2, 8]))
    ]


class InOrder(Policy):
    """Each robot does its own list strictly in order, whoever is in the way."""

    def __init__(self, run, lists):
        self.run, self.lists = run, lists

    def choose(self, robot):
        return next((task for task in self.lists[robot] if self.run.pending[task]), None)


def in_order(problem, *lists):
    return execute(problem, lambda run: InOrder(run, lists))


def rows_of(schedule, robot, kind=None):
    return [row for row in schedule.rows() if row.robot == robot and kind in (None, row.kind)]

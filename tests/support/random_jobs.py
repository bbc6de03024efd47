"""Cramped cells and jobs with every feature at once, and a judge of how their robots move."""

from dataclasses import replace

import numpy as np

from cellguard.cell.moves import cruise_speed
from cellguard.errors import Refusal
from cellguard.monitor import Monitor
from cellsched.engine import Policy, Problem, execute
from cellsched.engine.access import Access
from cellsched.job import Failure
from cellsched.schedule import Schedule
from tests.support.layouts import cell_of, facing_robots, job_at, random_zones, ring_robots

MASS = {
    "max_speed": 1.5,
    "acceleration": 2.0,
    "deceleration": 4.0,
    "reaction_s": 0.08,
    "pose_error": 0.002,
}


def on_rail(robot, first, last):
    """The robot with a rail in place of its base."""
    rail = [(end.real, end.imag) for end in map(complex, (first, last))]
    return {"arm_width": 0.2, **robot, "base": None, "rail": rail}


def random_case(seed, tasks=20):
    """A cell, a job and the other arguments of `plan`. Some robot can get to each task."""
    rng = np.random.default_rng(seed)
    while True:
        limits = {"margin": rng.choice([0, 0, 0.05]), "drift_s": rng.choice([0, 0, 0.5, 8])}
        cell = _cell(rng)
        points = rng.uniform(-1, 1, (2 * tasks, 2)) @ [3, 1.8j] * rng.choice([0.4, 1, 1.2])
        points[rng.random(len(points)) < 0.15] = points[0]
        able = _able(cell, points, limits)
        if len(kept := np.flatnonzero(able.any(axis=0))[:tasks]) > 1:
            job = job_at(points[kept], rng.choice([0, 0.5, 3, 10], len(kept)))
            job = _with_constraints(rng, cell, job, able[:, kept])
            repairs = rng.choice([0, 0.7, 6, 40], rng.choice([0, 2, 8]))
            failures = [
                Failure(str(rng.choice(cell.names)), rng.uniform(0, 5 * tasks), seconds)
                for seconds in repairs
            ]
            return cell, job, {**limits, "failures": failures}


class Fickle(Policy):
    """Wishes for another task each time it is asked: while others work, even one not ready."""

    def __init__(self, run):
        self.run, self.rng = run, np.random.default_rng(0)

    def choose(self, robot):
        run = self.run
        anything = any(task is not None for task in run.in_hand) and self.rng.random() < 0.3
        tasks = np.flatnonzero((run.pending if anything else run.ready) & run.problem.able[robot])
        return int(self.rng.choice(tasks)) if len(tasks) else None


def on_a_whim(problem):
    return execute(problem, Fickle)


def guard_stops(cell, schedule, period_s=0.02, age_s=0.009):
    """Why a guard stops robots that follow the schedule, or None. They report out of phase and
    late, and those with mass with all the noise that `pose_error` allows."""
    monitor, rng = Monitor(cell, auto_arm=True), np.random.default_rng(0)
    for start_s in np.arange(-1, schedule.end_s + 1, 5000 * period_s):
        ticks = start_s + period_s * np.arange(5000)
        ticks, poses = ticks[ticks < schedule.end_s + 1], []
        for index, robot in enumerate(cell.robots):
            times = ticks + period_s * index / len(cell.robots)
            at, rails = _followed(schedule.timelines[robot.name], times, robot.acceleration)
            if robot.acceleration:
                at += 0.999 * robot.pose_error * np.exp(2j * np.pi * rng.random(len(at)))
            columns = times.tolist(), at.real.tolist(), at.imag.tolist(), rails
            poses += zip([robot.name] * len(at), *columns, strict=True)
        for name, t, x, y, rail in sorted(poses, key=lambda pose: pose[1]):
            monitor.pose(t + age_s, name, t, x, y, rail=rail)
        if not monitor.permit:
            return monitor.cause or "never armed"
    return None


def _followed(own, times, acceleration):
    """The tool's places and the carriage's, for a robot that is at rest in every row."""
    row = np.clip(own.start_s.searchsorted(times, "right") - 1, 0, len(own) - 1)
    after, places = np.minimum(row + 1, len(own) - 1), own.x + 1j * own.y
    length = np.maximum(np.abs(places[after] - places[row]), 1e-12)
    whole_s = np.maximum(own.start_s[after] - own.end_s[row], 1e-9)
    share = (gone_s := np.clip(times - own.end_s[row], 0, whole_s)) / whole_s
    if acceleration:
        ramp_s = (whole_s - np.sqrt(np.maximum(whole_s**2 - 4 * length / acceleration, 0))) / 2
        up, down = np.minimum(gone_s, ramp_s), np.maximum(gone_s - whole_s + ramp_s, 0)
        lost_s = up - (up**2 - down**2) / np.maximum(2 * ramp_s, 1e-15)
        share = (gone_s - lost_s) / (whole_s - ramp_s)
    rails = [None] * len(times)
    if own.rail is not None:
        rails = (own.rail[row] + share * (own.rail[after] - own.rail[row])).tolist()
    return places[row] + share * (places[after] - places[row]), rails


def saved_in_ms(schedule):
    return Schedule(
        {
            name: replace(own, start_s=own.start_s.round(3), end_s=own.end_s.round(3))
            for name, own in schedule.timelines.items()
        }
    )


def crawls(cell, schedule, share=0.1, longer_than_s=5.0):
    """The (length, speed) of each move that takes long at a small share of its robot's speed."""
    found = []
    for name, own in schedule.timelines.items():
        robot = cell.robot(name)
        lengths = np.hypot(np.diff(own.x), np.diff(own.y))
        for length, seconds in zip(lengths, own.start_s[1:] - own.end_s[:-1], strict=True):
            if length and seconds > longer_than_s:
                speed = cruise_speed(length, seconds, robot.acceleration)
                found += [(length, speed)] * bool(speed < share * robot.speed)
    return found


def _able(cell, points, limits):
    try:
        problem = Problem(cell, job_at([complex(*cell.robots[0].park)]), **limits)
    except Refusal:
        return np.zeros((1, 1), dtype=bool)
    sought = np.array([body.from_base(points) < body.reach for body in problem.bodies])
    return Access(problem.bodies, problem.zones).survey(points, sought)


def _cell(rng):
    count, kind = int(rng.integers(1, 6)), rng.integers(4)
    robots = ring_robots(3.0, count) if kind == 0 else _rows(count, both_sides=kind > 1)
    extras = [
        {"arm_width": rng.uniform(0.05, 0.4)},
        {"tool": [(-0.1, -0.1), (rng.uniform(0.2, 0.5), 0), (-0.1, 0.1)]},
        {"reaction_s": 0.2, "pose_error": 0.01},
        MASS,
    ]
    extras = [extra for extra in extras if rng.random() < 0.5]
    rails, racks = kind and rng.random() < 0.5, rng.random() < 0.6
    for index, robot in enumerate(robots):
        robot.update(
            d_ee=rng.uniform(0.3, 0.9), reach=rng.uniform(3, 6), speed=rng.choice([0.3, 1, 1.5])
        )
        for extra in extras:
            robot.update(extra if rng.random() < 0.8 else {})
        if racks and rng.random() < 0.8:
            robot["tool_change"] = _rack(rng, robot, index)
        if rails and rng.random() < 0.8:
            y, (first, last) = 1j * robot["base"][1], rng.permutation([-1, 1]) * rng.choice([2, 5])
            robots[index] = on_rail(robot, first + y, last + y + rng.choice([0, 0, 0.5j]))
    return cell_of(*robots, zones=random_zones(rng, 1.0))


def _rows(count, both_sides):
    length = count * (1.0 if both_sides else 1.8)
    robots = facing_robots(length, 3, count, both_sides=both_sides)
    for robot in robots:
        for key in ("base", "park"):
            robot[key] = (robot[key][0] - length / 2, robot[key][1])
    return robots


def _rack(rng, robot, index):
    rack = {"seconds": rng.choice([0, 4, 30]), "life": [None, 1, 3, 7][rng.integers(4)]}
    if rng.random() < 0.4:
        rack["at"] = tuple(robot["park"] + rng.uniform(-0.8, 0.8, 2))
    if index and rng.random() < 0.3:
        rack["tools"] = ["a", "b"]
    return rack


def _with_constraints(rng, cell, job, able):
    count = len(job)
    groups = tuple(f"g{task * 5 // count}" for task in range(count))

    def earlier(task):
        names = [*job.ids[:task], *(f"g{group}" for group in range(task * 5 // count))]
        return tuple(map(str, rng.choice(names, rng.choice([0, 0, 1, 2])))) if names else ()

    def robots(task):
        # Now and then one that is not the obvious choice, for which others must step aside.
        names = np.array(cell.names)[able[:, task] | (rng.random() < 0.1)]
        return tuple(map(str, rng.choice(names, rng.choice([0, 0, 0, 1, 2]))))

    def tool(task):
        racks = [cell.robot(name).tool_change for name in allowed[task]]
        return str(
            rng.choice(["", "a", "b" if any(rack and rack.tools for rack in racks) else "c"])
        )

    allowed = tuple(map(robots, range(count)))
    columns = {
        "tools": tuple(map(tool, range(count))),
        "after": tuple(map(earlier, range(count))),
        "robots": allowed,
    }
    chosen = {name: column for name, column in columns.items() if rng.random() < 0.5}
    return replace(job, groups=groups, **chosen)

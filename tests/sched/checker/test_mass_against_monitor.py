"""Robots with mass that follow a schedule which only just passes never stop the guard."""

import cmath

import numpy as np
import pytest

from cellguard.cell.stopping import PLANNED_AGE_S, PLANNED_PERIOD_S
from cellguard.monitor import Monitor
from cellsched.checker import check
from tests.support import massive


def barely_passing(shapes, rng):
    """A random schedule, and the size of robot with which it passes by less than 0.1 mm."""
    while True:
        small = massive.random_cell(shapes, low := 0.05)
        schedule = massive.random_schedule(rng, small)
        if (result := check(small, schedule)).ok and result.min_clearance < 1:
            break
    high, spare = 3.0, result.min_clearance
    lack = check(massive.random_cell(shapes, high), schedule).min_clearance
    while spare > 1e-4:
        size = low + (high - low) * np.clip((spare - 2e-5) / (spare - lack), 0.001, 0.9)
        clearance = check(massive.random_cell(shapes, size), schedule).min_clearance
        low, spare, high, lack = (
            (size, clearance, high, lack) if clearance >= 0 else (low, spare, size, clearance)
        )
    return low, schedule


def stop_of(cell, schedule, rng, rate_hz):
    """Poses are as late as plans allow, and off by all of `pose_error`, flipping to and fro."""
    late_s = PLANNED_AGE_S - min(1 / rate_hz, PLANNED_PERIOD_S)
    inputs = []
    for robot in cell.robots:
        times = np.arange(-0.5, schedule.end_s + 0.3, 1 / rate_hz) + rng.uniform(0, 1 / rate_hz)
        x, y, yaw, rail = massive.poses(robot, schedule.timelines[robot.name], times)
        flips = (-1) ** (times // rng.choice([1 / rate_hz, 0.04, 0.07])) * robot.pose_error
        off = flips * cmath.rect(1, rng.normal(0, 0.5))
        delays = late_s * np.where(times < -0.4, 0.0, (times + 0.4).clip(0, 0.2) / 0.2)
        for k, t in enumerate(times.tolist()):
            extras = {"yaw": None if yaw is None else yaw[k]}
            extras["rail"] = None if rail is None else rail[k] + flips[k]
            place = x[k] + off[k].real, y[k] + off[k].imag
            inputs.append((t + delays[k], robot.name, t + 10, place, extras))
    monitor = Monitor(cell)
    for now, name, t, place, extras in sorted(inputs, key=lambda each: each[0]):
        monitor.pose(now + 10, name, t, *place, **extras)
        if now > -0.1 and not monitor.resets and monitor.reset(now + 10, "test"):
            return monitor.standing()[0]
        if monitor.resets and not monitor.permit:
            return monitor.cause
    return None


@pytest.mark.parametrize("rate_hz", [50, 250])
@pytest.mark.parametrize("shapes", massive.SHAPES)
def test_a_schedule_that_barely_passes_never_stops_the_monitor(shapes, rate_hz):
    rng = np.random.default_rng([rate_hz, massive.SHAPES.index(shapes)])
    size, schedule = barely_passing(shapes, rng)
    cell = massive.random_cell(shapes, size)
    assert check(cell, schedule).ok
    assert stop_of(cell, schedule, rng, rate_hz) is None


def test_robots_that_lack_the_room_do_stop_it_while_still_apart():
    rng = np.random.default_rng(0)
    size, schedule = barely_passing("discs", rng)
    cause = stop_of(massive.random_cell("discs", size + 0.45), schedule, rng, 50)
    assert (cause.kind, cause.gap > 0) == ("separation", True)

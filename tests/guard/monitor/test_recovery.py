"""The ways out of a stop, and the ways that are barred."""

import cmath
import math
import random

import pytest

from tests.support.cells import make_cell
from tests.support.driving import MASS, drive, running, streaming

U = [(0, 0), (3, 0), (3, 2), (2.5, 2), (2.5, 0.5), (0.5, 0.5), (0.5, 2), (0, 2)]
WALL = [(0, -9), (0.1, -9), (0.1, 9), (0, 9)]
SQUARE = [(-0.2, -0.2), (0.2, -0.2), (0.2, 0.2), (-0.2, 0.2)]


def overshot(cell, start, end, y=0.0, **others):
    """Robot a has gone along x from `start`, and rests at `end` in recovery, at t = 1."""
    monitor = running(cell, a=(start, y, 0.0), **others)
    paths = {"a": lambda t: (start + (end - start) * min(2 * t, 1), y, 0.0), **others}
    drive(monitor, 1, past_stops=True, **paths)
    assert monitor.reset(1.0, "test") is not None
    assert "--recover" in monitor.remedy()
    assert monitor.reset(1.0, "test", recover=True) is None
    return monitor


@pytest.mark.parametrize(("speed", "state"), [(0.1, "recover"), (-0.1, "stop")])
def test_a_tool_in_the_inner_wall_of_a_u_has_its_true_depth(speed, state):
    cell = make_cell("a", d_ee=0.1, tool=SQUARE, zones=[{"name": "u", "polygon": U}])
    monitor = overshot(cell, 1.0, 0.69, y=1.2)
    assert monitor.standing()[0].clearance == pytest.approx(-0.01)
    drive(monitor, 3, a=lambda t: (0.69 + speed * (t - 1), 1.2, 0.0))
    assert (monitor.state, monitor.now < 1.03) == (state, state == "stop")


@pytest.mark.parametrize("noise", [0, 5e-4])
@pytest.mark.parametrize("speed", [0.02, 0.25])
def test_a_disc_past_the_middle_of_a_wall_may_go_back_the_way_it_came(speed, noise):
    zones, rng = [{"name": "wall", "polygon": WALL}], random.Random(0)
    cell = make_cell("a", zones=zones, pose_error=noise, guard={"recover_s": 60})
    monitor = overshot(cell, -1.0, 0.2)
    drive(
        monitor,
        1 + 0.8 / speed,
        50,
        a=lambda t: (0.2 - speed * (t - 1) + rng.uniform(-noise, noise), 0),
    )
    assert monitor.state == "recover"
    assert monitor.reset(monitor.now, "test") is None


@pytest.mark.parametrize(
    ("path", "stop_by"),
    [
        (lambda t: (0.2 - 0.1 * (t - 1), 0.2 * (t - 1)), 1.2),
        (lambda t: (-0.2 + 0.2 * abs(t - 3), 0), 3.05),
    ],
    ids=["deeper by another way", "out and in again"],
)
def test_only_the_way_back_may_lead_deeper(path, stop_by):
    monitor = overshot(make_cell("a", zones=[{"name": "wall", "polygon": WALL}]), -1.0, 0.2)
    drive(monitor, 5, a=path)
    assert (monitor.state, monitor.cause.kind, monitor.now < stop_by) == ("stop", "zone", True)


def test_the_way_it_came_is_barred_once_another_robot_has_followed_it():
    monitor = running(make_cell(), a=(0, 0), b=(-1.1, 0))
    paths = {"a": lambda t: (min(t, 0.3), 0), "b": lambda t: (min(2 * t, 0.5) - 1.1, 0)}
    drive(monitor, 1, past_stops=True, **paths)
    monitor.reset(1.0, "test", recover=True)
    drive(monitor, 2, a=lambda t: (0.3 - 0.1 * (t - 1), 0), b=(-0.6, 0))
    assert (monitor.cause.kind, monitor.now < 1.05) == ("separation", True)


@pytest.mark.parametrize(("speed", "state"), [(-0.1, "recover"), (0.1, "stop")])
def test_a_robot_that_braked_beyond_its_reach_may_only_come_in(speed, state):
    monitor = overshot(make_cell("a", base=(0, 0), reach=2), 1.5, 2.01)
    drive(monitor, 2, a=lambda t: (2.01 + speed * (t - 1), 0))
    assert monitor.state == state
    assert (monitor.reset(monitor.now, "test") is None) == (state == "recover")


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("keys", [{"pose_error": 0.002}, MASS])
def test_noise_within_pose_error_does_not_bar_the_way_out(keys, seed):
    rng = random.Random(seed)

    def noisy(x):
        at = x + cmath.rect(0.002, rng.uniform(0, math.tau))
        return at.real, at.imag

    monitor = streaming(make_cell(**keys), a=(0, 0), b=(0.99, 0))
    assert monitor.reset(monitor.now, "test", recover=True) is None
    drive(monitor, 5, 50, a=lambda t: noisy(0), b=lambda t: noisy(0.99 + 0.2 * max(t - 1, 0)))
    assert monitor.state == "recover"
    assert monitor.reset(monitor.now, "test") is None


def test_robots_that_lack_room_may_part_but_not_close_in():
    monitor = streaming(make_cell(**MASS), a=(0, 0), b=(1.3, 0))
    assert "are 0.3 m apart, and need 0.46" in monitor.reset(0.5, "test")
    monitor.reset(0.5, "test", recover=True)
    drive(monitor, 2, a=(0, 0), b=lambda t: (1.3 - 0.1 * (t - 0.5), 0))
    assert monitor.cause.gap == pytest.approx(0.3 - 0.0095, abs=0.002)


def test_every_robot_keeps_to_the_speed_of_recovery():
    monitor = overshot(make_cell("abc"), -2, -0.9, b=(0, 0), c=(0, 5))
    drive(monitor, 2, a=(-0.9, 0), b=(0, 0), c=lambda t: (0, 5 + 2 * (t - 1)))
    assert str(monitor.cause) == "invalid_pose: c: is moving faster than recover_speed, 0.25 m/s"
    assert monitor.now < 1.03

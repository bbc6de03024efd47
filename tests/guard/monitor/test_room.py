"""The room to stop. The closed loop in tests/support/closed_loop judges where robots end up."""

import cmath
import math
import random

import pytest

from cellguard.cell.stopping import Stopping
from cellguard.monitor import Monitor
from tests.support.cells import make_cell
from tests.support.driving import MASS, bodies, drive, streaming

BAR = [(0, -0.1), (1.5, -0.1), (1.5, 0.1), (0, 0.1)]


def ramp(t, rate=2.0, top=1.2):
    """How far a robot has got that set off at t = 0.5."""
    t = max(t - 0.5, 0.0)
    return rate * t * t / 2 if t < top / rate else top * t - top * top / (2 * rate)


def test_no_way_of_driving_gets_further_than_the_advance():
    rng, stopping, closest = random.Random(0), Stopping(2, 1.2, 4, 0, 0.3, 0), 0.0
    for _ in range(2000):
        measured, error = cmath.rect(rng.uniform(0, 1.2), rng.uniform(0, 7)), rng.uniform(0, 0.2)
        velocity = (measured + cmath.rect(error, rng.uniform(-1, 1))) * rng.choice(
            [1, rng.random()]
        )
        push, at, furthest = cmath.rect(2, rng.gauss(0, 1)), 0j, 0.0
        for _ in range(35):
            velocity *= min(1, 1.2 / abs(velocity))
            furthest = max(furthest, at.real + abs(velocity) ** 2 / 8)
            at, velocity = at + velocity * 0.01, velocity + push * 0.01
        share = furthest / stopping.advance(0.05, measured.real, abs(measured), error)
        assert share <= 1
        closest = max(closest, share)
    assert closest > 0.95


@pytest.mark.parametrize("rate_hz", [50, 250])
@pytest.mark.parametrize(
    ("gap", "path"),
    [(0.6, lambda t: 0j), (0.6, lambda t: 1j * ramp(t)), (0.8, lambda t: ramp(t, top=1.0) - 1)],
    ids=["rest", "leave", "pass"],
)
def test_the_room_has_a_direction(gap, path, rate_hz):
    rng = random.Random(0)

    def noisy(at):
        at += cmath.rect(0.002, rng.uniform(0, 7))
        return at.real, at.imag

    paths = {"a": lambda t: noisy(0j), "b": lambda t: noisy(path(t) + (1 + gap) * 1j)}
    monitor = streaming(make_cell(**MASS), rate_hz, **paths)
    drive(monitor, 4, rate_hz, **paths)
    assert monitor.permit, monitor.cause


def test_the_cause_gives_the_gap_and_the_need_and_a_warning_comes_first():
    monitor = streaming(make_cell(**MASS, guard={"warn_clearance": 0.2}), a=(0, 0), b=(4, 0))
    drive(monitor, 5, 250, a=(0, 0), b=lambda t: (4 - ramp(t), 0))
    cause = monitor.cause
    assert cause.gap == pytest.approx(0.25 + 1.2 * 0.334 + 0.18, abs=0.015)
    assert cause.clearance == pytest.approx(cause.gap - cause.needed)
    assert (
        cause.detail
        == f"a and b are {cause.gap:.4g} m apart, and need {cause.needed:.4g} m to stop"
    )
    assert [round(near["clearance"], 2) for near in bodies(monitor, "warning")] == [0.2]


def test_a_silent_robot_takes_ever_more_room_and_is_named():
    monitor = streaming(make_cell(**MASS), a=(0, 0), b=(1.6, 0))
    drive(monitor, 1, 250, a=(0, 0))
    assert (monitor.cause.kind, "b: no pose for 0.1" in monitor.cause.detail) == (
        "separation",
        True,
    )


@pytest.mark.parametrize("mover", "ab")
def test_a_mixed_pair_stops_whichever_robot_closes_in(mover):
    monitor = streaming(make_cell(own={"a": MASS}), a=(0, 0), b=(3, 0))
    paths = {"a": lambda t: (ramp(t, top=0.1), 0), "b": lambda t: (3 - ramp(t), 0)}
    drive(monitor, 30, **{"a": (0, 0), "b": (3, 0), mover: paths[mover]})
    assert monitor.cause.gap == pytest.approx({"a": 0.31, "b": 0.25}[mover], abs=0.02)


@pytest.mark.parametrize(("turn", "permit"), [({}, False), ({"max_turn_deg_s": 10}, True)])
def test_a_tool_could_turn_anywhere_unless_its_rate_is_stated(turn, permit):
    cell = make_cell(**MASS, own={"a": {"tool": BAR, **turn}})
    assert streaming(cell, a=(0, 0, 0.0), b=(0, 2)).permit is permit


@pytest.mark.parametrize(
    ("path", "words"),
    [
        (lambda t: (ramp(t), 0, 0.1 * t, None, ramp(t)), None),
        (lambda t: (ramp(t, rate=4), 0, 0.0, None, 0), "is speeding up or turning harder"),
        (lambda t: (ramp(t, top=1.5), 0, 0.0, None, 0), "is moving faster than max_speed"),
        (lambda t: (0, 0, 0.0, None, ramp(t, top=1.5)), "its carriage is moving faster"),
        (lambda t: (0, 0, ramp(t), None, 0), "its tool turns faster"),
        (
            lambda t: (math.cos(ramp(t) * 5) / 5 - 0.2, math.sin(ramp(t) * 5) / 5, 0.0, None, 0),
            "harder",
        ),
    ],
)
def test_a_robot_that_breaks_a_limit_is_named(path, words):
    cell = make_cell("a", **MASS, tool=BAR, max_turn_deg_s=10, rail=[(0, -2), (9, -2)])
    monitor = streaming(cell, a=path)
    drive(monitor, 3, 250, a=path)
    assert monitor.permit if words is None else monitor.cause.robots == ("a",)
    assert words is None or words in monitor.cause.detail


def test_speed_limits_follow_the_state():
    monitor = streaming(make_cell("abc", own={"a": MASS, "b": MASS}), a=(0, 0), b=(9, 0), c=(0, 9))
    assert monitor.speed_limits() == {"a": 1, "b": 1, "c": 1}
    monitor.stop(monitor.now, "test")
    assert set(monitor.speed_limits().values()) == {0}
    monitor.reset(monitor.now, "test", recover=True)
    assert monitor.speed_limits() == {"a": 0.25 / 1.2, "b": 0.25 / 1.2, "c": 0.125}


@pytest.mark.parametrize("gap", [0.6, 1.17, 5.0])
def test_auto_arm_waits_for_the_velocities_where_they_matter(gap):
    monitor = Monitor(make_cell(**MASS), auto_arm=True)
    drive(monitor, 1, past_stops=True, a=(0, 0), b=(1 + gap, 0))
    assert (monitor.permit, monitor.events[0].t == 0.01) == (True, gap == 5.0)


@pytest.mark.parametrize("at_s", [0.6, 0.7])
@pytest.mark.parametrize("yaw", [None, math.pi / 2])
def test_the_room_is_judged_at_once_when_a_yaw_is_lost_or_jumps(yaw, at_s):
    cell = make_cell(**MASS, own={"a": {"tool": BAR, "max_turn_deg_s": 5}})
    monitor = streaming(cell, a=(0, 0, -math.pi / 2), b=(0, 2.2))
    drive(monitor, 2, a=lambda t: (0, 0, -math.pi / 2 if t < at_s - 0.005 else yaw), b=(0, 2.2))
    assert (monitor.now, monitor.cause.gap) == pytest.approx((at_s, 0.2), abs=0.004)

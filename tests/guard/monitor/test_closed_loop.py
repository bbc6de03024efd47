"""Robots with mass come to rest apart. benchmarks/closed_loop.py has the whole campaign."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from tests.support.closed_loop import cases
from tests.support.closed_loop.geometry import gaps, polygon
from tests.support.closed_loop.loop import run
from tests.support.closed_loop.physics import Machine
from tests.support.closed_loop.scenario import random_scenario


def test_no_random_run_is_inside_the_rule_or_stopped_for_breaking_limits():
    outcomes = {seed: run(random_scenario(seed)) for seed in range(40)}
    assert {seed: o.problems for seed, o in outcomes.items() if o.problems} == {}
    assert sum(outcome.had_permit for outcome in outcomes.values()) >= 30


def test_the_same_runs_collide_in_cells_without_acceleration():
    assert any(run(random_scenario(s), with_acceleration=False).least_gap < -0.1 for s in range(50))


def test_a_robot_that_speeds_up_toward_another_gets_no_permit_or_rests_apart():
    near, far = cases.speeding_up(0.6), cases.speeding_up(2.5)
    assert run(near, with_acceleration=False).least_gap < -0.3
    assert not run(near).had_permit
    assert 0 < run(far).least_gap < 2


@pytest.mark.parametrize(("fault", "gap"), [("silence", 0.7), ("dead guard", 0.5)])
def test_robots_that_meet_head_on_rest_apart_through_a_fault(fault, gap):
    scenario = cases.head_on(gap, fault)
    assert run(scenario, with_acceleration=False).least_gap < -0.1
    assert 0 < run(scenario).least_gap < 1


@pytest.mark.parametrize(
    ("manoeuvre", "gap"), [("both rest", 0.6), ("one leaves", 0.6), ("one passes at 1 m/s", 0.8)]
)
def test_the_real_cell_needs_little_clearance(manoeuvre, gap):
    assert cases.runs_through(cases.MANOEUVRES[manoeuvre](gap))
    assert not cases.runs_through(cases.MANOEUVRES[manoeuvre](0.3))


def slowly_streamed(scenario):
    players = (replace(p, link=replace(p.link, rate_hz=50)) for p in scenario.players)
    return replace(scenario, players=tuple(players))


@pytest.mark.parametrize("name", cases.GLIDES)
def test_robots_that_obey_the_speed_limit_glide_to_a_halt(name):
    outcome = run(slowly_streamed(cases.GLIDES[name]))
    assert outcome.stops == []
    assert outcome.least_gap < (1.3 if "tool" in name else 0.8)  # Its swing needs 0.5 m more.
    assert outcome.last_speeds[0] < 0.1


@pytest.mark.parametrize("name", cases.GOING_ON)
def test_after_gliding_to_a_halt_a_robot_gets_back_to_full_speed(name):
    outcome = run(slowly_streamed(cases.GOING_ON[name]))
    assert outcome.stops == []
    assert outcome.last_speeds[0] == pytest.approx(1.2)


def test_the_judge_measures_gaps_as_shapely_does():
    rng = np.random.default_rng(0)
    hook = (0j, 0.9 + 0j, 0.9 + 0.5j, 0.7 + 0.5j, 0.7 + 0.1j, 0.1j)
    notch = (-2 - 2j, 2 - 2j, 2 + 2j, 0j, -2 + 2j)
    overlaps = 0

    def drawn(kind, points):
        return kind([(point.real, point.imag) for point in points])

    for at, base, yaw in rng.uniform(-4, 4, (100, 3)) + 1j * rng.uniform(-4, 4, (100, 3)):
        machine = Machine(at, 0.2, at + base / 4, arm_width=0.1, tool=hook, yaw=yaw.real)
        zone = drawn(shapely.Polygon, notch)
        expected = min(
            zone.distance(shapely.Point(at.real, at.imag)) - 0.2,
            zone.distance(drawn(shapely.LineString, (at, machine.base))) - 0.05,
            zone.distance(drawn(shapely.Polygon, at + np.exp(1j * yaw.real) * np.array(hook))),
        )
        gap = gaps(machine.shape(), polygon(notch))[0]
        assert gap == pytest.approx(expected) if expected > 0 else gap < 0
        overlaps += expected <= 0
    assert 20 < overlaps < 80

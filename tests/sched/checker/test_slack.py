"""Timing slack with known answers. Robots must stay 1 apart."""

import math

import numpy as np
import pytest

from cellsched.checker import check, slack
from cellsched.schedule import Schedule
from tests.support.cells import make_cell
from tests.support.oracle import holds, timeline


def crossing(t0=0.0):
    """Both pass the origin at 1 m/s, b 4 s after a."""
    return holds(a=[(-10, 0, t0), (10, 0, t0 + 20)], b=[(0, -14, t0), (0, 6, t0 + 20)])


@pytest.mark.parametrize("t0", [0, 1.7e9])
@pytest.mark.parametrize("margin", [0, 0.5])
def test_crossing_robots_are_tightest_part_way_along_both_moves(t0, margin):
    found, side = check(make_cell(), crossing(t0), margin=margin).slack, (1 + margin) / math.sqrt(2)
    assert found.seconds == pytest.approx(4 - 2 * side, abs=1e-8)
    assert found.robots == ("a", "b")
    assert np.subtract(found.times_s, t0) == pytest.approx([10 + side, 14 - side], abs=1e-6)
    assert np.ravel(found.positions) == pytest.approx([side, 0, 0, -side], abs=1e-6)


def test_a_follower_has_its_headway_less_the_limit():
    schedule = holds(a=[(0, 0, 0), (20, 0, 10)], b=[(-4, 0, 0), (16, 0, 10)])
    assert check(make_cell(), schedule).slack.seconds == pytest.approx(1.5)


def test_tools_that_follow_each_other_a_long_way_are_resolved():
    cell = make_cell(d_ee=0.1, tool=[[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]])
    t, level = [0, 100], [0, 0]
    moves = {"a": timeline(t, level, t, t, level), "b": timeline([-4, 96], level, t, t, level)}
    assert check(cell, Schedule(moves)).slack.seconds == pytest.approx(3)


def test_a_place_used_in_turn_gives_the_time_between_leaving_and_arriving():
    schedule = holds(a=[(0, 0, 0, 10), (-5, 0, 10, 9000)], b=[(5, 0, 0, 8000), (0, 0, 8000, 9000)])
    assert check(make_cell(), schedule).slack.seconds == pytest.approx(7990)


def test_robots_that_only_ever_touch_have_unlimited_slack():
    schedule = holds(a=[(0, 0, 0), (8, 6, 10)], b=[(-0.6, 0.8, 0), (7.4, 6.8, 10)])
    assert check(make_cell(), schedule).slack.seconds == math.inf


def test_a_collision_leaves_no_slack_and_is_not_reported_again_as_drift():
    result = check(make_cell(), holds(a=[(0, 0, 0, 1)], b=[(0.5, 0, 0, 1)]), drift_s=1)
    assert (result.slack.seconds, result.slack.robots) == (0, ("a", "b"))
    assert [each.kind for each in result.violations] == ["separation"]


def test_a_required_drift_may_be_met_exactly():
    limit = 4 - math.sqrt(2)
    assert check(make_cell(), crossing(), drift_s=limit).ok
    (finding,) = check(make_cell(), crossing(), drift_s=limit + 1e-6).violations
    assert (finding.kind, finding.robots) == ("drift", ("a", "b"))
    assert finding.end_s - finding.start_s == pytest.approx(limit)


def test_a_search_cut_short_claims_only_what_it_proved(monkeypatch):
    t, y = np.arange(300.0), np.arange(300) % 2
    # They shuttle on slanted lanes just clear of each other, and share one distant place.
    lanes = {
        "a": timeline([9, *y[1:]], [9, *y[1:]], t, t),
        "b": timeline([*(y[:-1] + 1.5), 9], [*y[:-1], 9], t, t),
    }
    truth = check(make_cell(), Schedule(lanes)).slack
    monkeypatch.setattr(slack, "_WORK_ALLOWED", 50_000)
    result = check(make_cell(), Schedule(lanes), drift_s=truth.seconds - 1)
    assert truth.complete
    assert not result.slack.complete
    assert 0 < result.slack.seconds < truth.seconds
    assert "can only be proved" in result.violations[0].detail

"""Taking a robot out of service, and taking another cell file."""

import math

import pytest

from cellguard.monitor import Monitor
from cellguard.monitor.inputs import apply
from tests.support.cells import make_cell
from tests.support.driving import MASS, drive, running, streaming


def dead(cell=None, at=None):
    """Running again at t = 2 without b, which fell silent at (5, 0) at t = 0.5."""
    monitor = streaming(cell or make_cell(**MASS), a=(0, 0), b=(5, 0))
    assert "must be stopped" in monitor.exclude(0.5, "test", "b")
    drive(monitor, 2, past_stops=True, a=(0, 0))
    assert "cellguard exclude CELL b" in monitor.remedy()
    assert monitor.exclude(2.0, "test", "b", at) is None
    assert monitor.reset(2.0, "test") is None
    return monitor


def test_a_dead_robot_covers_all_that_it_can_have_reached():
    monitor = dead()
    free_s = 0.25 + 0.25 + 0.08
    assert free_s**2 + (2 * free_s) ** 2 / 8 < (radius := monitor.excluded["b"].radius) < 0.62
    assert monitor.speed_limits()["b"] == 0
    drive(monitor, 30, a=lambda t: (0.2 * (t - 2), 0))
    assert monitor.cause.robots == ("a", "b")
    assert 0.2 * (monitor.now - 2) == pytest.approx(4 - radius - monitor.cause.gap, abs=0.003)


def test_its_arm_stays_in_the_way_and_its_carriage_is_anywhere_within_reach():
    cell = make_cell(own={"b": {"rail": [(0, 3), (9, 3)], "arm_width": 0.2, "reach": 3.5}})
    monitor = Monitor(cell)
    monitor.pose(0.0, "a", 0.0, 3.0, 2.8)
    assert "--at X,Y" in monitor.exclude(0.0, "test", "b")
    assert "cannot reach" in monitor.exclude(0.0, "test", "b", (5000, 0))
    assert monitor.exclude(0.0, "test", "b", (5, 0)) is None
    assert monitor.reset(0.0, "test").startswith("separation")
    assert monitor.exclude(0.0, "test", "b", (5, 0, 5)) is None
    assert monitor.reset(0.0, "test") is None


@pytest.mark.parametrize(
    ("at", "path", "words"),
    [
        (None, (5.1, 0), None),
        (None, (math.nan, 0), None),
        (None, lambda t: (5 + 0.02 * (t - 2), 0), "it is moving"),
        (None, (7, 0), "its pose is 2 m from its place"),
        ((4, 0), (5, 0), "its pose is 1 m from its place"),
    ],
)
def test_poses_that_return_stop_the_cell_if_they_show_it_moving_or_elsewhere(at, path, words):
    monitor = dead(at=at)
    drive(monitor, 3, a=(0, 0), b=path)
    assert monitor.cause is None if words is None else words in monitor.cause.detail
    if words:
        drive(monitor, 4, past_stops=True, a=(0, 0), b=(7, 0))
        assert "excluded" in monitor.reset(4.0, "test")
        assert "not there" in monitor.exclude(4.0, "test", "b", (4, 0))
        assert monitor.exclude(4.0, "test", "b") is None
        assert monitor.reset(4.0, "test") is None


def test_include_needs_a_stop_and_fresh_poses():
    monitor = dead()
    assert "must be stopped" in monitor.include(2.0, "test", "b")
    monitor.stop(2.0, "test")
    assert "not excluded" in monitor.include(2.0, "test", "a")
    assert "no pose for 1.500 s" in monitor.include(2.0, "test", "b")
    drive(monitor, 3, past_stops=True, a=(0, 0), b=(3, 0))
    assert (monitor.include(3.0, "test", "b"), monitor.excluded) == (None, {})
    assert monitor.reset(3.0, "test") is None
    drive(monitor, 4, a=(0, 0))
    assert monitor.cause.robots == ("b",)


def test_a_reloaded_zone_counts_at_once_and_exclusions_stay():
    monitor = dead()
    zone = {"name": "jig", "polygon": [(0, 0), (1, 0), (0, 1)]}
    entry = ("reload", 2.0, "test", make_cell(**MASS, zones=[zone]).model_dump(mode="json"), "")
    assert "must be stopped" in apply(monitor, entry)
    monitor.stop(2.0, "test")
    assert apply(monitor, entry) is None
    assert (monitor.reset(2.0, "test"), list(monitor.excluded)) == (
        "zone: a and zone jig overlap by 0.502 m",
        ["b"],
    )


def test_a_changed_robot_needs_a_new_pose_and_keeps_its_lag():
    monitor = running(make_cell())
    monitor.pose(2.0, "b", 1.0, 2.0, 0.0)
    assert "units" in monitor.reload(2.0, "test", make_cell(units="mm"))
    assert monitor.reload(2.0, "test", make_cell(d_ee=1.5)) is None
    assert "b: no pose yet" in monitor.reset(2.0, "test")
    monitor.pose(2.1, "a", 2.1, 0.0, 0.0)
    monitor.pose(2.1, "b", 1.1, 2.0, 0.0)
    assert "late" in monitor.reset(2.1, "test")


def test_a_yaw_that_came_in_degrees_stays_unknown_after_a_reload():
    tool = [(0, -0.1), (1, -0.1), (1, 0.1), (0, 0.1)]
    monitor = Monitor(make_cell("a", tool=tool))
    monitor.pose(0.0, "a", 0.0, 0.0, 0.0, 90.0)
    assert monitor.reload(0.0, "test", make_cell("a", tool=tool, pose_error=0.001)) is None
    monitor.pose(0.1, "a", 0.1, 0.0, 0.0, 3.0)
    assert monitor.tracks["a"].history[-1].yaw is None


@pytest.mark.parametrize("at", [(1.5e308, 1.5e308), (math.nan, 0), (1, 2, 3)])
def test_a_place_that_cannot_be_is_refused(at):
    assert (
        Monitor(make_cell()).exclude(0.0, "test", "b", at).startswith("expected the place as X,Y;")
    )


@pytest.mark.parametrize("speed", [0.0, 0.5])
@pytest.mark.parametrize(
    ("keys", "factor"),
    [
        ({"rail": [(0, -2), (9, -2)]}, 1),
        ({"frame": {"roll_deg": 90}}, 1),
        ({"base": (5, -2), "reach": 5}, 1000),
    ],
    ids=["no rail", "no z", "wrong units"],
)
def test_poses_that_cannot_be_placed_still_show_an_excluded_robot_moving(keys, factor, speed):
    monitor = Monitor(make_cell(own={"b": keys}))
    monitor.pose(0.0, "a", 0.0, 1.0, 0.0)
    assert monitor.exclude(0.0, "test", "b", (5, 0)) is None
    assert monitor.reset(0.0, "test") is None
    drive(monitor, 1, a=(1, 0), b=lambda t: (factor * (5 - speed * t), 0))
    assert monitor.permit is (speed == 0)
    if speed:
        assert monitor.now == pytest.approx(0.02)
        assert "b is excluded, but it is moving" in monitor.reset(monitor.now, "test")

"""The checker and the live guard, given one cell file, judge a schedule alike."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cellguard.monitor import Monitor
from cellsched.checker import check
from cellsched.checker.sweep import SHAPE_TOLERANCE_M
from tests.support import oracle
from tests.support.oracle import holds

BRAKING = {"reaction_s": 0.02, "deceleration": 80.0}
SEEDS = st.integers(0, 2**32)


def stop_of(cell, schedule, rate_hz=25):
    """The monitor's first stop when the robots follow the schedule, with a pose at each corner."""
    corners = [own.waypoints()[0] for own in schedule.timelines.values()]
    times = np.unique(np.concatenate([np.arange(0, schedule.end_s + 0.1, 1 / rate_hz), *corners]))
    poses = {name: oracle.poses(own, times) for name, own in schedule.timelines.items()}
    monitor = Monitor(cell, auto_arm=True)
    for k, t in enumerate(times.tolist()):
        for name, (x, y, yaw) in poses.items():
            monitor.pose(t, name, t, x[k], y[k], None if yaw is None else yaw[k])
        if not monitor.permit:
            return monitor.cause
    return None


def nearly_touching(shapes, seed, clearance, **keys):
    """A random schedule, and a cell whose pose error brings its least clearance to `clearance`."""
    rng = np.random.default_rng(seed)
    keys["max_speed"] = 100.0
    bare = oracle.random_cell(shapes, "ab", **keys)
    while True:
        schedule = oracle.random_schedule(rng, "ab", rows=3, pull=0.6)
        if oracle.looks_clear(bare, schedule) and (result := check(bare, schedule)).ok:
            error = min((a.clearance - clearance) / len(a.robots) for a in result.approaches)
            return oracle.random_cell(shapes, "ab", pose_error=error, **keys), schedule


@pytest.mark.parametrize("shapes", oracle.SHAPES)
@settings(max_examples=3)
@given(seed=SEEDS, braking=st.booleans())
def test_a_schedule_that_barely_passes_never_stops_the_monitor(shapes, seed, braking):
    spare = 0.0 if shapes in ("discs", "zones") else SHAPE_TOLERANCE_M
    cell, schedule = nearly_touching(shapes, seed, spare, **(BRAKING if braking else {}))
    assert check(cell, schedule).ok
    assert stop_of(cell, schedule) is None


@pytest.mark.parametrize("shapes", oracle.SHAPES)
@settings(max_examples=3)
@given(seed=SEEDS)
def test_an_overlap_just_past_the_tolerance_always_stops_the_monitor(shapes, seed):
    depth = 1e-8 if shapes == "discs" else 1.01 * SHAPE_TOLERANCE_M
    cell, schedule = nearly_touching(shapes, seed, -depth)
    found = {(each.kind, each.robots) for each in check(cell, schedule).violations}
    cause = stop_of(cell, schedule)
    assert (cause.kind, cause.robots) in found


@pytest.mark.parametrize(("gap", "ok"), [(1e-6, True), (-1e-6, False)])
def test_both_apply_the_same_braking_margin_at_a_steady_speed(gap, ok):
    cell = oracle.random_cell("discs", "ab", **BRAKING)
    y = 0.5 + cell.robots[0].margin(2.0) + gap
    schedule = holds(a=[(-2, y, 0), (2, y, 2)], b=[(0, 0, 0)])
    assert check(cell, schedule).ok == ok
    assert (stop_of(cell, schedule) is None) == ok

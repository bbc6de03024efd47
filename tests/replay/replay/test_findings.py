"""What a replay finds in a pose log."""

import math
from itertools import combinations

import numpy as np
import pytest

from cellguard.errors import InputError
from cellreplay.logs import spool
from cellreplay.replay import replay
from cellsched.schedule import Row, Schedule
from tests.support.cells import make_cell
from tests.support.replay import pose_log, sampled, spans


def visits(t):
    """Comes from x = 2 to 0.5 and goes back at 1 m/s, every 3 s."""
    return 0.5 + abs(t % 3 - 1.5), 0.0


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr(spool, "_WINDOW_RECORDS", 256)


def stops(result):
    return [(round(e.t, 2), e.body["kind"]) for e in result.events if e.topic == "estop"]


def test_field_case_13_robots_that_cross_between_poses(tmp_path):
    rows = [(0, "a", -1, 0), (0, "b", 0, -1), (1, "a", 1, 0), (1, "b", 0, 1)]
    cell, log = make_cell(d_ee=0.2, guard={"stale_after_s": 2}), pose_log(tmp_path, rows)
    result = replay(cell, [log])
    assert spans(result.violations) == [("separation", 0.4293, 0.5707)]
    assert (result.poses, result.min_clearance) == (4, pytest.approx(-0.2))
    between_poses = replay(cell, [log], start_s=0.5, end_s=0.9)
    assert spans(between_poses.violations) == [("separation", 0.5, 0.5707)]


def test_findings_and_stops_go_on_after_the_first_whatever_the_chunks(tmp_path, small_chunks):
    result = replay(make_cell(), [pose_log(tmp_path, sampled(60, a=(0, 0), b=visits))])
    assert spans(result.violations) == [("separation", t + 1, t + 2) for t in range(0, 60, 3)]
    assert stops(result) == [(t + 1.05, "separation") for t in range(0, 60, 3)]


def test_one_long_overlap_is_one_finding_with_its_worst_moment(tmp_path, small_chunks):
    rows = sampled(60, a=(0, 0), b=lambda t: (0.2 + abs(t - 33) / 100, 0))
    (finding,) = replay(make_cell(), [pose_log(tmp_path, rows)]).violations
    assert (finding.start_s, finding.end_s) == (0, 60)
    assert (finding.at_s, finding.min_clearance) == pytest.approx((33, -0.8))


@pytest.mark.parametrize("seed", range(4))
def test_unsynchronised_streams_agree_with_dense_sampling(tmp_path, small_chunks, seed):
    rng, paths = np.random.default_rng(seed), {}
    for robot, rate in zip("abc", (7, 19, 40), strict=True):
        t = np.linspace(0, 30, 30 * rate)
        t[1:-1] += rng.uniform(-0.3, 0.3, len(t) - 2) / rate
        paths[robot] = t, *(np.interp(t, range(31), rng.uniform(0, 3, 31)) for _ in "xy")
    rows = [(t, robot, x, y) for robot, own in paths.items() for t, x, y in zip(*own, strict=True)]
    log = pose_log(tmp_path, [(float(t), r, float(x), float(y)) for t, r, x, y in rows])
    result = replay(make_cell("abc"), [log])
    dense = np.arange(0, 30, 0.0005)
    at = {robot: np.interp(dense, t, x + 1j * y) for robot, (t, x, y) in paths.items()}
    closest = {approach.robots: approach.clearance for approach in result.approaches}
    for pair in combinations("abc", 2):
        clearance, found = abs(at[pair[0]] - at[pair[1]]) - 1, np.zeros(len(dense), bool)
        for finding in result.violations:
            if (finding.kind, finding.robots) == ("separation", pair):
                found |= (dense >= finding.start_s) & (dense <= finding.end_s)
        assert found.any()
        assert (found == (clearance < 0)).all()
        assert closest[pair] == pytest.approx(clearance.min(), abs=2e-3)


def test_the_margin_is_the_one_that_the_monitor_measured(tmp_path):
    log = pose_log(tmp_path, sampled(1, 100, a=(0, 0), b=lambda t: (2.1 - t, 0)))
    assert replay(make_cell(), [log]).ok
    assert spans(replay(make_cell(reaction_s=0.3), [log]).violations) == [("separation", 0.8, 1)]


def test_zones_tools_frames_and_units_count(tmp_path):
    """In its own frame, turned by 90°, the tool points along y; in the cell's, at the zone."""
    zone = {"name": "z", "polygon": [(-3, -1), (-1.5, -1), (-1.5, 1), (-3, 1)]}
    tool, frame = [(0, -0.1), (2, -0.1), (2, 0.1), (0, 0.1)], {"yaw_deg": 90}
    cell = make_cell("a", zones=[zone], tool=tool, frame=frame, pose_units="mm")
    away, toward = (
        replay(cell, [pose_log(tmp_path, sampled(1, a=lambda t, w=yaw: (0, 1000 * (t - 1), w)))])
        for yaw in (-math.pi / 2, math.pi / 2)
    )
    assert away.ok
    (finding,) = toward.violations
    assert (finding.zone, finding.start_s) == ("z", pytest.approx(0.5, abs=1e-3))


def test_a_robot_with_no_poses_is_stale_however_short_the_log(tmp_path):
    for seconds in (0, 2):
        result = replay(make_cell(), [pose_log(tmp_path, sampled(seconds, a=(0, 0)))])
        assert spans(result.violations) == [("stale", 0, seconds)]
        assert (result.violations[0].robots, result.min_clearance) == (("b",), None)


def test_a_late_start_a_gap_and_an_early_end_are_stale_and_show_in_the_streams(tmp_path):
    rows = sampled(10, a=(0, 0), b=lambda t: (1 <= t <= 3 or 5 <= t <= 8) and (5, 0))
    result = replay(make_cell(), [pose_log(tmp_path, rows)])
    assert spans(result.violations) == [("stale", 0, 1), ("stale", 3.25, 5), ("stale", 8.25, 10)]
    assert stops(result) == [(3.25, "stale"), (8.25, "stale")]
    a, b = result.streams
    assert (a.poses, a.gaps, a.rate_hz) == (201, 0, pytest.approx(20))
    assert (b.poses, b.gaps, b.longest_gap_s, b.first_s, b.last_s) == (102, 1, 2, 1, 8)


def test_through_a_long_silence_a_robot_stays_put_and_no_path_is_invented(tmp_path, small_chunks):
    def b(t):
        return (t <= 1 and (0, 0)) or (t >= 30 and (0, 10))

    rows = sampled(31, a=lambda t: (t - 20, 0), b=b, c=(0, 5))
    result = replay(make_cell("abc"), [pose_log(tmp_path, rows)])
    assert spans(result.violations) == [("stale", 1.25, 30), ("separation", 19, 21)]
    assert result.violations[1].detail.endswith("no fresh pose of b to confirm it")


def test_field_case_15_poses_in_the_wrong_unit_are_invalid_with_a_hint(tmp_path):
    rows = sampled(3, a=(-1, 0), b=lambda t: (1000, 0) if 1 <= t < 1.15 else (1, 0))
    result = replay(make_cell(base=(0, 0), reach=2), [pose_log(tmp_path, rows)])
    assert spans(result.violations) == [("invalid_pose", 1, 1.15)]
    assert 'pose_units = "mm"' in result.violations[0].detail
    assert result.poses == 122


def test_a_near_miss_is_listed_with_its_closest_and_does_not_fail(tmp_path):
    log = pose_log(tmp_path, sampled(3, a=(-0.6, 0), b=visits))
    result = replay(make_cell(guard={"warn_clearance": 0.3}), [log])
    assert result.ok
    assert spans(result.near_misses) == [("near_miss", 1.3, 1.7)]
    assert result.near_misses[0].min_clearance == pytest.approx(0.1)
    assert [event.topic for event in result.events] == ["warning"]
    assert not replay(make_cell(d_ee=1.2, guard={"warn_clearance": 0.3}), [log]).near_misses


def test_a_stop_that_hindsight_does_not_bear_out_still_fails(tmp_path):
    """b leaps away unseen at 100 m/s, faster than the monitor allows for."""
    rows = [*sampled(1, 100, a=lambda t: (1.1 - 0.5 * t, 0)), (0, "b", 0, 0), (1, "b", -100, 0)]
    result = replay(make_cell(guard={"stale_after_s": 2}), [pose_log(tmp_path, rows)])
    assert result.min_clearance > 0
    assert [finding.kind for finding in result.violations] == ["stop"]


def test_from_and_to_give_the_whole_result_cut_to_the_window(tmp_path, small_chunks):
    rows = [(1.7e9 + t, *rest) for t, *rest in sampled(60, a=(0, 0), b=visits)]
    log = pose_log(tmp_path, rows)
    result = replay(make_cell(), [log], start_s=31.5, end_s=34.75)
    assert spans(result.violations) == [("separation", 31.5, 32), ("separation", 34, 34.75)]
    assert (result.poses, stops(result)) == (132, [(34.05, "separation")])
    assert replay(make_cell(), [log], start_s=32.25, end_s=33.75).ok
    for start_s, end_s in ((61, 62), (100, 200), (2, 1)):
        with pytest.raises(InputError):
            replay(make_cell(), [log], start_s=start_s, end_s=end_s)


@pytest.mark.parametrize(("late_s", "aside"), [(0, 0), (2, 0), (-1.5, 0), (2, 0.05)])
def test_lag_and_deviation_from_a_plan_that_passes_one_place_twice(tmp_path, late_s, aside):
    stands = [(0, 0, 3), (4, 7, 30), (0, 34, 40)]
    schedule = Schedule.from_rows(Row("a", "hold", "", x, 0, *during) for x, *during in stands)
    t, x, _ = schedule.timelines["a"].waypoints()
    rows = sampled(40, a=lambda now: (float(np.interp(now - late_s, t, x)), aside), b=(0, 9.25))
    cell = make_cell(park=(0, 9))
    a, b = replay(cell, [pose_log(tmp_path, rows)], schedule=schedule).adherence
    assert a.max_deviation == pytest.approx(math.hypot(late_s, aside))
    assert a.max_off_path == pytest.approx(aside)
    assert (a.max_lag_s, a.max_lead_s) == pytest.approx((max(late_s, 0), max(-late_s, 0)), abs=1e-6)
    assert (b.max_deviation, b.max_lag_s) == (0.25, None)

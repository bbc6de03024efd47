"""Clearances with known answers. Unless a test says otherwise, robots must stay 1 apart."""

import itertools
import math

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from cellguard.errors import InputError
from cellsched.checker import Motion, Trace, check, solve
from cellsched.checker.convex import convex_parts
from cellsched.schedule import Schedule
from tests.support import oracle
from tests.support.cells import make_cell
from tests.support.oracle import holds, timeline

BAR = [[0, -0.1], [2, -0.1], [2, 0.1], [0, 0.1]]
WALL = {"name": "wall", "polygon": [[0, 0], [20, 0], [20, -5], [0, -5]]}


def spans(result):
    return [pytest.approx((each.start_s, each.end_s), abs=1e-5) for each in result.violations]


def test_discs_that_buffered_polygons_would_miss_overlap():
    result = check(make_cell(d_ee=1000, units="mm"), holds(a=[(0, 0, 0)], b=[(997.8, 49.0, 0)]))
    assert not result.ok
    assert result.min_clearance == pytest.approx(math.hypot(997.8, 49.0) - 1000)


@pytest.mark.parametrize("t0", [0, -50, 1.7e9])
def test_paths_that_cross_between_their_rows_collide_at_any_time_offset(t0):
    schedule = holds(a=[(-1, 0, t0), (1, 0, t0 + 1)], b=[(0, -1, t0), (0, 1, t0 + 1)])
    (finding,) = check(make_cell(d_ee=0.2), schedule).violations
    half = 0.1 / math.sqrt(2)
    assert (finding.kind, finding.robots) == ("separation", ("a", "b"))
    assert finding.start_s - t0 == pytest.approx(0.5 - half, abs=1e-6)
    assert finding.end_s - t0 == pytest.approx(0.5 + half, abs=1e-6)
    assert (finding.min_clearance, finding.at_s) == (-0.2, t0 + 0.5)
    assert finding.positions == ((0, 0), (0, 0))


@pytest.mark.parametrize("t0", [0, 1.7e9])
@pytest.mark.parametrize("heading", [1, 0.6 + 0.8j])
@pytest.mark.parametrize("gap", [1e-6, 0, -1e-6])
def test_parallel_moves_are_decided_to_a_micrometre(gap, heading, t0):
    def lane(side, stops):
        points = [(heading * (along + 1j * side), t0 + along) for along in stops]
        return [(point.real, point.imag, t) for point, t in points]

    result = check(make_cell(), holds(a=lane(0, [0, 10]), b=lane(1 + gap, [0, 3, 10])))
    assert result.ok == (gap >= 0)
    assert result.min_clearance == pytest.approx(gap, abs=1e-12)


@pytest.mark.parametrize("gap", [1e-6, 0, -1e-6])
@pytest.mark.parametrize("keys", [{}, {"tool": [[-1, -0.5], [1, -0.5], [0, 1]], "d_ee": 0.1}])
def test_sliding_along_a_zone_is_decided_to_a_micrometre(keys, gap):
    slide = timeline([2, 12], [0.5 + gap] * 2, [0, 10], [0, 10], yaw=[0, 0])
    result = check(make_cell("a", zones=[WALL], **keys), Schedule({"a": slide}))
    assert spans(result) == ([] if gap >= 0 else [(0, 10)])
    assert result.min_clearance == pytest.approx(gap, abs=1e-12)


def test_an_overlap_across_many_rows_is_one_finding_and_a_second_visit_is_another():
    visits = [(2, 0, 0), (0.5, 0, 1.5, 2), (0.25, 0, 3, 4), (2, 0, 5.75, 8), (0, 0, 10)]
    result = check(make_cell(), holds(a=[(0, 0, 0, 3), (0, 0, 3, 9)], b=visits))
    assert spans(result) == [(1, 4.75), (9, 10)]
    assert [each.min_clearance for each in result.violations] == [-0.75, -1]


def test_robots_stand_before_their_first_row_after_their_last_and_at_park_with_none():
    cell = make_cell("abcd", own={"d": {"park": [20, 0]}})
    schedule = holds(a=[(-5, 0, 0), (25, 0, 30)], b=[(0, 0, 29, 30)], c=[(10, 0, 0, 1)])
    result = check(cell, schedule)
    assert [each.robots for each in result.violations] == [("a", "b"), ("a", "c"), ("a", "d")]
    assert spans(result) == [(4, 6), (14, 16), (24, 26)]


def test_a_move_given_no_time_occupies_its_whole_path():
    result = check(make_cell(), holds(a=[(-5, 0, 0, 2), (5, 0, 2, 4)], b=[(0, -2, 0), (0, 3, 4)]))
    assert spans(result) == [(2, 2)]
    assert result.violations[0].positions == ((0, 0), (0, 0.5))


GRID_PATH = st.lists(st.tuples(st.integers(-4, 4), st.integers(-4, 4)), min_size=2, max_size=4)


@settings(max_examples=25)
@given(GRID_PATH, GRID_PATH, st.booleans())
def test_moves_at_one_instant_count_whatever_their_order(one, other, arms):
    keys = (
        {"arm_width": 1.0, "own": {"a": {"base": [-5, 0]}, "b": {"base": [5, 0]}}} if arms else {}
    )
    schedule = holds(a=[(x, y, 7) for x, y in one], b=[(x, y, 7) for x, y in other])

    def swept(path, base):
        moves = itertools.pairwise(path)
        return [shapely.MultiPoint([*move, *[base] * arms]).convex_hull for move in moves]

    least = min(a.distance(b) for a in swept(one, (-5, 0)) for b in swept(other, (5, 0)))
    assert check(make_cell(**keys), schedule).min_clearance == pytest.approx(least - 1, abs=1e-5)


def test_thousands_of_moves_at_one_instant_are_refused_and_not_ground_through():
    pile = timeline(np.arange(3000), np.zeros(3000), np.zeros(3000), np.zeros(3000))
    with pytest.raises(InputError, match="share the instant 0 s"):
        check(make_cell(), Schedule({"a": pile, "b": pile}))


def test_arms_that_cross_collide_though_their_tools_are_far_apart():
    cell = make_cell(arm_width=0.2, own={"a": {"base": [-3, 0]}, "b": {"base": [0, -3]}})
    result = check(cell, holds(a=[(3, 0, 0, 1)], b=[(0, 3, 0, 1)]))
    assert (result.ok, result.min_clearance) == (False, -0.2)


def test_a_tool_counts_at_its_yaw_or_else_at_every_yaw():
    cell = make_cell(own={"a": {"tool": BAR}})

    def clearance(yaw):
        own = timeline([0], [0], [0], [1], yaw)
        return check(cell, Schedule({"a": own, "b": timeline([0], [2], [0], [1])})).min_clearance

    assert clearance([0]) == pytest.approx(1)
    assert clearance([math.pi / 2]) == pytest.approx(-0.5)
    assert clearance(None) == pytest.approx(2 - math.hypot(2, 0.1) - 0.5)


@pytest.mark.parametrize(
    ("yaws", "took", "ok"), [((0.2, 3), 1, False), ((0.2, 3.5), 1, True), ((0.2, 3.5), 0, False)]
)
def test_a_tool_turns_the_short_way_and_any_way_if_given_no_time(yaws, took, ok):
    turning = timeline([0, 0], [0, 0], [0, 1 + took], [1, 3], yaws)
    schedule = Schedule({"a": turning, "b": timeline([0], [2], [0], [1])})
    assert check(make_cell(own={"a": {"tool": BAR}}), schedule).ok == ok


@pytest.mark.parametrize(("x", "expected"), [(4, 0), (3.95, -0.05), (3, -0.2)])
def test_tools_have_no_radius_yet_their_overlap_is_negative(x, expected):
    rows = {"a": timeline([0], [0], [0], [1], [0]), "b": timeline([x], [0], [0], [1], [math.pi])}
    result = check(make_cell(tool=BAR), Schedule(rows))
    assert result.min_clearance == pytest.approx(expected, abs=1e-12)
    assert result.ok == (expected == 0)


def test_a_zone_binds_the_robots_it_names_even_deep_inside():
    cell = make_cell(zones=[WALL | {"robots": ["b"]}])
    (finding,) = check(cell, holds(a=[(5, -2, 0, 1)], b=[(15, -2, 0, 1)])).violations
    assert (finding.kind, finding.robots, finding.zone) == ("zone", ("b",), "wall")


@pytest.mark.parametrize(
    "corners",
    [
        oracle.HOOK,
        oracle.NOTCHED[::-1],
        [[0, 0], [1, 0], [1, 0], [2, 0], [2, 2], [0, 2], [0, 0]],
        [[math.cos(k / 50) * (2 + k % 2), math.sin(k / 50) * (2 + k % 2)] for k in range(314)],
        shapely.Point(0, 0).buffer(1).exterior.coords,
    ],
)
def test_convex_parts_are_convex_and_make_up_the_polygon(corners):
    parts = convex_parts(tuple(map(tuple, corners)))
    shapes = [shapely.Polygon(np.column_stack([part.real, part.imag])) for part in parts]
    assert shapely.area(shapely.convex_hull(shapes)) == pytest.approx(shapely.area(shapes))
    assert shapely.union_all(shapes).symmetric_difference(shapely.Polygon(corners)).area < 1e-12


@pytest.mark.parametrize("heading", [1, 1j, -0.6 + 0.8j])
def test_a_braking_margin_is_held_around_its_move_in_any_direction(heading):
    cell = make_cell(own={"a": {"reaction_s": 0.1, "deceleration": 10, "pose_error": 0.01}})
    far, near = 3.2 * heading, 1.2 * heading
    path = [(far.real, far.imag, 0, 1), (near.real, near.imag, 2, 3)]
    result = check(cell, holds(a=path, b=[(0, 0, 0)]))
    assert result.min_clearance == pytest.approx(0.2 - (0.01 + 2 * 0.1 + 4 / 20))
    assert spans(result) == [(2 - 0.21 / 2, 2.1)]


def test_a_required_margin_may_be_met_exactly():
    schedule = holds(a=[(0, 0, 0, 1)], b=[(1.25, 0, 0, 1)])
    assert check(make_cell(), schedule, margin=0.25).ok
    (finding,) = check(make_cell(), schedule, margin=0.26).violations
    assert finding.min_clearance == 0.25


@pytest.mark.parametrize("shapes", ["discs", "arms"])
def test_windows_give_the_intervals_of_the_whole_cut_at_their_ends(shapes):
    cell = oracle.random_cell(shapes, d_ee=1.5, reaction_s=0.05)
    motions = check(cell, oracle.random_schedule(np.random.default_rng(1), pull=0)).motions
    longest = max(solve(cell, motions).intervals, key=lambda each: each.end_s - each.start_s)
    cut = (longest.start_s + longest.end_s) / 2
    before, after = (
        [
            i
            for i in solve(cell, motions, window=w).intervals
            if i.worst.robots == longest.worst.robots
        ]
        for w in ((0, cut), (cut, 100))
    )
    assert before[-1].end_s == cut == after[0].start_s
    assert after[0].end_s == pytest.approx(longest.end_s, abs=1e-3)


def test_skipping_distant_pairs_loses_no_violation_among_many_robots():
    rng, names = np.random.default_rng(0), [f"r{k}" for k in range(12)]
    t = np.arange(400.0)
    motions = [
        Motion(n, t, *np.add(rng.uniform(0, 1.2, (2, 400)), [[2 * k], [0]]))
        for k, n in enumerate(names)
    ]
    cell = make_cell(names)
    together = solve(cell, motions, within=0.0)
    apart = [each for k in range(11) for each in solve(cell, motions[k : k + 2]).intervals]
    assert len(apart) > 10
    starts = [each.start_s for each in together.intervals]
    assert starts == pytest.approx(sorted(each.start_s for each in apart))
    assert together.approaches[0].clearance == pytest.approx(min(i.worst.clearance for i in apart))


def test_thinning_a_trace_keeps_a_dip_of_one_point():
    clearance = np.ones(10_000)
    clearance[4321] = -0.5
    trace = Trace(np.arange(10_000.0), clearance, np.full(10_000, "a and b", dtype=object))
    thinned = trace.thinned(np.linspace(0, 10_000, 11))
    assert len(thinned.t) == 10
    assert (thinned.t[4], thinned.clearance[4]) == (4321, -0.5)


@pytest.mark.parametrize(
    ("columns", "problem"),
    [
        ([[0, 1], [0, math.nan], [0, 0]], "finite"),
        ([[1, 0], [0, 0], [0, 0]], "runs back"),
        ([[0, 1], [0], [0, 0]], "same length"),
        ([[0, 1], [0, 0], [0, 0], [0, 0], [0, 0]], "each segment"),
    ],
)
def test_an_unsound_motion_is_never_judged_clear(columns, problem):
    with pytest.raises(ValueError, match=problem):
        Motion("a", *(np.array(column, dtype=float) for column in columns))

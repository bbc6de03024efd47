"""The nominal stage: layout, overlap, partitions and offsets."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings

from cellguard.errors import Refusal
from cellsched.paper.layout import find_layout
from cellsched.paper.offsets import offset_orders, sweep
from cellsched.paper.overlap import held_back
from cellsched.paper.partitions import fair_partitions
from cellsched.paper.tracks import Track
from cellsched.study import REFERENCE_COAS
from tests.support.paper import least_room, make_job, make_wing, reference_wing, site_of, wings


def nominal_partitions(site):
    return fair_partitions(site, np.flatnonzero(~held_back(site)))


@given(wings())
def test_pairs_and_axis_are_found_in_any_pose_and_order(wing):
    site = site_of(*wing)
    pairs = [[site.names[robot] for robot in pair] for pair in site.layout.pairs]
    numbers = [int(bottom[1:]) for bottom, _ in pairs]
    assert numbers == [int(top[1:]) for _, top in pairs]
    assert numbers in (sorted(numbers), sorted(numbers, reverse=True))
    assert np.ptp(site.across) == pytest.approx(3.0)


def test_the_reference_axis_is_x_although_the_rows_are_further_apart_than_the_pairs():
    layout = site_of(*reference_wing()).layout
    assert layout.axis == pytest.approx([1, 0])
    assert layout.pairs == ((0, 1), (2, 3))


@pytest.mark.parametrize(
    ("bases", "why"),
    [
        ([(0, -2), (0, 2), (4, 2)], r"odd number of robots \(3\)"),
        ([(0, 2), (3, 2), (6, 2), (9, 2)], "two rows"),
        ([(0, 2), (0, 3), (1, 2), (1, 3)], "two rows"),
        ([(0, 2), (0, 2)], "two rows"),
    ],
)
def test_cells_without_opposing_pairs_are_refused(bases, why):
    with pytest.raises(Refusal, match=why):
        find_layout(np.array(bases, dtype=float), np.array([(x, 0.0) for x in range(10)]))


def test_the_middle_spar_is_held_back_whatever_its_groups_are_called():
    cell, job = reference_wing()
    held = held_back(site_of(cell, replace(job, groups=("",) * len(job))))
    assert (job.xy[held, 1] == 0).all()
    assert job.service_s[held].sum() == pytest.approx(57640 / 8, abs=30)


@given(wings())
def test_partitions_are_complete_within_reach_and_equal_to_within_one_task(wing):
    site = site_of(*wing)
    partitions = nominal_partitions(site)
    assert sorted(np.concatenate(partitions)) == list(np.flatnonzero(~held_back(site)))
    assert all(site.able[robot, own].all() for robot, own in enumerate(partitions))
    assert np.ptp([site.service_s[own].sum() for own in partitions]) <= site.service_s.max()


def test_a_robot_of_short_reach_gets_all_it_can_do_and_the_others_share_the_rest():
    site = site_of(*make_wing(2))
    able = site.able.copy()
    short = site.names.index("b0")
    able[short] &= np.linalg.norm(site.xy - site.bases[short], axis=1) < 2.2
    site = replace(site, able=able)
    partitions = fair_partitions(site, np.arange(len(site.xy)))
    assert set(partitions.pop(short)) == set(np.flatnonzero(able[short]))
    assert np.ptp([site.service_s[own].sum() for own in partitions]) <= site.service_s.max()


def test_a_sweep_takes_each_rib_from_its_nearer_end():
    cell, _ = make_wing()
    site = site_of(cell, make_job([(x, y) for x in (4, 5, 6) for y in (-8, -7, -6)]))
    assert sweep(site, np.arange(9)[::-1]).tolist() == [0, 1, 2, 5, 4, 3, 6, 7, 8]


@settings(max_examples=25)
@given(wings())
def test_offsets_meet_both_constraints(wing):
    site = site_of(*wing)
    orders, offsets = offset_orders(site, nominal_partitions(site))
    returns_s = []
    for (bottom, top), offset in zip(site.layout.pairs, offsets, strict=True):
        along = site.along[orders[top]]
        assert offset.length == pytest.approx(along[0] - along.min())
        assert min(along[0] - along.min(), along.max() - along[0]) > 1
        assert (np.diff(site.station[orders[bottom]]) >= 0).all()
        (turn,) = np.flatnonzero(np.diff(site.station[orders[top]]) < 0)
        returns_s.append(site.service_s[orders[top][: turn + 1]].sum())
    assert all(earlier < later for earlier, later in pairwise(returns_s))
    assert [offset.return_s for offset in offsets] == pytest.approx(returns_s)


def test_the_reported_variation_is_the_most_that_the_three_inequalities_allow():
    site = site_of(*reference_wing())
    orders, offsets = offset_orders(site, nominal_partitions(site))
    for (_, top), offset in zip(site.layout.pairs, offsets, strict=True):
        dq, turn_s, end_s = (
            offset.rate_variation,
            offset.return_s,
            site.service_s[orders[top]].sum(),
        )
        distances = [
            offset.length - 2 * dq * turn_s,
            (offset.rate - dq) * turn_s - 2 * dq * (end_s - turn_s),
            np.inf if offset is offsets[-1] else offset.remaining - 2 * dq * turn_s,
        ]
        assert dq > 0
        assert min(distances) == pytest.approx(site.separation)


@pytest.mark.parametrize("coa", REFERENCE_COAS)
def test_the_reference_nominal_stage_is_conflict_free_with_no_wait(coa):
    cell, job = reference_wing()
    site = site_of(cell, job.omit(coa))
    tracks = {}
    for robot, order in enumerate(offset_orders(site, nominal_partitions(site))[0]):
        end_s = site.service_s[order].cumsum()
        tracks[robot] = Track(order, end_s - site.service_s[order], end_s)
    assert least_room(site, tracks) > 0


def test_a_short_partition_is_refused_with_the_shortfall():
    cell, _ = make_wing()
    site = site_of(cell, make_job([(x, y) for x in (5, 5.75, 6.5) for y in (-8, -6)]))
    with pytest.raises(Refusal, match=r"Constraint 1 fails by 0\.250\d m: t0 "):
        offset_orders(site, nominal_partitions(site))


def test_work_bunched_so_that_the_returns_cannot_be_ordered_is_refused():
    cell, _ = make_wing(2)
    xs = [3.5, 5, *[6.5] * 8, *[9] * 8, 10.5, 12]
    site = site_of(cell, make_job([(x, y) for x in xs for y in (-8, -6)]))
    with pytest.raises(Refusal, match="Constraint 2 fails by 70 s: t0 must reach"):
        offset_orders(site, fair_partitions(site, np.arange(len(site.xy))))

"""The leftover stage on task locations: cities, extended partitions, the market and greedy."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cellsched.paper.cities import gather
from cellsched.paper.greedy import nearest_first
from cellsched.paper.leftovers import extended_partitions, initial_cities
from cellsched.paper.market import Market
from cellsched.paper.overlap import held_back
from cellsched.paper.tracks import Outset, clearances, timed
from tests.support.paper import least_room, make_job, make_wing, reference_wing, site_of, wings


def at_bases(site):
    return {robot: Outset(complex(*base), 0.0) for robot, base in enumerate(site.bases)}


def open_market(site, cities):
    cities = {robot: [np.array(city) for city in own] for robot, own in cities.items()}
    orders = {r: np.concatenate([np.arange(0), *own]) for r, own in cities.items()}
    return Market(site, at_bases(site), timed(site, at_bases(site), orders), cities)


def one_pair(xs, service_s):
    """Tasks on the centre line, all in reach of two robots that travel in no time."""
    cell, _ = make_wing(speed=1e9)
    return site_of(cell, make_job([(3 + x, -7) for x in xs], service_s))


def orders_of(tracks):
    return [track.tasks.tolist() for track in tracks.values()]


def test_cities_are_runs_of_at_most_sixteen_adjacent_tasks():
    row = [(4 + 0.05 * step, -7) for step in range(20)]
    beside = [(4.51 + 0.05 * step, -6) for step in range(3)]
    site = site_of(make_wing()[0], make_job([*row, *beside, (7, -7)]))
    cities = [city.tolist() for city in gather(site, np.arange(24))]
    assert cities == [list(range(16)), [20, 21, 22], [16, 17, 18, 19], [23]]


def test_extended_parts_are_equal_within_a_pair_and_grow_along_the_axis():
    site = site_of(*reference_wing())
    skipped = np.isin(np.arange(len(site.xy)), [*range(120, 140), *range(900, 920)])
    tasks = site.axially(np.flatnonzero(held_back(site) | skipped))
    owner, extended = extended_partitions(site, tasks)
    bottom1, top1, bottom2, top2 = np.bincount(owner, site.service_s[tasks] * extended)
    assert max(abs(bottom1 - top1), abs(bottom2 - top2)) <= 30
    assert bottom1 < bottom2
    assert extended[np.abs(site.across[tasks]) <= site.separation / 2].all()
    for bottom, top in site.layout.pairs:
        along = site.along[tasks]
        assert along[extended & (owner == bottom)].max() <= along[extended & (owner == top)].min()


@settings(max_examples=20)
@given(wings(), st.integers(0, 99), st.booleans())
def test_trading_ends_and_every_sale_keeps_the_schedule_whole_and_safe(wing, seed, by_holes):
    site = site_of(*wing)
    skipped = np.random.default_rng(seed).random(len(site.xy)) < 0.15
    tasks = np.flatnonzero(held_back(site) | skipped)
    cities = initial_cities(site, at_bases(site), tasks)
    if by_holes:
        cities = {r: [[task] for city in own for task in city] for r, own in cities.items()}
    market, squares = open_market(site, cities), np.inf
    for _ in range(10 * len(tasks)):
        assert least_room(site, market.tracks) >= 0
        assert sorted(np.concatenate([own.tasks for own in market.tracks.values()])) == list(tasks)
        assert all(site.able[robot, own.tasks].all() for robot, own in market.tracks.items())
        assert squares > (squares := (market.loads() ** 2).sum())
        if not market.sell_one():
            return
    pytest.fail("the market never closed")


def test_the_seller_loses_its_dearest_city_first():
    site = one_pair([0, 2, 4], [10, 30, 20])
    market = open_market(site, {0: [[0], [1], [2]], 1: []})
    assert market.sell_one()
    assert orders_of(market.tracks) == [[0, 2], [1]]
    assert market.loads() == pytest.approx([30, 30])
    assert not market.sell_one()


def test_a_sale_that_would_cause_a_conflict_is_not_made():
    market = open_market(one_pair([2, 2.5], 10), {0: [[0], [1]], 1: []})
    assert orders_of(market.trade()) == [[0, 1], []]


def test_a_city_is_placed_where_it_leaves_the_most_room():
    # Placed last, task 2 would come within 1.5 of task 1; placed first, nothing is closer than 2.
    site = one_pair([1, 3, 4.5, 0, 5], [11, 10, 10, 9, 11])
    market = open_market(site, {0: [[0, 1, 3], [2]], 1: [[4]]})
    assert orders_of(market.trade()) == [[0, 1, 3], [2, 4]]


@settings(max_examples=15)
@given(wings())
def test_greedy_does_every_task_once_and_clearances_agree_with_brute_force(wing):
    site = site_of(*wing)
    tracks = nearest_first(site, at_bases(site), np.arange(len(site.xy)))
    assert sorted(np.concatenate(orders_of(tracks))) == list(range(len(site.xy)))
    least = min(
        clearances(site, robot, own, {r: t for r, t in tracks.items() if r != robot}).min()
        for robot, own in tracks.items()
    )
    assert least == pytest.approx(least_room(site, tracks))
    assert least >= 0


def test_greedy_passes_over_a_task_in_conflict_and_waits_only_when_all_are():
    site = one_pair([2.5, 2.6, 5], [100, 10, 10])
    tracks = nearest_first(site, at_bases(site), np.arange(3))
    assert orders_of(tracks) == [[0, 1], [2]]
    assert tracks[1].start_s == pytest.approx([0], abs=1e-6)

"""On random schedules the checker agrees with dense sampling, which shares none of its code."""

import itertools

import numpy as np
import pytest

from cellsched.checker import check, solve
from tests.support import oracle

BRAKING = {"reaction_s": 0.02, "deceleration": 80.0, "pose_error": 0.01}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("shapes", oracle.SHAPES)
def test_intervals_and_closest_approaches_match_the_samples(shapes, seed):
    cell = oracle.random_cell(shapes, **(BRAKING if seed % 2 else {}))
    schedule = oracle.random_schedule(np.random.default_rng(seed), pull=0.25)
    margin = 0.3 if seed == 2 else 0.0
    result = check(cell, schedule, margin=margin)
    worst = [approach.at_s + d for approach in result.approaches for d in (-1e-7, 0, 1e-7)]
    times = np.append(np.linspace(*result.motions[0].t[[0, -1]], 600), worst)
    times = times.clip(*result.motions[0].t[[0, -1]])
    sampled = oracle.sampled_clearances(cell, schedule, times)

    assert len(result.approaches) == len(sampled)
    for approach in result.approaches:
        pair = approach.robots, approach.zone
        assert approach.clearance <= sampled[pair].min() + 1e-9
        if sampled[pair].min() > 0 or seed % 2 or shapes not in ("tools", "everything"):
            # Otherwise the clearance is a depth of overlap, which Shapely does not give.
            assert approach.clearance == pytest.approx(sampled[pair].min(), abs=1.01e-4)
        found, inside = np.zeros((2, len(times)), dtype=bool)
        for finding in result.violations:
            if (finding.robots, finding.zone) == pair:
                found |= (times >= finding.start_s) & (times <= finding.end_s)
                inside |= (times > finding.start_s) & (times < finding.end_s)
        assert found[(sampled[pair] < margin - 1e-8) | (sampled[pair] == 0)].all()
        assert (sampled[pair][inside] <= margin + 1e-4).all()


@pytest.mark.parametrize("shapes", oracle.SHAPES)
def test_the_trace_has_the_least_clearance_of_each_bin(shapes):
    cell = oracle.random_cell(shapes, pose_error=0.01)
    schedule = oracle.random_schedule(np.random.default_rng(7), pull=0.7)
    motions = check(cell, schedule).motions
    edges = np.linspace(*motions[0].t[[0, -1]], 31)
    trace = solve(cell, motions, trace_edges=edges).trace

    def least(times):
        return np.min(list(oracle.sampled_clearances(cell, schedule, times).values()), axis=0)

    sampled = least(np.linspace(edges[:-1], edges[1:], 20).ravel()).reshape(20, -1).min(axis=0)
    assert trace.clearance == pytest.approx(least(trace.t), abs=1.01e-4)
    for (start, end), lowest in zip(itertools.pairwise(edges), sampled, strict=True):
        shown = trace.clearance[(trace.t >= start) & (trace.t <= end)].min()
        assert shown <= lowest + 1e-9


@pytest.mark.parametrize("shapes", ["discs", "arms", "tools"])
def test_slack_is_the_least_lag_at_which_samples_conflict(shapes):
    cell, compared = oracle.random_cell(shapes, "ab", pose_error=0.1), 0
    for seed in range(1000):
        schedule = oracle.random_schedule(np.random.default_rng(seed), "ab", rows=4, pull=0.15)
        if not oracle.looks_clear(cell, schedule):
            continue
        result = check(cell, schedule)
        if not result.ok or not result.slack.robots:
            continue
        slack = result.slack
        assert slack.complete
        # No sampled conflict comes sooner, and the place named is a conflict with that lag.
        times = np.linspace(*result.motions[0].t[[0, -1]], 80)
        assert slack.seconds <= oracle.sampled_slack(cell, schedule, times) + 1e-9
        parts = [
            oracle.footprint(cell, name, schedule.timelines[name], np.array([t]))
            for name, t in zip(slack.robots, slack.times_s, strict=True)
        ]
        assert oracle.clearance(*parts).item() <= (1e-9 if shapes == "discs" else 1e-4)
        assert slack.seconds == pytest.approx(abs(slack.times_s[0] - slack.times_s[1]), abs=1e-3)
        if (compared := compared + 1) == (15 if shapes == "discs" else 3):
            return
    pytest.fail("too few schedules had a finite slack")

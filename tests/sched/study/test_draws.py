"""The study's scenarios."""

from itertools import pairwise
from statistics import fmean, stdev

import pytest

from cellsched.study import scenarios, with_speed
from tests.support.paper import make_wing, reference_wing

CELL, JOB = reference_wing()


def test_the_reference_wing_has_five_coas_and_any_other_job_one():
    cases = scenarios(CELL, JOB)
    assert len(cases) == 500
    assert [len(case.job) for case in cases[::100]] == [2153, 2054, 2016, 1918, 1773]
    assert [(case.coa, case.draw) for case in scenarios(*make_wing(), draws=2)] == [(1, 1), (1, 2)]


def test_draws_follow_the_papers_distributions():
    own = [
        [failure for failure in case.failures if failure.robot == name]
        for case in scenarios(CELL, JOB, any_time=True)
        for name in CELL.names
    ]
    first = [failures[0].start_s for failures in own]
    again = [b.start_s - a.end_s for failures in own for a, b in pairwise(failures[:3])]
    repair = [failures[0].duration_s for failures in own]
    for values, mean, deviation in ((first, 5073, 1602), (again, 6942, 1068), (repair, 480, 80)):
        assert fmean(values) == pytest.approx(mean, rel=0.02)
        assert stdev(values) == pytest.approx(deviation, rel=0.05)


def test_confined_failures_are_those_repaired_within_the_nominal_stage():
    confined, lifted = (scenarios(CELL, JOB, draws=20, any_time=flag) for flag in (False, True))
    for some, every in zip(confined, lifted, strict=True):
        stage_s = some.job.service_s.sum() * 7 / 8 / 4
        assert list(some.failures) == [each for each in every.failures if each.end_s <= stage_s]
        assert len(some.failures) < len(every.failures)


def test_a_draw_depends_on_its_seed_coa_and_number_alone():
    (alone,) = scenarios(with_speed(CELL, 1000), JOB, coas=[("rib05",)], draws=1)
    assert alone.failures == scenarios(CELL, JOB, draws=3)[3].failures
    assert alone.failures != scenarios(CELL, JOB, draws=3, seed=1)[3].failures

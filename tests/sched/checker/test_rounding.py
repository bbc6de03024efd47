"""A sound schedule still passes after a spreadsheet has rounded it, and an unsound one does not."""

import numpy as np
import pytest

from cellguard.cell.moves import least_seconds
from cellsched.checker import check
from cellsched.job import Job
from cellsched.schedule import Row, Schedule
from tests.support.cells import make_cell
from tests.support.massive import MASS
from tests.support.oracle import holds


def tight_plan(acceleration, spell, haste=1.0):
    rng = np.random.default_rng(0)
    xy, service_s = rng.uniform(0, 0.05, (500, 2)).cumsum(axis=0), rng.uniform(20, 40, 500)
    ways = np.hypot(*np.diff(xy, axis=0, prepend=xy[:1]).T)
    end_s = (service_s + [least_seconds(way, 1.0, acceleration) / haste for way in ways]).cumsum()
    ids = tuple(map(str, range(500)))
    rows = [
        Row("a", "task", name, *(float(f"{c:.10g}") for c in place), spell(end - s), spell(end))
        for name, place, s, end in zip(ids, xy, service_s, end_s, strict=True)
    ]
    return Schedule.from_rows(rows), Job(ids, xy, service_s, ("",) * 500)


@pytest.mark.parametrize("keys", [{}, MASS])
@pytest.mark.parametrize("form", [".3f", ".4f", ".6f", ".10g"])
def test_a_plan_with_no_time_to_spare_survives_rounding(form, keys):
    cell = make_cell("a", speed=1.0, **keys)
    plan = tight_plan(keys.get("acceleration"), lambda t: float(format(t, form)))
    assert check(cell, *plan).violations == ()


def test_times_that_were_not_rounded_get_no_allowance():
    result = check(make_cell("a", speed=1.0), *tight_plan(None, float, haste=1.01))
    assert len(result.violations) > 490
    assert any(", which is 0.000" in finding.detail for finding in result.violations)


def test_the_allowance_does_not_add_up_over_moves():
    creeping = [(0.0019 * k, 0, 0.001 * k) for k in range(100)]
    assert check(make_cell("a", speed=1.0), holds(a=creeping[:2])).ok
    (finding,) = check(make_cell("a", speed=1.0), holds(a=creeping)).violations
    assert (finding.kind, finding.end_s) == ("speed", 0.099)

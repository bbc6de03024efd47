"""The monitor against brute force. `benchmarks/oracle.py` runs the same at full size."""

import numpy as np
import pytest

from tests.support.motions import monitor_stops, random_trial


@pytest.mark.parametrize(("shapes", "count"), [(False, 600), (True, 80)])
def test_no_violation_is_missed_and_no_clear_motion_is_stopped(shapes, count):
    rng = np.random.default_rng(1)
    trials = [random_trial(rng, shapes) for _ in range(count)]
    outcomes = [(trial.clearance, monitor_stops(trial, rng)) for trial in trials]
    violating = [stopped for clearance, stopped in outcomes if clearance < -1e-9]
    # Nearer than this, the oracle's own sampling may have stepped over a violation.
    clear = [stopped for clearance, stopped in outcomes if clearance > 2e-3]
    assert len(violating) > count / 4
    assert all(violating)
    assert len(clear) > count / 12
    assert not any(clear)

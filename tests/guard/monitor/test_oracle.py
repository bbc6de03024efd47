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


def test_late_and_bursty_delivery_and_near_miss_warnings_change_no_verdict():
    rng = np.random.default_rng(3)
    options = {"delay_s": 0.04, "stale_after_s": 1.0, "warn_clearance": 0.05}
    # Allowing for clock drift may date a late pose up to 0.6 ms off, which is 2.4 mm at most.
    trials = [t for t in (random_trial(rng, False) for _ in range(600)) if abs(t.clearance) > 3e-3]
    assert len(trials) > 200
    assert all(monitor_stops(trial, rng, **options) == (trial.clearance < 0) for trial in trials)

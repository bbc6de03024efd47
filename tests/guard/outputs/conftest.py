import pytest

from cellguard.monitor import Monitor
from tests.support.cells import make_cell


@pytest.fixture
def monitor():
    """Running, with its two robots 2 apart and clear by 1."""
    monitor = Monitor(make_cell(guard={"stale_after_s": 1e9, "permit_s": 100}), auto_arm=True)
    monitor.pose(0.0, "a", 0.0, 0.0, 0.0)
    monitor.pose(0.0, "b", 0.0, 2.0, 0.0)
    return monitor


@pytest.fixture
def beat():
    """Gives an output a heartbeat at a time of the test's choosing."""

    def beat(output, now, monitor, busy_s=0.0):
        monitor.now = now
        output.beat(monitor, dict.fromkeys(monitor.tracks, 0.5 * monitor.permit), busy_s)

    return beat

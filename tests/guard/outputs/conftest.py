import pytest

from cellguard.monitor import Monitor
from tests.support.cells import make_cell


@pytest.fixture
def monitor():
    """Running, with its two robots 2 apart and clear by 1."""
    monitor = Monitor(make_cell(guard={"stale_after_s": 1e9}), auto_arm=True)
    monitor.pose(0.0, "a", 0.0, 0.0, 0.0)
    monitor.pose(0.0, "b", 0.0, 2.0, 0.0)
    return monitor

"""The manual's PLC program, scanned every 2 ms against the real registers."""

import pytest

from cellguard.monitor import Monitor
from cellguard.outputs.registers import RegisterBank
from tests.support.cells import make_cell
from tests.support.plc import Logic


class Bench:
    def __init__(self, permit_s=0.25):
        self.monitor = Monitor(make_cell(guard={"stale_after_s": 1e9, "permit_s": permit_s}))
        self.monitor.pose(0.0, "a", 0.0, 0.0, 0.0)
        self.monitor.pose(0.0, "b", 0.0, 2.0, 0.0)
        self.bank, self.logic, self.inputs, self.ms = RegisterBank(2), Logic(), (), 0
        assert self.run(100) == {"off"}
        assert self.reset() == {"work"}

    def reset(self, **options):
        assert self.monitor.reset(self.ms / 1000, "test", **options) is None
        self.run(40)
        return self.run(100)

    def run(self, ms, *, guard=True, link=True):
        """The outputs that were seen."""
        seen = set()
        for self.ms in range(self.ms + 2, self.ms + ms + 2, 2):  # noqa: B020
            now = self.ms / 1000
            if guard and self.ms % 20 == 0:
                self.monitor.advance(now)
                self.bank.write(self.monitor, {"a": 1.0, "b": 1.0})
            if link and self.ms % 10 == 4:
                self.inputs = self.bank.read(now)
            outputs = self.logic.scan(now, self.inputs)
            seen.add("work" if outputs["Work"] else "jog" if outputs["Jog"] else "off")
        return seen


@pytest.mark.parametrize("zeroed_ms", [2, 50, 500])
def test_a_master_that_zeroes_its_inputs_stays_off_until_a_reset(zeroed_ms):
    bench = Bench()
    bench.inputs = [0] * 7
    assert bench.run(zeroed_ms, link=False) | bench.run(1000) == {"off"}
    assert bench.reset() == {"work"}


@pytest.mark.parametrize("permit_s", [0.14, 0.25, 1.0])
@pytest.mark.parametrize("read_after_ms", [10, 40, 150])
def test_the_permit_ends_in_time_however_late_the_last_heartbeat_is_read(permit_s, read_after_ms):
    bench = Bench(permit_s)
    bench.run(20, link=False)
    last_beat_ms = bench.ms
    bench.run(read_after_ms - 10, guard=False, link=False)
    bench.run(10, guard=False)
    while bench.run(2, guard=False, link=False) == {"work"}:
        pass
    assert permit_s * 1000 - 70 < bench.ms - last_beat_ms <= max(permit_s * 1000, read_after_ms + 2)


def test_a_link_that_comes_back_brings_no_permit_even_if_a_reset_fell_into_the_gap():
    bench = Bench()
    bench.run(300, link=False)
    bench.monitor.reset(bench.ms / 1000, "test")
    assert bench.run(100, link=False) | bench.run(500) == {"off"}


def test_a_recovery_allows_only_jogging():
    bench = Bench()
    bench.monitor.stop(bench.ms / 1000, "test")
    assert bench.reset(recover=True) == {"jog"}
    assert bench.reset() == {"work"}

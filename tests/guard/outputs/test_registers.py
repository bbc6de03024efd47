from typing import get_args

from cellguard.monitor.events import CauseKind
from cellguard.outputs.registers import CAUSE_CODES, RegisterBank
from tests.support.cells import ROOT

LIMITS = {"a": 1.0, "b": 0.2509}
STOPPED = {"a": 0.0, "b": 0.0}


def test_before_the_first_beat_there_is_no_permit():
    assert RegisterBank(1).read(1e9) == [0, 6, 0, 0, 0, 1, 0, 1, 0, 0, 0]


def test_the_registers_follow_the_monitor(monitor):
    bank = RegisterBank(2)
    bank.write(monitor, LIMITS)
    assert bank.read(0.0) == [1, 0, 1, 1, 1, 1, 32767, 2, 1, 1000, 0, 1, 250, 0]
    monitor.pose(0.1, "b", 0.1, 0.5, 0.0)
    bank.write(monitor, STOPPED)
    assert bank.read(0.1) == [0, 1, 2, 0, 1, 1, 32767, 2, 0, 0, 0, 0, 0, 0]
    monitor.reset(0.2, "test", recover=True)
    bank.write(monitor, LIMITS)
    assert bank.read(0.2)[:6] == [1, 0, 3, 2, 2, 1]


def test_a_permit_lasts_from_the_monitors_time_and_a_lapse_until_a_reset(monitor):
    bank = RegisterBank(2)
    bank.write(monitor, LIMITS)
    assert bank.read(99.75)[:7] == [1, 0, 1, 1, 1, 1, 250]
    assert bank.read(100.001) == [0, 7, 1, 0, 1, 1, 0, 2, 0, 0, 0, 0, 0, 0]
    monitor.advance(101.0)
    bank.write(monitor, LIMITS)
    assert bank.read(101.0) == [0, 7, 2, 0, 1, 1, 32767, 2, 0, 0, 0, 0, 0, 0]
    monitor.reset(101.0, "test")
    bank.write(monitor, LIMITS)
    assert bank.read(101.0)[0] == 1


def test_the_counters_wrap_at_sixteen_bits(monitor):
    bank, monitor.resets = RegisterBank(2), 65_537
    for _ in range(65_536):
        bank.write(monitor, LIMITS)
    assert bank.read(0.0)[:6] == [1, 0, 0, 1, 1, 1]


def test_every_cause_has_the_code_that_the_manual_gives():
    manual = (ROOT / "docs" / "plc.md").read_text()
    for kind in get_args(CauseKind):
        assert f"| {CAUSE_CODES[kind]} | `{kind}` |" in manual

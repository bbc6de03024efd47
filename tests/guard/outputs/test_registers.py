from typing import get_args

from cellguard.monitor.events import CauseKind
from cellguard.outputs.registers import CAUSE_CODES, RegisterBank
from tests.support.cells import ROOT


def test_before_the_first_beat_there_is_no_permit():
    assert RegisterBank(0.25).read(1e9) == (0, 6, 0, 0, 0, 1)


def test_the_registers_follow_the_monitor(monitor):
    bank = RegisterBank(0.25)
    bank.write(0.0, monitor)
    assert bank.read(0.0) == (1, 0, 1, 1, 1, 1)
    monitor.pose(0.1, "b", 0.1, 0.5, 0.0)
    bank.write(0.1, monitor)
    assert bank.read(0.1) == (0, 1, 2, 0, 1, 1)
    monitor.reset(0.2, "test", recover=True)
    bank.write(0.2, monitor)
    assert bank.read(0.2) == (1, 0, 3, 2, 2, 1)


def test_a_hung_loop_loses_the_permit_until_a_reset(monitor):
    bank = RegisterBank(0.25)
    bank.write(0.0, monitor)
    assert bank.read(0.25).permit == 1
    assert bank.read(0.251) == (0, 7, 1, 0, 1, 1)
    bank.write(0.3, monitor)
    assert bank.read(0.3) == (0, 7, 2, 0, 1, 1)
    monitor.reset(0.3, "test")
    bank.write(0.3, monitor)
    assert bank.read(0.3).permit == 1


def test_the_counters_wrap_at_sixteen_bits(monitor):
    bank, monitor.resets = RegisterBank(0.25), 65_537
    for _ in range(65_536):
        bank.write(0.0, monitor)
    assert bank.read(0.0) == (1, 0, 0, 1, 1, 1)


def test_every_cause_has_the_code_that_the_manual_gives():
    manual = (ROOT / "docs" / "plc.md").read_text()
    for kind in get_args(CauseKind):
        assert f"| {CAUSE_CODES[kind]} | `{kind}` |" in manual

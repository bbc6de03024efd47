"""The registers that a PLC reads. The decision loop writes them, and one other thread reads."""

import math
from typing import NamedTuple

from cellguard.monitor import Monitor
from cellguard.monitor.events import CauseKind, State

# PLC programs depend on these numbers: add to them, and never change one.
MAP_VERSION = 1
STATE_CODES: dict[State, int] = {"stop": 0, "run": 1, "recover": 2}
CAUSE_CODES: dict[CauseKind, int] = {
    "separation": 1,
    "zone": 2,
    "stale": 3,
    "invalid_pose": 4,
    "manual": 5,
    "startup": 6,
    "guard_fault": 7,
}

_WORD = 1 << 16


class Registers(NamedTuple):
    """In order of address, from 0."""

    permit: int = 0
    cause: int = CAUSE_CODES["startup"]
    heartbeat: int = 0
    state: int = STATE_CODES["stop"]
    resets: int = 0
    version: int = MAP_VERSION


class RegisterBank:
    """A permit that the loop has not renewed in time lapses, and only a reset brings it back."""

    def __init__(self, lifetime_s: float) -> None:
        self._lifetime_s = lifetime_s
        # One attribute, replaced whole, so that a read never mixes two beats and needs no lock.
        self._latest = (math.inf, 0, Registers())
        self._lapsed_at_reset: int | None = None

    def write(self, now: float, monitor: Monitor) -> None:
        cause = monitor.cause
        registers = Registers(
            permit=int(monitor.permit),
            cause=CAUSE_CODES[cause.kind] if cause else 0,
            heartbeat=(self._latest[2].heartbeat + 1) % _WORD,
            state=STATE_CODES[monitor.state],
            resets=monitor.resets % _WORD,
        )
        self._latest = (now + self._lifetime_s, monitor.resets, registers)

    def read(self, now: float) -> Registers:
        good_until, resets, registers = self._latest
        hung = now > good_until
        if hung and registers.permit:
            self._lapsed_at_reset = resets
        if hung or (registers.permit and resets == self._lapsed_at_reset):
            fault = CAUSE_CODES["guard_fault"]
            return registers._replace(permit=0, cause=fault, state=STATE_CODES["stop"])
        return registers

"""The registers that a PLC reads. The decision loop writes them, and one other thread reads."""

import math
from itertools import chain
from typing import NamedTuple

from cellguard.cell.model import MAX_ROBOTS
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
_LARGEST_INT = _WORD // 2 - 1


class CellRegisters(NamedTuple):
    """In order of address, from 0."""

    permit: int = 0
    cause: int = CAUSE_CODES["startup"]
    heartbeat: int = 0
    state: int = STATE_CODES["stop"]
    resets: int = 0
    version: int = MAP_VERSION
    valid_ms: int = 0
    robots: int = 0


class RobotRegisters(NamedTuple):
    """These follow for each robot, in the cell file's order."""

    permit: int = 0
    speed_limit: int = 0  # In thousandths.
    excluded: int = 0


MOST_REGISTERS = len(CellRegisters()) + MAX_ROBOTS * len(RobotRegisters())


class _Beat(NamedTuple):
    good_until: float
    resets: int
    cell: CellRegisters
    robots: list[RobotRegisters]


class RegisterBank:
    """A permit that the loop has not renewed in time lapses, and only a reset brings it back."""

    def __init__(self, robots: int) -> None:
        # One attribute, replaced whole, so that a read never mixes two beats and needs no lock.
        self._latest = _Beat(math.inf, 0, CellRegisters(robots=robots), [RobotRegisters()] * robots)
        self._lapsed_at_reset: int | None = None

    def write(self, monitor: Monitor, speed_limits: dict[str, float]) -> None:
        cause, permit, excluded = monitor.cause, monitor.permit, monitor.excluded
        robots = [
            RobotRegisters(
                permit=int(permit and name not in excluded),
                speed_limit=math.floor(speed_limits[name] * 1000),
                excluded=int(name in excluded),
            )
            for name in monitor.cell.names
        ]
        cell = CellRegisters(
            permit=int(permit),
            cause=CAUSE_CODES[cause.kind] if cause else 0,
            heartbeat=(self._latest.cell.heartbeat + 1) % _WORD,
            state=STATE_CODES[monitor.state],
            resets=monitor.resets % _WORD,
            robots=len(robots),
        )
        good_until = monitor.now + monitor.cell.guard.permit_lifetime_s
        self._latest = _Beat(good_until, monitor.resets, cell, robots)

    def read(self, now: float) -> list[int]:
        good_until, resets, cell, robots = self._latest
        hung = now > good_until
        if hung and cell.permit:
            self._lapsed_at_reset = resets
        if hung or (cell.permit and resets == self._lapsed_at_reset):
            fault = CAUSE_CODES["guard_fault"]
            cell = cell._replace(permit=0, cause=fault, state=STATE_CODES["stop"])
            robots = [RobotRegisters(excluded=robot.excluded) for robot in robots]
        if now < good_until < math.inf:
            cell = cell._replace(valid_ms=min(math.floor((good_until - now) * 1000), _LARGEST_INT))
        return [*cell, *chain(*robots)]

"""A log, a piece at a time. Times are log times: seconds from the first pose."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cellguard.cell import Cell
from cellguard.monitor.events import Event
from cellguard.monitor.exclusion import Place
from cellsched.checker import Finding
from cellsched.checker.arrays import Floats, Points

# Across a silence up to this long, or `stale_after_s`, a robot is taken to have gone straight.
# Through a longer one it stands where it was last seen.
BRIDGE_S = 5.0


@dataclass(frozen=True)
class Window:
    """The closed span of log time that is asked about."""

    start_s: float = -math.inf
    end_s: float = math.inf

    def __contains__(self, t: float) -> bool:
        return self.start_s <= t <= self.end_s

    def with_context(self, cell: Cell) -> "Window":
        """Wide enough to know the speeds and the moves at the ends of this one."""
        by_s = BRIDGE_S + 2 * cell.guard.stale_after_s
        return Window(self.start_s - by_s, self.end_s + by_s)

    def select(self, times: Floats) -> slice:
        """Which of these sorted times are inside."""
        return slice(times.searchsorted(self.start_s), times.searchsorted(self.end_s, "right"))

    def clip(self, finding: Finding) -> Finding | None:
        start, end = max(finding.start_s, self.start_s), min(finding.end_s, self.end_s)
        return replace(finding, start_s=start, end_s=end) if start <= end else None


class Samples(NamedTuple):
    """The poses that the monitor accepted of one robot, in the cell's frame and units.

    `sent` is the monitor's estimate, and `t` is when the robot counts as having been there: the
    same, but never more than `stale_after_s` before `arrived`. `margin` is the one that the monitor
    measured on the way to the pose. `yaw` is NaN where the monitor counted the tool at every yaw,
    and `rail` where there is none.
    """

    t: Floats
    arrived: Floats
    sent: Floats
    x: Floats
    y: Floats
    yaw: Floats
    margin: Floats
    rail: Floats

    @classmethod
    def none(cls) -> "Samples":
        return cls(*np.empty((len(cls._fields), 0)))

    @property
    def places(self) -> Points:
        return np.asarray(self.x + 1j * self.y)

    def part(self, which: slice) -> "Samples":
        return Samples(*(column[which] for column in self))

    def followed_by(self, later: "Samples") -> "Samples":
        return Samples(*map(np.concatenate, zip(self, later, strict=True)))


@dataclass(frozen=True)
class Chunk:
    """What one monitor saw and said from `start_s` to `end_s`.

    A stretch of the log is the life of one monitor: a whole pose log, or a run of a guard up to a
    gap. Nothing is known of the time between two stretches. `cell` and `excluded` hold for all of
    the chunk, and only robots in service have `samples`.
    """

    cell: Cell
    excluded: dict[str, Place]
    start_s: float
    end_s: float
    samples: dict[str, Samples]
    refused: Floats  # When each pose came that the monitor did not accept.
    events: list[Event]
    flaws: list[Finding]
    ends_stretch: bool
    awaiting_robots: bool  # The guard has just started, so a robot may take its time to appear.
    live_permits: Sequence[Event] = ()  # Where the live guard withdrew the permit, or gave it back.

"""How each moving robot answered each stop in a recording, beside what the cell file says."""

import math
from dataclasses import dataclass, replace

import numpy as np

from cellguard.cell import Cell, Robot
from cellguard.cell.units import METRES_PER
from cellguard.monitor.events import Event
from cellguard.text import length, seconds
from cellreplay.replay.braking_fit import REST_S, Fit, Trail
from cellreplay.replay.chunk import Chunk, Samples, Window
from cellsched.checker import Finding

_BEFORE_S, _AFTER_S = 1.0, 6.0
# A figure is given if it is known this well.
_KNOWN_S, _KNOWN_SHARE = 0.025, 0.2
# A robot does worse than stated if it surely exceeds these.
_LATE_S, _WEAK = 0.01, 0.95
# A quick reaction does not make up for braking below this share, as it would not at higher speed.
_FAR_TOO_WEAK = 0.8


@dataclass(frozen=True)
class Braking:
    """One robot that moved at `speed` when the live guard stopped the cell at `stop_s`.

    What the poses cannot show is None, and `note` says why. `may_not_have_heard` means that it may
    have carried on until its permit ran out. `worse` says where it fell short of the cell file.
    """

    robot: str
    stop_s: float
    speed: float
    reaction_s: float | None = None
    deceleration: float | None = None
    rest_s: float | None = None
    may_not_have_heard: bool = False
    note: str = ""
    worse: str | None = None

    def finding(self) -> Finding | None:
        if self.worse is None:
            return None
        end_s = self.stop_s if self.rest_s is None else self.rest_s
        return Finding("braking", (self.robot,), self.stop_s, end_s, f"{self.robot} {self.worse}")


class BrakingWatch:
    """Keeps only the samples around a stop that is still open."""

    def __init__(self, cell: Cell, window: Window) -> None:
        self.measured: list[Braking] = []
        self._cell, self._window = cell, window
        self._kept: dict[str, Samples] = {}
        self._stop: Event | None = None

    def add(self, chunk: Chunk) -> None:
        if chunk.cell != self._cell:  # Its frames may differ, and the stop was under the old one.
            self._close(chunk.start_s)
            self._cell, self._kept = chunk.cell, {}
        for robot, samples in chunk.samples.items():
            self._kept[robot] = self._kept.get(robot, Samples.none()).followed_by(samples)
        for event in chunk.live_permits:
            self._close(event.t)
            self._stop = event if event.topic == "estop" and event.t in self._window else None
        if self._stop and (chunk.ends_stretch or chunk.end_s > self._stop.t + _AFTER_S):
            self._close(chunk.end_s)
        keep = Window((self._stop.t if self._stop else chunk.end_s) - 2 * _BEFORE_S)
        self._kept = {
            robot: samples.part(keep.select(samples.arrived))
            for robot, samples in self._kept.items()
            if not chunk.ends_stretch
        }

    def _close(self, until_s: float) -> None:
        if stop := self._stop:
            around = Window(stop.t - _BEFORE_S, min(until_s, stop.t + _AFTER_S))
            for robot in self._cell.robots:
                samples = self._kept.get(robot.name, Samples.none())
                own = samples.part(around.select(samples.t))
                self.measured += filter(None, [measure(self._cell, robot, stop, own)])
        self._stop = None


def measure(cell: Cell, robot: Robot, stop: Event, samples: Samples) -> Braking | None:
    """None for a robot that was not moving. `samples` end where the permit came back."""
    t, rows = np.unique(samples.sent - stop.t, return_index=True)
    if (t <= 0).sum() < 3:
        return None
    trail = Trail(t, samples.places[rows] * METRES_PER[cell.units])
    if not trail.was_moving():
        return None
    deaf = _may_not_have_heard(cell, stop, samples)
    speed = cell.from_metres(trail.speed(float(t[t <= 0][-1])))
    found = Braking(robot.name, stop.t, speed, may_not_have_heard=deaf)
    promise = _Promise(cell, robot, trail, cell.guard.permit_lifetime_s * deaf)
    if (rest_s := trail.rest_s()) is None:
        seen_s = max(float(t[-1]), 0.0)
        note = f"cannot tell: not at rest in the {seconds(seen_s)} that it was seen with no permit"
        return replace(found, note=note, worse=promise.broken_by_going_on(seen_s))
    if (fit := trail.fit(rest_s)) is None:
        note = "cannot tell: too few poses show steady braking"
        worse = promise.broken_by_going_on(rest_s)
        return replace(found, rest_s=stop.t + rest_s, note=note, worse=worse)
    begins, rate = fit.begins_s, fit.deceleration
    found = replace(found, rest_s=stop.t + fit.rests_s, worse=promise.broken_by(fit))
    steady = rate.most - rate.least <= 2 * _KNOWN_SHARE * rate.best
    if steady and begins.least < -_KNOWN_S:
        return replace(found, note="cannot tell: it was slowing down already")
    if begins.least >= -_KNOWN_S and begins.most - begins.least <= 2 * _KNOWN_S:
        found = replace(found, reaction_s=max(begins.best, 0.0))
    if steady:
        found = replace(found, deceleration=cell.from_metres(rate.best))
    if found.reaction_s is None or found.deceleration is None:
        return replace(found, note="cannot tell: too brief for the rate and noise of its poses")
    return found


def _may_not_have_heard(cell: Cell, stop: Event, samples: Samples) -> bool:
    """A stalled guard sends no stop, and a link that loses poses may lose the stop as well."""
    near = samples.arrived[np.abs(samples.arrived - stop.t) <= _BEFORE_S]
    after = near.searchsorted(stop.t, "right")
    silence_s = np.diff(near[max(after - 1, 0) : after + 1]).sum() or math.inf
    usual_s = float(np.median(np.diff(near))) if len(near) > 1 else 0.0
    if stop.body["kind"] == "guard_fault":
        return bool(silence_s > 2 * usual_s)
    return bool(silence_s > min(max(5 * usual_s, 0.1), cell.guard.stale_after_s))


class _Promise:
    """What the cell file says of one robot. A key that it leaves out promises nothing."""

    def __init__(self, cell: Cell, robot: Robot, trail: Trail, unheard_s: float) -> None:
        self._cell, self._robot, self._trail = cell, robot, trail
        self._timed = bool(robot.reaction_s or robot.acceleration)
        self._within_s = robot.reaction_s + unheard_s
        self._rate = (robot.deceleration or 0.0) * METRES_PER[cell.units]
        self._stated = f"reaction_s is {seconds(robot.reaction_s)}"
        self._stated += f" and its permit lasts {seconds(unheard_s)}" * bool(unheard_s)

    def broken_by(self, fit: Fit) -> str | None:
        faults, remedies = [], []
        if self._timed and fit.begins_s.least > self._within_s + _LATE_S:
            late = seconds(fit.begins_s.best)
            faults.append(f"began to brake {late} after the stop, but {self._stated}")
            remedies.append("raise reaction_s")
        if self._brakes_weakly(fit):
            measured, stated = map(self._per_s2, (fit.deceleration.best, self._rate))
            faults.append(f"slowed at {measured}, but deceleration is {stated}")
            ignored = fit.begins_s.most < -_KNOWN_S
            remedies.append("check that it obeys the permit" if ignored else "lower deceleration")
        return f"{', and '.join(faults)}; {' and '.join(remedies)}" if faults else None

    def broken_by_going_on(self, until_s: float) -> str | None:
        """For a robot that still moved at `until_s`."""
        trail, last_s = self._trail, until_s - REST_S
        if self._rate:
            overdue = last_s > self._within_s + 1.1 * trail.top_speed() / self._rate
        else:
            overdue = last_s > self._within_s and trail.speed(until_s) > 0.9 * trail.top_speed()
        if not (self._timed and overdue):
            return None
        return (
            f"was still moving {seconds(until_s)} after the stop, though {self._stated}; "
            "check that it obeys the permit"
        )

    def _brakes_weakly(self, fit: Fit) -> bool:
        """Until its reaction time is over, it may be slowing gently as its program has it."""
        since_s = max(self._within_s, fit.begins_s.best)
        hardest = max(fit.deceleration.most, self._trail.hardest_since(since_s, fit.rests_s))
        if hardest >= _WEAK * self._rate:
            return False
        speed = fit.deceleration.best * (fit.rests_s - fit.begins_s.best)
        allowed_s = self._within_s if self._timed else since_s
        return hardest < _FAR_TOO_WEAK * self._rate or fit.rests_s > allowed_s + speed / self._rate

    def _per_s2(self, metres: float) -> str:
        return f"{length(float(f'{self._cell.from_metres(metres):.3g}'), self._cell.units)}/s²"

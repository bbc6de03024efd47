"""The spaces that must stay open: between two robots, and between a robot and a zone."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import shapely

from cellguard.cell import Cell
from cellguard.geometry import sweep
from cellguard.geometry.sweep import Stroke
from cellguard.monitor.events import Cause
from cellguard.monitor.track import Track

# What a robot with no stated speed is taken to be capable of, in m/s.
USUAL_TOP_SPEED = 2.0

# How long an overlap with a robot's last known place may wait for that robot's next pose: as
# long as a pose is fresh by default, so that raising `stale_after_s` does not delay these stops.
PATIENCE_S = 0.25


@dataclass(slots=True)
class Doubt:
    """One robot has entered the place where the other, `laggard`, was at `last_seen`."""

    laggard: Track
    last_seen: float
    due: float
    lag: float = 0.0
    clearance: float = 0.0


class Gap(ABC):
    """Nothing about a gap can change while its robots' odometers add up to less than `budget`."""

    def __init__(self, cell: Cell) -> None:
        self.budget = -math.inf
        self.near = False  # A warning has been given, and the gap has not opened since.
        self.doubt: Doubt | None = None
        self._units, self._tolerance = cell.units, cell.tolerance

    @abstractmethod
    def present(self, *, bare: bool = False) -> float:
        """The clearance at the latest poses; if `bare`, with no margins."""

    @abstractmethod
    def surely_shut(self, present: float) -> bool:
        """Whether that clearance is a violation, whatever has happened since the latest poses."""

    @abstractmethod
    def odometers(self) -> float: ...

    @abstractmethod
    def odometers_before(self, mover: Track) -> float:
        """Their sum before any of the motion that is still to be judged."""

    @abstractmethod
    def swept(self, mover: Track, now: float) -> float:
        """The least clearance that `mover`'s latest move is known to have left."""

    @abstractmethod
    def swept_bare(self, mover: Track) -> float:
        """The least clearance on that move, with no margins and all else standing still."""

    @abstractmethod
    def cause(self, clearance: float) -> Cause: ...

    def _amount(self, clearance: float) -> str:
        return f"{'overlap by' if clearance < 0 else 'clear by'} {abs(clearance):.4g} {self._units}"


class RobotGap(Gap):
    """Two robots are compared at equal times, so the later of two poses settles a moment.

    Until then, an overlap with the other's last place counts at once if the other cannot have got
    away. If it can, as when one robot follows another, that is a `doubt` for its next pose to end.
    """

    def __init__(self, cell: Cell, first: Track, second: Track) -> None:
        super().__init__(cell)
        self.first, self.second = first, second
        usual = cell.from_metres(USUAL_TOP_SPEED)
        self._top_speed = {
            track: track.robot.max_speed or max(track.robot.speed or 0.0, usual)
            for track in (first, second)
        }

    def present(self, *, bare: bool = False) -> float:
        first, second = self.first, self.second
        one, other = first.history[-1], second.history[-1]
        clearance = sweep.apart(first.footprint, one, second.footprint, other)
        return clearance + one.margin + other.margin if bare else clearance

    def surely_shut(self, present: float) -> bool:
        if present >= -self._tolerance:
            return False
        lag = self.first.clock.sent - self.second.clock.sent
        laggard = self.second if lag > 0 else self.first
        escape = max(self._top_speed[laggard], _last_speed(laggard)) * abs(lag)
        return present + escape < -self._tolerance

    def odometers(self) -> float:
        return self.first.odometer + self.second.odometer

    def odometers_before(self, mover: Track) -> float:
        other = self._other(mover)
        since = min(mover.stroke().start.t, other.history[-1].t)
        return mover.odometer_before(since) + other.odometer_before(since)

    def swept(self, mover: Track, now: float) -> float:
        other, stroke = self._other(mover), mover.stroke()
        moves = other.strokes(stroke.start.t, stroke.end.t)
        settled = min((_at_equal_times(stroke, move) for move in moves), default=math.inf)
        return min(settled, self._unsettled(mover, other, now))

    def swept_bare(self, mover: Track) -> float:
        return sweep.between(mover.stroke().bare(), self._other(mover).stroke().held().bare())

    def cause(self, clearance: float) -> Cause:
        names = (self.first.name, self.second.name)
        detail = f"{names[0]} and {names[1]} {self._amount(clearance)}"
        return Cause("separation", names, detail, clearance)

    def lose_patience(self, doubt: Doubt) -> float:
        """Judge a doubt that has waited long enough, by the speed that the laggard last had."""
        doubt.due = math.inf
        return self._verdict(doubt)

    def _unsettled(self, mover: Track, other: Track, now: float) -> float:
        """The clearance that is certain since the last moment for which both have a pose."""
        stroke, standing = mover.stroke(), other.stroke().held()
        lag = stroke.end.t - standing.end.t
        laggard = other if lag > 0 else mover
        ahead = stroke.during(standing.end.t, math.inf) if lag > 0 else stroke.held()
        clearance = sweep.between(ahead, standing)
        last_seen = laggard.history[-1].t
        if self.doubt and self.doubt.last_seen != last_seen:
            self.doubt = None
        if clearance >= -self._tolerance:
            return clearance + self._top_speed[laggard] * abs(lag)
        self.doubt = self.doubt or Doubt(laggard, last_seen, now + PATIENCE_S)
        self.doubt.lag, self.doubt.clearance = abs(lag), clearance
        return self._verdict(self.doubt)

    def _verdict(self, doubt: Doubt) -> float:
        speed = _last_speed(doubt.laggard)
        if doubt.due < math.inf:
            speed = max(speed, self._top_speed[doubt.laggard])
        escaped = doubt.clearance + speed * doubt.lag >= -self._tolerance
        return math.inf if escaped else doubt.clearance

    def _other(self, track: Track) -> Track:
        return self.second if track is self.first else self.first


def _last_speed(track: Track) -> float:
    """Generously, how fast a footprint's edge moved on the way to its latest pose."""
    last = track.stroke()
    duration = last.end.t - last.start.t
    return 1.5 * (last.end.odometer - last.start.odometer) / duration if duration > 0 else 0.0


def _at_equal_times(one: Stroke, other: Stroke) -> float:
    since, until = max(one.start.t, other.start.t), min(one.end.t, other.end.t)
    if one.start.t == one.end.t and other.start.t == other.end.t:
        # Moves under one stamp could have come in any order.
        one, other = sorted((one, other), key=Stroke.travel)
        return sweep.between(one.blurred(), other)
    return sweep.between(one.during(since, until), other.during(since, until))


class ZoneGap(Gap):
    def __init__(self, cell: Cell, track: Track, zone: str, shape: shapely.Polygon) -> None:
        super().__init__(cell)
        self._track, self._zone, self._shape = track, zone, shape

    def present(self, *, bare: bool = False) -> float:
        standing = self._track.stroke().held()
        return sweep.past(standing.bare() if bare else standing, self._shape)

    def surely_shut(self, present: float) -> bool:
        return present < -self._tolerance

    def odometers(self) -> float:
        return self._track.odometer

    def odometers_before(self, mover: Track) -> float:
        return mover.stroke().start.odometer

    def swept(self, mover: Track, now: float) -> float:
        return sweep.past(mover.stroke(), self._shape)

    def swept_bare(self, mover: Track) -> float:
        return sweep.past(mover.stroke().bare(), self._shape)

    def cause(self, clearance: float) -> Cause:
        detail = f"{self._track.name} and zone {self._zone} {self._amount(clearance)}"
        return Cause("zone", (self._track.name,), detail, clearance, self._zone)

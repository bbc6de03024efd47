"""The speed to keep under so as to need no stop. It is advice: no permit depends on it."""

import math
from collections.abc import Sequence

from cellguard.cell import Cell
from cellguard.cell.stopping import PLANNED_AGE_S, Stopping
from cellguard.geometry.contact import Contact
from cellguard.geometry.convex import Corners
from cellguard.monitor import room
from cellguard.monitor.body import Body
from cellguard.monitor.pairs import Pair
from cellguard.monitor.track import Track

# A robot glides to a halt this far short of the room that plans leave. The limit then dies away
# with this time constant, so that a robot which obeys it can still be seen to turn back.
RESERVE_M = 0.06
CRAWL_S = 20.0

# A direction of travel is no longer current after this long, or if it is this near to sideways.
_CURRENT_S = 0.3
_SIDEWAYS = 0.05

_CHORDS = 4


class SpeedLimiter:
    """The limit of one robot with `acceleration`. No other takes more than `others_room`."""

    def __init__(self, cell: Cell, track: Track, stopping: Stopping, others_room: float) -> None:
        self._track, self._stopping = track, stopping
        self._reserve = cell.from_metres(RESERVE_M)
        self._response_s = stopping.memory_s + cell.guard.heartbeat_s + track.robot.reaction_s
        self._error = stopping.velocity_error(stopping.window_s)
        self._others_room = others_room
        self._anchor: complex | None = None
        self._course, self._course_at = 0j, -math.inf  # Its latest direction that is no noise.
        self._credits: dict[Pair, float] = {}  # A gap is at least this, less the odometers.
        self._at_rest = self._least_need = 0.0

    def follow(self, now: float) -> None:
        at = self._track.history[-1].at
        if self._anchor is None:
            self._anchor = at
        elif abs(step := at - self._anchor) > self._track.noise:
            self._anchor, self._course, self._course_at = at, step / abs(step), now

    def share(self, neighbours: Sequence[tuple[Pair, Body]], now: float) -> float:
        track, credits = self._track, self._credits
        self._at_rest, self._least_need = _rest_room(track), self._needs(0.0, 0.0)
        speed = top = self._stopping.max_speed
        gaps = [credits.get(pair, -math.inf) - other.odometer for pair, other in neighbours]
        if len(credits) > len(neighbours):
            credits.clear()  # Zones have gone out of sight.
        # Nearest first: the slower it must go for those, the fewer of the rest can matter.
        matters = self._matters_within(top)
        for index in sorted(range(len(gaps)), key=gaps.__getitem__):
            if gaps[index] - track.odometer > matters:
                break
            pair, other = neighbours[index]
            gap = pair.rough_gap(room.dated(pair.first), room.dated(pair.second))
            if gap < matters:
                gap, limit = self._limit_by(pair, other, speed, matters, now)
                if limit < speed:
                    speed, matters = limit, self._matters_within(limit)
            credits[pair] = gap + track.odometer + other.odometer
        return speed / top

    def _matters_within(self, speed: float) -> float:
        """The gap beyond which nothing can slow the robot to below a speed."""
        return self._at_rest + self._reserve + 2 * self._cost(speed, 1.0) + self._others_room

    def _limit_by(
        self, pair: Pair, other: Body, speed: float, matters: float, now: float
    ) -> tuple[float, float]:
        """A pair's gap, and the limit that it sets, up to `speed`."""
        is_first, other_at_rest = self._track is pair.first, _rest_room(other)
        current = now - self._course_at < _CURRENT_S
        sharing = 2 if isinstance(other, Track) else 1
        least_gap = math.inf

        def limit(contact: Contact, one: Corners, two: Corners, gap: float, axis: complex) -> float:
            nonlocal least_gap
            own, (part, core) = (contact.one, one), (contact.other, two)
            if not is_first:
                own, (part, core), axis = (part, core), own, -axis
            swing = room.swing(other, part, core, -axis, now)
            gap -= swing + room.swing(self._track, *own, axis, now)
            least_gap = min(least_gap, gap)
            toward = (self._course * axis.conjugate()).real
            if gap > matters or (current and toward < -_SIDEWAYS):
                return speed
            taken = room.advance(other, part, core, -axis, now) - swing
            if not current and toward <= _SIDEWAYS:  # At rest, and it may set off in any direction.
                return self._speed_within((gap - taken - self._least_need) / 2, 1.0, speed)
            left, extra = gap - self._at_rest - other_at_rest, max(taken - other_at_rest, 0.0)
            allowed = min((left - self._reserve) / sharing, left - self._reserve - extra)
            crawl = min(left - extra, self._reserve) / CRAWL_S
            return max(self._speed_within(allowed, max(toward, 0.0), speed), min(crawl, speed))

        found = room.least(pair, limit, speed)
        return least_gap, found

    def _needs(self, speed: float, toward: float) -> float:
        age_s = max(self._track.ages)
        return self._stopping.advance(age_s, speed * toward, speed, self._error)

    def _cost(self, speed: float, toward: float) -> float:
        """The room that it takes to go at a speed, and to slow down again when told."""
        glide = speed * self._response_s + speed * speed / (2 * self._stopping.acceleration)
        return self._needs(speed, toward) - self._least_need + toward * glide

    def _speed_within(self, allowed: float, toward: float, most: float) -> float:
        """The cost is nearly a straight line, so a few chords find the speed."""
        if allowed <= 0:
            return 0.0
        speed = most
        for _ in range(_CHORDS):
            if (cost := self._cost(speed, toward)) <= allowed:
                break
            speed *= allowed / cost
        return speed


def _rest_room(body: Body) -> float:
    if isinstance(body, Track) and body.stopping:
        return body.stopping.room(0.0, max(*body.ages, PLANNED_AGE_S))
    return body.history[-1].margin

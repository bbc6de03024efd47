"""The speed to keep under so as to need no stop. It is advice: no permit depends on it."""

import math
from collections.abc import Iterable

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


class Governor:
    """The limit of one robot with `acceleration`."""

    def __init__(self, cell: Cell, track: Track, stopping: Stopping) -> None:
        self._track, self._stopping = track, stopping
        self._reserve = cell.from_metres(RESERVE_M)
        self._response_s = stopping.memory_s + cell.guard.heartbeat_s + track.robot.reaction_s
        self._anchor: complex | None = None
        self._course, self._course_at = 0j, -math.inf  # Its latest direction that is no noise.
        self._free_until: dict[Pair, float] = {}  # Odometers up to which a pair cannot slow it.

    def follow(self, now: float) -> None:
        at = self._track.history[-1].at
        if self._anchor is None:
            self._anchor = at
        elif abs(step := at - self._anchor) > self._track.noise:
            self._anchor, self._course, self._course_at = at, step / abs(step), now

    def share(self, neighbours: Iterable[tuple[Pair, Body]], now: float) -> float:
        speed, free_until = self._stopping.max_speed, {}
        for pair, other in neighbours:
            odometers = self._track.odometer + other.odometer
            free_until[pair] = self._free_until.get(pair, -math.inf)
            if odometers >= free_until[pair]:
                beyond = room.least(pair, lambda _c, _a, _b, gap, _n: gap, 0.0) - self._range(other)
                free_until[pair] = odometers + beyond
                if beyond < 0:
                    speed = min(speed, self._limit_by(pair, other, now))
        self._free_until = free_until
        return speed / self._stopping.max_speed

    def _range(self, other: Body) -> float:
        """The gap beyond which a body cannot slow the robot."""
        top = self._stopping.max_speed
        own = _rest_room(self._track) + self._reserve + 2 * self._cost(top, 1.0)
        return own + (
            other.stopping.room(other.stopping.max_speed) if other.stopping else _rest_room(other)
        )

    def _limit_by(self, pair: Pair, other: Body, now: float) -> float:
        track, top = self._track, self._stopping.max_speed
        at_rest, other_at_rest = _rest_room(track), _rest_room(other)
        sharing = 2 if isinstance(other, Track) else 1

        def limit(contact: Contact, one: Corners, two: Corners, gap: float, axis: complex) -> float:
            part, core = (contact.other, two) if track is pair.first else (contact.one, one)
            axis = axis if track is pair.first else -axis
            toward = (self._course * axis.conjugate()).real
            current = now - self._course_at < _CURRENT_S
            if current and toward < -_SIDEWAYS:
                return top
            taken = room.advance(other, part, core, -axis, now)
            if current or toward > _SIDEWAYS:
                left = gap - at_rest - other_at_rest
                glide = left - self._reserve
                allowed = min(glide / sharing, glide + other_at_rest - taken)
                crawl = min(left, left + other_at_rest - taken, self._reserve) / CRAWL_S
                return max(self._speed_within(allowed, max(toward, 0.0)), crawl, 0.0)
            # At rest, and it may set off in any direction.
            return self._speed_within((gap - taken - self._needs(0.0, 0.0)) / 2, 1.0)

        return room.least(pair, limit, top)

    def _needs(self, speed: float, toward: float) -> float:
        stopping = self._stopping
        error = stopping.velocity_error(stopping.window_s)
        return stopping.advance(max(self._track.ages), speed * toward, speed, error)

    def _cost(self, speed: float, toward: float) -> float:
        """The room that it takes to go at a speed, and to slow down again when told."""
        glide = speed * self._response_s + speed * speed / (2 * self._stopping.acceleration)
        return self._needs(speed, toward) - self._needs(0.0, 0.0) + toward * glide

    def _speed_within(self, allowed: float, toward: float) -> float:
        low, high = 0.0, self._stopping.max_speed
        if self._cost(high, toward) <= allowed:
            return high
        for _ in range(10 if allowed > 0 else 0):
            middle = (low + high) / 2
            low, high = (middle, high) if self._cost(middle, toward) <= allowed else (low, middle)
        return low


def _rest_room(body: Body) -> float:
    if isinstance(body, Track) and body.stopping:
        return body.stopping.room(0.0, max(*body.ages, PLANNED_AGE_S))
    return body.history[-1].margin

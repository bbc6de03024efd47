"""The room to stop: would two bodies come to rest apart, should this permit be the last?

One proof holds for a while, whatever the robots do within their limits. So a pair is looked at
again only when its proof runs out. docs/stopping.md has the argument.
"""

import heapq
import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from itertools import count

from cellguard.cell import Cell
from cellguard.cell.stopping import ROOM_TOLERANCE_M
from cellguard.geometry.contact import Contact
from cellguard.geometry.convex import Corners, front
from cellguard.geometry.parts import Arm, Part, Sample
from cellguard.monitor.body import Body
from cellguard.monitor.pairs import Pair
from cellguard.monitor.separation import Breach, NearMisses
from cellguard.monitor.track import Track

# A hull that leaves this much to spare is not searched for a better proof.
_PLENTY_M = 0.05

# While robots back out, a pair that lacks room is looked at this often.
_RETRY_S = 0.005


def dated(body: Body) -> Sample:
    """The pose that the room to stop is measured from. A tool free to turn counts at every yaw."""
    if not (isinstance(body, Track) and body.stopping and body.motion):
        return body.history[-1]
    sample = body.motion.latest
    free = sample.yaw is not None and body.robot.max_turn_deg_s is None
    return replace(sample, yaw=None) if free else sample


def advance(body: Body, part: Part, core: Corners, axis: complex, now: float) -> float:
    """How much further along an axis a core may get, until its robot is at rest."""
    if not (isinstance(body, Track) and (stopping := body.stopping) and (motion := body.motion)):
        return body.history[-1].margin
    age_s = now - body.clock.sent
    ahead = motion.tool.advance(stopping, axis, age_s)
    if not isinstance(part, Arm):
        return ahead + swing(body, part, core, axis, now)
    base, tip = ((end * axis.conjugate()).real for end in core)
    if motion.carriage and (share := (part.rail_axis * axis.conjugate()).real):
        base += abs(share) * motion.carriage.advance(stopping, math.copysign(1, share), age_s)
    return max(base, tip + ahead) - front(core, axis)


def swing(body: Body, part: Part, core: Corners, axis: complex, now: float) -> float:
    """The part of `advance` that comes of a tool's turning at `max_turn_deg_s`."""
    if len(core) < 3 or not (isinstance(body, Track) and (stopping := body.stopping)):
        return 0.0
    turn_s = now - body.clock.sent + stopping.delay_s + stopping.max_speed / stopping.deceleration
    arc = math.radians(body.robot.max_turn_deg_s or 0.0) * turn_s * part.swing
    return min(arc, front([dated(body).at], axis) + part.swing - front(core, axis))


def _most_advance(body: Body, now: float) -> float:
    if not (isinstance(body, Track) and (stopping := body.stopping)):
        return body.history[-1].margin
    return stopping.most_advance(now - body.clock.sent)


def least(
    pair: Pair, measure: Callable[[Contact, Corners, Corners, float, complex], float], enough: float
) -> float:
    """`Contact.least` over all parts of a pair."""
    one, other, lowest = dated(pair.first), dated(pair.second), math.inf
    for contact in pair.contacts:
        found = contact.least(one, other, partial(measure, contact), enough)
        lowest = min(lowest, found)
    return lowest


def spare(
    pair: Pair, now: float, enough: float = math.inf, oldest_s: float = math.inf
) -> tuple[float, float]:
    """What is left of the gap after the room to stop, and that gap. Above `enough`, maybe less."""
    gaps = {}
    first_now, second_now = (min(now, dated(b).t + oldest_s) for b in (pair.first, pair.second))

    def left(contact: Contact, core: Corners, other: Corners, gap: float, axis: complex) -> float:
        needed = advance(pair.first, contact.one, core, axis, first_now)
        needed += advance(pair.second, contact.other, other, -axis, second_now)
        gaps[gap - needed] = gap
        return gap - needed

    return (lowest := least(pair, left, enough)), gaps[lowest]


class RoomWatch:
    """Renews each pair's proof while there is a permit. None runs out before `due`."""

    def __init__(self, cell: Cell, near_misses: NearMisses) -> None:
        self._near_misses = near_misses
        self._tolerance = cell.from_metres(ROOM_TOLERANCE_M)
        self._enough = cell.from_metres(_PLENTY_M) + near_misses.calm_above
        self._queue: list[tuple[float, int, Pair]] = []
        self._tickets, self._active = count(), False
        # The ticket of each pair's proof, and the odometer up to which it holds for a robot with
        # no acceleration, whose motion it cannot foresee.
        self._proofs: dict[Pair, tuple[int, float]] = {}

    @property
    def due(self) -> float:
        return self._queue[0][0] if self._queue else math.inf

    def lacking(self, pairs: Iterable[Pair], now: float) -> list[Breach]:
        found = (self._measure(pair, now) for pair in pairs if pair.has_mass)
        return [breach for breach in found if breach.clearance < 0]

    def begin(self, pairs: Iterable[Pair]) -> None:
        self.end()
        self._active = True
        for pair in pairs:
            self.watch(pair)

    def end(self) -> None:
        self._active, self._queue, self._proofs = False, [], {}

    def watch(self, pair: Pair) -> None:
        """Ask for a new proof at once."""
        if self._active and pair.has_mass:
            self._prove(pair, -math.inf, math.inf)

    def expire(self, now: float, in_sight: Callable[[Pair], bool]) -> list[Breach]:
        breaches = []
        while self._queue and self._queue[0][0] <= now:
            _, ticket, pair = heapq.heappop(self._queue)
            if self._proofs.get(pair, (None,))[0] != ticket:
                continue
            if in_sight(pair):
                breaches += self._renew(pair, now)
            else:
                del self._proofs[pair]
        return breaches

    def moved(self, mover: Track, pairs: Iterable[tuple[Pair, Body]]) -> None:
        """Take a move that no proof foresaw: an abrupt one, or any with no `acceleration`."""
        for pair, other in pairs:
            if mover.stopping or (other.stopping and mover.odometer > self._proofs[pair][1]):
                self.watch(pair)

    def _measure(self, pair: Pair, now: float) -> Breach:
        gap = pair.rough_gap(dated(pair.first), dated(pair.second))
        clearance = gap - _most_advance(pair.first, now) - _most_advance(pair.second, now)
        if clearance < self._enough:
            clearance, gap = spare(pair, now, self._enough)
        return Breach(pair, clearance - self._tolerance, gap)

    def _renew(self, pair: Pair, now: float) -> list[Breach]:
        breach, near_misses = self._measure(pair, now), self._near_misses
        if pair.near:
            pair.near = breach.clearance <= near_misses.calm_above
        elif near_misses.below and breach.clearance < near_misses.below:
            near_misses.begin(*breach)
        if breach.clearance < 0:
            self._prove(pair, now + _RETRY_S, math.inf)
            return [breach]
        room = breach.clearance + self._tolerance - (0.0 if pair.near else near_misses.below)
        growth, odometer = 0.0, math.inf
        for body in (pair.first, pair.second):
            if isinstance(body, Track) and body.stopping:
                turn = math.radians(body.robot.max_turn_deg_s or 0.0) * body.footprint.tool_radius
                growth += body.stopping.growth + turn
            elif isinstance(body, Track):
                room /= 2
                odometer = body.odometer + room
        self._prove(pair, max(now + room / growth, math.nextafter(now, math.inf)), odometer)
        return []

    def _prove(self, pair: Pair, until: float, odometer: float) -> None:
        self._proofs[pair] = (ticket := next(self._tickets), odometer)
        heapq.heappush(self._queue, (until, ticket, pair))

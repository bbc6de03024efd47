"""Two bodies that must not overlap, compared at equal times."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import product

from cellguard.cell import Cell
from cellguard.geometry import depth
from cellguard.geometry.contact import Contact, Moves
from cellguard.geometry.parts import Sample, between
from cellguard.monitor.body import Body
from cellguard.monitor.events import Cause
from cellguard.monitor.track import OVERDUE, Track
from cellguard.monitor.velocimeter import SPEED_WINDOW_S
from cellguard.text import length


class Pair:
    """Nothing about a pair can change while its odometers add up to less than `budget`."""

    def __init__(self, cell: Cell, first: Track, second: Body) -> None:
        self.first, self.second = first, second
        self.has_mass = bool(first.stopping or second.stopping)
        # For two robots that are bare discs, the sum of their radii.
        discs = isinstance(second, Track) and len(first.shapes) == len(second.shapes) == 1
        self.radii = first.shapes[0].radius + second.shapes[0].radius if discs else 0.0
        self.budget = -math.inf
        self.near = False  # A warning has been given, and the gap has not opened since.
        self.calm_budget = self._circles_meet_until = -math.inf
        self.units, self._tolerance = cell.units, cell.tolerance

    @cached_property
    def contacts(self) -> list[Contact]:
        return [Contact(*parts) for parts in product(self.first.shapes, self.second.shapes)]

    def gap(self, one: Sample | None = None, other: Sample | None = None) -> float:
        """The clearance with no margins, by default at the latest poses."""
        one, other = one or self.first.history[-1], other or self.second.history[-1]
        if self.radii:
            return self.rough_gap(one, other)
        least = math.inf
        for contact in self.contacts:
            least = min(least, depth.clearance(contact, one, other, least))
        return least

    def rough_gap(self, one: Sample, other: Sample) -> float:
        """Quickly, a lower bound of `gap`; for bare discs it is exact."""
        if self.radii:
            return abs(one.at - other.at) - self.radii
        (centre, radius), (other_centre, other_radius) = (
            self.first.circle(one),
            self.second.circle(other),
        )
        return abs(centre - other_centre) - radius - other_radius

    def plainly_open(self) -> bool:
        one, other = self.first.history[-1], self.second.history[-1]
        return self.rough_gap(one, other) > one.margin + other.margin

    def present(self) -> float:
        """The clearance at the latest poses."""
        return self.gap() - self.first.history[-1].margin - self.second.history[-1].margin

    def far_apart(self, mover: Track, other: Body, level: float) -> bool:
        """A short cut: whether their circles stay clear on all that is still to be judged."""
        odometers = mover.odometer + other.odometer
        if odometers < self._circles_meet_until:
            return False
        one, two = self.first.history[-1], self.second.history[-1]
        spare = self.rough_gap(one, two) - one.margin - two.margin - level
        if spare > 0:  # Less the travel that is still to be judged.
            since = min(mover.history[-2:][0].t, other.history[-1].t)
            spare -= odometers - mover.before(since).odometer - other.before(since).odometer
        if spare <= 0:
            self._circles_meet_until = odometers - spare
            return False
        self.budget = odometers + spare
        return True

    def plainly_clear(self, mover: Track, other: Body, now: float, level: float) -> bool:
        """A short cut for the usual case: two discs whose poses come in turn and on time.

        If it says no, `settled` and `unsettled` decide.
        """
        history, others = mover.history, other.history
        if len(history) < 2 or len(others) < 2 or not isinstance(other, Track):
            return False
        start, end, before, seen = history[-2], history[-1], others[-2], others[-1]
        began, settled = start.t, seen.t
        if not (before.t <= began <= settled <= end.t and before.t < settled and began < end.t):
            return False
        share = (end.t - settled) / (end.t - began)
        ahead = share * (end.odometer - start.odometer)
        if ahead > other.top_speed * (end.t - settled) or now - settled > OVERDUE * other.ages[-1]:
            return False
        offset = end.at - share * (end.at - start.at) - seen.at
        earlier = (
            start.at - seen.at + (settled - began) / (settled - before.t) * (seen.at - before.at)
        )
        # The offset moves along a chord, which dips below its nearer end by less than this.
        dip = abs(offset - earlier) ** 2 / self.radii
        last, first = abs(offset), abs(earlier)
        room = (last if last < first else first) - dip - self.radii - end.margin - seen.margin
        if room < level:
            return False
        self.budget = end.odometer - ahead + seen.odometer + room - level
        return True

    def plainly_shut(self, mover: Track, other: Body) -> float | None:
        """A short cut, so that a stop goes out sooner: the overlap of two discs, if it is deeper
        than the other can have moved since it was seen."""
        end, seen = mover.history[-1], other.history[-1]
        clearance = abs(end.at - seen.at) - self.radii - end.margin - seen.margin
        if clearance >= 0 or end.t < seen.t or not isinstance(other, Track):
            return None
        before = other.history[-2:][0]
        last_speed = abs(seen.at - before.at) / (seen.t - before.t) if before.t < seen.t else 0.0
        escape = (other.top_speed + last_speed) * (end.t - seen.t)
        return clearance if clearance + escape < -self._tolerance else None

    def settled(self, mover: Track, level: float) -> float:
        """The clearance on `mover`'s latest move, as far as the other's poses go.

        It is a lower bound if it is at least `level`, and else a clearance that was reached.
        """
        history, other = mover.history, self.second if mover is self.first else self.first
        start, end = history[-2 if len(history) > 1 else -1], history[-1]
        odometers, least = mover.odometer + other.odometer, math.inf
        for own_start, other_start, own_end, other_end in _at_equal_times(mover, start, end, other):
            moves = (
                (own_start, other_start, own_end, other_end)
                if mover is self.first
                else (other_start, own_start, other_end, own_end)
            )
            # Only what took time is sure to come before all that is still to be judged.
            driven = own_end.odometer + other_end.odometer if own_start.t < own_end.t else -math.inf
            lowest = math.inf
            for contact in self.contacts:
                if contact.credit - odometers < level:
                    clearance = contact.swept(moves, level)
                    contact.credit = driven + clearance if clearance >= level else -math.inf
                    if clearance < least:
                        least = clearance
                if contact.credit < lowest:
                    lowest = contact.credit
            self.budget = lowest - level
        return least

    def unsettled(self, mover: Track, laggard: Track, now: float) -> float:
        """The overlap of `mover` with the other's last known place, or else infinity.

        It is no overlap if the other can have left: at its top speed while its next pose is not
        overdue, or at any time by keeping its velocity. Its next pose then settles the matter.
        """
        end, seen = mover.history[-1], laggard.history[-1]
        lag = end.t - seen.t
        escape = 0.0 if laggard.overdue(now) else laggard.top_speed * lag
        start = mover.history[-2 if len(mover.history) > 1 else -1]
        if start.t < seen.t:
            start = between(start, end, (seen.t - start.t) / (end.t - start.t))
        if start.t <= seen.t + 1e-9 and end.odometer - start.odometer <= escape:
            return math.inf
        level = -self._tolerance
        if (clearance := self.swept(mover, start, end, seen, level - escape)) >= level - escape:
            return math.inf
        earlier = laggard.before(seen.t - SPEED_WINDOW_S)
        if earlier.t < seen.t:
            guess = between(earlier, seen, 1 + lag / (seen.t - earlier.t))
            if self.swept(mover, end, end, guess, level) >= level:
                return math.inf
        return clearance

    def swept(self, mover: Track, start: Sample, end: Sample, still: Sample, level: float) -> float:
        """As `Contact.swept`, for a move while the other body stands still."""
        moves = (start, still, end, still) if mover is self.first else (still, start, still, end)
        least = math.inf
        for contact in self.contacts:
            least = min(least, contact.swept(moves, level))
        return least

    def cause(self, clearance: float, gap: float | None = None) -> Cause:
        """With a `gap`, the clearance is what is left of it after the room to stop."""
        first, second, units = self.first.name, self.second.name, self.units
        who = f"{first} and {'zone ' * self.second.is_zone}{second}"
        if gap is None or gap < 0:
            shown = clearance if gap is None else gap
            what = f"{'overlap' if shown < 0 else 'clear'} by {length(abs(shown), units)}"
        else:
            apart, needed = length(gap, units), length(gap - clearance, units)
            what = f"are {apart} apart, and need {'over ' * (needed == apart)}{needed} to stop"
        room = {} if gap is None else {"gap": gap, "needed": gap - clearance}
        if self.second.is_zone:
            return Cause("zone", (first,), f"{who} {what}", clearance, second, **room)
        return Cause("separation", (first, second), f"{who} {what}", clearance, None, **room)


def _at_equal_times(mover: Track, start: Sample, end: Sample, other: Body) -> Iterator[Moves]:
    """A move, cut where the other has a sample, each piece beside the other's move at that time."""
    history = other.history
    if not isinstance(other, Track):
        yield start, history[0], end, history[0]
        return
    first = count = len(history)
    while first and history[first - 1].t >= start.t:
        first -= 1
    for index in range(first, count):
        before, after = history[index - 1 if index else 0], history[index]
        if before.t > end.t:
            return
        since = start.t if start.t > before.t else before.t
        until = end.t if end.t < after.t else after.t
        if start.t == end.t and before.t == after.t:
            # Moves under one stamp could have come in any order.
            travel = mover.footprint.travel(start, end)
            if travel > (other_travel := other.footprint.travel(before, after)):
                yield start, (blur := _blurred(before, after, other_travel)), end, blur
            else:
                yield (blur := _blurred(start, end, travel)), before, blur, after
        elif since < until or start.t == end.t or before.t == after.t:
            own_start, own_end = _during(start, end, since, until)
            other_start, other_end = _during(before, after, since, until)
            yield own_start, other_start, own_end, other_end


def _during(start: Sample, end: Sample, since: float, until: float) -> tuple[Sample, Sample]:
    """The part of a move within a span of time. A move that took no time is all there."""
    began, seconds = start.t, end.t - start.t
    return (
        between(start, end, (since - began) / seconds) if since > began else start,
        between(start, end, (until - began) / seconds) if until < end.t else end,
    )


def _blurred(start: Sample, end: Sample, travel: float) -> Sample:
    """Standing, but grown to cover a whole move."""
    return replace(between(start, end, 0.5), margin=end.margin + travel / 2)

"""Two parts that must not meet: their clearance at rest, and while they move steadily.

Every proof is a line with one part on each side of it. That holds for any line, so an axis that
is badly chosen can cost a needless stop, but never miss an overlap.
"""

import math
from collections.abc import Callable

from cellguard.geometry.convex import (
    Corners,
    closest_approach,
    gap_along,
    separating_axis,
    shallowest_axis,
)
from cellguard.geometry.hulls import Hull
from cellguard.geometry.parts import Disc, Part, Sample, between

# A move that needs more cuts than this to prove it clear counts as an overlap.
MOST_CUTS = 200

# Where both parts are when their moves begin, and where they are when those end.
Moves = tuple[Sample, Sample, Sample, Sample]

# Takes two convex cores, the bare gap between their parts, and the axis from one to the other.
Measure = Callable[[Corners, Corners, float, complex], float]


class Contact:
    """The clearance is at least `credit` less the two robots' odometers."""

    __slots__ = ("_axis", "_cuts", "credit", "one", "other")

    def __init__(self, one: Part, other: Part) -> None:
        self.one, self.other = one, other
        self.credit = -math.inf
        self._axis = 1 + 0j  # The latest that worked. It mostly works again.
        self._cuts = 0

    def swept(self, moves: Moves, level: float) -> float:
        """A lower bound of the clearance, with margins, if it stays at or above `level`.

        Otherwise a clearance below `level` that is reached on the way.
        """
        one, other = self.one, self.other
        a0, b0, a1, b1 = moves
        margins = a1.margin + b1.margin
        if type(one) is type(other) is Disc:
            offset = closest_approach(b0.at - a0.at, b1.at - a1.at)
            return abs(offset) - one.radius - other.radius - margins
        if (a0.yaw is None) != (a1.yaw is None) or (b0.yaw is None) != (b1.yaw is None):
            # A yaw that is unknown at either end is unknown all the way.
            a0, b0, a1, b1 = (between(*move, u) for u in (0, 1) for move in ((a0, a1), (b0, b1)))
            moves = (a0, b0, a1, b1)
        self._cuts = 0
        return self._swept(one.hull, other.hull, moves, level + margins) - margins

    def least(self, a: Sample, b: Sample, measure: Measure, enough: float) -> float:
        """The least `measure` over the pieces of parts at rest. Above `enough` it may be too low.

        Where the pieces touch, the gap that `measure` gets is negative but may understate it.
        """
        return self._least(self.one.hull, self.other.hull, a, b, measure, enough)

    def touching(
        self, a: Sample, b: Sample, most: int, shift: complex = 0j
    ) -> list[tuple[Corners, Corners]]:
        """Up to `most` pieces of the two cores that touch, once the first is moved by `shift`."""
        found: list[tuple[Corners, Corners]] = []
        stack = [(self.one.hull, self.other.hull)]
        while stack and len(found) < most:
            hull, other_hull = stack.pop()
            core = [corner + shift for corner in self.one.place(hull, a)[0]]
            cores = core, self.other.place(other_hull, b)[0]
            if separating_axis(*cores) is None:
                stack += (halves := self._split(hull, other_hull, a, b))
                found += [] if halves else [cores]
        return found

    def _swept(self, hull: Hull, other_hull: Hull, moves: Moves, level: float) -> float:
        one, other = self.one, self.other
        a0, b0, a1, b1 = moves
        (start, radius), (other_start, other_radius) = (
            one.place(hull, a0),
            other.place(other_hull, b0),
        )
        end, other_end = one.place(hull, a1)[0], other.place(other_hull, b1)[0]
        radii = radius + other_radius
        # Corners move in straight lines, so the least gap along an axis is at one end of the move.
        # Only a corner that turns strays from its line, and by no more than this.
        bulge = 0.0
        if one.swing and a0.yaw is not None and a1.yaw is not None:
            bulge += one.swing * (a1.yaw - a0.yaw) ** 2 / 8
        if other.swing and b0.yaw is not None and b1.yaw is not None:
            bulge += other.swing * (b1.yaw - b0.yaw) ** 2 / 8
        ends, starts, axis = (end, other_end), (start, other_start), self._axis
        bound = min(gap_along(*ends, axis), gap_along(*starts, axis)) - radii - bulge
        if bound >= level:
            return bound
        halves = self._split(hull, other_hull, a1, b1)
        for cores in (ends, starts):
            axis = separating_axis(*cores) or (axis if halves else shallowest_axis(*cores))
            bound = min(gap_along(*ends, axis), gap_along(*starts, axis)) - radii - bulge
            if bound >= level:
                self._axis = axis
                return bound
            if not halves and (gap := gap_along(*cores, axis) - radii) < level:
                return gap
        # No one line proves it. Try each half of the larger hull, or else each half of the move.
        smaller = [(*pair, moves) for pair in halves]
        if not halves:
            self._cuts += 1
            if self._cuts > MOST_CUTS:
                return bound
            a, b = between(a0, a1, 0.5), between(b0, b1, 0.5)
            smaller = [(hull, other_hull, (a0, b0, a, b)), (hull, other_hull, (a, b, a1, b1))]
        least = math.inf
        for half in smaller:
            if (least := min(least, self._swept(*half, level))) < level:
                break
        return least

    def _least(
        self, hull: Hull, other_hull: Hull, a: Sample, b: Sample, measure: Measure, enough: float
    ) -> float:
        (core, radius), (other_core, other_radius) = (
            self.one.place(hull, a),
            self.other.place(other_hull, b),
        )
        axis, halves = separating_axis(core, other_core), self._split(hull, other_hull, a, b)
        if axis or not halves:
            axis = axis or shallowest_axis(core, other_core)
            gap = gap_along(core, other_core, axis) - radius - other_radius
            if (value := measure(core, other_core, gap, axis)) >= enough or not halves:
                return value
        least = math.inf
        for pair in halves:
            least = min(least, self._least(*pair, a, b, measure, min(enough, least)))
        return least

    def _split(self, hull: Hull, other_hull: Hull, a: Sample, b: Sample) -> list[tuple[Hull, Hull]]:
        """The two pairs that come of halving the larger hull; none if both are pieces."""
        own, others = self.one.halves(hull, a), self.other.halves(other_hull, b)
        if own and not (others and other_hull.area > hull.area):
            return [(half, other_hull) for half in own]
        return [(hull, half) for half in others]

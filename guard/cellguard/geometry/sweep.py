"""The least clearance while footprints move steadily from one sample to the next."""

import math
from dataclasses import dataclass, replace

import shapely

from cellguard.geometry.distance import closest_approach, least_value
from cellguard.geometry.footprint import Footprint, Part, clearance_between


@dataclass(slots=True)
class Sample:
    """A pose in the cell's frame, at `t` on the guard's clock.

    `margin` holds on the way to this sample. Between two samples no point of the footprint's edge
    moves further than their `odometer` readings differ.
    """

    t: float
    x: float
    y: float
    yaw: float | None
    margin: float
    odometer: float


@dataclass(slots=True)
class Stroke:
    """A footprint's straight, steady move."""

    footprint: Footprint
    start: Sample
    end: Sample

    def at(self, share: float) -> Sample:
        start, end = self.start, self.end
        return Sample(
            start.t + share * (end.t - start.t),
            start.x + share * (end.x - start.x),
            start.y + share * (end.y - start.y),
            None if start.yaw is None or end.yaw is None else start.yaw + share * self._turn(),
            end.margin,
            end.odometer,
        )

    def during(self, since: float, until: float) -> "Stroke":
        """The part within a span of time. A move that took no time is all there."""
        began, duration = self.start.t, self.end.t - self.start.t
        if duration <= 0 or (since <= began and until >= self.end.t):
            return self
        first, last = (min(max((t - began) / duration, 0.0), 1.0) for t in (since, until))
        return Stroke(self.footprint, self.at(first), self.at(last))

    def held(self) -> "Stroke":
        """Standing where the move ends."""
        return Stroke(self.footprint, self.end, self.end)

    def blurred(self) -> "Stroke":
        """Standing, but grown to cover the whole move."""
        middle = self.at(0.5)
        middle.margin += self.travel() / 2
        return Stroke(self.footprint, middle, middle)

    def bare(self) -> "Stroke":
        """The same move with no margin."""
        return Stroke(self.footprint, self.start, replace(self.end, margin=0.0))

    def travel(self) -> float:
        """The furthest that any point of the footprint moves."""
        shift = math.hypot(self.end.x - self.start.x, self.end.y - self.start.y)
        return shift + abs(self._turn()) * self.footprint.tool_radius

    def parts(self, share: float) -> list[Part]:
        pose = self.at(share)
        return self.footprint.parts(pose.x, pose.y, pose.yaw)

    def _turn(self) -> float:
        if self.start.yaw is None or self.end.yaw is None:
            return 0.0
        return math.remainder(self.end.yaw - self.start.yaw, math.tau)


def apart(footprint: Footprint, at: Sample, other: Footprint, other_at: Sample) -> float:
    """The clearance between two footprints that stand still."""
    margins = at.margin + other_at.margin
    if footprint.is_disc and other.is_disc:
        distance = math.hypot(at.x - other_at.x, at.y - other_at.y)
        return distance - footprint.radius - other.radius - margins
    parts = footprint.parts(at.x, at.y, at.yaw)
    return clearance_between(parts, other.parts(other_at.x, other_at.y, other_at.yaw)) - margins


def between(one: Stroke, other: Stroke) -> float:
    """The least clearance between two footprints whose moves begin and end together."""
    margins = one.end.margin + other.end.margin
    if one.footprint.is_disc and other.footprint.is_disc:
        distance = closest_approach(
            one.start.x - other.start.x,
            one.start.y - other.start.y,
            one.end.x - other.end.x,
            one.end.y - other.end.y,
        )
        return distance - one.footprint.radius - other.footprint.radius - margins
    return least_value(
        lambda share: clearance_between(one.parts(share), other.parts(share)) - margins,
        one.travel() + other.travel(),
        one.footprint.tolerance,
    )


def past(stroke: Stroke, zone: shapely.Polygon) -> float:
    """The least clearance between a moving footprint and a zone."""
    footprint, start, end = stroke.footprint, stroke.start, stroke.end
    if footprint.is_disc:
        path = shapely.LineString([(start.x, start.y), (end.x, end.y)])
        # A path that enters the zone goes on below, to learn how deep.
        if (distance := float(shapely.distance(path, zone))) > 0:
            return distance - footprint.radius - end.margin
    least = least_value(
        lambda share: clearance_between(stroke.parts(share), [(zone, 0.0)]) - end.margin,
        stroke.travel(),
        footprint.tolerance,
    )
    return min(least, -footprint.radius - end.margin) if footprint.is_disc else least

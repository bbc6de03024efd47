"""The parts of a footprint: core shapes, each with a radius. Nothing is ever buffered."""

import cmath
from dataclasses import dataclass

from cellguard.geometry.convex import Corners
from cellguard.geometry.hulls import Hull, hull_tree


@dataclass(slots=True)
class Sample:
    """A pose in the cell's frame, at `t` on the guard's clock. `yaw` is unwrapped.

    `margin` holds on the way to this sample. Between two samples no point of the footprint's edge
    moves further than their `odometer` readings differ.
    """

    t: float
    at: complex
    yaw: float | None = None
    rail: float | None = None
    margin: float = 0.0
    odometer: float = 0.0

    @property
    def x(self) -> float:
        return self.at.real

    @property
    def y(self) -> float:
        return self.at.imag


def between(start: Sample, end: Sample, share: float) -> Sample:
    """A pose on a straight, steady move."""
    yaw, rail = start.yaw, start.rail
    return Sample(
        start.t + share * (end.t - start.t),
        start.at + share * (end.at - start.at),
        None if yaw is None or end.yaw is None else yaw + share * (end.yaw - yaw),
        None if rail is None or end.rail is None else rail + share * (end.rail - rail),
        end.margin,
        start.odometer + share * (end.odometer - start.odometer),
    )


class Part:
    """A shape that is fixed in the cell. Subclasses move with a pose.

    `outline` is all of its edge, convex or not. `swing` is how far it reaches from its pivot.
    """

    swing = 0.0

    def __init__(self, outline: Corners, radius: float = 0.0) -> None:
        self.outline, self.radius = Hull(outline), radius
        self.hull = hull_tree(tuple(outline)) if len(outline) > 2 else self.outline

    def place(self, hull: Hull, pose: Sample) -> tuple[Corners, float]:
        """Where one of its hulls lies at a pose, and its radius there, with no margin."""
        return hull.corners, self.radius

    def halves(self, hull: Hull, pose: Sample) -> tuple[Hull, ...]:
        return hull.halves


class Disc(Part):
    def __init__(self, radius: float) -> None:
        super().__init__((0j,), radius)

    def place(self, hull: Hull, pose: Sample) -> tuple[Corners, float]:
        return (pose.at,), self.radius


class Arm(Part):
    """From the base to the end effector. The base moves by `rail_axis` for each unit of rail."""

    def __init__(self, radius: float, base: complex, rail_axis: complex) -> None:
        super().__init__((base,), radius)
        self.base, self.rail_axis = base, rail_axis

    def place(self, hull: Hull, pose: Sample) -> tuple[Corners, float]:
        return (self.base + self.rail_axis * (pose.rail or 0.0), pose.at), self.radius


class Tool(Part):
    """An outline that turns with the yaw. With no yaw, it covers all that it could cover."""

    def __init__(self, outline: Corners) -> None:
        super().__init__(outline)
        self.swing = max(map(abs, outline))

    def place(self, hull: Hull, pose: Sample) -> tuple[Corners, float]:
        if pose.yaw is None:
            return (pose.at,), self.swing
        at, turn = pose.at, cmath.rect(1.0, pose.yaw)
        return [at + corner * turn for corner in hull.corners], 0.0

    def halves(self, hull: Hull, pose: Sample) -> tuple[Hull, ...]:
        return () if pose.yaw is None else hull.halves

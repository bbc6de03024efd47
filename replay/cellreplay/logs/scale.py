"""Whether a robot can have moved as a log says, in the unit of length that was assumed."""

import math
from collections.abc import Sequence

import numpy as np

from cellguard.cell import Cell, Frame, Robot
from cellguard.cell.units import METRES_PER
from cellguard.monitor.placement import BadPose, Placement
from cellguard.text import length
from cellreplay.logs.pose_sink import PoseSink
from cellreplay.logs.spool import Records
from cellsched.tables.quantities import length as length_in

# In metres: how far a tool can be from its base, from its frame's origin, and from all that a cell
# file places.
_FROM_BASE, _FROM_FRAME, _FROM_ANYTHING = 10.0, 30.0, 150.0
# No robot works only this near to the origin of its frame.
_LEAST_EXTENT = 0.05
# Nor does it keep up this speed, in m/s, for some steps in a row.
_FASTEST, _STEPS, _STEP_S = 15.0, 3, 0.09
_SAMPLES_A_WINDOW, _MOST_SAMPLES = 64, 1024
_LIKELIEST = ("mm", "m", "cm", "in", "ft")


def doubt_scale(sink: PoseSink) -> None:
    """Raise a doubt if the lengths cannot be true in the unit assumed, and can in another."""
    reviews = {robot: _Review(sink.cell, sink.cell.robot(robot)) for robot in sink.assumed_units}
    for records in sink.spool.windows() if reviews else ():
        for robot, review in reviews.items():
            review.add(records[records["robot"] == sink.cell.names.index(robot)])
    for unit, remedy in dict.fromkeys(sink.assumed_units.values()):
        alike = [reviews[robot] for robot, own in sink.assumed_units.items() if own[0] == unit]
        if problem := _problem(alike, 1.0):
            factors = {other: length_in(unit).factor(other) or 1.0 for other in _LIKELIEST}
            if fitting := [other for other in factors if not _problem(alike, factors[other])]:
                likeliest, *others = fitting
                too = f" ({' or '.join(others)} would fit too)" * bool(others)
                sink.doubt(
                    f"taken in {unit}, {problem}. State the unit, even if it is {unit}. For "
                    f"{likeliest}{too}, add\n  {remedy.replace('UNIT', likeliest)}"
                )


def _problem(reviews: Sequence["_Review"], factor: float) -> str | None:
    """What cannot be true, with every length multiplied by `factor`."""
    extent_m = factor * max(review.extent_m for review in reviews)
    if 0 < extent_m < _LEAST_EXTENT:
        return f"no pose is more than {length(1000 * extent_m, 'mm')} from the origin of its frame"
    return next(filter(None, (review.too_large(factor) for review in reviews)), None)


class _Review:
    """One robot's extent, its highest lasting speed, and a bounded sample of its poses."""

    def __init__(self, cell: Cell, robot: Robot) -> None:
        self._cell, self._robot, self._placement = cell, robot, Placement(cell, robot)
        self._metres = METRES_PER[robot.pose_units or cell.units]
        self.extent_m = self._speed = 0.0
        self._samples: list[list[float]] = []

    def add(self, records: Records) -> None:
        if not len(records):
            return
        x, y, t = records["x"], records["y"], records["t"]
        extents = np.maximum(np.abs(x), np.abs(y))
        self.extent_m = max(self.extent_m, float(extents.max()) * self._metres)
        steps = np.flatnonzero(np.diff(t // _STEP_S, prepend=-math.inf))
        if len(steps) > _STEPS:
            seconds = np.maximum(np.diff(t[steps]), _STEP_S)
            speeds = np.hypot(np.diff(x[steps]), np.diff(y[steps])) / seconds
            lasting = np.lib.stride_tricks.sliding_window_view(speeds, _STEPS).min(axis=1).max()
            self._speed = max(self._speed, float(lasting) * self._metres)
        some = records[:: -(-len(records) // _SAMPLES_A_WINDOW)]
        keys = [key if key in (some.dtype.names or ()) else "x" for key in ("x", "y", "z", "rail")]
        self._samples += np.column_stack([some[key] for key in keys]).tolist()
        if len(self._samples) > _MOST_SAMPLES:
            del self._samples[::2]

    def too_large(self, factor: float) -> str | None:
        name, samples = self._robot.name, self._samples
        far = [problem for sample in samples if (problem := self._too_far(sample, factor))]
        # With `reach`, the monitor itself finds a stray pose.
        if 2 * len(far) > len(samples) or (len(set(far)) >= _STEPS and not self._robot.reach):
            return f"{name} is {far[0]}"
        if factor * self._speed > _FASTEST:
            return f"{name} moves at {length(factor * self._speed, 'm')}/s"
        return None

    def _too_far(self, sample: Sequence[float], factor: float) -> str | None:
        cell, robot = self._cell, self._robot
        try:
            at, rail = self._placement.locate(*(factor * value for value in sample))
        except BadPose:
            return "off its rail"
        if base := robot.base_at(rail):
            places, what = [base], "its base"
            limit = 1.5 * robot.reach if robot.reach else cell.from_metres(_FROM_BASE)
        elif robot.frame:
            places, what = [robot.frame.origin], "the origin of its frame"
            limit = cell.from_metres(_FROM_FRAME)
        else:
            places, what = _landmarks(cell), "anything in the cell file"
            limit = cell.from_metres(_FROM_ANYTHING)
        distance = min(abs(at - complex(*place)) for place in places)
        return f"{length(distance, cell.units)} from {what}" if distance > limit else None


def _landmarks(cell: Cell) -> list[tuple[float, float]]:
    places = [(0.0, 0.0), *(zone.polygon[0] for zone in cell.zones)]
    for robot in cell.robots:
        places += filter(None, (robot.base_at(0.0), robot.park, (robot.frame or Frame()).origin))
    return places

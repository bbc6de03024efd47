"""A bag's tree of TF frames, through time."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from cellguard.errors import suggest
from cellguard.text import length
from cellreplay.logs.rotation import normalised, product, rotate, slerp
from cellreplay.logs.spool import Spool
from cellsched.job import Floats

MAX_FRAMES = 500

# A placement is a row of x, y, z and a quaternion.
IDENTITY = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0)
_STAMPED = np.dtype([("t", "f8"), ("placement", "f8", 7)])
_BATCH = 4096
# A static transform may be sent again with this much of a correction.
_CORRECTION_M, _CORRECTION_TURN = 0.005, math.radians(0.25)


class FrameError(ValueError):
    """The frames cannot give what was asked."""


class Series:
    """Placements through time, kept on disk. Each was recorded at least `lag_s` after its time."""

    def __init__(self) -> None:
        self.spool = Spool(_STAMPED)
        self.first: Sequence[float] = IDENTITY
        self.count, self.steady, self.lag_s = 0, True, math.inf
        self._start, self._end = math.inf, -math.inf
        self._batch: list[tuple[float, Sequence[float]]] = []

    def add(self, t: float, recorded: float, placement: Sequence[float]) -> None:
        self.lag_s = min(self.lag_s, recorded - t)
        self.first = self.first if self.count else placement
        self.count += 1
        self.steady &= placement == self.first
        self._start, self._end = min(self._start, t), max(self._end, t)
        self._batch.append((t, placement))
        if len(self._batch) == _BATCH:
            self._flush()

    def windows(self) -> Iterator[tuple[Floats, Floats]]:
        self._flush()
        return ((records["t"], records["placement"]) for records in self.spool.windows())

    def at(self, times: Floats, gap_s: float) -> Floats:
        """The placements at sorted `times`; NaN where there are none within `gap_s` of each other.

        A series that never changes may be sent slowly, so it also holds for a few of its periods.
        """
        self._flush()
        if self.steady:
            gap_s = max(gap_s, min(3 * (self._end - self._start) / max(self.count - 1, 1), 10.0))
        near = self.spool.between(times[0] - gap_s, times[-1] + gap_s)
        if not len(near):
            return np.full((len(times), 7), np.nan)
        t, placements = near["t"], near["placement"]
        before = np.maximum(t.searchsorted(times, "right") - 1, 0)
        after = np.maximum(np.minimum(t.searchsorted(times), len(t) - 1), before)
        since, until = times - t[before], t[after] - times
        if self.steady:
            known = np.minimum(np.abs(since), np.abs(until)) <= gap_s
        else:
            known = (since >= 0) & (until >= 0) & (since + until <= gap_s)
        share = np.clip(since / np.maximum(since + until, 1e-12), 0, 1)[:, None]
        return np.where(
            known[:, None], _blend(placements[before], placements[after], share), np.nan
        )

    def _flush(self) -> None:
        self.spool.add(np.array(self._batch, _STAMPED))
        self.spool.flush()
        self._batch = []


class Joint(Series):
    """Where a frame lies in its parent. `fault` is why it cannot be used, if it cannot.

    As in tf2, the latest of a static frame's transforms holds for all time.
    """

    def __init__(self, name: str, parent: str) -> None:
        super().__init__()
        self.name, self.parent = name, parent
        self.static, self.fault, self.remark = True, "", ""
        self.latest: Sequence[float] = IDENTITY

    @property
    def fixed_placement(self) -> Floats:
        placement = np.array([self.latest])
        return _blend(placement, placement, np.zeros((1, 1)))

    def at(self, times: Floats, gap_s: float) -> Floats:
        if not self.static:
            return super().at(times, gap_s)
        return self.fixed_placement.repeat(len(times), axis=0)


class Frames:
    def __init__(self) -> None:
        self.joints: dict[str, Joint] = {}

    @property
    def names(self) -> list[str]:
        return sorted({*self.joints, *(joint.parent for joint in self.joints.values())})

    @property
    def tips(self) -> list[str]:
        """The frames that chains end in."""
        return sorted(self.joints.keys() - {joint.parent for joint in self.joints.values()})

    def close(self) -> None:
        for joint in self.joints.values():
            joint.spool.close()

    def add(
        self, name: str, parent: str, t: float | None, recorded: float, placement: Sequence[float]
    ) -> None:
        """A transform with no time is static."""
        static, t = t is None, t or 0.0
        if not (joint := self.joints.get(name)):
            if len(self.joints) == MAX_FRAMES:
                raise FrameError(f"more than the limit of {MAX_FRAMES} TF frames")
            joint = self.joints[name] = Joint(name, parent)
        joint.add(t, recorded, placement)
        joint.static &= static
        joint.latest = placement
        if parent != joint.parent:
            joint.fault = f"has two parents, {joint.parent!r} and {parent!r}"
        elif not math.hypot(*placement) < 1e9 or math.hypot(*placement[3:]) < 0.5:
            joint.fault = f"has a transform at {t:.3f} s that is not finite or has no rotation"
        elif static and not joint.steady and not joint.fault:
            distance, turn = apart(joint.first, placement)
            by = f"{length(1000 * distance, 'mm')} and {math.degrees(turn):.2f}° from the first"
            joint.remark = f"the static frame {name!r} was sent again, {by}; the last was taken"
            if distance > _CORRECTION_M or turn > _CORRECTION_TURN:
                joint.fault = f"is static, yet was sent again {by}; split the bag there"

    def ancestry(self, name: str) -> list[Joint]:
        """The joints from a frame up to its root."""
        chain: list[Joint] = []
        while joint := self.joints.get(name):
            if joint in chain:
                raise FrameError(f"the TF frame {name!r} is its own ancestor")
            chain.append(joint)
            name = joint.parent
        return chain

    def root(self, name: str) -> str:
        return chain[-1].parent if (chain := self.ancestry(name)) else name

    def path(self, source: str, target: str) -> tuple[list[Joint], list[Joint]]:
        """The joints from `source`, and from `target`, up to where the two meet."""
        if self.root(source) != self.root(target):
            problem = f"no TF chain leads from {source!r} to {target!r}"
            if not self.joints:
                raise FrameError(f"{problem}: the bag has no TF")
            unknown = [name for name in (target, source) if name not in self.names]
            raise FrameError(problem + "".join(f"; {suggest(n, self.names)}" for n in unknown[:1]))
        up, down = self.ancestry(source), self.ancestry(target)
        up, down = [j for j in up if j not in down], [j for j in down if j not in up]
        for joint in up + down:
            if joint.fault:
                raise FrameError(f"the TF frame {joint.name!r} {joint.fault}")
        return up, down


def carried(
    placements: Floats, times: Floats, path: tuple[list[Joint], list[Joint]], gap_s: float
) -> Floats:
    """Placements in the frame at one end of a path, as seen from the frame at the other."""
    for joint in path[0]:
        placements = composed(joint.at(times, gap_s), placements)
    for joint in reversed(path[1]):
        placements = composed(inverse(joint.at(times, gap_s)), placements)
    return placements


def apart(one: Sequence[float], other: Sequence[float]) -> tuple[float, float]:
    """The distance and the angle between two placements."""
    cosine = abs(np.dot(one[3:], other[3:])) / (math.hypot(*one[3:]) * math.hypot(*other[3:]))
    return math.dist(one[:3], other[:3]), 2 * math.acos(min(cosine, 1.0))


def _blend(first: Floats, second: Floats, share: Floats) -> Floats:
    turn = slerp(normalised(first[:, 3:]), normalised(second[:, 3:]), share)
    return np.hstack([first[:, :3] + share * (second[:, :3] - first[:, :3]), turn])


def composed(outer: Floats, inner: Floats) -> Floats:
    position = outer[:, :3] + rotate(outer[:, 3:], inner[:, :3])
    return np.hstack([position, product(outer[:, 3:], inner[:, 3:])])


def inverse(placements: Floats) -> Floats:
    back = placements[:, 3:] * [-1, -1, -1, 1]
    return np.hstack([-rotate(back, placements[:, :3]), back])

"""Backing out of a stop: slowly, and only the way that a robot came or a way that opens the gap."""

import math
from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import replace

from cellguard.cell import Cell
from cellguard.geometry.parts import Sample, between
from cellguard.monitor.body import Body
from cellguard.monitor.events import Cause
from cellguard.monitor.pairs import Pair
from cellguard.monitor.placement import NOISE_M
from cellguard.monitor.track import Track
from cellguard.text import length

# A robot is on the way that it came while it is this near to it.
ON_TRAIL_M = 0.02

# A robot is too fast if it gets this much further than `recover_speed` allows in that long.
SPEED_TOLERANCE = 1.25
_SPEED_SPAN_S = 0.1

# The depth of an overlap is costly, so outlines with many corners are measured less often.
_FEW_CORNERS = 50
_CORNER_S = 2e-5

# A pair that begins further apart has no floor, so nothing is excused for it.
_FAR_M = 2.0

_CRUMB_M = 1e-3
_MOST_CRUMBS = 5000
_CRUMBS_IN_A_STEP = 100


class Trail:
    """The way that a robot has come since shortly before the stop."""

    def __init__(self, cell: Cell, track: Track) -> None:
        self._track, self._travel = track, track.footprint.travel
        self._crumb, self._near = cell.from_metres(_CRUMB_M), cell.from_metres(ON_TRAIL_M)
        self.poses: deque[Sample] = deque(track.history, _MOST_CRUMBS)

    def extend(self, sample: Sample) -> None:
        if not self.poses or self._travel(self.poses[-1], sample) > self._track.noise:
            self.poses.append(sample)

    def fill_in(self) -> None:
        """Lead up to the latest pose, in fine steps and with no zigzag of noise."""
        coarse, self.poses = self.poses, deque([self._track.history[-1]], _MOST_CRUMBS)
        while coarse and len(self.poses) < _MOST_CRUMBS:
            later, earlier = self.poses[0], coarse.pop()
            travel = self._travel(earlier, later)
            steps = math.ceil(travel / self._crumb) if travel > self._track.noise else 0
            for step in range(1, min(steps, _MOST_CRUMBS - len(self.poses)) + 1):
                self.poses.appendleft(between(later, earlier, step / steps))

    def retrace(self, sample: Sample) -> None:
        """Drop the end that the robot has gone back along, so that it cannot be gone again."""
        ahead = range(min(len(self.poses), _CRUMBS_IN_A_STEP))
        distance, passed = min((self._travel(self.poses[-1 - n], sample), n) for n in ahead)
        for _ in range(passed if distance < self._near else 0):
            self.poses.pop()


class Recovery:
    """A pair may overlap or lack room, as long as its bare gap stays above a rising floor."""

    def __init__(self, cell: Cell, pairs: Iterable[Pair], trails: Mapping[Body, Trail]) -> None:
        self._cell, self._trails = cell, trails
        for trail in trails.values():
            trail.fill_in()
        tracks = [body for body in trails if isinstance(body, Track)]
        self._anchors = {track: track.history[-1] for track in tracks}
        self._overreach = {t: t.overreach and t.overreach + t.noise for t in tracks}
        self._floors: dict[Pair, float] = {}
        self._next_look: dict[Pair, float] = {}
        self._marks: dict[tuple[Pair, Body], Sample] = {}  # Where a trail ended at that floor.
        far = cell.from_metres(_FAR_M)
        for pair in pairs:
            if pair.rough_gap(pair.first.history[-1], pair.second.history[-1]) > far:
                continue
            gap, noise = pair.gap(), self._noise(pair)
            self._floors[pair] = (
                gap - noise if gap < 0 or pair.present() < 0 else max(gap - noise, 0.0)
            )
            for body in (pair.first, pair.second):
                # Its way back is no way out if the other has since moved in there.
                if body in trails and gap < 0 and _gap_at(pair, body, trails[body].poses[0]) > gap:
                    self._marks[pair, body] = trails[body].poses[-1]

    def follow(self, mover: Track) -> Cause | None:
        """Take a robot's latest pose, and object if it is too fast."""
        sample, anchor, limit = mover.history[-1], self._anchors[mover], self._cell.recover_speed
        self._trails[mover].retrace(sample)
        if sample.t - anchor.t >= _SPEED_SPAN_S:
            self._anchors[mover] = sample
        allowed = SPEED_TOLERANCE * limit * max(sample.t - anchor.t, _SPEED_SPAN_S) + mover.noise
        if mover.footprint.travel(anchor, sample) <= allowed:
            return None
        detail = f"is moving faster than recover_speed, {length(limit, self._cell.units)}/s"
        return Cause("invalid_pose", (mover.name,), f"{mover.name}: {detail}")

    def excuses(self, mover: Track) -> bool:
        """Whether a robot's only flaw is to be beyond its reach, and no further than it was."""
        ceiling = self._overreach[mover]
        self._overreach[mover] = min(ceiling, mover.overreach + mover.noise)
        return 0 < mover.overreach <= ceiling

    def closing(self, pair: Pair, now: float) -> bool:
        if now < self._next_look.get(pair, now):
            return False
        corners = sum(
            len(part.outline.corners) for part in (*pair.first.shapes, *pair.second.shapes)
        )
        self._next_look[pair] = now + _CORNER_S * max(corners - _FEW_CORNERS, 0)
        # Margins are left out: they grow with speed, even the speed of backing away.
        gap, floor = pair.gap(), self._floors.get(pair, math.inf)
        if floor <= gap <= floor + self._noise(pair):
            return False
        for body in (pair.first, pair.second):
            if mark := self._marks.get((pair, body)):
                self._marks[pair, body] = end = self._trails[body].poses[-1]
                if gap < floor and end is not mark:
                    floor += min(_gap_at(pair, body, end) - _gap_at(pair, body, mark), 0.0)
        self._floors[pair] = max(floor, gap - self._noise(pair))
        return gap < floor - self._cell.tolerance

    def leapt_in(self, pair: Pair, mover: Track) -> bool:
        """Whether a move that was too fast passed below the floor on its way."""
        other = pair.second if mover is pair.first else pair.first
        poses = (*mover.history[-2:][:1], mover.history[-1], other.history[-1])
        start, end, still = (replace(pose, margin=0.0) for pose in poses)
        floor = self._floors.get(pair, math.inf)
        return pair.swept(mover, start, end, still, floor) < floor

    def _noise(self, pair: Pair) -> float:
        errors = (b.robot.pose_error for b in (pair.first, pair.second) if isinstance(b, Track))
        return self._cell.from_metres(NOISE_M) + 2 * sum(errors)


def _gap_at(pair: Pair, body: Body, pose: Sample) -> float:
    return pair.gap(one=pose) if body is pair.first else pair.gap(other=pose)

"""The clearance of two bodies along pieces: solved for steady discs, else bounded."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cellguard.cell import Cell
from cellsched.checker import discs
from cellsched.checker.arrays import Flags, Floats, Indices, join, take
from cellsched.checker.bodies import Body
from cellsched.checker.convex import separation, signed_distance
from cellsched.checker.overlay import Pieces

# Shapes are resolved to FINE_M, and never worse than SHAPE_TOLERANCE_M: that takes over on a piece
# that needs more than _CROWD stretches at once, which bounds the work by the distance travelled.
FINE_M = 1e-6
SHAPE_TOLERANCE_M = 1e-4
_CROWD = 64
_WAYS = 8
_BATCH = 4096


@dataclass(frozen=True)
class Limits:
    """Lengths in a cell's units. A clearance less than `least` is a violation."""

    least: float
    touch: float
    fine: float
    coarse: float

    @classmethod
    def of(cls, cell: Cell, margin: float) -> "Limits":
        fine, coarse = cell.from_metres(FINE_M), cell.from_metres(SHAPE_TOLERANCE_M)
        return cls(margin - cell.tolerance, cell.tolerance, fine, coarse)

    def clearance(self, distance: Floats, radii: Floats) -> Floats:
        """Cores that meet are at distance zero. Without radii, their depth of overlap counts."""
        return np.where(radii > 2 * self.touch, distance.clip(0), distance) - radii


class Stretches(NamedTuple):
    """Parts of pieces, each with its least clearance, at `worst`. All places are fractions.

    One whose clearance is less than the limit is a violation from `enters` to `leaves`.
    """

    piece: Indices
    enters: Floats
    leaves: Floats
    worst: Floats
    clearance: Floats


class _Open(NamedTuple):
    piece: Indices
    enters: Floats
    leaves: Floats


def sweep(a: Body, b: Body, pieces: Pieces, limits: Limits, ceiling: Floats) -> Stretches:
    """Above a piece's `ceiling`, its clearance may be understated, though not to below that."""
    solvable = a.is_steady(pieces.a) & b.is_steady(pieces.b) & (a.is_disc and b.is_disc)
    if solvable.all():
        return _sweep_discs(a, b, pieces, limits)
    solved = _sweep_discs(a, b, take(pieces, solvable), limits)
    settled = [solved._replace(piece=np.flatnonzero(solvable))]
    rest = np.flatnonzero(~solvable)
    stack = [_Open(rest, np.zeros(len(rest)), np.ones(len(rest)))]
    while stack:
        batch = stack.pop()
        if len(batch.piece) > _BATCH:
            stack += [take(batch, slice(_BATCH, None)), take(batch, slice(_BATCH))]
            continue
        stretches, unsure = _bound(a, b, take(pieces, batch.piece), batch, limits, ceiling)
        settled.append(take(stretches, ~unsure))
        if unsure.any():
            stack.append(_split(take(batch, unsure)))
    return join(settled)


def _sweep_discs(a: Body, b: Body, pieces: Pieces, limits: Limits) -> Stretches:
    start = a.position(pieces.a, pieces.a0) - b.position(pieces.b, pieces.b0)
    step = a.position(pieces.a, pieces.a1) - b.position(pieces.b, pieces.b1) - start
    radii = a.radius[pieces.a] + b.radius[pieces.b]
    worst = discs.nearest(start, step)
    clearance = np.abs(start + worst * step) - radii
    enters, leaves = worst.copy(), worst.copy()
    if (hit := clearance < limits.least).any():
        _, enters[hit], leaves[hit] = discs.inside(start[hit], step[hit], radii[hit] + limits.least)
    return Stretches(np.arange(len(start)), enters, leaves, worst, clearance)


def _bound(
    a: Body, b: Body, pieces: Pieces, batch: _Open, limits: Limits, ceiling: Floats
) -> tuple[Stretches, Flags]:
    """A floor under the clearance on each stretch, and which ones need a closer look."""
    (i, u0), (_, u1) = pieces.on_a(batch.enters), pieces.on_a(batch.leaves)
    (j, v0), (_, v1) = pieces.on_b(batch.enters), pieces.on_b(batch.leaves)
    a0, a1, b0, b1 = a.core(i, u0), a.core(i, u1), b.core(j, v0), b.core(j, v1)
    (first, n0), (last, n1) = signed_distance(a0, b0), signed_distance(a1, b1)
    (shift_a, bend_a), (shift_b, bend_b) = a.movement(i, u0, u1), b.movement(j, v0, v1)
    travel = np.abs(shift_a - shift_b) + bend_a + bend_b
    bulge_a, bulge_b = a.bulge(i, u1 - u0), b.bulge(j, v1 - v0)
    # When a body passes each place does not matter unless something else moves meanwhile.
    lead = a.lead(i, u1 - u0) * (np.abs(shift_b) + bend_b + bulge_a > 0)
    lead += b.lead(j, v1 - v0) * (np.abs(shift_a) + bend_a + bulge_b > 0)

    # Corners move in lines, so along a fixed direction they are nearest at an end: exact for
    # sliding. Along a direction that turns from n0 to n1, their separation is a quadratic, which
    # its Bernstein coefficients bound: second order for shapes that swing round each other.
    nearer = np.minimum(first, last)
    fixed = np.maximum(
        np.minimum(first, separation(a1, b1, n0)), np.minimum(last, separation(a0, b0, n1))
    )
    mixed = [(n0[:, None].conj() * p1 + n1[:, None].conj() * p0) for p0, p1 in ((a0, a1), (b0, b1))]
    turning = np.minimum(nearer, (mixed[0].real.min(axis=1) - mixed[1].real.max(axis=1)) / 2)
    turning /= np.where(turning < 0, (np.abs(n0 + n1) / 2).clip(1e-9), 1)
    swept = np.maximum(fixed, turning) - bulge_a - bulge_b
    low = np.maximum(swept, (first + last - travel) / 2) - lead
    # The distance of shapes that only shift is convex, so it is greatest at an end.
    high = np.minimum(np.maximum(first, last) + bend_a + bend_b, (first + last + travel) / 2) + lead

    radii = a.radius[i] + b.radius[j]
    low, high, seen = (limits.clearance(distance, radii) for distance in (low, high, nearer))
    crowded = np.bincount(batch.piece)[batch.piece] > _CROWD
    resolution = np.where(crowded, limits.coarse, limits.fine)
    undecided = (low < limits.least) & (high >= limits.least)
    vague = (low < seen - resolution) & (low <= ceiling[batch.piece])
    worst = np.where(first <= last, batch.enters, batch.leaves)
    unsure = (
        (undecided | vague) & (travel + lead > resolution) & (batch.leaves - batch.enters > 1e-15)
    )
    # What is proved to be no worse than touching reads as touching, not as a hair below.
    touching = np.minimum(seen, limits.least + limits.touch)
    low = np.where(low >= limits.least, np.maximum(low, touching), low)
    return Stretches(*batch, worst, low), unsure


def _split(batch: _Open) -> _Open:
    width = (batch.leaves - batch.enters)[:, None]
    cuts = batch.enters[:, None] + width * np.arange(_WAYS + 1) / _WAYS
    return _Open(batch.piece.repeat(_WAYS), cuts[:, :-1].ravel(), cuts[:, 1:].ravel())

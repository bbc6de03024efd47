"""Cutting two motions into pieces on which both are straight."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cellguard.errors import InputError
from cellguard.text import seconds
from cellsched.checker.arrays import Flags, Floats, Indices, cross, distinct, ratio, spread, take
from cellsched.checker.bodies import Body

# Small enough to stay in the processor's cache.
_BATCH = 16_384
MOST_SIMULTANEOUS = 5_000_000


class Pieces(NamedTuple):
    """From `start` to `end` one body goes from fraction a0 to a1 of its segment `a`; so does b."""

    start: Floats
    end: Floats
    a: Indices
    a0: Floats
    a1: Floats
    b: Indices
    b0: Floats
    b1: Floats

    def swapped(self) -> "Pieces":
        return Pieces(self.start, self.end, self.b, self.b0, self.b1, self.a, self.a0, self.a1)

    def on_a(self, u: Floats) -> tuple[Indices, Floats]:
        return self.a, self.a0 + u * (self.a1 - self.a0)

    def on_b(self, u: Floats) -> tuple[Indices, Floats]:
        return self.b, self.b0 + u * (self.b1 - self.b0)


def block_of(edges: Floats, t: Floats) -> Indices:
    """Which of the blocks between `edges` each time falls in."""
    return np.minimum(np.searchsorted(edges, t, "right"), len(edges) - 1) - 1


def overlay(a: Body, b: Body, edges: Floats, wanted: Flags) -> Iterator[Pieces]:
    """Batches of pieces that cover the wanted blocks of time, where both bodies are present."""
    for pieces in _all_pieces(a, b, edges, wanted):
        present = np.isfinite(a.radius[pieces.a] + b.radius[pieces.b])
        pieces = pieces if present.all() else take(pieces, present)
        for first in range(0, len(pieces.start), _BATCH):
            yield take(pieces, slice(first, first + _BATCH))


def _all_pieces(a: Body, b: Body, edges: Floats, wanted: Flags) -> Iterator[Pieces]:
    opens, closes = edges[:-1][wanted], edges[1:][wanted]
    inner = (body.t[spread(*body.t.searchsorted([opens, closes]))[1]] for body in (a, b))
    cuts = distinct(opens, closes, *inner)
    for first in range(0, len(cuts) - 1, _BATCH):
        some = cuts[first : first + _BATCH + 1]
        inside = wanted[block_of(edges, some[:-1])]
        yield _timed(a, b, some[:-1][inside], some[1:][inside])
    yield from _instant(a, b, edges, wanted)
    yield from (pieces.swapped() for pieces in _instant(b, a, edges, wanted))


def _timed(a: Body, b: Body, start: Floats, end: Floats) -> Pieces:
    i, j = a.segment_at(start), b.segment_at(start)
    on_a = i, a.fraction(i, start), a.fraction(i, end)
    return Pieces(start, end, *on_a, j, b.fraction(j, start), b.fraction(j, end))


def _instant(a: Body, b: Body, edges: Floats, wanted: Flags) -> Iterator[Pieces]:
    """Each move of `a` that takes no time, against everywhere that `b` is at that instant."""
    moves = a.instants[wanted[block_of(edges, a.t[a.instants])]]
    if not len(moves):
        return
    first, stop = b.segments_touching(a.t[moves], a.t[moves])
    if (stop - first - 3).clip(0).sum() > MOST_SIMULTANEOUS:
        crowded = a.t[moves[(stop - first).argmax()]]
        raise InputError(
            f"thousands of moves share the instant {seconds(crowded)}, which is past the limit of "
            f"{MOST_SIMULTANEOUS:,} pairs of them; are the times right?"
        )
    source, j = spread(first, stop)
    i = moves[source]
    t, zero, one = a.t[i], np.zeros(len(i)), np.ones(len(i))
    held = b.fraction(j, t)
    pieces = Pieces(t, t, i, zero, one, j, held, held)
    yield pieces
    # Two swept paths are nearest at an end of one of them, unless they cross.
    both = take(pieces, b.t[j] == b.t[j + 1])
    step = a.step(both.a)
    offset = a.core(both.a, both.a0)[:, -1] - b.core(both.b, both.a0)[:, -1]
    crossing = ratio(cross(step, offset), cross(step, b.step(both.b))).clip(0, 1)
    yield both._replace(b0=both.a1, b1=both.a1)
    yield both._replace(b0=crossing, b1=crossing)

"""Finding the opposing pairs and their axis from where the robots stand."""

from dataclasses import dataclass

import numpy as np

from cellguard.errors import Refusal
from cellsched.job import Floats

OTHER_METHOD = "method 'best' has no such limit"


@dataclass(frozen=True, eq=False)
class Layout:
    """`pairs` holds (bottom, top) robot indices in axial order. Top is to the left of `axis`."""

    origin: Floats
    axis: Floats
    pairs: tuple[tuple[int, int], ...]

    def along(self, xy: Floats) -> Floats:
        return (xy - self.origin) @ self.axis

    def across(self, xy: Floats) -> Floats:
        return (xy - self.origin) @ _left_of(self.axis)


def find_layout(bases: Floats, xy: Floats) -> Layout:
    """Split the bases into two facing rows.

    Four bases in a rectangle split in two ways. The rows are then those with more of the tasks
    `xy` between them, or else those along which the tasks stretch further.
    """
    if len(bases) % 2:
        raise Refusal(
            f"the paper's methods need opposing pairs, and the cell has an odd number of robots "
            f"({len(bases)}); {OTHER_METHOD}"
        )
    # The first robot has its partner across the axis, and any neighbour along it.
    towards = [step for step in bases[1:] - bases[0] if step.any()]
    guesses = [*towards, *map(_left_of, towards)]
    layouts = [layout for guess in guesses if (layout := _two_rows(bases, guess))]
    best = max(layouts, key=lambda layout: _fit(layout, bases, xy), default=None)
    if best is None or _fit(best, bases, xy)[0] < len(xy) / 2:
        raise Refusal(
            "the paper's methods need opposing pairs, and the robots' bases do not form two rows "
            f"with the work between them; {OTHER_METHOD}"
        )
    return best


def _two_rows(bases: Floats, guess: Floats) -> Layout | None:
    """The layout whose axis is roughly `guess`, if that parts the bases into two rows."""
    rows = np.argsort(bases @ _left_of(guess), kind="stable").reshape(2, -1)
    bottom, top = (row[np.argsort(bases[row] @ guess, kind="stable")] for row in rows)
    if len(top) == 1:
        axis = -_left_of(bases[top[0]] - bases[bottom[0]])
    else:
        axis = bases[top[-1]] - bases[top[0]] + bases[bottom[-1]] - bases[bottom[0]]
    if not axis.any():
        return None
    axis = axis / np.hypot(*axis)
    # Of the two directions take the same one, in whatever order the robots are listed.
    if tuple(axis.round(9)) < (0, 0):
        axis, bottom, top = -axis, top[::-1], bottom[::-1]
    pairs = tuple(zip(bottom.tolist(), top.tolist(), strict=True))
    layout = Layout(bases.mean(axis=0), axis, pairs)
    side = layout.across(bases)
    return layout if side[bottom].max() < side[top].min() else None


def _fit(layout: Layout, bases: Floats, xy: Floats) -> tuple[int, float]:
    bottom, top = layout.across(bases)[np.array(layout.pairs)].T
    side = layout.across(xy)
    between = (bottom.max() < side) & (side < top.min())
    return int(between.sum()), float(np.ptp(layout.along(xy)))


def _left_of(direction: Floats) -> Floats:
    return np.array([-direction[1], direction[0]])

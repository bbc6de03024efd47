"""Array helpers. A point is a complex number, x + iy."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.complex128]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]
Floats = NDArray[np.float64]

# A named tuple of arrays, all of one length.
Columns = TypeVar("Columns", bound=tuple[Any, ...])


def take(columns: Columns, index: Indices | Flags | slice) -> Columns:
    return type(columns)(*(column[index] for column in columns))


def join(tables: Sequence[Columns]) -> Columns:
    return type(tables[0])(*map(np.concatenate, zip(*tables, strict=True)))


def dot(a: Points, b: Points) -> Floats:
    return a.real * b.real + a.imag * b.imag


def cross(a: Points, b: Points) -> Floats:
    return a.real * b.imag - a.imag * b.real


def ratio(top: Floats, bottom: Floats) -> Floats:
    """`top / bottom`, and zero where `bottom` is."""
    quotient = np.zeros(np.broadcast_shapes(top.shape, bottom.shape))
    with np.errstate(over="ignore"):
        return np.divide(top, bottom, out=quotient, where=bottom != 0)


def between(start: Floats, end: Floats, u: Floats) -> Floats:
    """The value a fraction `u` of the way, exact at both ends however large they are."""
    return np.where(u >= 1, end, start + u * (end - start))


def distinct(*values: Floats) -> Floats:
    """The values, sorted and without repeats. Quick when each array is already sorted."""
    merged = np.sort(np.concatenate(values), kind="stable")
    return merged[np.diff(merged, prepend=-np.inf) > 0]


def range_max(values: Floats, first: Indices, stop: Indices) -> Floats:
    """The greatest of `values[..., first:stop]`, for ranges that move forward and are not empty."""
    padded = np.concatenate([values, values[..., -1:]], axis=-1)
    return np.maximum.reduceat(padded, np.column_stack([first, stop]).ravel(), axis=-1)[..., ::2]


def spread(first: Indices, stop: Indices) -> tuple[Indices, Indices]:
    """Every index in the ranges `first:stop`, after the number of the range that it is from."""
    counts = stop - first
    source = np.repeat(np.arange(len(first)), counts)
    return source, np.arange(len(source)) + (stop - counts.cumsum())[source]


def least_of_each(group: Indices, values: Floats) -> Indices:
    """Where each group's least value first stands. `group` is sorted."""
    if not len(group):
        return group
    opens = np.diff(group, prepend=group[0] - 1) > 0
    least = np.minimum.reduceat(values, np.flatnonzero(opens))
    ties = np.flatnonzero(values == least[opens.cumsum() - 1])
    return ties[np.diff(group[ties], prepend=group[0] - 1) > 0]


def unbroken(start: Floats, end: Floats, worst: Floats) -> tuple[Floats, Floats, Indices]:
    """Merge intervals that meet. Gives starts, ends, and the member of each least in `worst`."""
    order = np.argsort(start, kind="stable")
    start, reached = start[order], np.maximum.accumulate(end[order])
    opens = start > np.append(-np.inf, reached[:-1])
    least = least_of_each(opens.cumsum(), worst[order])
    return start[opens], reached[np.roll(opens, -1)], order[least]

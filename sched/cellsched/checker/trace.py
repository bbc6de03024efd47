"""Clearance over time."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cellsched.checker.arrays import Floats, join, least_of_each, take


class Trace(NamedTuple):
    """The least clearance in each bin of time, its moment, and the names of the pair."""

    t: Floats
    clearance: Floats
    pair: NDArray[np.object_]

    @classmethod
    def joined(cls, traces: Iterable["Trace"]) -> "Trace":
        """One trace, in time order, of all the points of these."""
        whole = join([cls(np.empty(0), np.empty(0), np.empty(0, dtype=object)), *traces])
        return take(whole, np.argsort(whole.t, kind="stable"))

    def thinned(self, edges: Floats) -> "Trace":
        """The lowest point between each two of `edges`, so that no minimum is hidden."""
        return take(self, least_of_each(np.searchsorted(edges, self.t, "right"), self.clearance))

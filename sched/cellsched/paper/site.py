"""A cell and its job as the paper sees them: discs that stand at task locations."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from cellsched.engine import Problem
from cellsched.job import Floats
from cellsched.paper.layout import Layout, find_layout

Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Site:
    """Robots and tasks by index. Places are complex numbers, so that a distance is one `abs`.

    `able[robot, task]` says who can do what, `apart[a, b]` how far two tools must stay apart, and
    `travel_s[robot](length)` how long a move takes.
    """

    names: tuple[str, ...]
    bases: Floats
    travel_s: tuple[Callable[[float], float], ...]
    apart: Floats
    xy: Floats
    service_s: Floats
    able: Flags
    units: str

    @classmethod
    def of(cls, problem: Problem) -> Self:
        bodies, job, robots = problem.bodies, problem.job, range(len(problem.bodies))
        return cls(
            names=problem.cell.names,
            bases=np.array([(body.base.real, body.base.imag) for body in bodies]),
            travel_s=tuple(body.seconds for body in bodies),
            apart=np.array([[problem.separation(a, b) for b in robots] for a in robots]),
            xy=job.xy,
            service_s=job.service_s,
            able=problem.able,
            units=problem.cell.units,
        )

    @cached_property
    def layout(self) -> Layout:
        return find_layout(self.bases, self.xy)

    @cached_property
    def place(self) -> NDArray[np.complex128]:
        return self.xy[:, 0] + 1j * self.xy[:, 1]

    @cached_property
    def along(self) -> Floats:
        return self.layout.along(self.xy)

    @cached_property
    def across(self) -> Floats:
        return self.layout.across(self.xy)

    @cached_property
    def separation(self) -> float:
        """The paper's α·d_ee: the most that any two robots need."""
        return float(self.apart[~np.eye(len(self.names), dtype=bool)].max())

    @property
    def level(self) -> float:
        """Tasks this close, axially, count as level: those of one rib, say."""
        return self.separation / 50

    @cached_property
    def station(self) -> Floats:
        """`along` in steps, the same for tasks that are level."""
        station: Floats = np.rint((self.along - self.along.min()) / self.level)
        return station

    @cached_property
    def row(self) -> Floats:
        """`across` in steps."""
        return np.rint(self.across / self.level)

    def axially(self, tasks: Indices) -> Indices:
        """The tasks by station, and within a station from bottom to top."""
        return tasks[np.lexsort((self.across[tasks], self.station[tasks]))]

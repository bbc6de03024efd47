"""The job in patches: small groups of neighbouring tasks that the same robots can do."""

from itertools import pairwise

import numpy as np
import shapely
from numpy.typing import NDArray

from cellsched.engine import Problem
from cellsched.engine.routes import Flags, as_points
from cellsched.job import Floats

# Patches across the distance that two robots keep.
_ACROSS = 3
# A choice looks at every patch, and then at every task of one, so neither may be too many.
_MOST_PATCHES, _MOST_TASKS = 3000, 32


class Patches:
    """Choices are made among patches, of which there are far fewer than tasks.

    Attributes:
        of_task: each task's patch.
        tasks: each patch's tasks.
        centres: each patch's middle.
        able: robots × patches.
        further: robots × patches: how much further than the nearest base, in separations.
        separation: the distance that the two smallest robots keep.
    """

    def __init__(self, problem: Problem) -> None:
        radii = sorted(body.radius for body in problem.bodies)
        self.separation = radii[0] + radii[:2][-1]
        order, begins = _group(problem, self.separation / _ACROSS)
        firsts = np.flatnonzero(begins)
        self.of_task = np.empty(len(order), dtype=np.intp)
        self.of_task[order] = begins.cumsum() - 1
        listed: list[int] = order.tolist()
        self.tasks = [listed[a:b] for a, b in pairwise([*firsts.tolist(), len(listed)])]
        self.centres = np.add.reduceat(problem.points[order], firsts) / np.bincount(self.of_task)
        self.able = problem.able[:, order[firsts]]
        away = np.abs(self.centres - np.array([[body.base] for body in problem.bodies]))
        nearest = np.where(self.able, away, np.inf).min(axis=0)
        self.further = np.clip((away - nearest) / self.separation, 0, 10)
        middles = shapely.points(self.centres.real, self.centres.imag)
        self._near = shapely.STRtree(np.asarray(middles)).query(middles, "dwithin", self.separation)
        apart = np.abs(self.centres[self._near[0]] - self.centres[self._near[1]])
        self._nearness = np.minimum(1.0, 2 * (1 - apart / self.separation))

    def __len__(self) -> int:
        return len(self.tasks)

    def total(self, by_task: Floats) -> Floats:
        """Sum a quantity over each patch's tasks."""
        return np.asarray(np.bincount(self.of_task, by_task, len(self)), dtype=np.float64)

    def crowding(self, work: Floats) -> Floats:
        """For each patch, roughly the work round it that no two robots can do at once."""
        here, there = self._near
        return np.asarray(np.bincount(here, work[there] * self._nearness), dtype=np.float64)


def _group(problem: Problem, side: float) -> tuple[NDArray[np.intp], Flags]:
    """The tasks in order of square and of who can do them, and where in it each patch begins."""
    xy = problem.job.xy
    while True:
        squares = np.floor((xy - xy.min(axis=0)) / side)
        if len(xy) <= _MOST_PATCHES or len(np.unique(as_points(squares))) <= _MOST_PATCHES:
            break
        side *= 1.5
    keys = np.vstack([squares.T, np.packbits(problem.able, axis=0)])
    order = np.lexsort(np.vstack([xy.T, keys]))
    begins = np.append(True, np.diff(keys[:, order]).any(axis=0))
    count = np.arange(len(order))
    position = count - np.maximum.accumulate(np.where(begins, count, 0))
    return order, position % max(_MOST_TASKS, len(order) // 1000) == 0

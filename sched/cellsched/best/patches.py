"""The job in patches: small groups of neighbouring tasks that the same robots do with one tool."""

from itertools import pairwise
from weakref import WeakKeyDictionary

import numpy as np
import shapely
from numpy.typing import NDArray

from cellsched.constraints import precedence
from cellsched.engine import NO_TOOL, Problem
from cellsched.engine.order import Order
from cellsched.engine.routes import Flags, as_points
from cellsched.job import Floats

# Patches across the distance that two robots keep.
_ACROSS = 3
# A choice looks at every patch, and then at every task of one, so neither may be too many.
_MOST_PATCHES, _MOST_TASKS = 3000, 32
# Tasks that hold up more than this many others are kept apart from the rest.
_GATE = 4

# The conductor replans one job many times.
_HELD_UP: WeakKeyDictionary[Order, Floats] = WeakKeyDictionary()


class Patches:
    """Choices are made among patches, of which there are far fewer than tasks.

    Attributes:
        of_task: each task's patch.
        holds_up_s: for each task, the work that waits for it; 0 if that is little.
        tasks: each patch's tasks.
        centres: each patch's middle.
        able: robots × patches.
        tools: the tool that each patch needs; `NO_TOOL` for all if changes are free.
        further: robots × patches: how much further than the nearest base, in separations.
        side: how wide a patch is.
        separation: the distance that the two smallest robots keep.
        hindrance: that, and the room to pass each other at full speed.
    """

    def __init__(self, problem: Problem) -> None:
        radii = sorted(body.radius for body in problem.bodies)
        self.separation = radii[0] + radii[:2][-1]
        tools = problem.tools.of_task
        if not any(body.changes_tools for body in problem.bodies):
            tools = np.full_like(tools, NO_TOOL)
        if (held_up := _HELD_UP.get(problem.order)) is None:
            held_up = _HELD_UP[problem.order] = _held_up(problem)
        self.holds_up_s = held_up
        kinds = np.vstack([tools, held_up > 0, np.packbits(problem.able, axis=0)])
        order, begins, self.side = _group(problem.job.xy, kinds, self.separation / _ACROSS)
        firsts = np.flatnonzero(begins)
        self._order, self._firsts, self.tools = order, firsts, tools[order[firsts]]
        self.of_task = np.empty(len(order), dtype=np.intp)
        self.of_task[order] = begins.cumsum() - 1
        listed: list[int] = order.tolist()
        self.tasks = [listed[a:b] for a, b in pairwise([*firsts.tolist(), len(listed)])]
        self.centres = np.add.reduceat(problem.points[order], firsts) / np.bincount(self.of_task)
        self.able = problem.able[:, order[firsts]]
        away = np.abs(self.centres - np.array([[body.base] for body in problem.bodies]))
        nearest = np.where(self.able, away, np.inf).min(axis=0)
        self.further = np.clip((away - nearest) / self.separation, 0, 10)
        braking = min(body.braking for body in problem.bodies)
        reach = self.hindrance = self.separation + min(2 * braking, self.separation)
        middles = shapely.points(self.centres.real, self.centres.imag)
        self._near = shapely.STRtree(np.asarray(middles)).query(middles, "dwithin", reach)
        apart = np.abs(self.centres[self._near[0]] - self.centres[self._near[1]])
        self._nearness = np.minimum(1.0, 2 * (1 - apart / reach))

    def __len__(self) -> int:
        return len(self.tasks)

    def total(self, by_task: Floats) -> Floats:
        """Sum a quantity over each patch's tasks."""
        return np.asarray(np.bincount(self.of_task, by_task, len(self)), dtype=np.float64)

    def held_up(self, pending: Flags) -> Floats:
        """For each patch, the most work that waits for one of its pending tasks."""
        return np.maximum.reduceat((self.holds_up_s * pending)[self._order], self._firsts)

    def crowding(self, work: Floats) -> Floats:
        """For each patch, roughly the work round it that no two robots can do at once."""
        here, there = self._near
        return np.asarray(np.bincount(here, work[there] * self._nearness), dtype=np.float64)


def _held_up(problem: Problem) -> Floats:
    """For each task, its part of the work that waits for it, or its longest chain; 0 if little."""
    service = problem.job.service_s
    if not problem.order:
        return np.zeros(len(service))
    earlier, later, groups = precedence(problem.job, problem.cell)
    own = np.append(service, np.zeros(len(groups)))
    waiting, awaited = np.zeros(len(own)), np.bincount(later)[later]
    for _ in range(4):  # Two steps of the order, each of which may pass through a group.
        waiting = np.bincount(earlier, (own + waiting)[later] / awaited, len(own)).astype(float)
    most = np.maximum(waiting[: len(service)], problem.order.tails(service))
    return np.where(most > _GATE * service.mean(), most, 0.0)


def _group(
    xy: Floats, kinds: NDArray[np.intp], side: float
) -> tuple[NDArray[np.intp], Flags, float]:
    """The tasks in order of square and of kind, and where in it each patch begins."""
    while True:
        squares = np.floor((xy - xy.min(axis=0)) / side)
        if len(xy) <= _MOST_PATCHES or len(np.unique(as_points(squares))) <= _MOST_PATCHES:
            break
        side *= 1.5
    keys = np.vstack([squares.T, kinds])
    order = np.lexsort(np.vstack([xy.T, keys]))
    begins = np.append(True, np.diff(keys[:, order]).any(axis=0))
    count = np.arange(len(order))
    position = count - np.maximum.accumulate(np.where(begins, count, 0))
    return order, position % max(_MOST_TASKS, len(order) // 1000) == 0, side

"""Which tasks must be finished before which, and which of them may start so far."""

import copy
from functools import cached_property
from typing import Self

import numpy as np

from cellguard.cell import Cell
from cellsched.constraints import Indices, precedence
from cellsched.engine.routes import Flags
from cellsched.job import Floats, Job


class Order:
    """The job's `precedence`: a graph of its tasks and of the groups that `after` names.

    It is false if any order will do.
    """

    def __init__(self, job: Job, cell: Cell) -> None:
        self._earlier, self._later, groups = precedence(job, cell)
        self._tasks, self._nodes = len(job), len(job) + len(groups)
        self._followers = _by_first(self._earlier, self._later)

    def __bool__(self) -> bool:
        return bool(self._followers)

    def progress(self, unfinished: Flags) -> "Progress":
        open_ = np.append(unfinished, np.zeros(self._nodes - self._tasks, dtype=np.bool_))
        open_[self._later[open_[self._earlier] & (self._later >= self._tasks)]] = True
        waits = np.bincount(self._later[open_[self._earlier]], minlength=self._nodes)
        return Progress(self._followers, waits, self._tasks)

    def directly_before(self, task: int, later: int) -> bool:
        """Whether `later` waits for the task, or for its group."""
        groups = (node for node in self._awaited.get(later, ()) if node >= self._tasks)
        return task in self._awaited.get(later, ()) or any(
            node in self._followers.get(task, ()) for node in groups
        )

    def heads(self, seconds: Floats) -> Floats:
        """For each task, the longest chain of work that must come before it."""
        return self._chains(self._followers, self._later, seconds)

    def tails(self, seconds: Floats) -> Floats:
        """For each task, the longest chain of work that must follow it."""
        return self._chains(self._awaited, self._earlier, seconds)

    @cached_property
    def _awaited(self) -> dict[int, list[int]]:
        return _by_first(self._later, self._earlier)

    def _chains(self, onward: dict[int, list[int]], ends: Indices, seconds: Floats) -> Floats:
        waits = np.bincount(ends, minlength=self._nodes).tolist()
        own = seconds.tolist() + [0.0] * (self._nodes - self._tasks)
        chain = [0.0] * self._nodes
        reached = [node for node in onward if not waits[node]]
        for node in reached:
            for following in onward.get(node, ()):
                chain[following] = max(chain[following], chain[node] + own[node])
                waits[following] -= 1
                if not waits[following]:
                    reached.append(following)
        return np.array(chain[: self._tasks])


class Progress:
    """`unblocked` marks the tasks whose predecessors are all finished."""

    def __init__(self, followers: dict[int, list[int]], waits: Indices, tasks: int) -> None:
        self._followers, self._waits = followers, waits
        self.unblocked: Flags = waits[:tasks] == 0

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin._waits, twin.unblocked = self._waits.copy(), self.unblocked.copy()
        return twin

    def finish(self, task: int) -> list[int]:
        """Note a task as finished, once. Returns the tasks that this unblocks."""
        freed, waits = [], self._waits
        for node in self._followers.get(task, ()):
            waits[node] -= 1
            if waits[node]:
                continue
            if node < len(self.unblocked):
                self.unblocked[node] = True
                freed.append(node)
            else:
                freed += self.finish(node)
        return freed


def _by_first(firsts: Indices, seconds: Indices) -> dict[int, list[int]]:
    listed: dict[int, list[int]] = {}
    for first, second in zip(firsts.tolist(), seconds.tolist(), strict=True):
        listed.setdefault(first, []).append(second)
    return listed

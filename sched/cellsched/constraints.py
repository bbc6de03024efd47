"""What a job's order, tools and robots mean in a cell, and whether they can be met at all."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cellguard.cell import Cell
from cellguard.errors import InputError, suggest
from cellguard.text import some
from cellsched.job import Job

Indices = NDArray[np.intp]

# Tasks this close are always at one place, and those three times as far apart never are.
ONE_PLACE_M = 5e-5
_MOST_NAMED = 6


class Precedence(NamedTuple):
    """Node `earlier[k]` must be finished before node `later[k]` starts.

    The first nodes are the job's tasks. One more follows for each of `groups`, those that `after`
    names: it comes after its members, so the edges are as few as the names in the file.
    """

    earlier: Indices
    later: Indices
    groups: tuple[str, ...]


def precedence(job: Job, cell: Cell) -> Precedence:
    """The order that `after` asks for, and the file's order among tasks at one place.

    A name that is both an id and a group stands for both.
    """
    edges: list[tuple[int, int]] = []
    nodes: dict[str, int] = {}
    if job.after:
        tasks, groups = {name: task for task, name in enumerate(job.ids)}, set(job.groups) - {""}
        for task, names in enumerate(job.after):
            for name in names:
                if name in groups:
                    edges.append((nodes.setdefault(name, len(job) + len(nodes)), task))
                if name in tasks:
                    edges.append((tasks[name], task))
                elif name not in groups:
                    hint = suggest(name[:100], [*sorted(groups), *job.ids][:5000])
                    raise _error(job, task, "after", f"no task or group is {name[:60]!r}; {hint}")
        edges += [(task, nodes[group]) for task, group in enumerate(job.groups) if group in nodes]
    stated = np.array(edges, dtype=np.intp).reshape(-1, 2).T
    earlier, later = np.concatenate([stated, at_one_place(job, cell)], axis=1)
    return Precedence(earlier, later, tuple(nodes))


def at_one_place(job: Job, cell: Cell) -> tuple[Indices, Indices]:
    """Pairs of tasks, the earlier in the file and the later, that follow each other at a place."""
    squares = job.xy / cell.from_metres(2 * ONE_PLACE_M)
    pairs = []
    # Two near points share a square in at least one of four grids that lie half a square apart.
    for shift in product((0.25, 0.75), repeat=2):
        x, y = np.floor(squares + shift).T
        order = np.lexsort((y, x))
        same = (np.diff(x[order]) == 0) & (np.diff(y[order]) == 0)
        pairs.append(order[:-1][same] * len(job) + order[1:][same])
    return np.divmod(np.unique(np.concatenate(pairs)), max(len(job), 1))


def validate(job: Job, cell: Cell) -> None:
    """Raise `InputError` for an unknown name, a tool that nobody has, or a cycle."""
    for name in ("tools", "after", "robots", "lines"):
        if (column := getattr(job, name)) is not None and len(column) != len(job):
            raise InputError(f"expected {len(job):,} values, one for each task", field=name)
    _refuse_unable(job, cell)
    if job.after and any(job.after):
        _refuse_cycle(job, precedence(job, cell))


def assumptions(job: Job, cell: Cell) -> tuple[str, ...]:
    """What is taken for granted because the cell file does not say."""
    free = [robot.name for robot in cell.robots if robot.tool_change is None]
    if not free or len(set(job.tools or ()) - {""}) < 2:
        return ()
    who = "" if len(free) == len(cell.robots) else f" for {some('robot', free)}"
    return (f"tool changes count as free{who}, since the cell file gives no tool_change",)


def _error(job: Job, task: int, field: str, problem: str) -> InputError:
    if job.lines is None:
        return InputError(f"task {job.ids[task]}: {problem}", field=field)
    return InputError(problem, line=job.lines[task], field=field)


def _refuse_unable(job: Job, cell: Cell) -> None:
    if not (job.tools or job.robots):
        return
    racks = {robot.name: robot.tool_change and robot.tool_change.tools for robot in cell.robots}
    needs = list(zip(job.tools or [""] * len(job), job.robots or [()] * len(job), strict=True))
    for tool, robots in dict.fromkeys(needs):
        for name in robots:
            if name not in racks:
                problem = f"unknown robot {name[:60]!r}; {suggest(name[:100], cell.names)}"
                raise _error(job, needs.index((tool, robots)), "robot", problem)
        own = [racks[name] for name in robots or racks]
        if tool and all(rack and tool not in rack for rack in own):
            known = sorted({each for rack in own for each in rack or ()})
            who = f"no robot that may do this task ({', '.join(robots)})" if robots else "no robot"
            problem = (
                f"{who} has tool {tool[:60]!r}; add it to tool_change.tools in the cell file, "
                f"or correct it: {suggest(tool[:100], known)}"
            )
            raise _error(job, needs.index((tool, robots)), "tool", problem)


def _refuse_cycle(job: Job, order: Precedence) -> None:
    if not (cycle := _cycle(order, len(job) + len(order.groups))):
        return
    # The first in the file waits for a later row, which only its `after` can ask for.
    first = cycle.index(min(cycle))
    cycle = cycle[first:] + cycle[:first]
    steps = list(_steps(job, order, cycle))
    if len(steps) > _MOST_NAMED:
        steps[_MOST_NAMED - 2 : -1] = [f"{len(steps) - _MOST_NAMED + 1:,} more"]
    chain = ", which is after ".join(steps)
    problem = f"a cycle: {job.ids[cycle[0]]} is after {chain}; drop one of these from after"
    raise _error(job, cycle[0], "after", problem)


def _steps(job: Job, order: Precedence, cycle: list[int]) -> Iterator[str]:
    """Names for the nodes that each node of a cycle waits for."""
    for node, awaited in zip(cycle, [*cycle[1:], cycle[0]], strict=True):
        if awaited >= len(job):
            yield f"the end of group {order.groups[awaited - len(job)]}"
            continue
        remarks = [f"line {job.lines[awaited]}"] if job.lines else []
        if node < len(job) and job.after and job.ids[awaited] not in job.after[node]:
            remarks.append("an earlier row at the same place")
        yield job.ids[awaited] + (f" ({', '.join(remarks)})" if remarks else "")


def _cycle(order: Precedence, count: int) -> list[int]:
    """Nodes of which each waits for the next, and the last for the first; or none."""
    waits = np.bincount(order.later, minlength=count).tolist()
    by_earlier = np.argsort(order.earlier)
    followers = order.later[by_earlier].tolist()
    first = order.earlier[by_earlier].searchsorted(np.arange(count + 1)).tolist()
    free = [node for node in range(count) if not waits[node]]
    for node in free:
        for follower in followers[first[node] : first[node + 1]]:
            waits[follower] -= 1
            if not waits[follower]:
                free.append(follower)
    if len(free) == count:
        return []
    stuck = np.array(waits)[order.earlier] > 0
    awaited = dict(zip(order.later[stuck].tolist(), order.earlier[stuck].tolist(), strict=True))
    node, seen = min(awaited), dict[int, int]()
    while node not in seen:
        seen[node] = len(seen)
        node = awaited[node]
    return list(seen)[seen[node] :]

"""Which tasks can be taken up, by what the ledger says is really done and each robot holds."""

from collections.abc import Collection

import numpy as np

from cellsched.conductor.ledger import Ledger
from cellsched.engine import NO_TOOL, Cutter, Problem
from cellsched.engine.routes import Flags


class Backlog:
    """Call `forget` when a task that was done no longer counts as done."""

    def __init__(self, problem: Problem, ledger: Ledger) -> None:
        self.ledger, self._problem = ledger, problem
        self._names = problem.cell.names
        self._tools_of = [set(problem.tools.of_task[able].tolist()) for able in problem.able]
        self._unblocked: tuple[int, Flags] | None = None

    def forget(self) -> None:
        self._unblocked = None

    def ready(self) -> Flags:
        """The tasks whose predecessors are all done."""
        done = len(self.ledger.done)
        if self._unblocked is None or (self._unblocked[0] != done and self._problem.order):
            self._unblocked = done, self._problem.order.progress(self.ledger.unfinished).unblocked
        return self._unblocked[1]

    def is_ready(self, task: int) -> bool:
        return bool((self._unblocked and self._unblocked[1][task]) or self.ready()[task])

    def doable(self, able: Flags, in_hand: Collection[int] = ()) -> Flags:
        """The pending tasks that wait only for those `in_hand` and those marked `able`."""
        hopeful = self.ledger.pending & able
        hopeful[list(in_hand)] = True
        if self._problem.order and (self.ledger.unfinished & ~hopeful).any():
            progress = self._problem.order.progress(self.ledger.unfinished)
            reached = np.flatnonzero(progress.unblocked & hopeful).tolist()
            for task in reached:
                reached += [later for later in progress.finish(task) if hopeful[later]]
            hopeful[:] = False
            hopeful[reached] = True
        return hopeful & self.ledger.pending

    def cutter(self, robot: int) -> Cutter:
        name, tools = self._names[robot], self._problem.tools.names
        tool = self.ledger.tools.get(name)
        return Cutter(tools.index(tool) if tool in tools else NO_TOOL, self.ledger.wear[name])

    def needs_change(self, robot: int, task: int) -> bool:
        """A robot that could hold the wrong tool is not trusted to hold the right one."""
        tools, cutter = self._problem.tools, self.cutter(robot)
        if not self._problem.bodies[robot].changes_tools:
            return False
        unsure = cutter.tool == NO_TOOL != tools.of_task[task] and self._has_choice(robot)
        cut_short = self._names[robot] in self.ledger.changing
        return bool(unsure or cut_short or tools.needs_change(robot, cutter, task))

    def change_for(self, robot: int, task: int) -> tuple[str | None, float]:
        """The tool to take, and how long that should take. A robot may start out with its first."""
        name, ledger, tools = self._names[robot], self.ledger, self._problem.tools
        used = ledger.wear[name] or name in ledger.tools or name in ledger.changing
        tool = tools.name(tools.fresh(self.cutter(robot), task))
        return tool or None, self._problem.bodies[robot].change_s if used else 0.0

    def may_need_change(self, robot: int) -> bool:
        body, left = self._problem.bodies[robot], self._problem.able[robot] & self.ledger.pending
        if not (body.changes_tools and left.any()):
            return False
        first_of_each = np.unique(self._problem.tools.of_task[left], return_index=True)[1]
        tasks = np.flatnonzero(left)
        wears_out = self.cutter(robot).wear + len(tasks) > body.life
        return wears_out or any(self.needs_change(robot, task) for task in tasks[first_of_each])

    def _has_choice(self, robot: int) -> bool:
        return len(self._tools_of[robot] - {NO_TOOL}) > 1

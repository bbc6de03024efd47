"""When a change of tool is worth its time, and to which tool."""

import math

import numpy as np

from cellsched.best.outlook import Outlook
from cellsched.best.patches import Patches
from cellsched.best.style import Style
from cellsched.engine import NO_TOOL, Cutter, Run
from cellsched.engine.routes import Flags
from cellsched.job import Floats

# The scores of the tool in hand, at most, and of one that has work which no other robot will do.
_LOYALTY, _NEEDED = 20.0, 2.0
# A robot waits this many tasks' time for work with its tool that it cannot start yet.
_PATIENCE = 2.5
# A tool's work is a remnant if it takes less time than this many changes.
_REMNANT = 8


class Tooling:
    """Arrays by tool have one more entry, which `NO_TOOL` indexes."""

    def __init__(self, run: Run, patches: Patches, outlook: Outlook, style: Style) -> None:
        self._run, self._patches, self._outlook, self._style = run, patches, outlook, style
        self._count = len(run.problem.tools.names) + 1
        self._tools = patches.tools % self._count
        self._waiting_since: dict[int, tuple[Cutter, float]] = {}

    def change_s(self, robot: int, place: complex) -> float:
        """From where the robot is to its rack, the change, and on to that place."""
        body = self._run.problem.bodies[robot]
        ways = (abs(end - body.rack) for end in (self._run.places[robot], place))
        return body.change_s + sum(map(body.seconds, ways))

    def scores(self, robot: int, per_second: float) -> Floats:
        """For each patch, what its tool is worth to the robot. `per_second` prices a change."""
        run, outlook = self._run, self._outlook
        cost_s = self.change_s(robot, run.places[robot]) + 1e-9
        fair = self._by_tool(outlook.shares[robot] * outlook.work)
        uncovered_s = self._uncovered_s(robot)
        needed_s = np.minimum(uncovered_s, 2 * fair)
        totals = self._by_tool(outlook.work)
        scores = _NEEDED * np.minimum(needed_s / cost_s / 4, 1)
        scores -= self._style.remnants * totals / (totals.max() or 1)
        scores *= min(per_second * cost_s / _NEEDED, 1)
        if loyalty := self._loyalty(robot):
            keep = [run.cutters[robot].tool, NO_TOOL]
            scores[keep] = scores.max() + min(per_second * cost_s, loyalty)
        if not (loyalty and uncovered_s[run.cutters[robot].tool]):
            scores[self._overdue(robot, totals, cost_s)] += 2 * _LOYALTY
        return np.asarray(scores[self._tools])

    def waits_until(self, robot: int) -> float:
        """Until when a robot that would change its tool had better wait for work with this one."""
        run = self._run
        if self._loyalty(robot) < _NEEDED or all(work is None for work in run.in_hand):
            return -math.inf
        # A robot's cutter differs after every task, so the same one means the same wait.
        cutter, since = self._waiting_since.get(robot, (None, 0.0))
        if cutter != run.cutters[robot]:
            _, since = self._waiting_since[robot] = run.cutters[robot], run.now
        change_s = run.problem.bodies[robot].change_s
        return since + min(_PATIENCE * self._outlook.typical_s, change_s)

    def _by_tool(self, by_patch: Floats) -> Floats:
        return np.asarray(np.bincount(self._tools, by_patch, self._count), dtype=np.float64)

    def _loyalty(self, robot: int) -> float:
        """It fades with the robot's fair share of the work for its tool.

        So work for another tool that only this robot can do is not left until the very end.
        """
        outlook, (held, wear) = self._outlook, self._run.cutters[robot]
        if held == NO_TOOL or wear >= self._run.problem.bodies[robot].life:
            return 0.0
        suits = (self._patches.tools == held) | (self._patches.tools == NO_TOOL)
        work = outlook.work * (suits & self._patches.able[robot])
        return _LOYALTY * float(work @ outlook.shares[robot] / (work.sum() or 1))

    def _overdue(self, robot: int, totals: Floats, cost_s: float) -> Flags:
        """Remnants for a tool that nobody holds, which the robot must fetch now or finish last."""
        run, outlook = self._run, self._outlook
        due = (totals > 0) & (totals < _REMNANT * cost_s) & (totals + 2 * cost_s > outlook.left_s)
        held = (cutter.tool for other, cutter in enumerate(run.cutters) if other not in run.down)
        due[[NO_TOOL, *held]] = False
        for tool in np.flatnonzero(due):
            due[tool] = (outlook.shares @ (outlook.work * (self._tools == tool))).argmax() == robot
        return due

    def _uncovered_s(self, robot: int) -> Floats:
        """By tool, the work that others lack the reach, time or cutter to do without a change."""
        run, outlook, patches = self._run, self._outlook, self._patches
        reached, lasting_s = np.zeros(len(patches), dtype=np.bool_), np.zeros(self._count)
        for other, (held, wear) in enumerate(run.cutters):
            if other != robot and other not in run.down and held != NO_TOOL:
                reached |= patches.able[other] & (patches.tools == held)
                life_s = (run.problem.bodies[other].life - wear) * outlook.typical_s
                lasting_s[held] += min(life_s, outlook.left_s)
        covered = np.minimum(self._by_tool(outlook.work * reached), lasting_s)
        return self._by_tool(outlook.work) - covered

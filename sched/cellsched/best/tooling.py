"""When a change of tool is worth its time, and to which tool."""

import math

import numpy as np

from cellsched.best.outlook import Outlook
from cellsched.best.patches import Patches
from cellsched.best.style import Style
from cellsched.engine import NO_TOOL, Run
from cellsched.job import Floats

# With work for its tool that it cannot start yet, a robot waits for this part of a change's time.
_PATIENCE = 0.25


class Tooling:
    def __init__(self, run: Run, patches: Patches, outlook: Outlook, style: Style) -> None:
        self._run, self._patches, self._outlook, self._style = run, patches, outlook, style
        self._waiting_since: dict[int, float] = {}

    def change_s(self, robot: int, place: complex) -> float:
        """From where the robot is to its rack, the change, and on to that place."""
        body = self._run.problem.bodies[robot]
        ways = (abs(end - body.rack) for end in (self._run.places[robot], place))
        return body.change_s + sum(map(body.seconds, ways))

    def scores(self, robot: int, per_second: float) -> Floats:
        """For each patch: what the robot could do with its tool, less the cost of a change.

        The cost fades as the robot's fair share leaves little for the tool in hand, so that work
        for another tool that only this robot can do is not left until the others have finished.
        """
        run, outlook = self._run, self._outlook
        body, (held, wear) = run.problem.bodies[robot], run.cutters[robot]
        own = outlook.by_tool[robot]
        lasting_s = np.minimum(own, body.life * outlook.typical_s)
        scores = self._style.batch * lasting_s / (lasting_s.max() or 1)
        if held != NO_TOOL and wear < body.life:
            loyalty = self._style.loyalty * own[held] / (own.sum() or 1)
            cost = per_second * self.change_s(robot, run.places[robot])
            scores[[held, NO_TOOL]] = scores.max() + min(cost, loyalty)
        return np.asarray(scores[self._patches.tools])

    def waits_until(self, robot: int) -> float:
        """Until when a robot that would change its tool had better wait for work with this one."""
        run, body = self._run, self._run.problem.bodies[robot]
        held, wear = run.cutters[robot]
        own = self._outlook.by_tool[robot]
        if wear >= body.life or self._style.loyalty * own[held] < 2 * own.sum():
            return -math.inf
        suited = run.pending & run.problem.able[robot] & (run.problem.tools.of_task == held)
        if not suited.any() or all(work is None for work in run.in_hand):
            return -math.inf
        return self._waiting_since.setdefault(robot, run.now) + _PATIENCE * body.change_s

    def note_work(self, robot: int) -> None:
        self._waiting_since.pop(robot, None)

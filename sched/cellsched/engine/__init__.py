"""What all planners share: the problem, and an engine that makes a policy's wishes executable.

A planner is a function from `Problem` to `Schedule`. The simplest:

    class InOrder(Policy):
        def __init__(self, run):
            self.run = run

        def choose(self, robot):
            mine = np.flatnonzero(self.run.ready & self.run.problem.able[robot])
            return int(mine[0]) if len(mine) else None

    schedule = execute(Problem(cell, job), InOrder)
"""

from cellsched.engine.event_loop import CHANGING, RobotState, Run, execute
from cellsched.engine.policy import Later, Policy
from cellsched.engine.problem import Problem
from cellsched.engine.tools import NO_TOOL, Cutter

__all__ = [
    "CHANGING",
    "NO_TOOL",
    "Cutter",
    "Later",
    "Policy",
    "Problem",
    "RobotState",
    "Run",
    "execute",
]

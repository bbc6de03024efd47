"""Which tool each task needs, and when a robot has to fetch another."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cellsched.engine.body import Body
from cellsched.engine.routes import Flags
from cellsched.job import Job

NO_TOOL = -1


class Cutter(NamedTuple):
    """What a robot holds, and how many tasks it has begun with it.

    A robot starts with the first tool that it needs, so until then it holds `NO_TOOL`.
    """

    tool: int = NO_TOOL
    wear: int = 0


class Tools:
    """Tools are known by their index in `names`. `of_task` has `NO_TOOL` where any will do."""

    def __init__(self, bodies: Sequence[Body], job: Job) -> None:
        self.names = tuple(name for name in dict.fromkeys(job.tools or ()) if name)
        index = {"": NO_TOOL} | {name: tool for tool, name in enumerate(self.names)}
        self._needed = [index[name] for name in job.tools] if job.tools else [NO_TOOL] * len(job)
        self.of_task = np.array(self._needed, dtype=np.intp)
        self._racks = [body.robot.tool_change for body in bodies]

    def name(self, cutter: Cutter) -> str:
        return "" if cutter.tool == NO_TOOL else self.names[cutter.tool]

    def equipped(self, robot: int) -> Flags:
        """The tasks for which the robot has the tool."""
        own = (rack := self._racks[robot]) and rack.tools
        return np.array([*(not own or name in own for name in self.names), True])[self.of_task]

    def needs_rack(self, robot: int, tasks: Flags) -> bool:
        """Whether the robot could not do all these tasks without a change."""
        if (rack := self._racks[robot]) is None:
            return False
        needed = np.unique(self.of_task[tasks])
        return bool((needed != NO_TOOL).sum() > 1 or (rack.life and tasks.sum() > rack.life))

    def needs_change(self, robot: int, cutter: Cutter, task: int) -> bool:
        """Whether the robot must go to its rack before this task."""
        if (rack := self._racks[robot]) is None:
            return False
        if rack.life and cutter.wear >= rack.life:
            return True
        return cutter.tool != (needed := self._needed[task]) and NO_TOOL not in (
            cutter.tool,
            needed,
        )

    def fresh(self, cutter: Cutter, task: int) -> Cutter:
        """What a robot holds after a change for this task."""
        return Cutter(self.worn(cutter, task).tool, 0)

    def worn(self, cutter: Cutter, task: int) -> Cutter:
        """What a robot holds once it has begun this task."""
        needed = self._needed[task]
        return Cutter(cutter.tool if needed == NO_TOOL else needed, cutter.wear + 1)

"""What the work that is left is worth to each robot."""

import numpy as np

from cellsched.best.balance import balance, finish_together, split
from cellsched.best.patches import Patches
from cellsched.best.style import Style
from cellsched.engine import NO_TOOL, Run
from cellsched.job import Floats

# Counted for every task, so that those that take no time still count as work.
_LEAST_S = 1e-3
# How much a robot's share of a patch shrinks if it would have to change its tool for it.
_WRONG_TOOL = 0.2
# The weight of the work that waits for a patch, over the time left.
_URGENCY = 10.0


class Outlook:
    """What `review` sets:

    Attributes:
        left_s: the time to go if nobody waits.
        work: the seconds of pending work in each patch.
        shares: robots × patches: how to split it so that all finish together.
        worth: robots × patches.
    """

    def __init__(self, run: Run, patches: Patches, style: Style) -> None:
        self._run, self._patches, self._style = run, patches, style
        self._service = run.problem.job.service_s + _LEAST_S
        self.typical_s = float(self._service.mean())
        # What only one robot can do goes first, since it is lost if that robot fails for good.
        self._alone = 0.7 * (patches.able.sum(axis=0) == 1)
        self._liking = patches.able * np.exp(-style.homing * patches.further)
        self._weights, self._rounds = np.ones(len(run.places)), 60
        self.left_s = 0.0
        self.work = np.zeros(len(patches))
        self.shares = self.worth = np.zeros(patches.able.shape)

    def review(self, starts: Floats) -> None:
        """`starts` is how soon each robot can take a task; infinite for one left parked."""
        patches, pending = self._patches, self._run.pending
        work = self.work = patches.total(self._service * pending) * patches.able.any(axis=0)
        self.left_s = max(finish_together(work.sum(), starts), _LEAST_S)
        liking, time = self._liking * self._suited(), np.maximum(self.left_s - starts, 0.0)
        self._weights = balance(liking, work, time, self._weights, self._rounds)
        self._rounds = 6  # From now on the last weights are a good start.
        shares = self.shares = split(liking, self._weights)
        pressing = self._style.crowding * patches.crowding(work)
        pressing += _URGENCY * patches.held_up(pending)
        self.worth = self._style.share * (shares + self._alone) + pressing / self.left_s

    def _suited(self) -> Floats | float:
        if not self._run.problem.tools.names:
            return 1.0
        held = np.array(
            [
                [cutter.tool if body.changes_tools and cutter.wear < body.life else NO_TOOL]
                for body, cutter in zip(self._run.problem.bodies, self._run.cutters, strict=True)
            ]
        )
        needed = self._patches.tools
        return np.where((held == needed) | (held == NO_TOOL) | (needed == NO_TOOL), 1, _WRONG_TOOL)

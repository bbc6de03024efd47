"""Choosing a style by playing the rest of the job out, as if nothing more would fail."""

from cellsched.best.dispatch import Dispatcher
from cellsched.best.style import STYLES, Style
from cellsched.engine import Policy, Problem, Run, execute
from cellsched.schedule import Schedule

# What the trials of one plan may spend, counted as in `Dispatcher.effort`: about 1 for each task.
EFFORT = 60_000
# A style that wastes less than this part of the makespan is kept with no more trials.
_GOOD_ENOUGH = 0.01


def plan_best(problem: Problem, effort: int = EFFORT) -> Schedule:
    """A safe plan for any layout. The same problem and `effort` always give the same plan."""
    return execute(problem, lambda run: Lookahead(run, effort))


class Lookahead(Policy):
    """A dispatcher whose style is chosen anew each time the tasks that are left have halved."""

    def __init__(self, run: Run, effort: int) -> None:
        self._run, self._dispatcher = run, Dispatcher(run)
        self._effort, self._try_at = effort, run.unfinished

    def choose(self, robot: int) -> int | None:
        if self._run.unfinished <= self._try_at:
            self._try_at = self._run.unfinished // 2
            self._pick_style()
        return self._dispatcher.choose(robot)

    def blocked(self, robot: int, task: int) -> bool:
        return self._dispatcher.blocked(robot, task)

    def failed(self, robot: int, lost: int | None) -> None:
        self._dispatcher.failed(robot, lost)

    def repaired(self, robot: int) -> None:
        self._dispatcher.repaired(robot)

    def _pick_style(self) -> None:
        run, dispatcher = self._run, self._dispatcher
        # Half of the effort is kept for the later, shorter trials.
        reserve = self._effort // 2
        if reserve < 2 * run.unfinished:
            return
        dispatcher.outlook.review(run, dispatcher.style)
        good_enough = (1 + _GOOD_ENOUGH) * (run.now + dispatcher.outlook.left_s)
        ends: dict[Style, float] = {}
        for style in dict.fromkeys([dispatcher.style, *STYLES]):
            ends[style] = self._play_out(style)
            if ends[style] <= good_enough:
                self._try_at //= 4  # All is well, so the next trial can wait.
                break
            if self._effort < reserve:
                break
        dispatcher.adopt(min(ends, key=ends.__getitem__))

    def _play_out(self, style: Style) -> float:
        trial, now = self._dispatcher.fork(style), self._run.now
        returns = [(now + trial.outlook.back_in_s(robot, now), robot) for robot in trial.run.down]
        for time, robot in sorted(returns):
            trial.run.advance(trial, until=time)
            trial.run.repair(robot)
            trial.repaired(robot)
        trial.run.advance(trial)
        self._effort -= trial.effort - self._dispatcher.effort
        return trial.run.now

"""The policy of `best`: follow whichever other policy did best in the latest trials."""

from cellsched.best.dispatch import Dispatcher
from cellsched.best.follower import Follower
from cellsched.best.patches import Patches
from cellsched.best.repairs import Repairs
from cellsched.best.trials import Strategy, Trials
from cellsched.engine import Later, Policy, Problem, Run, execute
from cellsched.schedule import Schedule

# What the trials of one plan may spend. One is about the cost of choosing a task.
EFFORT = 400_000
# Trials are held only if there is this much for each task that is left.
_LEAST = 10


def plan_best(problem: Problem, effort: int = EFFORT) -> Schedule:
    """A safe plan for any layout. The same problem and `effort` always give the same plan."""
    return execute(problem, lambda run: Lookahead(run, effort))


class Lookahead(Policy):
    """Trials are held at the start, and each time that the tasks left have halved."""

    def __init__(self, run: Run, effort: int) -> None:
        self._run, self._effort = run, effort
        self._patches, self._repairs = Patches(run.problem), Repairs(run)
        self._strategy: Strategy = lambda run, repairs: Dispatcher(run, self._patches, repairs)
        self._policy: Policy = self._strategy(run, self._repairs)
        self._try_at = run.unfinished
        # When the policy will finish. Its trial showed that exactly, unless a robot has failed.
        self._end_s: float | None = None

    def choose(self, robot: int) -> int | Later | None:
        if self._run.unfinished <= self._try_at:
            self._hold_trials()
        return self._policy.choose(robot)

    def blocked(self, robot: int, task: int) -> bool:
        return self._policy.blocked(robot, task)

    def unblocked(self, tasks: list[int]) -> None:
        self._policy.unblocked(tasks)

    def failed(self, robot: int, lost: int | None) -> None:
        self._repairs.begin(robot, self._run.now)
        self._policy.failed(robot, lost)
        self._upset()

    def repaired(self, robot: int) -> None:
        self._repairs.end(robot, self._run.now)
        self._policy.repaired(robot)
        self._upset()

    def _upset(self) -> None:
        self._end_s = None
        if isinstance(self._policy, Follower):  # Its routes no longer end together.
            self._try_at = self._run.unfinished

    def _hold_trials(self) -> None:
        run = self._run
        self._try_at = run.unfinished // 2
        # Half of the effort is kept for the later, shorter trials.
        allowed = self._effort // 2
        if allowed < _LEAST * run.unfinished or not run.pending.any():
            return
        trials = Trials(run, self._patches, self._repairs)
        if self._end_s is None:
            trials.play(self._strategy)
        else:
            trials.end_s = self._end_s
        if trials.good_enough():
            self._try_at //= 4  # All is well, so the next trials can wait.
        else:
            trials.search(allowed)
        self._effort -= trials.spent
        self._end_s = trials.end_s
        if trials.winner:
            self._strategy, self._policy = trials.winner, trials.winner(run, self._repairs)

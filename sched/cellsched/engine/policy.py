"""What a planning method tells the engine, and what it is told."""

from abc import ABC, abstractmethod
from typing import NamedTuple


class Later(NamedTuple):
    """Start `task` no sooner than `not_before`. With no task: ask me again by then."""

    task: int | None
    not_before: float


class Policy(ABC):
    """Chooses tasks; the engine finds the way and the time. Robots and tasks are indices."""

    @abstractmethod
    def choose(self, robot: int) -> int | Later | None:
        """The pending task that this free robot should do next, or None to stand by.

        The answer is a wish. A robot that cannot start is asked again after every event, so drop
        a task from a queue only once `run.pending[task]` is false. If the task needs another tool
        or a fresh cutter, the robot fetches that first and is then asked again. It waits for a task
        that is not in `run.ready`.
        """

    def blocked(self, robot: int, task: int) -> bool:
        """A working robot bars the way. Return True to choose again at once, False to wait."""
        return False

    def unblocked(self, tasks: list[int]) -> None:  # noqa: B027
        """The last predecessor of these tasks is finished, so they are ready."""

    def failed(self, robot: int, lost: int | None) -> None:  # noqa: B027
        """The robot is down from now on. The task it had in hand, if any, is pending again."""

    def repaired(self, robot: int) -> None:  # noqa: B027
        """The robot is up again, and is about to be asked."""

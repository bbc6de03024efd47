"""What the daemon asks of the parts that plug into its loop. None of their methods may block."""

from collections.abc import Sequence
from typing import Protocol

from cellguard.events import Event
from cellguard.inputs import Input
from cellguard.monitor import Monitor


class PoseSource(Protocol):
    """A link to one robot's controller."""

    robot: str

    def trouble(self) -> str | None:
        """What is wrong with the link now, in words."""

    def fileno(self) -> int | None:
        """The descriptor to wait on, if there is one now. Asked again after every `read`."""

    def read(self, now: float) -> Sequence[Input]:
        """A bounded batch of what has arrived. Called when readable, and at every heartbeat."""

    def close(self) -> None: ...


class Output:
    """Something that follows the guard. It is told only after the news has been published."""

    def beat(self, now: float, monitor: Monitor, busy_s: float) -> None:
        """The state was published. `busy_s` is the loop's longest turn since the last beat."""

    def event(self, event: Event) -> None:
        """The monitor gave an event."""

    def close(self) -> None:
        """The guard is ending, its last stop published."""


class Recorder(Protocol):
    """Keeps inputs and events, in the order in which they happened."""

    def input(self, entry: Input) -> None: ...

    def event(self, event: Event) -> None: ...

    def trouble(self) -> str | None:
        """What is wrong with recording now, in words. Asked at every heartbeat."""

    def close(self) -> None: ...

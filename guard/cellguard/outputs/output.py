"""What the daemon asks of an output. None of its methods may block."""

from cellguard.monitor import Monitor
from cellguard.monitor.events import Event


class Output:
    """Something that follows the guard. It is told only after the news has been published."""

    def beat(self, monitor: Monitor, speed_limits: dict[str, float], busy_s: float) -> None:
        """The state at `monitor.now` was published. A reload may have changed `monitor.cell`.

        `busy_s` is the loop's longest turn since the last beat.
        """

    def event(self, event: Event) -> None:
        """The monitor gave an event."""

    def close(self) -> None:
        """The guard is ending, its last stop published."""

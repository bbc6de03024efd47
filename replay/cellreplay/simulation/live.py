"""Simulated robots beside a real guard, in real time."""

import time
from collections.abc import Iterator

from cellguard.client import Interlock, PosePublisher
from cellguard.monitor.events import State
from cellreplay.simulation.fleet import Fleet


def stream(
    fleet: Fleet, publisher: PosePublisher, interlock: Interlock, rate_hz: float
) -> Iterator[State]:
    """Move the robots and send their poses, for ever. Yields the state that each step obeyed."""
    due = time.monotonic()
    while True:
        latest = interlock.state
        state: State = latest["state"] if latest and interlock.permit else "stop"
        for pose in fleet.step(time.monotonic(), state):
            publisher.send(**pose._asdict())
        yield state
        due = max(due + 1 / rate_hz, time.monotonic())
        time.sleep(max(due - time.monotonic(), 0.0))

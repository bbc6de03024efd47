"""The latest events, for a screen that connects after they happened."""

import time
from collections import deque

from cellguard.monitor.events import Event
from cellguard.outputs.output import Output
from cellguard.transport.wire import Message

KEPT_EVENTS = 200


class History(Output):
    def __init__(self) -> None:
        self._events: deque[Message] = deque(maxlen=KEPT_EVENTS)
        self._count = 0

    def event(self, event: Event) -> None:
        self._count += 1
        self._events.append(
            {"n": self._count, "time": time.time(), "event": event.topic, **event.body}
        )

    def since(self, n: int) -> list[Message]:
        return [event for event in self._events if event["n"] > n]

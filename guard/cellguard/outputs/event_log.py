"""The guard's log. A thread writes it, so a blocked terminal or disk never holds up the loop."""

import json
import os
import queue
import threading
import time
from contextlib import suppress
from datetime import UTC, datetime
from typing import Literal

from cellguard.monitor.events import Event
from cellguard.outputs.output import Output
from cellguard.text import describe_event, printable
from cellguard.transport.wire import Message

LogFormat = Literal["text", "json"]

QUEUE_LINES = 1000


class EventLog(Output):
    """Writes a line for each event to a file descriptor. Lines that find no room are counted."""

    def __init__(self, descriptor: int, style: LogFormat) -> None:
        self._descriptor, self._format = descriptor, _as_json if style == "json" else _as_text
        self._queue: queue.Queue[tuple[float, str, Message] | None] = queue.Queue(QUEUE_LINES)
        self._dropped = 0
        self._thread = threading.Thread(target=self._write_all, name="log", daemon=True)
        self._thread.start()

    def event(self, event: Event) -> None:
        self._add(event.topic, event.body)

    def close(self) -> None:
        with suppress(queue.Full):
            self._queue.put(None, timeout=0.2)
            self._thread.join(timeout=0.5)

    def _add(self, topic: str, body: Message) -> None:
        try:
            self._queue.put_nowait((time.time(), topic, body))
        except queue.Full:
            self._dropped += 1

    def _write_all(self) -> None:
        reported = 0
        while entry := self._queue.get():
            self._write(*entry)
            if (dropped := self._dropped) > reported and self._queue.empty():
                detail = f"{dropped - reported} lines of this log were lost: it was blocked"
                self._write(time.time(), "notice", {"detail": detail})
                reported = dropped

    def _write(self, when: float, topic: str, body: Message) -> None:
        line = self._format(datetime.fromtimestamp(when, UTC), topic, body) + "\n"
        data = line.encode(errors="replace")
        # Not through sys.stdout, whose lock a blocked write would still hold at exit.
        with suppress(OSError):
            while data:
                data = data[os.write(self._descriptor, data) :]


def _as_json(when: datetime, topic: str, body: Message) -> str:
    return json.dumps({"time": when.isoformat(timespec="milliseconds"), "event": topic, **body})


def _as_text(when: datetime, topic: str, body: Message) -> str:
    stamp = when.astimezone().strftime("%Y-%m-%d %H:%M:%S.%f")[:-3]
    return f"{stamp}  {printable(describe_event(topic, body))}".replace("\n", "\\n")

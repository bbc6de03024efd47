"""Telling systemd that the guard is ready, and feeding its watchdog from the decision loop."""

import math
import socket
from collections.abc import Mapping

from cellguard.errors import InputError
from cellguard.monitor import Monitor
from cellguard.outputs.output import Output
from cellguard.text import printable

_FEEDS_PER_TIMEOUT = 4


class SystemdNotifier(Output):
    """Speaks the sd_notify protocol. A stopped cell is a healthy guard, so it feeds then too."""

    def __init__(self, environment: Mapping[str, str]) -> None:
        path = environment["NOTIFY_SOCKET"]
        if not path.startswith(("/", "@")):
            raise InputError(f"expected a path or an @name, got {path!r}", field="NOTIFY_SOCKET")
        self._address = path if path.startswith("/") else f"\0{path[1:]}"
        timeout = environment.get("WATCHDOG_USEC", "")
        timeout_s = int(timeout) / 1e6 if timeout.isdecimal() else math.inf
        self._interval_s = min(timeout_s / _FEEDS_PER_TIMEOUT, 1.0)
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        self._fed = -math.inf
        self._state: str | None = None

    def beat(self, monitor: Monitor, speed_limits: dict[str, float], busy_s: float) -> None:
        now = monitor.now
        if monitor.state == self._state and now - self._fed < self._interval_s:
            return
        status: str = monitor.state
        if monitor.excluded:
            status += f" with {', '.join(monitor.excluded)} excluded"
        if monitor.cause:
            status += f" ({monitor.cause})"
        # A line break in a cause would start an assignment of its own.
        lines = ["WATCHDOG=1", "STATUS=" + printable(status[:200]).replace("\n", "\\n")]
        if self._send(lines if self._state else ["READY=1", *lines]):
            self._fed, self._state = now, monitor.state

    def close(self) -> None:
        self._send(["STOPPING=1"])
        self._socket.close()

    def _send(self, lines: list[str]) -> bool:
        try:
            self._socket.sendto("\n".join(lines).encode(), self._address)
        except OSError:
            return False  # The next beat tries again. If none gets through, systemd steps in.
        return True

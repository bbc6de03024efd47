"""Keeping a connection to a Universal Robots controller, without ever waiting for it."""

import math
import socket
from contextlib import suppress

from cellguard.monitor.inputs import Input
from cellguard.sources.rtde_session import RtdeSession
from cellguard.sources.source import Conversion, Garbled, NoPose, Source
from cellguard.transport.ip_sockets import Place, describe

RETRY_S = 0.25

# A link can die with no FIN, so one that gives no pose for this long is made anew.
PATIENCE_S = 2.0

_BATCH_BYTES = 4096


class RtdeSource(Source):
    def __init__(
        self, conversion: Conversion, controller: Place, rate_hz: float, heartbeat_s: float
    ) -> None:
        super().__init__(conversion)
        self._controller, self._rate_hz = controller, rate_hz
        self._patience_s = PATIENCE_S + 4 * heartbeat_s
        self._socket: socket.socket | None = None
        self._session = RtdeSession(rate_hz)
        self._due = -math.inf  # When to give up on the socket, or with none, when to try again.

    def fileno(self) -> int | None:
        return None if self._socket is None else self._socket.fileno()

    def read(self, now: float) -> list[Input]:
        inputs: list[Input] = []
        try:
            if self._socket is None and now >= self._due:
                self._connect(now)
            if self._socket is not None:
                self._exchange(self._socket, now, inputs)
        except Garbled as problem:
            inputs.append(self._reject(now, problem))
            self._drop(now, str(problem))
        except NoPose as problem:
            self._drop(now, str(problem))
        except OSError as error:
            self._drop(now, describe(error))
        return inputs

    def close(self) -> None:
        if self._socket is not None:
            self._socket.close()
            self._socket = None

    def _connect(self, now: float) -> None:
        self._session, self._due = RtdeSession(self._rate_hz), now + self._patience_s
        self._socket = socket.socket(self._controller.family, socket.SOCK_STREAM)
        self._socket.setblocking(False)
        with suppress(BlockingIOError):
            self._socket.connect(self._controller.address)

    def _exchange(self, link: socket.socket, now: float, inputs: list[Input]) -> None:
        # Both calls would block while the connection is still being made.
        with suppress(BlockingIOError):
            data = link.recv(_BATCH_BYTES)
            if not data:
                raise NoPose("the controller closed the connection")
            for reading in self._session.receive(data):
                inputs.append(self._pose(now, reading))
                self._due = now + self._patience_s
        if outgoing := self._session.outgoing:
            with suppress(BlockingIOError):
                del outgoing[: link.send(outgoing)]
        if now > self._due:
            raise NoPose(f"no pose for {PATIENCE_S:g} s")

    def _drop(self, now: float, why: str) -> None:
        self.close()
        self._trouble, self._due = f"RTDE at {self._controller}: {why}", now + RETRY_S

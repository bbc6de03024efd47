"""Listening to a controller that sends one pose in each UDP datagram."""

import socket
from collections.abc import Callable

from cellguard.monitor.inputs import Input
from cellguard.sources.source import Conversion, Garbled, NoPose, Reading, Source
from cellguard.transport.ip_sockets import Place, describe

# Together these bound the time that one robot's link can take from the others.
BATCH = 32
MAX_BYTES = 16_384

# A stranger is reported until it has been quiet for this long, whether or not poses come too.
STRANGER_S = 5.0

# Takes a datagram and gives millimetres. Raises `Garbled` or `NoPose`.
Decoder = Callable[[bytes], Reading]


class DatagramSource(Source):
    """Never sends. The sender may use any port, since a controller picks a new one at restart."""

    def __init__(self, conversion: Conversion, listen: Place, sender: str, decode: Decoder) -> None:
        super().__init__(conversion)
        self._sender, self._decode = sender, decode
        self._stranger: str | None = None
        self._stranger_heard = 0.0
        self._socket = listen.bind(socket.SOCK_DGRAM)
        self._socket.setblocking(False)

    def trouble(self) -> str | None:
        if self._trouble is None and self._stranger:
            return f"ignoring datagrams from {self._stranger}: sender is {self._sender}"
        return self._trouble

    def fileno(self) -> int:
        return self._socket.fileno()

    def read(self, now: float) -> list[Input]:
        if now - self._stranger_heard > STRANGER_S:
            self._stranger = None
        inputs = []
        for _ in range(BATCH):
            try:
                datagram, origin = self._socket.recvfrom(MAX_BYTES + 1)
            except BlockingIOError:
                break
            except OSError as error:
                self._trouble = f"cannot receive: {describe(error)}"
                break
            if origin[0] != self._sender:
                self._stranger, self._stranger_heard = origin[0], now
            elif entry := self._take(now, datagram):
                inputs.append(entry)
        return inputs

    def close(self) -> None:
        self._socket.close()

    def _take(self, now: float, datagram: bytes) -> Input | None:
        try:
            if len(datagram) > MAX_BYTES:
                raise Garbled(f"a datagram is larger than the limit of {MAX_BYTES:,} bytes")
            return self._pose(now, self._decode(datagram))
        except Garbled as problem:
            return self._reject(now, problem)
        except NoPose as problem:
            self._trouble = str(problem)
            return None

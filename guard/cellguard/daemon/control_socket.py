"""The guard's `control` socket. An answer that takes time is worked on a little at each turn."""

from collections import deque
from collections.abc import Callable, Generator
from typing import Any

import zmq

from cellguard.cell import GuardSettings
from cellguard.transport.keys import RIGHTS, Holder
from cellguard.transport.wire import MAX_MESSAGE_BYTES, Message, decode, packer
from cellguard.transport.zmq_sockets import Server

# Yields whenever the loop should get on with guarding, and returns the answer.
Answering = Generator[None, None, Message]

MOST_WAITING = 64


class ControlSocket:
    def __init__(
        self,
        server: Server,
        settings: GuardSettings,
        answer: Callable[[Message | None, Holder | None], Answering],
    ) -> None:
        self.socket = server.bind(zmq.ROUTER, settings.control, RIGHTS, "guard control")
        self.waiting: deque[tuple[list[Any], Answering]] = deque()
        self._server, self._answer, self._pack = server, answer, packer()

    def receive(self) -> None:
        *envelope, frame = self.socket.recv_multipart(zmq.NOBLOCK, copy=False)
        request = decode(frame.bytes) if len(frame) <= MAX_MESSAGE_BYTES else None
        self._work_on(envelope, self._answer(request, self._server.sender_of(frame)))

    def resume(self) -> None:
        self._work_on(*self.waiting.popleft())

    def _work_on(self, envelope: list[Any], answering: Answering) -> None:
        try:
            next(answering)
        except StopIteration as done:
            answer = done.value
        else:
            if len(self.waiting) < MOST_WAITING:
                self.waiting.append((envelope, answering))
                return
            answering.close()
            answer = {"ok": False, "reason": "too many requests are waiting; try again"}
        self.socket.send_multipart([*envelope, self._pack(answer)], zmq.NOBLOCK)

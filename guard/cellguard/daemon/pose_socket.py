"""The guard's `poses` socket: bound, and also connected to publishers that bind."""

import math

import zmq

from cellguard.cell import GuardSettings
from cellguard.errors import InputError
from cellguard.monitor.inputs import Input
from cellguard.transport.wire import MAX_MESSAGE_BYTES
from cellguard.transport.zmq_sockets import Server

REDIAL_S = 2.0

# Plain ints: the enum's members cost more to look up than a pose does to judge.
_NOBLOCK, _RCVMORE = int(zmq.NOBLOCK), int(zmq.RCVMORE)
_EVENTS, _POLLIN = int(zmq.EVENTS), int(zmq.POLLIN)


class PoseSocket:
    def __init__(self, server: Server, settings: GuardSettings) -> None:
        self.socket = server.bind(zmq.SUB, settings.poses, ("poses",), "guard poses")
        self.socket.subscribe(b"")
        self._publishers = settings.connect
        self._redial_at = math.inf
        for endpoint in self._publishers:
            server.require_allowed(endpoint, "guard connect")
            try:
                self._dial(endpoint)
            except zmq.ZMQError as error:
                raise InputError(f"cannot connect: {error}", field="guard connect") from None

    def waiting(self) -> bool:
        return bool(self.socket.get(_EVENTS) & _POLLIN)  # type: ignore[operator]

    def receive(self, now: float) -> Input:
        """The message that is waiting."""
        socket, frames = self.socket, 1
        payload = socket.recv(_NOBLOCK)
        while socket.get(_RCVMORE):
            payload, frames = socket.recv(_NOBLOCK), frames + 1
        if frames > 2:
            return ("reject", now, f"a pose message has {frames} frames, not one or two", None)
        if len(payload) > MAX_MESSAGE_BYTES:
            return ("reject", now, f"a pose message is over {MAX_MESSAGE_BYTES} bytes long", None)
        return ("message", now, payload)

    def mend(self, now: float, *, silence: bool) -> None:
        """Dial again while a robot is silent: a link can die without being closed."""
        if not silence:
            self._redial_at = math.inf
        elif self._redial_at == math.inf:
            self._redial_at = now + REDIAL_S
        elif now > self._redial_at:
            self._redial_at = now + REDIAL_S
            for endpoint in self._publishers:
                self.socket.disconnect(endpoint)
                self._dial(endpoint)

    def _dial(self, endpoint: str) -> None:
        self.socket.ipv6 = "[" in endpoint
        self.socket.connect(endpoint)

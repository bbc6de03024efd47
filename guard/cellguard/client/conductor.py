"""Reaching a conductor, and asking how its job is going."""

import math
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

import zmq

from cellguard.files import StrPath
from cellguard.transport import zmq_sockets
from cellguard.transport.keys import Identity, Right
from cellguard.transport.wire import Message, decode, encode


def identity_of_conductor(keys: StrPath | None) -> Identity:
    """Robots of the first release know only the guard's key, so that serves wherever it is."""
    return "guard" if keys is None or Path(keys, "guard.key_secret").exists() else "conductor"


def dial(endpoint: str, keys: StrPath | None, rights: Sequence[Right]) -> list[zmq_sockets.Socket]:
    """A DEALER for each key that the conductor may serve under. Only one of them gets through."""
    servers: list[Identity] = ["guard"]
    if keys is not None and Path(keys, "conductor.key").exists():
        servers.append("conductor")
    return [zmq_sockets.connect(zmq.DEALER, endpoint, keys, rights, server=s) for s in servers]


def conductor_status(
    endpoint: str, *, keys: StrPath | None = None, timeout_s: float = 1.0
) -> Message | None:
    """The progress of the job, as docs/conductor.md gives it; None if no conductor tells."""
    with ExitStack() as stack:
        poller = zmq.Poller()
        for socket in dial(endpoint, keys, ("listen", "reset")):
            poller.register(stack.enter_context(socket), zmq.POLLIN)
            socket.send(encode({"version": 1, "cmd": "status"}))
        for socket, _ in poller.poll(math.ceil(timeout_s * 1000)):
            if (answer := decode(socket.recv_multipart()[-1])) and answer.get("ok"):
                return answer
    return None

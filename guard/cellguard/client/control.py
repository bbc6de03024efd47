"""Commands to a guard."""

import math

import zmq

from cellguard.errors import Refusal
from cellguard.files import StrPath
from cellguard.transport import zmq_sockets
from cellguard.transport.keys import Right
from cellguard.transport.wire import Message, decode, encode

# The weakest key that will do is tried first; the last ones only earn a refusal with its reason.
_TO_LOOK: tuple[Right, ...] = ("listen", "reset", "poses")
_TO_COMMAND: tuple[Right, ...] = ("reset", "listen", "poses")


class NoAnswer(Refusal):
    """No guard answered in time."""


def request(
    endpoint: str, message: Message, *, keys: StrPath | None = None, timeout_s: float = 2.0
) -> Message:
    """Send one command to a guard's `control` endpoint and return its answer."""
    rights = _TO_LOOK if message.get("cmd") == "status" else _TO_COMMAND
    with zmq_sockets.connect(zmq.REQ, endpoint, keys, rights) as socket:
        socket.send(encode(message))
        answer = decode(socket.recv()) if socket.poll(math.ceil(timeout_s * 1000)) else None
    if answer is None:
        hint = "that it knows this key" if keys else "whether it needs a key"
        raise NoAnswer(
            f"no answer from a guard at {endpoint}; check {hint}, "
            "or start it with `cellguard run CELL`"
        )
    return answer

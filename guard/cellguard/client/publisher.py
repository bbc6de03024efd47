"""Poses to a guard."""

import math
import time
from contextlib import AbstractContextManager

import zmq

from cellguard.files import StrPath
from cellguard.transport import zmq_sockets
from cellguard.transport.wire import encode


class PosePublisher(AbstractContextManager["PosePublisher"]):
    """Sends poses to a guard, without ever blocking. Use it from one thread."""

    def __init__(
        self, endpoint: str = "tcp://127.0.0.1:5560", *, keys: StrPath | None = None
    ) -> None:
        self._socket = zmq_sockets.connect(zmq.XPUB, endpoint, keys, ("poses",))

    def wait(self, timeout_s: float) -> bool:
        """Wait until a guard listens, and say whether one does. Poses sent before that are lost."""
        return bool(self._socket.poll(math.ceil(timeout_s * 1000)))

    def send(
        self, robot: str, x: float, y: float, yaw: float | None = None, *, t: float | None = None
    ) -> None:
        """Send a pose. Give the controller's own stamp as `t` if there is one: with the default,
        the time of the call, the guard cannot tell that the controller froze."""
        stamp = time.monotonic() if t is None else t
        pose = {"robot": robot, "t": float(stamp), "x": float(x), "y": float(y)}
        self._socket.send(encode(pose if yaw is None else {**pose, "yaw": float(yaw)}))

    def close(self) -> None:
        self._socket.close(linger=200)

    def __exit__(self, *exception: object) -> None:
        self.close()

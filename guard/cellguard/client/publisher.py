"""Poses to a guard."""

import math
import secrets
import time
from collections.abc import Sequence
from contextlib import AbstractContextManager

import zmq

from cellguard.files import StrPath
from cellguard.transport import zmq_sockets
from cellguard.transport.wire import Message, packer


class PosePublisher(AbstractContextManager["PosePublisher"]):
    """Sends poses to a guard, without ever blocking. Use it from one thread.

    Each publisher marks its poses as its own, so that the guard notices two that use one name.
    """

    def __init__(
        self, endpoint: str = "tcp://127.0.0.1:5560", *, keys: StrPath | None = None
    ) -> None:
        self._socket = zmq_sockets.connect(zmq.XPUB, endpoint, keys, ("poses",))
        self._sender = secrets.randbits(32)
        self._pack = packer()

    def wait(self, timeout_s: float) -> bool:
        """Wait until a guard listens, and say whether one does. Poses sent before that are lost."""
        return bool(self._socket.poll(math.ceil(timeout_s * 1000)))

    def send(
        self,
        robot: str,
        x: float,
        y: float,
        yaw: float | None = None,
        *,
        t: float | None = None,
        z: float | None = None,
        rail: float | None = None,
        quaternion: Sequence[float] | None = None,
    ) -> None:
        """Send a pose, in the robot's own units and frame.

        Give the controller's own stamp as `t` if there is one: with the default, the time of the
        call, the guard cannot tell that the controller froze. `rail` is the carriage's distance
        from the rail's first end. `quaternion` is the tool's attitude as (x, y, z, w), and wins
        over `yaw`.
        """
        stamp = time.monotonic() if t is None else t
        pose: Message = {"robot": robot, "t": float(stamp), "x": float(x), "y": float(y)}
        for key, value in (("yaw", yaw), ("z", z), ("rail", rail)):
            if value is not None:
                pose[key] = float(value)
        if quaternion is not None:
            pose["quaternion"] = [float(part) for part in quaternion]
        pose["sender"] = self._sender
        self._socket.send(self._pack(pose))

    def close(self) -> None:
        self._socket.close(linger=200)

    def __exit__(self, *exception: object) -> None:
        self.close()

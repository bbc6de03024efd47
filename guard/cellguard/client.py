"""For programs that talk to a guard. Importing this loads neither numpy nor Shapely.

`keys` is a key folder, for a guard that has one.
"""

import logging
import math
import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager

import zmq

from cellguard import sockets
from cellguard.errors import Refusal
from cellguard.files import StrPath
from cellguard.permit import Permit
from cellguard.security import Right
from cellguard.wire import Message, decode, encode

__all__ = ["Interlock", "NoAnswer", "PosePublisher", "request"]

# The weakest key that will do is tried first; the last ones only earn a refusal with its reason.
_RIGHTS_FOR: dict[str, tuple[Right, ...]] = {
    "status": ("listen", "reset", "poses"),
    "stop": ("reset", "listen", "poses"),
    "reset": ("reset", "listen", "poses"),
}


class NoAnswer(Refusal):
    """No guard answered in time."""


class PosePublisher(AbstractContextManager["PosePublisher"]):
    """Sends poses to a guard, without ever blocking. Use it from one thread."""

    def __init__(
        self, endpoint: str = "tcp://127.0.0.1:5560", *, keys: StrPath | None = None
    ) -> None:
        self._socket = sockets.connect(zmq.XPUB, endpoint, keys, ("poses",))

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


class Interlock(AbstractContextManager["Interlock"]):
    """Whether the robots may move now.

    `on_loss` is called with the reason, from a background thread, each time the permit goes. With
    `cell_sha256`, only a guard that runs that very cell file can give a permit.
    """

    def __init__(
        self,
        endpoint: str = "tcp://127.0.0.1:5561",
        *,
        on_loss: Callable[[str], object] | None = None,
        keys: StrPath | None = None,
        cell_sha256: str | None = None,
    ) -> None:
        self._socket = sockets.connect(zmq.SUB, endpoint, keys, ("listen", "reset"))
        self._socket.subscribe(b"state")
        self._permit = Permit(cell_sha256)
        self._on_loss = on_loss
        self._changed = threading.Condition()
        self._closed = False
        self._thread = threading.Thread(target=self._listen, name="interlock", daemon=True)
        self._thread.start()

    @property
    def permit(self) -> bool:
        """Checked against the clock at each call, so it is right even if the thread is stuck."""
        return self.reason is None

    @property
    def reason(self) -> str | None:
        """Why there is no permit; None while there is."""
        with self._changed:
            if self._closed:
                return "the interlock is closed"
            return self._permit.why_not(time.monotonic())

    @property
    def state(self) -> Message | None:
        """The guard's latest `state` message, however old."""
        return self._permit.latest

    def wait(self, timeout_s: float | None = None) -> bool:
        """Wait for a permit, and say whether there is one."""
        with self._changed:
            self._changed.wait_for(lambda: self.permit or self._closed, timeout_s)
            return self.permit

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        if threading.current_thread() is not self._thread:
            self._thread.join()

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _listen(self) -> None:
        had_permit = False
        with self._socket:
            while not self._closed:
                left_s = self._permit.expires - time.monotonic() if had_permit else math.inf
                if self._socket.poll(math.ceil(1000 * min(max(left_s, 0.001), 0.05))):
                    state = decode(self._socket.recv_multipart()[-1])
                    with self._changed:
                        self._permit.hear(state, time.monotonic())
                        self._changed.notify_all()
                reason = self.reason
                if had_permit and reason is not None and not self._closed:
                    self._call_back(reason)
                had_permit = reason is None

    def _call_back(self, reason: str) -> None:
        try:
            if self._on_loss:
                self._on_loss(reason)
        except Exception:
            logging.getLogger(__name__).exception("on_loss failed")


def request(
    endpoint: str, message: Message, *, keys: StrPath | None = None, timeout_s: float = 2.0
) -> Message:
    """Send one command to a guard's `control` endpoint and return its answer."""
    rights = _RIGHTS_FOR.get(str(message.get("cmd")), _RIGHTS_FOR["status"])
    with sockets.connect(zmq.REQ, endpoint, keys, rights) as socket:
        socket.send(encode(message))
        answer = decode(socket.recv()) if socket.poll(math.ceil(timeout_s * 1000)) else None
    if answer is None:
        hint = "does it know this key" if keys else "does it need a key"
        raise NoAnswer(f"no answer from a guard at {endpoint}: is it running, and {hint}?")
    return answer

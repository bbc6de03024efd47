"""The permit from a guard."""

import logging
import math
import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager

import zmq

from cellguard.client.permit import Permit
from cellguard.files import StrPath
from cellguard.transport import zmq_sockets
from cellguard.transport.wire import Message, decode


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
        self._socket = zmq_sockets.connect(zmq.SUB, endpoint, keys, ("listen", "reset"))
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

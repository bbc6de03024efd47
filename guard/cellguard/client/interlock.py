"""The permit from a guard."""

import logging
import math
import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager

import zmq

from cellguard.client.permit import Permit
from cellguard.errors import suggest
from cellguard.files import StrPath
from cellguard.transport import zmq_sockets
from cellguard.transport.wire import Message, decode

# How long the thread waits for a message before it looks up, with a permit and without.
_NAP_S, _SHORT_NAP_S = 0.05, 0.01
_HELD_UP_S = 0.03


class Interlock(AbstractContextManager["Interlock"]):
    """Whether the robots may move now.

    Give `robot` in a robot's own program: there is then no permit while that robot is excluded.
    `on_loss` is called with the reason, from a background thread, each time the permit goes. With
    `cell_sha256`, only a guard that runs that very cell file can give a permit.
    """

    def __init__(
        self,
        endpoint: str = "tcp://127.0.0.1:5561",
        *,
        robot: str | None = None,
        on_loss: Callable[[str], object] | None = None,
        keys: StrPath | None = None,
        cell_sha256: str | None = None,
    ) -> None:
        self._socket = zmq_sockets.connect(zmq.SUB, endpoint, keys, ("listen", "reset"))
        self._socket.subscribe(b"state")
        self._permit = Permit(cell_sha256)
        self._robot, self._on_loss = robot, on_loss
        self._changed = threading.Condition()
        self._closed = False
        self._thread = threading.Thread(target=self._listen, name="interlock", daemon=True)
        self._thread.start()

    @property
    def permit(self) -> bool:
        """Checked against the clock at each call, so it is right even if the thread is stuck."""
        return self.reason is None

    @property
    def running(self) -> bool:
        """Whether work may go on. During a recovery there is a permit, but only to back out."""
        with self._changed:
            return self.permit and (self.state or {}).get("state") == "run"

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

    def speed_limit(self, robot: str | None = None) -> float:
        """The share of `max_speed` to keep under so as to need no stop; 0 with no permit.

        It is for `robot`, or else this interlock's own, or else the lowest of those in service.
        """
        with self._changed:
            state = self.state
            if state is None or not self.permit:
                return 0.0
        limits: dict[str, float] | None = state.get("speed_limit")
        if limits is None:  # A guard of the first release.
            return 1.0
        if name := robot or self._robot:
            return limits[name]
        return min((limits[name] for name in limits.keys() - state["excluded"]), default=0.0)

    def wait(self, timeout_s: float | None = None) -> bool:
        """Wait for a permit, even one to recover, and say whether there is one."""
        return self._wait_for(lambda: self.permit, timeout_s)

    def wait_until_running(self, timeout_s: float | None = None) -> bool:
        """Wait until work may go on, and say whether it may."""
        return self._wait_for(lambda: self.running, timeout_s)

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        if threading.current_thread() is not self._thread:
            self._thread.join()

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _wait_for(self, condition: Callable[[], bool], timeout_s: float | None) -> bool:
        with self._changed:
            self._changed.wait_for(lambda: condition() or self._closed, timeout_s)
            return condition()

    def _listen(self) -> None:
        had_permit, looked = False, -math.inf
        with self._socket:
            while not self._closed:
                left_s = self._permit.expires - time.monotonic() if had_permit else _SHORT_NAP_S
                waiting = self._socket.poll(math.ceil(1000 * min(max(left_s, 0.001), _NAP_S)))
                now = time.monotonic()
                if not had_permit and now - looked > _HELD_UP_S:
                    # Nothing tells how long a guard's first message has lain in the queue.
                    while self._socket.poll(0):
                        self._socket.recv_multipart()
                elif waiting:
                    self._hear(decode(self._socket.recv_multipart()[-1]))
                reason = self.reason
                if had_permit and reason is not None and not self._closed:
                    self._call_back(reason)
                had_permit, looked = reason is None, now

    def _hear(self, state: Message | None) -> None:
        if state and self._robot is not None:
            state = _as_seen_by(self._robot, state)
        with self._changed:
            self._permit.hear(state, time.monotonic())
            self._changed.notify_all()

    def _call_back(self, reason: str) -> None:
        try:
            if self._on_loss:
                self._on_loss(reason)
        except Exception:
            logging.getLogger(__name__).exception("on_loss failed")


def _as_seen_by(robot: str, state: Message) -> Message | None:
    """The cell's state, made a stop for a robot that the guard does not let move."""
    known, excluded = state.get("speed_limit", {robot: 1.0}), state.get("excluded", [])
    if not (isinstance(known, dict) and isinstance(excluded, list)):
        return None
    if robot in excluded:
        kind, detail = "manual", f"{robot} is excluded; `cellguard include` brings it back"
    elif robot not in known:
        kind, detail = "invalid_pose", f"unknown robot {robot!r}; {suggest(robot, known)}"
    else:
        return state
    cause = {"kind": kind, "robots": [robot], "clearance": None, "detail": detail}
    return {**state, "state": "stop", "permit": False, "cause": cause}

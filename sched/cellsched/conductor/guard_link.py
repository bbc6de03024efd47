"""Asking the guard for its status, without ever waiting for the answer."""

import math
from contextlib import AbstractContextManager, suppress

import zmq

from cellguard.cell import Cell
from cellguard.monitor.exclusion import Place
from cellguard.transport import zmq_sockets
from cellguard.transport.fingerprint import fingerprint
from cellguard.transport.wire import Message, decode, encode
from cellsched.conductor.guard_view import GuardView, Sighting

# The guard is asked this often while something waits on it, and else this often.
_EAGER_S, _ROUTINE_S = 0.01, 0.1
_PATIENCE_S = 1.0


class GuardLink(AbstractContextManager["GuardLink"]):
    """`other_cell` is the fingerprint of the guard's cell while that differs from `cell`."""

    def __init__(self, cell: Cell, cell_path: str) -> None:
        self._endpoint, self._cell_path = cell.guard.control, cell_path
        self.socket = zmq_sockets.connect(
            zmq.DEALER, self._endpoint, cell.guard.keys, ("listen", "reset")
        )
        self.other_cell: str | None = None
        self._fingerprint = fingerprint(cell)
        self._asked, self._count, self._open = -math.inf, 0, False

    def due(self, *, eager: bool) -> float:
        """When `poll` has something to do, unless an answer comes first."""
        return self._asked + (_PATIENCE_S if self._open else _EAGER_S if eager else _ROUTINE_S)

    def poll(self, now: float, *, eager: bool) -> GuardView | None:
        """The view that has come, if any. Asks for the next when it is due."""
        while self.socket.poll(0):
            tag, *_, payload = self.socket.recv_multipart()
            if tag == self._tag():
                self._open = False
                return self._view(decode(payload) or {})
        if now < self.due(eager=eager):
            return None
        unanswered = self._open
        self._asked, self._count, self._open = now, self._count + 1, True
        self._send(self._tag(), {"cmd": "status"})
        if unanswered:
            problem = f"no answer from a guard at {self._endpoint}"
            return GuardView(now, f"{problem}; start it with: cellguard run {self._cell_path}")
        return None

    def stop(self, reason: str) -> None:
        self._send(b"stop", {"cmd": "stop", "by": f"the conductor: {reason}"})

    def __exit__(self, *exception: object) -> None:
        self.socket.close()

    def _tag(self) -> bytes:
        return str(self._count).encode()

    def _send(self, tag: bytes, message: Message) -> None:
        with suppress(zmq.Again):
            self.socket.send_multipart([tag, b"", encode(message)], zmq.NOBLOCK)

    def _view(self, status: Message) -> GuardView:
        asked, path = self._asked, self._cell_path
        if not status.get("ok"):
            return GuardView(asked, f"the guard gives no status: {status.get('reason')}")
        if (theirs := status.get("fingerprint")) is None:
            return GuardView(asked, "the guard is of an earlier release; upgrade it")
        self.other_cell = None if theirs == self._fingerprint else theirs
        if self.other_cell:
            advice = f"copy its file to {path}, or give it this one: cellguard reload {path}"
            return GuardView(asked, f"the guard runs another cell file; {advice}")
        robots = status["robots"].items()
        poses = {
            name: Sighting(asked - own["age_s"], complex(own["x"], own["y"]), own["rail"])
            for name, own in robots
            if own["x"] is not None
        }
        excluded = {name: Place(**own["excluded"]) for name, own in robots if own["excluded"]}
        grant = status["boot"], status["resets"]
        return GuardView(asked, self._objection(status), grant, poses, excluded)

    def _objection(self, status: Message) -> str | None:
        if status["state"] == "run":
            return None
        cause = status["cause"]
        why = f"stopped ({cause['kind']}: {cause['detail']})" if cause else "in recovery"
        return f"the cell is {why}; when it is clear: cellguard reset {self._cell_path}"

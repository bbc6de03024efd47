"""The loop that ties the conductor to its socket, its journal, the guard and the clock."""

import time
from contextlib import suppress

import zmq

from cellguard.client import Interlock
from cellguard.transport.zmq_sockets import Socket
from cellsched.conductor.core import Conductor
from cellsched.conductor.journal import Journal
from cellsched.conductor.protocol import (
    HEARTBEAT_S,
    SILENT_S,
    BadMessage,
    decode_report,
    encode,
    encode_refusal,
)
from cellsched.conductor.screen import Screen

# The permit and the keyboard are looked at this often.
_TICK_S = 0.05
_BATCH = 5000
_MAX_COMPLAINTS = 20


class Process:
    """`socket` is a bound ROUTER."""

    def __init__(
        self,
        conductor: Conductor,
        journal: Journal,
        socket: Socket,
        interlock: Interlock,
        screen: Screen,
    ) -> None:
        self._conductor, self._journal, self._socket = conductor, journal, socket
        self._interlock, self._screen = interlock, screen
        self._routes: dict[str, list[bytes]] = {}
        self._complaints: set[str] = set()

    def run(self) -> None:
        """Until the job is finished, or all that is left needs an answer that nobody can give."""
        conductor = self._conductor
        while not conductor.finished:
            self.turn()
            if conductor.only_unknown_left and not self._screen.can_ask:
                return
        # A robot stops reporting once it knows. One that still reports has missed the news.
        deadline = time.monotonic() + SILENT_S
        while time.monotonic() < deadline and self._socket.poll(int(1200 * HEARTBEAT_S)):
            self.turn()

    def turn(self) -> None:
        """Hear, decide, write, and only then speak."""
        self._receive(min(max(self._conductor.due - time.monotonic(), 0.001), _TICK_S))
        no_permit = self._no_permit()
        records, orders, notes = self._conductor.advance(time.monotonic(), no_permit is None)
        self._journal.append(records)
        if self._conductor.finished:
            self._journal.finish()
        for each in orders:
            self._send(self._routes[each.client], encode(each))
        for note in notes:
            self._screen.note(note)
        self._screen.update(no_permit)

    def _no_permit(self) -> str | None:
        reason, state = self._interlock.reason, self._interlock.state or {}
        if reason is None and state.get("state") != "run":
            return "the guard permits only backing out by hand"
        return reason

    def _receive(self, timeout_s: float) -> None:
        """Take all that waits, so that our own delays never make a robot look silent."""
        for count in range(_BATCH):
            if not self._socket.poll(0 if count else round(timeout_s * 1000)):
                return
            *route, payload = self._socket.recv_multipart()
            try:
                report = decode_report(payload)
                self._conductor.hear(time.monotonic(), report)
            except BadMessage as problem:
                self._refuse(route, str(problem))
            else:
                self._routes[report.client] = route

    def _refuse(self, route: list[bytes], reason: str) -> None:
        self._send(route, encode_refusal(reason))
        if reason not in self._complaints and len(self._complaints) < _MAX_COMPLAINTS:
            self._complaints.add(reason)
            self._screen.note(f"refused a report: {reason}")

    def _send(self, route: list[bytes], payload: bytes) -> None:
        with suppress(zmq.Again):
            self._socket.send_multipart([*route, payload], zmq.NOBLOCK)

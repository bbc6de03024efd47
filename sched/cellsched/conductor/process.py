"""The loop that ties the conductor to its socket, its journal, the guard and the clock."""

import math
import shlex
import time
from contextlib import AbstractContextManager, ExitStack, closing, suppress
from pathlib import Path

import zmq

from cellguard.cell.cellfile import load_cell
from cellguard.client.conductor import identity_of_conductor
from cellguard.errors import InputError
from cellguard.transport import wire
from cellguard.transport.fingerprint import fingerprint
from cellguard.transport.keys import RIGHTS, Right
from cellguard.transport.zmq_sockets import Server
from cellsched.conductor import protocol
from cellsched.conductor.core import Conductor
from cellsched.conductor.guard_link import GuardLink
from cellsched.conductor.journal import Journal
from cellsched.conductor.protocol import HEARTBEAT_S, SILENT_S, BadMessage
from cellsched.conductor.screen import Screen
from cellsched.conductor.status import needs_operator, progress
from cellsched.conductor.workpiece import Bookmark

# The keyboard is looked at this often.
_TICK_S = 0.05
_REREAD_S = 1.0
_BATCH = 5000
_MAX_COMPLAINTS = 20


class Process(AbstractContextManager["Process"]):
    """Binds the conductor's endpoint. `cell` and `job` are the paths of those files."""

    def __init__(self, conductor: Conductor, journal: Journal, cell: Path, job: Path) -> None:
        self._conductor, self._journal = conductor, journal
        self._cell, self._cell_word, self._job_name = cell, shlex.quote(str(cell)), job.name
        self._bookmark, self._marked = Bookmark(job, cell, journal.path), False
        guard = conductor.problem.cell.guard
        with ExitStack() as stack:
            identity = identity_of_conductor(guard.keys)
            self._server = Server(guard.keys, allow_remote=guard.allow_remote, identity=identity)
            stack.enter_context(closing(self._server))
            self._socket = self._server.bind(zmq.ROUTER, guard.conductor, RIGHTS, "guard conductor")
            self._guard = stack.enter_context(GuardLink(conductor.problem.cell, self._cell_word))
            self.screen = stack.enter_context(Screen(conductor, self._cell_word))
            self._stack = stack.pop_all()
        self._poller = zmq.Poller()
        for socket in (self._socket, self._guard.socket):
            self._poller.register(socket, zmq.POLLIN)
        self._routes: dict[str, list[bytes]] = {}
        self._complaints: set[str] = set()
        self._reread_at = -math.inf

    def run(self) -> bool:
        """Until the job is finished, or all that is left needs an operator who is not there.

        Returns True, and sooner, if the guard has reloaded the cell file.
        """
        conductor = self._conductor
        while not conductor.finished:
            self.turn()
            if self._guard_has_reloaded():
                return True
            if not self.screen.can_ask and needs_operator(conductor):
                return False
        # A robot stops reporting once it knows. One that still reports has missed the news.
        deadline = time.monotonic() + SILENT_S
        while time.monotonic() < deadline and self._socket.poll(int(1200 * HEARTBEAT_S)):
            self.turn()
        return False

    def turn(self) -> None:
        """Hear, decide, write, and only then speak."""
        conductor = self._conductor
        due = min(conductor.due, self._guard.due(eager=conductor.wants_view))
        self._poller.poll(math.ceil(1000 * min(max(due - time.monotonic(), 0.001), _TICK_S)))
        self._receive()
        if view := self._guard.poll(time.monotonic(), eager=conductor.wants_view):
            conductor.see(view)
        records, orders, notes, stop = conductor.advance(time.monotonic())
        if stop:
            self._guard.stop(stop)
        self._journal.append(records)
        if conductor.finished:
            self._journal.finish()
        self._keep_bookmark()
        for each in orders:
            self._send(self._routes[each.client], protocol.encode(each))
        for note in notes:
            self.screen.note(note)
        self.screen.update()

    def __exit__(self, *exception: object) -> None:
        self._stack.close()

    def _keep_bookmark(self) -> None:
        under_way = bool(self._conductor.ledger.ever_released) and not self._journal.finished
        if under_way != self._marked:
            self._marked = under_way
            try:
                self._bookmark.place() if under_way else self._bookmark.remove()
            except OSError as error:
                self.screen.note(
                    f"cannot write {self._bookmark.path} ({error.strerror}), so after a power cut "
                    "nothing will remind you of this journal"
                )

    def _guard_has_reloaded(self) -> bool:
        if self._guard.other_cell is None or time.monotonic() < self._reread_at:
            return False
        self._reread_at = time.monotonic() + _REREAD_S
        with suppress(InputError):
            return fingerprint(load_cell(self._cell)) == self._guard.other_cell
        return False

    def _receive(self) -> None:
        """Take all that waits, so that our own delays never make a robot look silent."""
        for _ in range(_BATCH):
            if not self._socket.poll(0):
                return
            *envelope, frame = self._socket.recv_multipart(copy=False)
            route = [part.bytes for part in envelope]
            try:
                self._take(route, frame)
            except BadMessage as problem:
                self._refuse(route, str(problem))

    def _take(self, route: list[bytes], frame: zmq.Frame) -> None:
        if protocol.asks_for_status(frame.bytes):
            self._require_right(frame, "listen", "reset")
            answer = progress(self._conductor, self._job_name, self._cell_word)
            self._send(route, wire.encode(answer))
        else:
            self._require_right(frame, "poses")
            report = protocol.decode_report(frame.bytes)
            self._conductor.hear(time.monotonic(), report)
            self._routes[report.client] = route

    def _require_right(self, frame: zmq.Frame, *rights: Right) -> None:
        if (sender := self._server.sender_of(frame)) and sender.rights.isdisjoint(rights):
            raise BadMessage(f"key {sender.name} has no right to that; use a {rights[0]} key")

    def _refuse(self, route: list[bytes], reason: str) -> None:
        self._send(route, protocol.encode_refusal(reason))
        if reason not in self._complaints and len(self._complaints) < _MAX_COMPLAINTS:
            self._complaints.add(reason)
            self.screen.note(f"refused a report: {reason}")

    def _send(self, route: list[bytes], payload: bytes) -> None:
        with suppress(zmq.Again):
            self._socket.send_multipart([*route, payload], zmq.NOBLOCK)

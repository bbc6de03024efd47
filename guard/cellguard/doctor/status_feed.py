"""Two ways to the same status messages: from a running guard, or by listening in its place."""

import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing

import zmq

from cellguard.cell import Cell
from cellguard.cell.cellfile import CellFile
from cellguard.client import NoAnswer
from cellguard.daemon import control
from cellguard.daemon.pose_socket import PoseSocket
from cellguard.errors import Refusal
from cellguard.monitor import Monitor
from cellguard.monitor.inputs import apply
from cellguard.sources import open_sources
from cellguard.sources.source import Source
from cellguard.transport.wire import Message
from cellguard.transport.zmq_sockets import Server
from cellguard.view.status import ask_status
from cellguard.view.terminal import with_path

# Seldom enough to cost a running guard little, and no multiple of a controller's cycle.
_LOOK_EVERY_S = 0.0173


def guard_is_running(cell_file: CellFile) -> bool:
    try:
        ask_status(cell_file, timeout_s=1.0)
    except NoAnswer:
        return False
    return True


def ask_the_guard(cell_file: CellFile, seconds: float) -> Iterator[Message]:
    until = time.monotonic() + seconds
    while True:
        if not (status := ask_status(cell_file, timeout_s=5.0))["same_cell"]:
            advice = (
                f"the guard at {cell_file.cell.guard.control} runs another version of this cell "
                "file; stop the cell and run cellguard reload CELL, or end the guard"
            )
            raise Refusal(with_path(advice, cell_file.path))
        yield status
        if time.monotonic() > until:
            return
        time.sleep(_LOOK_EVERY_S)


def listen(cell: Cell, seconds: float) -> Iterator[Message]:
    """Takes the guard's pose ports, but not `events` or `control`: no permit can come of it."""
    # A pose beyond reach is kept, so that the doctor can see where it lies.
    robots = tuple(robot.model_copy(update={"reach": None}) for robot in cell.robots)
    monitor = Monitor(cell.model_copy(update={"robots": robots}))
    with ExitStack() as stack:
        server = Server(cell.guard.keys, allow_remote=cell.guard.allow_remote)
        intake = PoseSocket(stack.enter_context(closing(server)), cell.guard)
        sources = [stack.enter_context(closing(source)) for source in open_sources(cell)]
        until = time.monotonic() + seconds
        while (now := time.monotonic()) < until:
            _feed(monitor, intake, sources, until=now + _LOOK_EVERY_S)
            troubles = {s.robot: trouble for s in sources if (trouble := s.trouble())}
            yield {"t": monitor.now, **control.describe(monitor, troubles)}


def _feed(monitor: Monitor, intake: PoseSocket, sources: Sequence[Source], until: float) -> None:
    while (left_s := until - time.monotonic()) > 0:
        descriptors = [fd for source in sources if (fd := source.fileno()) is not None]
        zmq.select([intake.socket, *descriptors], [], [], left_s + 0.001)
        entries = [entry for source in sources for entry in source.read(time.monotonic())]
        if intake.waiting():
            entries.append(intake.receive(time.monotonic()))
        now = time.monotonic()  # After the reading: no pose may be dated before it was sent.
        for kind, _, *arguments in entries:
            apply(monitor, (kind, now, *arguments))
        monitor.advance(now)
        monitor.take_events()

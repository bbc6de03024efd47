"""`cellguard run`."""

import gc
import signal
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING

import click

from cellguard.errors import blaming
from cellguard.view.terminal import POSITIVE

if TYPE_CHECKING:
    from cellguard.cell.cellfile import CellFile
    from cellguard.outputs.event_log import LogFormat

_STDOUT = 1


@click.command(epilog="\b\nExample:\n  cellguard run cell.toml --record recordings")
@click.argument("cell", type=Path)
@click.option("--auto-arm", is_flag=True, help="Make the first reset by itself, for simulation.")
@click.option("--record", type=Path, metavar="DIR", help="Record every input and event there.")
@click.option(
    "--record-rotate-mb",
    type=POSITIVE,
    default=100,
    show_default=True,
    help="Begin a new recording file at this size.",
)
@click.option(
    "--record-keep-mb", type=POSITIVE, help="Delete the oldest recordings beyond this total."
)
@click.option("--log", type=Path, metavar="FILE", help="Also append events to FILE as JSON lines.")
@click.option(
    "--log-format",
    type=click.Choice(["text", "json"]),
    default="text",
    show_default=True,
    help="The form of the events on standard output.",
)
@click.option(
    "--realtime/--no-realtime",
    default=True,
    help="Take real-time priority and lock memory, where that is permitted.  [default: on]",
)
def run(
    cell: Path,
    auto_arm: bool,
    record: Path | None,
    record_rotate_mb: float,
    record_keep_mb: float | None,
    log: Path | None,
    log_format: "LogFormat",
    realtime: bool,
) -> None:
    """Guard a cell: take poses, and publish a permit or a stop."""
    from cellguard.daemon.configuration import Configuration
    from cellguard.daemon.loop import Daemon
    from cellguard.daemon.realtime import claim
    from cellguard.files import file_errors, refuse_overwrite
    from cellguard.outputs import open_outputs
    from cellguard.outputs.event_log import EventLog
    from cellguard.recording import start_recording
    from cellguard.transport.zmq_sockets import Server

    configuration = Configuration.read(cell)
    cell_file = configuration.file
    settings = cell_file.cell.guard
    refuse_overwrite(log, cell)
    with blaming(cell), ExitStack() as stack:
        server = Server(settings.keys, allow_remote=settings.allow_remote)
        stack.callback(server.close)
        daemon = Daemon(configuration, server, auto_arm=auto_arm)
        stack.callback(daemon.links.close)
        logs = [EventLog(_STDOUT, log_format)]
        if log:
            with file_errors(log):
                logs.append(EventLog(stack.enter_context(log.open("ab")).fileno(), "json"))
        outputs = [*open_outputs(cell_file.cell), *logs]
        daemon.outputs = [stack.enter_context(closing(output)) for output in outputs]
        if record:
            daemon.recorder = start_recording(
                record,
                cell_file,
                auto_arm=auto_arm,
                rotate_bytes=int(record_rotate_mb * 1e6),
                keep_bytes=int(record_keep_mb * 1e6) if record_keep_mb else None,
            )
            stack.callback(daemon.recorder.close)
        for name in ("SIGTERM", "SIGINT", "SIGHUP"):
            # A signal that is ignored, as under nohup, stays so.
            if hasattr(signal, name) and signal.getsignal(signal.Signals[name]) != signal.SIG_IGN:
                signal.signal(signal.Signals[name], lambda n, _: daemon.end(signal.Signals(n).name))
        gc.collect()
        gc.freeze()  # Keeps later collections short.
        daemon.governor, priority = claim() if realtime else (None, "normal priority, as asked")
        for line in (*_greeting(cell_file, auto_arm), *configuration.remarks, priority):
            daemon.notice(line)
        daemon.run()


def _greeting(cell_file: "CellFile", auto_arm: bool) -> list[str]:
    settings = cell_file.cell.guard
    lines = [
        f"guarding {', '.join(cell_file.cell.names)} (cell file {cell_file.sha256[:12]})",
        f"poses {settings.poses}, events {settings.events}, control {settings.control}",
        f"stopped until {'every robot is fresh and clear' if auto_arm else 'the first reset'}",
    ]
    if settings.allow_remote and settings.keys is None:
        lines.append("no keys are set: anyone who can reach these ports can send poses and reset")
    return lines

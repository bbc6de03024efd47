"""`cellguard conduct`."""

import secrets
import shlex
import signal
from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import click

from cellguard.errors import InputError, Refusal, blaming
from cellguard.text import printable
from cellguard.view.terminal import NON_NEGATIVE, print_json

if TYPE_CHECKING:
    from cellguard.cell.cellfile import CellFile
    from cellsched.conductor.core import Conductor
    from cellsched.conductor.journal import Journal


@click.command()
@click.argument("cell", type=Path)
@click.argument("job", type=Path)
@click.option(
    "--journal",
    type=Path,
    metavar="FILE",
    help="The journal of this workpiece. One that exists is resumed.  [default: JOB.journal]",
)
@click.option("--omit", multiple=True, metavar="GROUP", help="Leave out a group of tasks.")
@click.option(
    "--margin", type=NON_NEGATIVE, default=0.0, help="Clearance to keep, in the cell's units."
)
@click.option("--drilled", multiple=True, metavar="TASK", help="A task of unknown fate is drilled.")
@click.option("--not-drilled", multiple=True, metavar="TASK", help="It is not, and is to be done.")
@click.option("--json", "as_json", is_flag=True, help="Print the result as one JSON object.")
def conduct(
    cell: Path,
    job: Path,
    journal: Path | None,
    omit: tuple[str, ...],
    margin: float,
    drilled: tuple[str, ...],
    not_drilled: tuple[str, ...],
    as_json: bool,
) -> None:
    """Run a job live: release each robot's moves and holes, and journal them."""
    from cellguard.cell.cellfile import read_cell_file
    from cellguard.files import refuse_overwrite
    from cellsched.conductor.core import Conductor
    from cellsched.conductor.journal import Journal
    from cellsched.engine import Problem
    from cellsched.tables import read_job

    cell_file = read_cell_file(cell)
    work = read_job(job, cell_file.cell).omit(omit)
    with blaming(cell):
        problem = Problem(cell_file.cell, work, margin=margin)
    path = journal or job.with_name(f"{job.name}.journal")
    refuse_overwrite(path, cell, job)
    with Journal(path, cell_file.cell, work) as book:
        if book.finished:
            raise Refusal(
                f"{path}: this workpiece is finished; for a new one, name another --journal"
            )
        conductor = Conductor(problem, book.ledger, secrets.token_hex(8))
        _settle(conductor, drilled, not_drilled)
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        with suppress(KeyboardInterrupt), blaming(cell):
            _serve(conductor, book, cell_file)
    _conclude(conductor, path, as_json)


def _settle(conductor: "Conductor", drilled: Sequence[str], not_drilled: Sequence[str]) -> None:
    unknown = list(conductor.ledger.unknown)
    for task in dict.fromkeys([*drilled, *not_drilled]):
        flag = "--drilled" if task in drilled else "--not-drilled"
        if task in drilled and task in not_drilled:
            raise InputError(f"{task!r} is also given as --not-drilled", field=flag)
        if task not in unknown:
            those = f"those are {', '.join(unknown)}" if unknown else "the journal has none"
            raise InputError(f"{task!r} is not a task of unknown fate; {those}", field=flag)
        conductor.settle(task, drilled=task in drilled)


def _serve(conductor: "Conductor", journal: "Journal", cell_file: "CellFile") -> None:
    import zmq

    from cellguard.client import Interlock
    from cellguard.transport.zmq_sockets import Server
    from cellsched.conductor.process import Process
    from cellsched.conductor.screen import Screen

    guard = cell_file.cell.guard
    with ExitStack() as stack:
        server = stack.enter_context(closing(Server(guard.keys, allow_remote=guard.allow_remote)))
        socket = server.bind(zmq.ROUTER, guard.conductor, ("poses",), "guard conductor")
        interlock = Interlock(guard.events, keys=guard.keys, cell_sha256=cell_file.sha256)
        stack.enter_context(interlock)
        screen = stack.enter_context(Screen(conductor))
        screen.note(f"conducting at {guard.conductor}; {_tally(conductor)} by {journal.path}")
        if guard.allow_remote and guard.keys is None:
            screen.note("no keys are set: anyone who can reach this port can pose as a robot")
        Process(conductor, journal, socket, interlock, screen).run()


def _conclude(conductor: "Conductor", journal: Path, as_json: bool) -> None:
    ledger = conductor.ledger
    by_robot = {member.name: ledger.done_by[member.name] for member in conductor.members}
    if as_json:
        counts = {"tasks": len(ledger.pending), "done": len(ledger.done), "done_by": by_robot}
        print_json({"ok": conductor.finished, **counts, "unknown": list(ledger.unknown)})
    elif conductor.finished:
        shares = ", ".join(f"{name} {count:,}" for name, count in by_robot.items())
        click.echo(printable(f"{_tally(conductor)}: {shares}"))
    if not conductor.finished:
        lines = [f"{_tally(conductor)}; to resume, run this again with the journal {journal}"]
        for task, robot in ledger.unknown.items():
            word = shlex.quote(task)
            lines.append(
                f"{robot} may have drilled {task}: "
                f"look, and add --drilled {word} or --not-drilled {word}"
            )
        raise Refusal("\n".join(lines))


def _tally(conductor: "Conductor") -> str:
    return f"{len(conductor.ledger.done):,} of {len(conductor.ledger.pending):,} tasks done"

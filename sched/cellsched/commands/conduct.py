"""`cellguard conduct`."""

import secrets
import shlex
import signal
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import click

from cellguard.errors import InputError, Refusal, blaming
from cellguard.text import printable
from cellguard.view.terminal import NON_NEGATIVE, print_json
from cellsched.commands.job_options import job_options

if TYPE_CHECKING:
    from cellsched.conductor.core import Conductor
    from cellsched.conductor.journal import Journal


@click.command(
    epilog="\b\nExample:\n  cellguard conduct cell.toml job.csv --journal wing-1.journal"
)
@click.argument("cell", type=Path)
@click.argument("job", type=Path)
@click.option(
    "--journal",
    type=Path,
    metavar="FILE",
    help="The journal of this workpiece. One that exists is resumed.  [default: JOB.journal]",
)
@click.option(
    "--new-workpiece", is_flag=True, help="Begin a journal although the last one is unfinished."
)
@click.option("--omit", multiple=True, metavar="GROUP", help="Leave out a group of tasks.")
@job_options
@click.option(
    "--margin", type=NON_NEGATIVE, default=0.0, help="Extra clearance, in the cell's units."
)
@click.option(
    "--tolerance",
    type=NON_NEGATIVE,
    metavar="D",
    help="How far from a hole the guard may see a robot, beyond its pose_error, in the cell's "
    "units.  [default: 2 mm]",
)
@click.option("--drilled", multiple=True, metavar="TASK", help="A task of unknown fate is drilled.")
@click.option("--not-drilled", multiple=True, metavar="TASK", help="It is not, and is to be done.")
@click.option("--json", "as_json", is_flag=True, help="Print the result as one JSON object.")
def conduct(
    cell: Path,
    job: Path,
    journal: Path | None,
    new_workpiece: bool,
    omit: tuple[str, ...],
    service_s: float | None,
    columns: str | None,
    margin: float,
    tolerance: float | None,
    drilled: tuple[str, ...],
    not_drilled: tuple[str, ...],
    as_json: bool,
) -> None:
    """Run a job live: release each robot's moves, tool changes and holes, and journal them."""
    from cellguard.cell.cellfile import load_cell
    from cellguard.files import refuse_overwrite
    from cellsched.conductor.core import Conductor
    from cellsched.conductor.journal import Journal
    from cellsched.conductor.problems import allowing_for_noise
    from cellsched.tables import read_job

    path = journal or job.with_name(f"{job.name}.journal")
    while True:
        layout = load_cell(cell)
        work = read_job(job, layout, service_s=service_s, columns=columns, omit=omit)
        with blaming(cell):
            problem, warning = allowing_for_noise(layout, work, margin)
        refuse_overwrite(path, cell, job)
        with Journal(path, layout, work) as book:
            _require_right_journal(book, cell, job, new_workpiece)
            run = secrets.token_hex(8)
            conductor = Conductor(
                problem, book.ledger, run, tolerance=tolerance, new_workpiece=new_workpiece
            )
            _settle(conductor, drilled, not_drilled)
            if not _serve(conductor, book, cell, job, warning):
                break
        # After a reload it begins again, as after a restart, with the operator's word spent.
        drilled = not_drilled = ()
        new_workpiece &= not conductor.ledger.ever_released
    _conclude(conductor, path, shlex.quote(str(cell)), as_json)


def _require_right_journal(journal: "Journal", cell: Path, job: Path, new_workpiece: bool) -> None:
    from cellsched.conductor.workpiece import Bookmark, UnderWay

    another = "for a new one, name another --journal"
    if journal.finished:
        raise Refusal(f"{journal.path}: this workpiece is finished; {another}")
    if journal.ledger.ever_released:
        if new_workpiece:
            advice = f"to resume it, leave out --new-workpiece; {another}"
            raise Refusal(f"{journal.path}: this workpiece is under way; {advice}")
    elif not new_workpiece:
        try:
            Bookmark(job, cell, journal.path).require_none()
        except UnderWay:
            journal.discard_if_empty()
            raise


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


def _serve(
    conductor: "Conductor", journal: "Journal", cell: Path, job: Path, warning: str | None
) -> bool:
    """Says whether it ended because the guard reloaded the cell file."""
    from cellsched.conductor.process import Process
    from cellsched.conductor.workpiece import UnderWay

    guard = conductor.problem.cell.guard
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), blaming(cell), Process(conductor, journal, cell, job) as loop:
        loop.screen.note(f"conducting at {guard.conductor}; {_tally(conductor)} by {journal.path}")
        if guard.allow_remote and guard.keys is None:
            loop.screen.note("no keys are set: anyone who can reach this port can pose as a robot")
        if warning:
            loop.screen.note(warning)
        try:
            if reloaded := loop.run():
                loop.screen.note(f"the guard has reloaded {cell}; following it")
        except UnderWay:
            journal.discard_if_empty()
            raise
        return reloaded
    return False


def _conclude(conductor: "Conductor", journal: Path, cell: str, as_json: bool) -> None:
    from itertools import compress

    from cellsched.conductor.status import without_excluded

    ledger = conductor.ledger
    by_robot = {member.name: ledger.done_by[member.name] for member in conductor.members}
    if as_json:
        counts = {"tasks": len(ledger.pending), "done": len(ledger.done), "done_by": by_robot}
        lost = list(compress(conductor.problem.job.ids, conductor.dispatcher.unreachable()))
        left = {"unknown": list(ledger.unknown), "unreachable": lost}
        print_json({"ok": conductor.finished, **counts, **left})
    elif conductor.finished:
        shares = ", ".join(f"{name} {count:,}" for name, count in by_robot.items())
        click.echo(printable(f"{_tally(conductor)}: {shares}"))
    if not conductor.finished:
        lines = [f"{_tally(conductor)}; to resume, run this again with the journal {journal}"]
        lines += filter(None, [without_excluded(conductor, cell)])
        for task, robot in ledger.unknown.items():
            word = shlex.quote(task)
            lines.append(
                f"{robot} may have drilled {task}: "
                f"look, and add --drilled {word} or --not-drilled {word}"
            )
        raise Refusal("\n".join(lines))


def _tally(conductor: "Conductor") -> str:
    return f"{len(conductor.ledger.done):,} of {len(conductor.ledger.pending):,} tasks done"

"""The commands of an operator: `status`, `stop`, `reset`, `exclude`, `include` and `reload`."""

import getpass
import math
import socket
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import click

from cellguard.errors import InputError, Refusal
from cellguard.text import printable
from cellguard.view.terminal import console, print_json, with_path

if TYPE_CHECKING:
    from cellguard.cell import Cell

_THEN_RESET = "to go on, run `cellguard reset CELL`"

_cell = click.argument("cell", type=Path)
_by = click.option("--by", metavar="NAME", help="Who to log this under.  [default: user@host]")


def _example(*commands: str) -> str:
    return "\b\nExample:" + "".join(f"\n  cellguard {command}" for command in commands)


@click.command(epilog=_example("status cell.toml"))
@_cell
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def status(cell: Path, as_json: bool) -> None:
    """Show the guard's state, the robots' pose ages and their clearances.

    Exits with 0 if a guard answered, whatever its state, and with 1 if none did.
    """
    from cellguard.cell.cellfile import read_cell_file
    from cellguard.view.panels import summary
    from cellguard.view.status import fetch_status

    cell_file = read_cell_file(cell)
    try:
        answer = fetch_status(cell_file)
    except Refusal as refusal:
        if as_json:
            print_json({"ok": False, "state": "unknown", "permit": False, "reason": str(refusal)})
        raise
    if as_json:
        print_json(answer)
    else:
        console().print(summary(cell_file, answer))


@click.command(epilog=_example("stop cell.toml --by ann"))
@_cell
@_by
def stop(cell: Path, by: str | None) -> None:
    """Stop the cell by hand, until the next reset."""
    try:
        _command(cell, by, "stop")
    except InputError as error:
        raise InputError(
            f"the cell is NOT stopped: {error}; use the emergency stop or an open console, "
            "or mend the file and run this again"
        ) from None
    click.echo("stopped")


@click.command(epilog=_example("reset cell.toml", "reset cell.toml --recover"))
@_cell
@click.option("--recover", is_flag=True, help="Give a short permit to back out of an overlap.")
@click.option(
    "--accept-lag",
    is_flag=True,
    help="Take a robot's steady delay as a pause of its clock. Only if you know that it is one.",
)
@_by
def reset(cell: Path, recover: bool, accept_lag: bool, by: str | None) -> None:
    """Give the permit back, or say what prevents it."""
    _command(cell, by, "reset", recover=recover, accept_lag=accept_lag)
    recovering = "recovering: jog the robots clear, then run `cellguard reset CELL`"
    click.echo(with_path(recovering, cell) if recover else "running")


def _place(_: click.Context, __: click.Parameter, text: str | None) -> list[float] | None:
    if text is None:
        return None
    with suppress(ValueError):
        numbers = [float(part) for part in text.split(",")]
        if len(numbers) in (2, 3) and all(map(math.isfinite, numbers)):
            return numbers
    raise click.BadParameter(f"expected X,Y or X,Y,RAIL, as in 4.5,-2; got {text!r}")


@click.command(epilog=_example("exclude cell.toml top1", "exclude cell.toml top1 --at 4.5,-2"))
@_cell
@click.argument("robot")
@click.option(
    "--at",
    metavar="X,Y[,RAIL]",
    callback=_place,
    help="Where its tool and carriage stand, in the cell's frame and units.  "
    "[default: wherever it may have come to rest]",
)
@_by
def exclude(cell: Path, robot: str, at: list[float] | None, by: str | None) -> None:
    """Take a robot out of service, so that the others can go on. The cell must be stopped.

    The robot stays as a fixed obstacle. Switch off its drives first.
    """
    _command(cell, by, "exclude", robot=robot, at=at)
    click.echo(with_path(f"{robot} is excluded, and must not move; {_THEN_RESET}", cell))


@click.command(epilog=_example("include cell.toml top1"))
@_cell
@click.argument("robot")
@_by
def include(cell: Path, robot: str, by: str | None) -> None:
    """Bring an excluded robot back. The cell must be stopped, and its poses fresh."""
    _command(cell, by, "include", robot=robot)
    click.echo(with_path(f"{robot} is in service; {_THEN_RESET}", cell))


@click.command(epilog=_example("reload cell.toml"))
@_cell
@_by
def reload(cell: Path, by: str | None) -> None:
    """Have a stopped guard read its cell file again. A bad file changes nothing."""
    from cellguard.daemon.configuration import remarks

    for line in remarks(_command(cell, by, "reload")):
        click.echo(printable(line))
    click.echo(with_path(f"reloaded; {_THEN_RESET}", cell))


def _command(path: Path, by: str | None, cmd: str, **fields: object) -> "Cell":
    """Send a command to the guard of a cell file, and return that file's cell."""
    from cellguard.cell.cellfile import load_cell
    from cellguard.client import NoAnswer, request
    from cellguard.transport.fingerprint import fingerprint

    cell = load_cell(path)
    message = {"cmd": cmd, "by": by or _whoami(), "fingerprint": fingerprint(cell), **fields}
    timeout_s = 10.0 if cmd == "reload" else 2.0
    try:
        answer = request(cell.guard.control, message, keys=cell.guard.keys, timeout_s=timeout_s)
    except NoAnswer as silence:
        raise NoAnswer(with_path(str(silence), path)) from None
    if answer.get("ok"):
        return cell
    reason = "; ".join(str(answer[key]) for key in ("reason", "remedy") if answer.get(key))
    refusal = f"{cmd} refused: {with_path(reason, path)}"
    raise (Refusal if fields.get("robot") in (None, *cell.names) else InputError)(refusal)


def _whoami() -> str:
    try:
        user = getpass.getuser()
    except (OSError, KeyError):
        user = "unknown"
    return f"{user}@{socket.gethostname()}"

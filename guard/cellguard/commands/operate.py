"""`cellguard status`, `stop` and `reset`."""

import getpass
import socket
from pathlib import Path

import click

from cellguard.errors import Refusal
from cellguard.view.terminal import console, print_json

_cell = click.argument("cell", type=Path)
_by = click.option("--by", metavar="NAME", help="Who to log this under.  [default: user@host]")


@click.command()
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


@click.command()
@_cell
@_by
def stop(cell: Path, by: str | None) -> None:
    """Stop the cell by hand, until the next reset."""
    _command(cell, {"cmd": "stop"}, by)
    click.echo("stopped")


@click.command()
@_cell
@click.option("--recover", is_flag=True, help="Give a short permit to back out of an overlap.")
@_by
def reset(cell: Path, recover: bool, by: str | None) -> None:
    """Give the permit back, if nothing stands against it."""
    _command(cell, {"cmd": "reset", "recover": recover}, by)
    click.echo("recovering: move the robots apart, then reset" if recover else "running")


def _command(cell: Path, message: dict[str, object], by: str | None) -> None:
    from cellguard.cell.cellfile import load_cell
    from cellguard.client import request

    settings = load_cell(cell).guard
    answer = request(settings.control, {**message, "by": by or _whoami()}, keys=settings.keys)
    if not answer.get("ok"):
        raise Refusal(f"{message['cmd']} refused: {answer.get('reason')}")


def _whoami() -> str:
    try:
        user = getpass.getuser()
    except (OSError, KeyError):
        user = "unknown"
    return f"{user}@{socket.gethostname()}"

"""`cellguard keygen`."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

import click

from cellguard.errors import InputError

if TYPE_CHECKING:
    from cellguard.transport.keys import Right

_FIRST_KEYS: "dict[Right, str]" = {"poses": "robots", "listen": "interlock", "reset": "operator"}


@click.command(
    epilog="\b\nExample:\n  cellguard keygen keys\n  cellguard keygen keys --name ann --right reset"
)
@click.argument("folder", type=Path, default="keys")
@click.option("--name", help="Make one more key, for this machine or person. Needs --right.")
@click.option("--right", type=click.Choice(list(_FIRST_KEYS)), help="What that key may do.")
def keygen(folder: Path, name: str | None, right: "Right | None") -> None:
    """Make CURVE keys in FOLDER: the guard's, the conductor's, and one for each right.

    No key is ever overwritten.
    """
    from cellguard.transport.keys import create_key

    if (name is None) != (right is None):
        raise click.UsageError("--name and --right go together")
    if name is not None and right is not None:
        if not re.fullmatch(r"\w[\w.-]{0,63}", name):
            raise InputError("expected letters, digits, '.', '-' and '_'", field="--name")
        if not create_key(folder / right, name):
            raise InputError(
                "that key exists already; choose another --name",
                file=folder / right / f"{name}.key",
            )
        click.echo(f"made {folder / right / name}.key; the guard knows it from its next start")
        return
    homes = {"guard": folder, "conductor": folder} | {n: folder / r for r, n in _FIRST_KEYS.items()}
    for key, home in homes.items():
        click.echo(f"{'made' if create_key(home, key) else 'kept'} {home / key}.key and its secret")
    click.echo("Set keys in the cell file's [guard] table to this folder, as seen from that file.")

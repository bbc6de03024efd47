"""`cellguard init`."""

import shlex
from importlib.resources import files
from pathlib import Path

import click

from cellguard.errors import InputError
from cellguard.files import file_errors


@click.command()
@click.argument("cell", type=Path, default="cell.toml")
def init(cell: Path) -> None:
    """Write a cell file to start from, with every key explained.

    CELL is cell.toml unless you name another. No file is ever overwritten.
    """
    if cell.is_dir():
        cell /= "cell.toml"
    template = files("cellguard.cell").joinpath("template.toml").read_bytes()
    with file_errors(cell):
        try:
            file = cell.open("xb")
        except FileExistsError:
            raise InputError("exists already; name another file", file=cell) from None
        try:
            with file:
                file.write(template)
        except OSError:
            cell.unlink()
            raise
    click.echo(f"wrote {cell}; edit it, then try: cellguard doctor {shlex.quote(str(cell))}")

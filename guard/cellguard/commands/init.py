"""`cellguard init`."""

import shlex
from contextlib import ExitStack
from importlib.resources import files
from pathlib import Path

import click

from cellguard.cell.examples import WING
from cellguard.errors import InputError
from cellguard.files import file_errors

_WING_STEPS = """\
Plan the wing, and check the plan:
  {cd}cellguard plan cell.toml job.csv -o plan.csv
  cellguard check cell.toml plan.csv --job job.csv --report report.html
Then guard it, with each of these in a terminal of its own:
  cellguard run cell.toml --auto-arm --record recordings
  cellguard watch cell.toml
  cellguard simulate cell.toml plan.csv"""


@click.command(
    epilog="\b\nExample:\n  cellguard init cell.toml\n  cellguard init --example wing wing"
)
@click.argument("cell", type=Path, default=".")
@click.option(
    "--example",
    type=click.Choice(["wing"]),
    help="Write a whole example, cell.toml and job.csv, into the folder CELL.",
)
def init(cell: Path, example: str | None) -> None:
    """Write a cell file to start from, with every key explained.

    CELL is cell.toml unless you name another. No file is ever overwritten.
    """
    if example:
        _write_wing(cell)
        return
    if cell.is_dir():
        cell /= "cell.toml"
    _create({cell: files("cellguard.cell").joinpath("template.toml").read_bytes()}, "file")
    click.echo(f"wrote {cell}; edit it, then try: cellguard doctor {shlex.quote(str(cell))}")


def _write_wing(folder: Path) -> None:
    if folder.suffix == ".toml" or (folder.exists() and not folder.is_dir()):
        raise InputError("expected a folder, since an example has two files", file=folder)
    with file_errors(folder):
        folder.mkdir(parents=True, exist_ok=True)
    names = ("cell.toml", "job.csv")
    _create({folder / name: (WING / f"real-{name}").read_bytes() for name in names}, "folder")
    click.echo(f"wrote {' and '.join(str(folder / name) for name in names)}")
    cd = "" if folder == Path() else f"cd {shlex.quote(str(folder))}\n  "
    click.echo(_WING_STEPS.format(cd=cd))


def _create(contents: dict[Path, bytes], noun: str) -> None:
    """Write all of the files, or none."""
    with ExitStack() as undo:
        for path, data in contents.items():
            with file_errors(path):
                try:
                    file = path.open("xb")
                except FileExistsError:
                    raise InputError(f"exists already; name another {noun}", file=path) from None
                undo.callback(path.unlink)
                with file:
                    file.write(data)
        undo.pop_all()

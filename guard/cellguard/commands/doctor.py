"""`cellguard doctor`."""

from pathlib import Path

import click

from cellguard.errors import Refusal, blaming
from cellguard.view.terminal import POSITIVE, console, print_json


@click.command(epilog="\b\nExample:\n  cellguard doctor cell.toml --seconds 10")
@click.argument("cell", type=Path)
@click.option("--seconds", type=POSITIVE, default=3, show_default=True, help="How long to listen.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def doctor(cell: Path, seconds: float, as_json: bool) -> None:
    """Listen to the robots, and look for mistakes in the set-up.

    Asks the guard if one is running, and otherwise listens in its place. It never gives a permit.
    Exits with 1 if it finds a problem.
    """
    from cellguard.cell.cellfile import read_cell_file
    from cellguard.doctor import examine, render

    cell_file = read_cell_file(cell)
    try:
        with blaming(cell), console(stderr=True).status(f"listening for {seconds:g} s"):
            report = examine(cell_file, seconds)
    except Refusal as refusal:
        if as_json:
            print_json({"ok": False, "reason": str(refusal)})
        raise
    if as_json:
        print_json(report.to_map())
    else:
        console().print(render(report))
    raise SystemExit(0 if report.ok else 1)

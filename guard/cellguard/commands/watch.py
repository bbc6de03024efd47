"""`cellguard watch`."""

import time
from contextlib import suppress
from pathlib import Path

import click

from cellguard.errors import Refusal
from cellguard.view.terminal import console

REFRESH_S = 0.1


@click.command(epilog="\b\nExample:\n  cellguard watch cell.toml")
@click.argument("cell", type=Path)
def watch(cell: Path) -> None:
    """Show a live view of the cell, until Ctrl-C."""
    from rich.live import Live

    from cellguard.cell.cellfile import read_cell_file
    from cellguard.view.dashboard import Dashboard
    from cellguard.view.status import fetch_status

    cell_file = read_cell_file(cell)
    screen = console()
    if not screen.is_terminal:
        raise click.UsageError("watch needs a terminal; for a pipe or a file, use status")
    dashboard = Dashboard(cell_file)
    with suppress(KeyboardInterrupt), Live(console=screen, screen=True, auto_refresh=False) as live:
        while True:
            try:
                view = dashboard.show(fetch_status(cell_file, timeout_s=0.5), screen.size)
            except Refusal as refusal:
                view = dashboard.show_silence(str(refusal))
            live.update(view, refresh=True)
            time.sleep(REFRESH_S)

"""`cellguard robots`."""

from pathlib import Path

import click

from cellguard.errors import InputError, blaming, suggest
from cellguard.text import printable
from cellguard.view.terminal import NON_NEGATIVE


@click.command(epilog="\b\nExample:\n  cellguard robots cell.toml top1 top2 --noise 0.2")
@click.argument("cell", type=Path)
@click.argument("names", nargs=-1, metavar="[ROBOT]...")
@click.option(
    "--noise",
    type=NON_NEGATIVE,
    default=0.1,
    show_default=True,
    help="The share by which a service time may be off, at most 1.",
)
@click.option(
    "--failures",
    type=Path,
    metavar="FILE",
    help="A table of robot,start_s,duration_s, counted from each robot's first step.",
)
@click.option("--seed", type=int, default=0, show_default=True, help="Seeds the noise.")
def robots(
    cell: Path, names: tuple[str, ...], noise: float, failures: Path | None, seed: int
) -> None:
    """Simulate robots for `conduct`: those named, or else all of the cell's."""
    from cellguard.cell.cellfile import load_cell
    from cellreplay.simulation.conducted_live import run_robots
    from cellsched.tables import read_failures

    layout = load_cell(cell)
    if noise > 1:
        raise InputError(
            f"expected a share of at most 1, as in 0.1, got {noise:g}", field="--noise"
        )
    for name in names:
        if name not in layout.names:
            raise InputError(f"unknown robot {name!r}; {suggest(name, layout.names)}", file=cell)
    outages = read_failures(failures, layout) if failures else ()
    with blaming(cell):
        run_robots(layout, names or layout.names, _say, noise=noise, failures=outages, seed=seed)


def _say(news: str) -> None:
    click.echo(printable(news))

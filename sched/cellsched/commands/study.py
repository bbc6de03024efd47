"""`cellguard study`: the paper's experiment, on any cell and job."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import click

from cellguard.errors import InputError, Refusal
from cellguard.files import refuse_overwrite, replacing
from cellguard.terminal import POSITIVE, console, print_json, progress
from cellsched.methods import METHODS

if TYPE_CHECKING:
    from cellsched.study import Summary, Trial

_FILE = click.Path(path_type=Path)


@click.command()
@click.argument("cell_file", metavar="CELL", type=_FILE)
@click.argument("job_file", metavar="JOB", type=_FILE)
@click.option(
    "--method",
    "methods",
    type=click.Choice(METHODS),
    multiple=True,
    help="A method to compare; repeat for more.  [default: all]",
)
@click.option(
    "--coa",
    "coas",
    metavar="GROUP,...",
    multiple=True,
    help="A condition of assembly, by the groups it omits ('' for none); repeat for more.  "
    "[default: the five reference ones if the job has their groups, else the whole job]",
)
@click.option(
    "--draws",
    type=click.IntRange(1, 10_000),
    default=100,
    show_default=True,
    help="Failure draws for each COA.",
)
@click.option("--seed", type=int, default=0, show_default=True, help="Seed of the draws.")
@click.option("--any-time", is_flag=True, help="Let robots fail after the nominal stage too.")
@click.option("--speed", type=POSITIVE, help="Every robot's travel speed, in place of the cell's.")
@click.option("--workers", type=click.IntRange(1, 256), help="Processes.  [default: one a core]")
@click.option("--csv", "csv_file", type=_FILE, metavar="OUT.csv", help="Write a row for each plan.")
@click.option("--plot", "plot_file", type=_FILE, metavar="OUT.svg", help="Write a plot.")
@click.option("--json", "as_json", is_flag=True, help="Print the summary as one JSON object.")
def study(
    cell_file: Path,
    job_file: Path,
    methods: Sequence[str],
    coas: Sequence[str],
    draws: int,
    seed: int,
    any_time: bool,
    speed: float | None,
    workers: int | None,
    csv_file: Path | None,
    plot_file: Path | None,
    as_json: bool,
) -> None:
    """Compare planning methods under random failures.

    Every plan goes through the checker. The exit status is 1 if a method left a scenario
    without a safe plan.
    """
    from cellguard.cellfile import load_cell
    from cellsched import study as experiment
    from cellsched.tables import read_job

    _check_outputs(csv_file, plot_file, cell_file, job_file)
    cell = load_cell(cell_file)
    cell = experiment.with_speed(cell, speed) if speed else cell
    job = read_job(job_file, cell)
    omitted = [_groups(coa, job.groups) for coa in coas] or None
    try:
        cases = experiment.scenarios(
            cell, job, coas=omitted, draws=draws, seed=seed, any_time=any_time
        )
    except InputError as error:
        raise InputError(error.problem, field="--coa") from error
    methods = list(dict.fromkeys(methods or METHODS))
    with progress() as display:
        running = experiment.run_trials(cell, cases, methods, workers=workers)
        trials = list(display.track(running, len(cases) * len(methods), description="Planning"))

    summaries = experiment.summarise(trials)
    travel = f"{speed:g} {cell.units}/s" if speed else "the cell's speeds"
    when = "at any time" if any_time else "in the nominal stage"
    title = f"{len(cases):,} scenario{'s' * (len(cases) > 1)}, travel at {travel}, failures {when}"
    if csv_file:
        experiment.write_trials(trials, csv_file)
    if plot_file:
        with replacing(plot_file) as scratch:
            scratch.write_text(experiment.plot_svg(summaries, title), encoding="utf-8")
    if as_json:
        ok = all(trial.refusal is None for trial in trials)
        print_json({"ok": ok, "summaries": [asdict(each) for each in summaries]})
    else:
        _print_table(summaries, title)
    _refuse_if_unplanned(trials)


def _check_outputs(csv_file: Path | None, plot_file: Path | None, *inputs: Path) -> None:
    """A study can take many minutes, so a bad path is refused before it starts."""
    if plot_file and plot_file.suffix.lower() != ".svg":
        raise InputError("expected a name that ends in .svg", file=plot_file, field="--plot")
    if csv_file and plot_file and csv_file.resolve() == plot_file.resolve():
        raise InputError("--csv and --plot name the same file", file=csv_file)
    for output in filter(None, (csv_file, plot_file)):
        refuse_overwrite(output, *inputs)
        if output.is_dir() or not output.resolve().parent.is_dir():
            raise InputError("expected a file in a directory that exists", file=output)


def _groups(coa: str, known: Sequence[str]) -> tuple[str, ...]:
    names = [coa] if coa in known else map(str.strip, coa.split(","))
    return tuple(filter(None, names))


def _print_table(summaries: Sequence["Summary"], title: str) -> None:
    from rich import box
    from rich.table import Table

    table = Table(
        "method", box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True
    )
    headers = ("COA", "passed", "efficiency\nmean", "dev.", "min", "CPU ms\nmean", "dev.", "max")
    for header in headers:
        table.add_column(header, justify="right")
    several = len({each.coa for each in summaries}) > 2
    for each in summaries:
        if several or each.coa is None:
            total = several and each.coa is None
            table.add_row(*_cells(each), style="bold" if total else "", end_section=total)
    console().print(title, table, sep="\n")


def _cells(summary: "Summary") -> list[str]:
    cells = [summary.method, str(summary.coa or "all"), f"{summary.passed}/{summary.scenarios}"]
    if (share := summary.efficiency) and (time := summary.compute_s):
        cells += [f"{value:.2%}" for value in (share.mean, share.deviation, share.min)]
        cells += [f"{value * 1000:,.0f}" for value in (time.mean, time.deviation, time.max)]
    return cells


def _refuse_if_unplanned(trials: Sequence["Trial"]) -> None:
    refused = [trial for trial in trials if trial.refusal]
    counts = Counter(trial.method for trial in refused)
    firsts = {trial.method: trial for trial in reversed(refused)}
    if counts:
        raise Refusal(
            "\n".join(
                f"{method} made no plan for {count:,} of the scenarios. COA {first.coa}, "
                f"draw {first.draw}: {first.refusal}"
                for method, count in counts.items()
                for first in [firsts[method]]
            )
        )

"""`cellguard study`: the paper's experiment, on any cell and job."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import click

from cellguard.errors import InputError, Refusal
from cellguard.files import replacing
from cellguard.view.terminal import POSITIVE, console, print_json, progress
from cellsched.commands.job_options import job_options
from cellsched.commands.outputs import check_outputs
from cellsched.methods import METHODS

if TYPE_CHECKING:
    from cellsched.study import Summary, Trial


@click.command(
    epilog="\b\nExample:\n  cellguard study cell.toml job.csv --draws 10 --plot study.svg"
)
@click.argument("cell_path", metavar="CELL")
@click.argument("job_path", metavar="JOB")
@job_options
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
@click.option("--csv", "csv_path", metavar="OUT.csv", help="Write a row for each plan.")
@click.option("--plot", "plot_path", metavar="OUT.svg", help="Write a plot.")
@click.option("--json", "as_json", is_flag=True, help="Print the summary as one JSON object.")
def study(
    cell_path: str,
    job_path: str,
    service_s: float | None,
    columns: str | None,
    methods: Sequence[str],
    coas: Sequence[str],
    draws: int,
    seed: int,
    any_time: bool,
    speed: float | None,
    workers: int | None,
    csv_path: str | None,
    plot_path: str | None,
    as_json: bool,
) -> None:
    """Compare planning methods under random failures.

    Every plan goes through the checker. The exit status is 1 if a method left a scenario
    without a safe plan.
    """
    from cellguard.cell.cellfile import load_cell
    from cellsched import study as experiment
    from cellsched.tables import read_job

    if plot_path is not None and Path(plot_path).suffix.lower() != ".svg":
        raise InputError("expected a name that ends in .svg", file=plot_path, field="--plot")
    check_outputs([csv_path, plot_path], [cell_path, job_path])
    cell = load_cell(cell_path)
    cell = experiment.with_speed(cell, speed) if speed else cell
    job = read_job(job_path, cell, service_s=service_s, columns=columns)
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
    if csv_path:
        experiment.write_trials(trials, csv_path)
    if plot_path:
        with replacing(plot_path) as scratch:
            scratch.write_text(experiment.plot_svg(summaries, title), encoding="utf-8")
    if as_json:
        ok = all(trial.refusal is None for trial in trials)
        print_json({"ok": ok, "summaries": [asdict(each) for each in summaries]})
    else:
        _print_table(summaries, title)
    _refuse_if_unplanned(trials)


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
    refused: dict[str, list[Trial]] = {}
    for trial in trials:
        if trial.refusal:
            refused.setdefault(trial.method, []).append(trial)
    reasons = [
        f"{method} made no plan for {len(own):,} of the scenarios. "
        f"COA {own[0].coa}, draw {own[0].draw}: {own[0].refusal}"
        for method, own in refused.items()
    ]
    if reasons:
        raise Refusal("\n".join(reasons))

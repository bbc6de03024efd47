"""`cellguard plan`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import click

from cellguard.errors import Refusal
from cellguard.text import printable
from cellguard.view.terminal import NON_NEGATIVE, console, print_json, progress
from cellsched.commands.job_options import job_options
from cellsched.commands.outputs import check_outputs
from cellsched.methods import METHODS

if TYPE_CHECKING:
    from cellsched.planner import Plan
    from cellsched.report import Fact


@click.command(
    epilog="\b\nExample:\n  cellguard plan cell.toml job.csv -o plan.csv --report plan.html"
)
@click.argument("cell_path", metavar="CELL")
@click.argument("job_path", metavar="JOB")
@click.option("-o", "--output", metavar="SCHEDULE.csv", required=True, help="Where to write it.")
@click.option("--method", type=click.Choice(METHODS), default="best", show_default=True)
@click.option(
    "--failures",
    "failures_path",
    metavar="FILE",
    help="Failures to meet as they happen, with no foresight.",
)
@job_options
@click.option(
    "--omit", metavar="GROUP", multiple=True, help="Leave a group out of the job. May be repeated."
)
@click.option(
    "--margin",
    type=NON_NEGATIVE,
    default=0.0,
    metavar="D",
    help="Keep this much extra clearance, in the cell's units.",
)
@click.option(
    "--drift",
    type=NON_NEGATIVE,
    default=0.0,
    metavar="S",
    help="Stay safe with any two robots this many seconds out of step.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the result as one JSON object.")
@click.option("--report", metavar="OUT.html", help="Also write a self-contained HTML report.")
def plan(
    cell_path: str,
    job_path: str,
    output: str,
    method: str,
    failures_path: str | None,
    service_s: float | None,
    columns: str | None,
    omit: tuple[str, ...],
    margin: float,
    drift: float,
    as_json: bool,
    report: str | None,
) -> None:
    """Plan a job, and write the schedule once the checker has passed it.

    With no safe plan it writes nothing, says why and exits with 1.
    """
    from cellguard.cell.cellfile import load_cell
    from cellguard.cell.plausibility import doubts
    from cellsched import planner, tables
    from cellsched.report import fingerprint, schedule_report, write_report
    from cellsched.report.of_schedule import schedule_facts
    from cellsched.report.terminal import print_result
    from cellsched.tables.notes import note

    paths = {"cell": cell_path, "job": job_path, "failures": failures_path}
    check_outputs([output, report], paths.values())
    cell = load_cell(cell_path)
    for doubt in doubts(cell):
        note(doubt, cell_path)
    job = tables.read_job(job_path, cell, service_s=service_s, columns=columns, omit=omit)
    failures = () if failures_path is None else tables.read_failures(failures_path, cell)
    try:
        with progress() as display:
            display.add_task("Planning", total=None)
            found = planner.plan(
                cell, job, method=method, failures=failures, margin=margin, drift_s=drift
            )
    except Refusal as refusal:
        if as_json:
            print_json({"ok": False, "reason": str(refusal)})
        raise Refusal(f"no plan: {refusal}") from refusal

    schedule, checked, facts = found.schedule, found.checked, list(_facts(found))
    tables.write_schedule(schedule, output)
    if report is not None:
        paths["schedule"] = output
        inputs = [fingerprint(role, path) for role, path in paths.items() if path is not None]
        subject = Path(output).name + (f", without {', '.join(omit)}" if omit else "")
        page = schedule_report(
            cell, schedule, checked, job, subject=subject, inputs=inputs, facts=facts
        )
        write_report(page, report)
    if as_json:
        print_json(found.to_map() | {"units": cell.units})
    else:
        facts = [*schedule_facts(cell, schedule, checked, job), *facts]
        print_result((), checked.approaches, facts, cell.units, checked.not_covered)
        console().print(f"Wrote {printable(output)}", soft_wrap=True)


def _facts(found: "Plan") -> Iterator["Fact"]:
    from cellguard.text import duration
    from cellsched.report import Fact

    gap = f"the plan is {found.gap:.2%} longer"
    yield Fact("Lower bound", duration(found.lower_bound_s), gap)
    yield Fact("Method", found.method, f"planned and checked in {found.compute_s:.2f} s")
    if found.offsets:
        tightest = min(found.offsets, key=lambda offset: offset.tolerance)
        note = f"of the traversal rate, at {tightest.robot}'s pair"
        yield Fact("Tolerated variation", f"±{tightest.tolerance:.1%}", note)

"""`cellguard check`."""

from pathlib import Path

import click

from cellguard.errors import InputError
from cellguard.files import refuse_overwrite
from cellguard.view.terminal import NON_NEGATIVE, print_json, progress
from cellsched.commands.job_options import job_options


@click.command(
    epilog="\b\nExample:\n  cellguard check cell.toml plan.csv --job job.csv --report report.html"
)
@click.argument("cell_path", metavar="CELL")
@click.argument("schedule_path", metavar="SCHEDULE")
@click.option(
    "--job",
    "job_path",
    metavar="JOB",
    help="Also check that each task is done once, in place, in full, in order and with its tool.",
)
@job_options
@click.option(
    "--omit", metavar="GROUP", multiple=True, help="Leave a group out of the job. May be repeated."
)
@click.option(
    "--failures",
    "failures_path",
    metavar="FILE",
    help="Allow no work during these repairs, and count them as the downtime.",
)
@click.option(
    "--margin",
    type=NON_NEGATIVE,
    default=0.0,
    metavar="D",
    help="Require this much extra clearance, in the cell's units.",
)
@click.option(
    "--drift",
    type=NON_NEGATIVE,
    default=0.0,
    metavar="S",
    help="Require that any two robots may be this many seconds out of step.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the result as one JSON object.")
@click.option("--report", metavar="OUT.html", help="Also write a self-contained HTML report.")
def check(
    cell_path: str,
    schedule_path: str,
    job_path: str | None,
    service_s: float | None,
    columns: str | None,
    omit: tuple[str, ...],
    failures_path: str | None,
    margin: float,
    drift: float,
    as_json: bool,
    report: str | None,
) -> None:
    """Prove that a schedule keeps its distances at every instant.

    Exits with 0 if it does and nothing else is wrong, and with 1 if there is any finding.
    """
    from cellguard.cell.cellfile import load_cell
    from cellguard.cell.plausibility import doubts
    from cellsched import checker, tables
    from cellsched.report import fingerprint, schedule_report, write_report
    from cellsched.report.of_schedule import schedule_facts
    from cellsched.report.terminal import print_result
    from cellsched.tables.notes import note

    for flag, value in (("--omit", omit or None), ("--service", service_s), ("--columns", columns)):
        if value is not None and job_path is None:
            raise InputError("needs --job, the job that it applies to", field=flag)
    refuse_overwrite(report, cell_path, schedule_path, job_path, failures_path)
    with progress() as display:
        step = display.add_task("Reading", total=None)
        cell = load_cell(cell_path)
        schedule = tables.read_schedule(schedule_path, cell)
        job = None
        if job_path is not None:
            job = tables.read_job(job_path, cell, service_s=service_s, columns=columns, omit=omit)
        failures = None if failures_path is None else tables.read_failures(failures_path, cell)
        paths = {
            "cell": cell_path,
            "schedule": schedule_path,
            "job": job_path,
            "failures": failures_path,
        }
        inputs = [fingerprint(role, path) for role, path in paths.items() if path is not None]

        display.update(step, description="Checking")
        result = checker.check(cell, schedule, job, margin=margin, drift_s=drift, failures=failures)
        facts = schedule_facts(cell, schedule, result, job)
        if report is not None:
            display.update(step, description="Writing the report")
            subject = Path(schedule_path).name + (f", without {', '.join(omit)}" if omit else "")
            page = schedule_report(cell, schedule, result, job, subject=subject, inputs=inputs)
            write_report(page, report)
    doubted = doubts(cell)
    for doubt in doubted:
        note(doubt, cell_path)
    if as_json:
        record = {"units": cell.units, "omit": omit, "inputs": [each._asdict() for each in inputs]}
        print_json(result.to_map() | record | {"doubts": doubted})
    else:
        print_result(result.violations, result.approaches, facts, cell.units, result.not_covered)
    raise SystemExit(0 if result.ok else 1)

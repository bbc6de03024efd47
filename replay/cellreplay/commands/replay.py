"""`cellguard replay`."""

import math
from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING

import click

from cellguard.errors import InputError, require_extra
from cellguard.files import refuse_overwrite
from cellguard.view.terminal import NON_NEGATIVE, print_json, progress
from cellreplay.logs import LogOptions, log_options

if TYPE_CHECKING:
    from cellguard.cell import Cell
    from cellreplay.replay.chunk import Chunk


@click.command(
    epilog="\b\nExample:\n"
    "  cellguard replay recordings --report replay.html\n"
    "  cellguard replay cell.toml left=ur.csv right=run.bag --align start"
)
@click.argument("cell_path", metavar="CELL")
@click.argument("logs", metavar="LOG...", nargs=-1)
@click.option("--from", "start_s", type=NON_NEGATIVE, metavar="S", help="Begin S seconds in.")
@click.option("--to", "end_s", type=NON_NEGATIVE, metavar="S", help="End S seconds in.")
@click.option(
    "--schedule",
    "schedule_path",
    metavar="SCHEDULE",
    help="Add each robot's deviation and lag from this plan.",
)
@click.option(
    "--schedule-at", type=float, metavar="S", help="The schedule's time at the log's first pose."
)
@click.option("--json", "as_json", is_flag=True, help="Print the result as one JSON object.")
@click.option("--report", metavar="OUT.html", help="Also write a self-contained HTML report.")
@click.option("--export", metavar="OUT.mcap", help="Also write the replay for Foxglove.")
@click.option("--publish", is_flag=True, help="Also play the poses to the cell's live guard.")
@log_options
def replay(
    cell_path: str,
    logs: tuple[str, ...],
    start_s: float | None,
    end_s: float | None,
    schedule_path: str | None,
    schedule_at: float | None,
    as_json: bool,
    report: str | None,
    export: str | None,
    publish: bool,
    log_options: LogOptions,
) -> None:
    """Run recordings or pose logs through the guard's monitor, and list all that went wrong.

    A LOG is a recording or their directory, a table, a ROS bag or a zip of one, and may be
    ROBOT=PATH. With a recording, CELL may be left out to use the one that it holds. Times count
    from the first pose.

    Exits with 0 if there is no finding, and with 1 if there is any.
    """
    from cellguard.cell.plausibility import doubts
    from cellreplay.replay import page, publishing, terminal
    from cellreplay.replay.analysis import analyse
    from cellreplay.replay.chunk import Window
    from cellreplay.replay.chunk_store import ChunkStore
    from cellreplay.replay.source import files_of, open_source
    from cellsched.report import fingerprint, write_report
    from cellsched.tables import read_schedule
    from cellsched.tables.notes import note

    cell, cell_file, logs = _cell_and_logs(cell_path, logs, publish=publish)
    if schedule_at is not None and not (schedule_path and abs(schedule_at) < 1e9):
        raise InputError("expected a number of seconds, with --schedule", field="--schedule-at")
    if export:
        for module in ("mcap", "foxglove_schemas_protobuf"):
            require_extra(module, "export", "--export")
    files = [("cell", cell_file), ("schedule", schedule_path)]
    files += [("log", str(path)) for path in files_of(cell, logs)]
    _check_outputs(report, export, [path for _, path in files])
    schedule = None if schedule_path is None else read_schedule(schedule_path, cell)
    window = Window(-math.inf if start_s is None else start_s, math.inf if end_s is None else end_s)

    with ExitStack() as stack:
        display = stack.enter_context(progress())
        step = display.add_task("Reading", total=None)
        source = stack.enter_context(open_source(cell, logs, log_options))
        tape = stack.enter_context(closing(ChunkStore()))

        def keep(chunk: "Chunk") -> None:
            display.update(step, description=f"Replaying, at {chunk.end_s:,.0f} s")
            if report or export:
                tape.add(chunk)

        result = analyse(cell, source, window, schedule, schedule_at, keep)
        inputs = [fingerprint(role, path) for role, path in files if path and (report or as_json)]
        if report:
            display.update(step, description="Writing the report")
            subject = ", ".join(Path(log).name for log in logs[:4]) + (", …" if logs[4:] else "")
            write_report(page.replay_report(result, tape, subject=subject, inputs=inputs), report)
        if export:
            from cellreplay.replay.export import export_mcap

            display.update(step, description="Exporting")
            export_mcap(result, tape, export)
        if publish:
            display.update(step, description="Publishing", total=result.end_s - result.start_s)
            publishing.publish(
                cell,
                source.inputs(window),
                lambda at_s: display.update(step, completed=at_s - result.start_s),
            )
    for doubt in doubts(cell):
        note(doubt, cell_path)
    if as_json:
        record = {"units": cell.units, "inputs": [each._asdict() for each in inputs]}
        print_json(result.to_map() | record | {"doubts": doubts(cell)})
    else:
        terminal.print_replay(result, cell.units)
    raise SystemExit(0 if result.ok else 1)


def _cell_and_logs(
    first: str, logs: tuple[str, ...], *, publish: bool
) -> tuple["Cell", str | None, tuple[str, ...]]:
    """The cell, its file if it has one, and the logs."""
    from cellguard.cell.cellfile import load_cell
    from cellreplay.replay.source import holds_recording, recorded_cell

    if not holds_recording(first):
        if not logs:
            raise click.UsageError("Give a cell file and at least one LOG, or else a recording.")
        return load_cell(first), first, logs
    if publish:
        raise InputError("needs the cell file of the guard to play to", field="--publish")
    return recorded_cell((first, *logs)), None, (first, *logs)


def _check_outputs(report: str | None, export: str | None, inputs: Sequence[str | None]) -> None:
    """Refuse now what would otherwise fail only after a long replay."""
    refuse_overwrite(report, *inputs)
    refuse_overwrite(export, report, *inputs)
    for output in filter(None, (report, export)):
        if not Path(output).parent.is_dir():
            raise InputError("no such directory to write it in", file=output)

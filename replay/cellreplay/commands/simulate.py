"""`cellguard simulate`."""

import math
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING

import click

from cellguard.errors import InputError, Refusal
from cellguard.text import printable
from cellguard.view.terminal import NON_NEGATIVE, POSITIVE, progress

if TYPE_CHECKING:
    from cellguard.cell import Cell
    from cellreplay.simulation.fleet import Fleet

MAX_RATE_HZ = 10_000
MAX_LOG_POSES = 200_000_000
UNATTENDED_WAIT_S = 15.0


@click.command()
@click.argument("cell_path", metavar="CELL", type=Path)
@click.argument("schedule_path", metavar="SCHEDULE", type=Path)
@click.option("--from", "start_s", type=NON_NEGATIVE, default=0, metavar="S", help="Begin here.")
@click.option("--to", "end_s", type=NON_NEGATIVE, metavar="S", help="End here.")
@click.option(
    "--rate", type=POSITIVE, default=50, metavar="HZ", show_default=True, help="Poses a second."
)
@click.option(
    "--fault",
    "specs",
    multiple=True,
    metavar="SPEC",
    help="KIND:ROBOT@START[+SECONDS], KIND being drift, dropout, freeze or nan. "
    "A drift may add ,toward=ROBOT and ,speed=V.",
)
@click.option(
    "--log", type=Path, metavar="OUT.csv", help="Write a pose log at once, with no guard."
)
@click.option(
    "--wait",
    type=NON_NEGATIVE,
    metavar="S",
    help=f"Give up after this long with no permit.  [default: {UNATTENDED_WAIT_S:g}, or never on a "
    "terminal]",
)
def simulate(
    cell_path: Path,
    schedule_path: Path,
    start_s: float,
    end_s: float | None,
    rate: float,
    specs: tuple[str, ...],
    log: Path | None,
    wait: float | None,
) -> None:
    """Stream a schedule to the guard as robots would, obeying its permit."""
    from cellguard.cell.cellfile import load_cell
    from cellguard.files import refuse_overwrite
    from cellreplay.simulation.faults import parse_fault
    from cellreplay.simulation.fleet import Fleet
    from cellsched.tables import read_schedule

    refuse_overwrite(log, cell_path, schedule_path)
    if rate > MAX_RATE_HZ:
        raise InputError(f"expected at most {MAX_RATE_HZ}", field="--rate")
    cell = load_cell(cell_path)
    schedule = read_schedule(schedule_path, cell)
    end_s = schedule.end_s if end_s is None else end_s
    if start_s > end_s:
        raise InputError(f"expected a time before the end, {end_s:g} s", field="--from")
    faults = [parse_fault(spec, cell, start_s, end_s) for spec in specs]
    fleet = Fleet(cell, schedule, start_s, end_s, faults)
    if log:
        turned = any(timeline.yaw is not None for timeline in schedule.timelines.values())
        _write_log(fleet, rate, log, turned)
    else:
        usual_wait = math.inf if sys.stdout.isatty() else UNATTENDED_WAIT_S
        _stream(cell, fleet, rate, usual_wait if wait is None else wait)


def _write_log(fleet: "Fleet", rate: float, log: Path, turned: bool) -> None:
    from cellreplay.simulation.fleet import unguarded
    from cellsched.tables import write_pose_log

    expected = math.ceil((fleet.end_s - fleet.start_s) * rate) * len(fleet.robots)
    if expected > MAX_LOG_POSES:
        problem = f"{expected:,} poses are over the limit of {MAX_LOG_POSES:,}"
        raise InputError(f"{problem}; lower --rate, or use --from and --to", field="--log")
    with progress() as bar:
        poses = bar.track(unguarded(fleet, rate), total=expected, description="writing poses")
        write_pose_log(log, (pose[:5] for pose in poses), with_yaw=turned)
    click.echo(f"wrote {log}: {fleet.start_s:g} s to {fleet.end_s:g} s at {rate:g} Hz")


def _stream(cell: "Cell", fleet: "Fleet", rate: float, wait_s: float) -> None:
    from cellguard.client import Interlock, PosePublisher
    from cellreplay.simulation.live import stream

    settings = cell.guard
    if linked := [robot.name for robot in cell.robots if robot.source]:
        raise InputError(f"{linked[0]} has a source, so the guard takes no ZeroMQ poses for it")
    with (
        PosePublisher(settings.poses, keys=settings.keys) as publisher,
        Interlock(settings.events, keys=settings.keys) as interlock,
        progress() as bar,
    ):
        task = bar.add_task("schedule", total=fleet.end_s - fleet.start_s)
        told, permitted_at = "", time.monotonic()
        for state in stream(fleet, publisher, interlock, rate):
            news = {"run": "moving", "recover": "backing out"}.get(state)
            news = news or f"no permit ({interlock.reason or 'stopped'})"
            if news != told:
                print(printable(f"{fleet.t:9.2f} s  {news}"), flush=True)
                told = news
            bar.update(task, completed=fleet.t - fleet.start_s)
            if state == "run" and fleet.t >= fleet.end_s:
                break
            if state != "stop":
                permitted_at = time.monotonic()
            elif fleet.at_rest and time.monotonic() - permitted_at > wait_s:
                raise Refusal(f"gave up at {fleet.t:.2f} s, after {wait_s:g} s with {news}")
    click.echo(f"{fleet.t:9.2f} s  done")

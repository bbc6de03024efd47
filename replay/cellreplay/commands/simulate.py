"""`cellguard simulate`."""

import math
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING

import click

from cellguard.errors import InputError, Refusal
from cellguard.text import counted, printable, seconds
from cellguard.view.terminal import NON_NEGATIVE, POSITIVE, progress, with_path

if TYPE_CHECKING:
    from cellguard.cell import Cell
    from cellreplay.simulation.fleet import Fleet

MAX_RATE_HZ = 10_000
MAX_LOG_POSES = 200_000_000
UNATTENDED_WAIT_S = 15.0


@click.command(
    epilog="\b\nExample:\n  cellguard simulate cell.toml plan.csv --to 60 --fault drift:top1@5"
)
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
    "--pose-noise",
    type=NON_NEGATIVE,
    default=0,
    metavar="SHARE",
    help="Add noise to the poses, up to this share of each robot's pose_error.",
)
@click.option("--seed", type=int, default=0, show_default=True, help="Seeds the noise.")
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
    pose_noise: float,
    seed: int,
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
        raise InputError(f"expected a time before the end, {seconds(end_s)}", field="--from")
    faults = [parse_fault(spec, cell, start_s, end_s) for spec in specs]
    fleet = Fleet(cell, schedule, start_s, end_s, faults, pose_noise=pose_noise, seed=seed)
    if pose_noise and not any(robot.pose_error for robot in cell.robots):
        problem = "no robot has a pose_error to take a share of; add it to the cell file"
        raise InputError(problem, field="--pose-noise")
    for name, robot in fleet.robots.items():
        if robot.route.too_fast:
            moves = counted(robot.route.too_fast, "move")
            note = f"note: {name} will be late: it is too slow for {moves}; run cellguard check"
            click.echo(printable(note), err=True)
    if log:
        _write_log(fleet, rate, log)
    else:
        usual_wait = math.inf if sys.stdout.isatty() else UNATTENDED_WAIT_S
        _stream(cell, cell_path, fleet, rate, usual_wait if wait is None else wait)


def _write_log(fleet: "Fleet", rate: float, log: Path) -> None:
    from cellreplay.simulation.fleet import unguarded
    from cellsched.tables import write_pose_log

    expected = math.ceil((fleet.end_s - fleet.start_s) * rate) * len(fleet.robots)
    if expected > MAX_LOG_POSES:
        problem = f"{expected:,} poses are over the limit of {MAX_LOG_POSES:,}"
        raise InputError(f"{problem}; lower --rate, or use --from and --to", field="--log")
    keys = {key for own in fleet.robots.values() for key in own.arm.report()}
    with progress() as bar:
        poses = bar.track(unguarded(fleet, rate), total=expected, description="writing poses")
        write_pose_log(
            log, poses, with_yaw="yaw" in keys, with_z="z" in keys, with_rail="rail" in keys
        )
    click.echo(f"wrote {log}: {seconds(fleet.start_s)} to {seconds(fleet.end_s)} at {rate:g} Hz")


def _stream(cell: "Cell", cell_path: Path, fleet: "Fleet", rate: float, wait_s: float) -> None:
    from cellguard.client import Interlock, PosePublisher
    from cellreplay.simulation.live import stream

    settings = cell.guard
    if linked := [robot.name for robot in cell.robots if robot.source]:
        problem = f"{linked[0]} has a source, so the guard takes no ZeroMQ poses for it"
        raise InputError(f"{problem}; simulate with a copy of the cell file that has none")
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
                remedy = "start a guard with cellguard run CELL --auto-arm"
                if interlock.state:
                    remedy = "give a longer --wait, and run cellguard reset CELL meanwhile"
                waited = f"gave up at {seconds(fleet.t)}, after {seconds(wait_s)}"
                raise Refusal(f"{waited} with {news}; {with_path(remedy, cell_path)}")
    click.echo(f"{fleet.t:9.2f} s  done")

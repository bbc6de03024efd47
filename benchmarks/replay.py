"""Replay's speed, memory and accuracy, and what recording costs a live guard.

    python -m benchmarks.replay speed      four robots at 250 Hz, against real time
    python -m benchmarks.replay memory     one hour of log against ten
    python -m benchmarks.replay wing       a whole planned wing, simulated and replayed
    python -m benchmarks.replay verdicts   one motion in random mountings, units, clocks and forms
    python -m benchmarks.replay braking    the measured reaction and deceleration, against the truth
    python -m benchmarks.replay latency    pose to stop, with recording on against off
    python -m benchmarks.replay kill       how much of a recording `kill -9` loses

Each timed replay is the real command in a process of its own, start-up included.
"""

import json
import logging
import os
import subprocess
import sys
import tempfile
import time
from itertools import repeat
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np

from benchmarks.latency import TRIALS, compare, real_guard
from cellguard.cell.cellfile import load_cell
from cellreplay.logs import open_logs
from cellsched.tables import read_schedule, write_pose_log
from tests.support import presentations, stopping
from tests.support.cells import WING
from tests.support.guard import running_guard, write_cell
from tests.support.replay import Take, read_all

CELL = WING / "cell.toml"
RATE_HZ = 250


class Usage(NamedTuple):
    output: str
    cpu_s: float
    peak_mb: float


def cellguard(*arguments) -> Usage:
    command = [sys.executable, "-m", "cellguard", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{' '.join(command)} failed:\n{output[:2000]}")
    return Usage(output, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def planned(folder: Path, cell: Path = CELL) -> Path:
    cellguard("plan", cell, WING / "job.csv", "-o", folder / "plan.csv")
    return folder / "plan.csv"


def simulated(cell: Path, plan: Path, *options) -> Path:
    log = plan.with_name("log.csv")
    cellguard("simulate", cell, plan, "--log", log, *options)
    return log


def recorded(cell: Path, log: Path) -> Path:
    """The recording that a guard would have made of a pose log."""
    take = Take(log.with_name(f"{cell.stem}-recording"), cell.read_text())
    with open_logs(load_cell(cell), [log]) as poses:
        for t, robot, x, y, _ in poses.chunks():
            names = [take.cell.robots[index].name for index in robot]
            take.play(zip(t.tolist(), names, x.tolist(), y.tolist(), strict=True), flush=False)
            take.writer.flush()
    take.close()
    return take.folder.directory


def to_and_fro(timelines, hours: int, rate_hz: int):
    """Poses of the plan's first hour, played forward and backward in turn."""
    paths = {robot: timeline.waypoints() for robot, timeline in timelines.items()}
    for minute in range(60 * hours):
        t = 60 * minute + np.arange(60 * rate_hz) / rate_hz
        plan_s = 3600 - abs(t % 7200 - 3600)
        for robot, (times, *axes) in paths.items():
            x, y = (np.interp(plan_s, times, axis).round(6).tolist() for axis in axes)
            yield from zip(t.round(6).tolist(), repeat(robot), x, y, repeat(None))


def replayed(label: str, cell: Path, log: Path, *options) -> Usage:
    usage = cellguard("replay", cell, log, "--json", *options)
    result = json.loads(usage.output)
    print(
        f"{label}: {result['poses']:,} poses, {len(result['violations'])} findings, "
        f"{result['end_s'] / usage.cpu_s:.0f}× real time, "
        f"{usage.cpu_s / result['poses'] * 1e6:.2f} µs a pose, {usage.peak_mb:.0f} MB",
        flush=True,
    )
    return usage


@click.group()
@click.pass_context
def main(context: click.Context) -> None:
    context.obj = Path(context.with_resource(tempfile.TemporaryDirectory()))


@main.command()
@click.option("--seconds", default=1200)
@click.pass_obj
def speed(folder: Path, seconds: int) -> None:
    braking = folder / "braking.toml"
    margins = "speed = 1.0\nreaction_s = 0.02\ndeceleration = 10"
    braking.write_text(CELL.read_text().replace("speed = 1.0", margins))
    for label, cell in (("discs", CELL), ("with braking margins", braking)):
        log = simulated(cell, planned(folder, cell), "--rate", RATE_HZ, "--to", seconds)
        replayed(f"pose log, {label}", cell, log)
        replayed(f"recording, {label}", cell, recorded(cell, log))


@main.command()
@click.option("--rate", default=RATE_HZ)
@click.pass_obj
def memory(folder: Path, rate: int) -> None:
    timelines = read_schedule(planned(folder), load_cell(CELL)).timelines
    log, peaks = folder / "log.csv", []
    for hours in (1, 10):
        write_pose_log(log, to_and_fro(timelines, hours, rate))
        peaks.append(replayed(f"{hours} h", CELL, log).peak_mb)
    print(f"ten hours take {peaks[1] / peaks[0]:.2f}× the memory of one")


@main.command()
@click.option("--rate", default=100)
@click.pass_obj
def wing(folder: Path, rate: int) -> None:
    plan = planned(folder)
    usage = replayed("wing", CELL, simulated(CELL, plan, "--rate", rate), "--schedule", plan)
    result = json.loads(usage.output)
    deviation = max(robot["max_deviation"] for robot in result["schedule"])
    print(f"{len(result['events'])} events, least clearance {result['min_clearance']:.4f} m")
    print(f"largest deviation from the plan {deviation:g} m")


@main.command()
@click.option("--seeds", default=1000)
@click.option("--first", default=1000)
@click.pass_obj
def verdicts(folder: Path, seeds: int, first: int) -> None:
    logging.disable()
    counts, wrong = presentations.campaign(range(first, first + seeds), folder)
    print(*(f"{count:,} {outcome}" for outcome, count in counts.items()), sep="\n")
    print(f"{len(wrong)} wrong", *wrong, sep="\n")
    raise SystemExit(bool(wrong))


@main.command()
@click.option("--stops", default=1000)
def braking(stops: int) -> None:
    for kind, results in stopping.campaign(stops, seed=1).items():
        told = [(truth, m) for truth, m in results if m.reaction_s and m.deceleration]
        late_ms = [1000 * abs(m.reaction_s - truth[0]) for truth, m in told]
        off = [abs(m.deceleration / truth[1] - 1) for truth, m in told]
        print(
            f"{kind}: {sum(bool(m.worse) for _, m in results)} of {stops} are findings; "
            f"{len(told)} give both figures, 95% of them within "
            f"{np.percentile(late_ms, 95):.1f} ms and {np.percentile(off, 95):.1%}"
        )


@main.command()
@click.option("--trials", default=TRIALS)
@click.pass_obj
def latency(folder: Path, trials: int) -> None:
    compare({"recording off": real_guard(), "recording on": real_guard("--record", folder)}, trials)


@main.command()
@click.option("--trials", default=20)
@click.pass_obj
def kill(folder: Path, trials: int) -> None:
    """The guard's clock is this process's too, so the last record dates the loss."""
    lost_s = []
    for trial in range(trials):
        directory = folder / str(trial)
        with running_guard(write_cell(folder), "--record", directory) as guard:
            guard.stream(rate_hz=500, a=(0, 0), b=(3, 0))
            guard.reset()
            time.sleep(0.5 + 0.1 * trial / trials)
            killed_at = time.monotonic()
            guard.process.kill()
        lost_s.append(killed_at - read_all(directory)[0][-1][1])
    print(f"{trials} kills lose at most the last {max(lost_s):.3f} s")


if __name__ == "__main__":
    main()

"""The checker against sampling on a wing, and the whole command on a million rows.

    python -m benchmarks.checker [--rows N]

Times are CPU time. Exits with 1 if a target is missed.
"""

import itertools
import json
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import click
import numpy as np
import shapely

from cellguard.cell import Cell
from cellguard.cell.cellfile import load_cell
from cellsched.checker import check
from cellsched.planner import plan
from cellsched.schedule import Schedule
from cellsched.tables import read_job

WING = Path(__file__).parents[1] / "fixtures" / "wing"
ROBOTS, RATE_HZ = 40, 10
REAL_KEYS = """d_ee = 0.2
arm_width = 0.1
max_speed = 1.2
acceleration = 2.0
deceleration = 4.0
reaction_s = 0.02
tool_change = { seconds = 120 }
"""


def cpu_s(work, repeats=1):
    """The median time of `work`, and what it gave."""
    times = []
    for _ in range(repeats):
        began = time.process_time()
        outcome = work()
        times.append(time.process_time() - began)
    return float(np.median(times)), outcome


def sampled(cell, schedule, *, buffered):
    """Whether all samples are clear. Shapely is vectorised, over 1,000 s at a time."""
    times = np.arange(0, schedule.end_s, 1 / RATE_HZ)
    paths = [(cell.radius(r), *schedule.timelines[r.name].waypoints()) for r in cell.robots]
    clear = True
    for some in np.array_split(times, len(times) // 10_000 + 1):
        discs = [
            (shapely.points(np.interp(some, t, x), np.interp(some, t, y)), radius)
            for radius, t, x, y in paths
        ]
        if buffered:
            pairs = itertools.combinations([shapely.buffer(*disc) for disc in discs], 2)
            clear &= not any(shapely.intersects(a, b).any() for a, b in pairs)
        else:
            pairs = itertools.combinations(discs, 2)
            clear &= all((shapely.distance(a, b) >= r + s).all() for (a, r), (b, s) in pairs)
    return clear


def wing():
    cell = load_cell(WING / "cell.toml")
    job = read_job(WING / "job.csv", cell)
    schedule = plan(cell, job, method="paper").schedule
    own_s, ok = cpu_s(lambda: check(cell, schedule, job).ok, 21)
    print(f"The reference wing: {len(schedule):,} rows over {schedule.end_s:,.0f} s")
    print(f"  check                               {own_s * 1e3:9.1f} ms  safe: {ok}")
    with_slack_s, _ = cpu_s(lambda: check(cell, schedule, job).slack, 21)
    print(f"  check, with timing slack            {with_slack_s * 1e3:9.1f} ms")
    robots = [robot.model_copy(update={"arm_width": 0.2}) for robot in cell.robots]
    armed = Cell(units=cell.units, alpha=cell.alpha, robots=robots)
    armed_s, _ = cpu_s(lambda: check(armed, schedule, job), 5)
    print(f"  check, with arms 0.2 m wide         {armed_s * 1e3:9.1f} ms")
    ratios = []
    for name, buffered in (("footprints", True), ("bare points", False)):
        took_s, ok = cpu_s(lambda buffered=buffered: sampled(cell, schedule, buffered=buffered))
        ratios.append(took_s / own_s)
        label = f"Shapely {name} at {RATE_HZ} Hz"
        print(f"  {label:<36}{took_s * 1e3:9.1f} ms  safe: {ok}, {ratios[-1]:,.0f}× as long")
    return ratios[0] >= 100


def real_wing():
    cell = load_cell(WING / "real-cell.toml")
    job = read_job(WING / "real-job.csv", cell)
    schedule = plan(cell, job).schedule
    print(f"The real cell, with arms, mass, tools and order: {len(schedule):,} rows")
    own_s, ok = cpu_s(lambda: check(cell, schedule, job).ok, 5)
    print(f"  check                               {own_s * 1e3:9.1f} ms  safe: {ok}")
    with_slack_s, slack = cpu_s(lambda: check(cell, schedule, job).slack, 5)
    label = "check, with timing slack"
    print(f"  {label:<36}{with_slack_s * 1e3:9.1f} ms  complete: {slack.complete}")
    rounded = Schedule(
        {
            name: replace(own, start_s=own.start_s.round(3), end_s=own.end_s.round(3))
            for name, own in schedule.timelines.items()
        }
    )
    print(f"  with its times rounded to milliseconds, safe: {check(cell, rounded, job).ok}")
    took_s, _ = cpu_s(lambda: sampled(cell, schedule, buffered=True))
    label = f"Shapely discs alone at {RATE_HZ} Hz"
    print(f"  {label:<36}{took_s * 1e3:9.1f} ms  {took_s / own_s:,.0f}× as long")
    return ok and slack.complete and own_s < took_s


def write_large_cell(folder, rows, real):
    """Two lines of robots that sweep their patches in step, each using space its neighbours do.

    A `real` cell has mass and arms, and its job has tools and waits for groups of 1,000 tasks.
    """
    rng, each = np.random.default_rng(0), rows // ROBOTS
    cell = ['units = "m"\nalpha = 1.5\n']
    with (folder / "plan.csv").open("w") as schedule, (folder / "job.csv").open("w") as job:
        schedule.write("robot,kind,task,x,y,start_s,end_s\n")
        job.write("id,x,y,service_s" + ",tool,group,after" * real + "\n")
        for robot in range(ROBOTS):
            left, bottom = 2.0 * (robot // 2), 2.0 * (robot % 2)
            base = [left + 1, 4 * (robot % 2) if real else bottom + 1]
            cell.append(
                f'[[robot]]\nname = "r{robot}"\nspeed = 1.0\nreach = 3.0\nbase = {base}\n'
                + (REAL_KEYS if real else "d_ee = 0.6096\n")
            )
            passes = np.arange(each) / 50
            x = left + 1.8 * passes / passes[-1] + rng.uniform(0, 0.2, each)
            y = bottom + 1.8 * np.abs(passes % 2 - 1) + rng.uniform(0, 0.2, each)
            starts = 30.0 * np.arange(each) + rng.uniform(0, 4, each)
            for k, (u, v, t) in enumerate(np.column_stack([x, y, starts]).tolist()):
                place = f"h{robot}-{k},{u:.6f},{v:.6f}"
                schedule.write(f"r{robot},task,{place},{t:.3f},{t + 25.01:.3f}\n")
                after = f"g{robot}-{k // 1000 - 1}" * (k >= 1000)
                job.write(f"{place},25" + f",d48,g{robot}-{k // 1000},{after}" * real + "\n")
    (folder / "cell.toml").write_text("".join(cell))


def command(folder, *options):
    """The result, CPU seconds and peak megabytes of the command, from start-up to JSON."""
    words = [sys.executable, "-m", "cellguard", "check", "cell.toml", "plan.csv", "--json"]
    with subprocess.Popen(
        [*words, *options], cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as process:
        result = json.load(process.stdout)
        usage = os.wait4(process.pid, 0)[2]
    return result, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6


def scale(most_rows):
    print(f"`cellguard check --json` on {ROBOTS} robots, with reading and timing slack")
    job, report = ("--job", "job.csv"), ("--report", "report.html")
    met = True
    for real, rows in itertools.product((False, True), (most_rows // 4, most_rows)):
        with tempfile.TemporaryDirectory() as name:
            # In another process, since a child's peak memory starts at its parent's.
            with ProcessPoolExecutor(1) as pool:
                pool.submit(write_large_cell, Path(name), rows, real).result()
            for options in [job] if real else [(), job, report] if rows == most_rows else [()]:
                result, took_s, megabytes = command(name, *options)
                met &= result["ok"] and (real or (took_s < 15 and megabytes < 1000))
                print(
                    f"  {rows:>9,} rows {'real' * real:<4} {''.join(options[:1]):<8} "
                    f"{took_s:5.1f} s "
                    f"{megabytes:5.0f} MB {took_s / rows * 1e6:5.1f} µs a row  safe: {result['ok']}"
                    f", slack {result['slack_s']} s, complete: {result['slack_complete']}"
                )
    return met


@click.command(help=__doc__)
@click.option("--rows", type=click.IntRange(min=1000), default=1_000_000, show_default=True)
def main(rows):
    sys.exit(0 if all([scale(rows), wing(), real_wing()]) else 1)


if __name__ == "__main__":
    main()

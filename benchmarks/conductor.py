"""Jobs on simulated time, under the real conductor and the real monitor.

Service times are off by up to 10%, poses by up to `pose_error`, and the network loses, repeats and
delays messages. Holes are judged by where the robots really were and which tool they held.
"""

import random
import sys
import time
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from statistics import mean

import click

from cellguard.cell import Cell
from cellguard.cell.cellfile import load_cell
from cellguard.view.terminal import progress
from cellsched.engine import Problem
from cellsched.job import Job
from cellsched.planner import plan
from cellsched.study import scenarios
from cellsched.tables import read_job
from tests.support.conductor import UPSETS, faults_of, run_with_upsets
from tests.support.rehearsal import Network, Rehearsal

WING = Path(__file__).parents[1] / "fixtures" / "wing"
NETWORK = Network(loss=0.01, repeats=0.01, delay_s=0.02)
FILES = {
    "bare": ("cell.toml", "job.csv"),
    "wing": ("real-cell.toml", "job.csv"),
    "real-job": ("real-cell.toml", "real-job.csv"),
    "upsets": ("real-cell.toml", "real-job.csv"),
}
# Each run of `upsets` has this share of the holes, and one in this many of the others is planned.
ONE_HOLE_IN, ONE_PLAN_IN = 15, 10


def with_failures(cell: Cell, job: Job, runs: int) -> int:
    """Robots fail at any time. The baseline is the offline plan, with exact service times."""
    live, ratios, counts = [], [], Counter[str]()
    with progress() as bar:
        for each in bar.track(scenarios(cell, job, coas=[()], draws=runs, any_time=True)):
            problem = Problem(cell, job, each.failures)
            run = Rehearsal(problem, noise=0.1, pose_noise=1.0, network=NETWORK, seed=each.draw)
            run.run(until=float(job.service_s.sum()))
            if not judged(run, each.draw, run.stops):
                continue
            counts["failures"] += sum(failure.start_s < run.makespan_s for failure in each.failures)
            counts["tool changes"] += sum(record.event == "changed" for record in run.journal)
            counts["poses"] += sum(track.poses for track in run.monitor.tracks.values())
            live.append(run.efficiency)
            if len(live) % ONE_PLAN_IN == 1:
                ratios.append(run.efficiency / plan(cell, job, failures=each.failures).efficiency)
    if live:
        print(", ".join(f"{count:,} {what}" for what, count in counts.items()))
        print(f"efficiency: mean {mean(live):.2%}, least {min(live):.2%}")
        print(f"conducted / planned, in {len(ratios)} runs: {mean(ratios):.4f}")
    return len(live)


def with_upsets(cell: Cell, job: Job, runs: int) -> int:
    sound, counts = 0, Counter[str]()
    with progress() as bar:
        for seed in bar.track(range(runs)):
            part = job.only(range(seed % ONE_HOLE_IN, len(job), ONE_HOLE_IN))
            upsets = random.Random(seed).choices(UPSETS, k=8)
            run, seen = run_with_upsets(Problem(cell, part), seed, upsets)
            sound += judged(run, seed, run.unprovoked_stops)
            counts += seen
            counts["holes"] += len(part)
            counts["of unknown fate"] += sum(record.event == "unknown" for record in run.journal)
    print(", ".join(f"{what}: {count:,}" for what, count in counts.items()))
    return sound


def judged(run: Rehearsal, seed: int, stops: Sequence[object]) -> bool:
    faults = [*stops, *faults_of(run)]
    if not run.conductor.finished:
        faults.append(f"not finished after {run.notes[-3:]}")
    if faults:
        print(f"run {seed} failed: {faults[:3]}", flush=True)
    return not faults


@click.command()
@click.argument("campaign", type=click.Choice(list(FILES)), default="wing")
@click.option("--runs", type=click.IntRange(min=1), default=100, show_default=True)
def main(campaign: str, runs: int) -> None:
    cell_file, job_file = FILES[campaign]
    cell = load_cell(WING / cell_file)
    job = read_job(WING / job_file, cell)
    sound = (with_upsets if campaign == "upsets" else with_failures)(cell, job, runs)
    print(f"finished with every hole right and no stop of its own making: {sound} of {runs}")
    print(f"{time.process_time() / runs:.1f} s of CPU a run")
    sys.exit(sound < runs)


if __name__ == "__main__":
    main()

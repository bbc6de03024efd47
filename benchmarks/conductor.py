"""The whole wing on simulated time, under the real conductor and the real monitor.

Service times are off by up to 10%, robots fail at any time, and the network loses, repeats and
delays messages. The baseline is the offline plan for the same failures, with exact service times.
"""

import sys
import time
from pathlib import Path
from statistics import mean

import click

from cellguard.cell.cellfile import load_cell
from cellguard.view.terminal import progress
from cellsched.engine import Problem
from cellsched.planner import plan
from cellsched.study import scenarios
from cellsched.tables import read_job
from tests.support.rehearsal import Network, Rehearsal

WING = Path(__file__).parents[1] / "fixtures" / "wing"
NETWORK = Network(loss=0.01, repeats=0.01, delay_s=0.02)


@click.command()
@click.option("--runs", type=click.IntRange(min=1), default=100, show_default=True)
def main(runs: int) -> None:
    cell = load_cell(WING / "cell.toml")
    job = read_job(WING / "job.csv", cell)
    live, planned, stops, failures, poses = [], [], 0, 0, 0
    with progress() as bar:
        for each in bar.track(scenarios(cell, job, coas=[()], draws=runs, any_time=True)):
            problem = Problem(cell, job, each.failures)
            rehearsal = Rehearsal(problem, noise=0.1, network=NETWORK, seed=each.draw)
            finished = rehearsal.run(until=float(job.service_s.sum()))
            stops += len(rehearsal.stops)
            failures += sum(failure.start_s < rehearsal.makespan_s for failure in each.failures)
            poses += sum(track.poses for track in rehearsal.monitor.tracks.values())
            if finished and not rehearsal.stops and sorted(rehearsal.drilled) == sorted(job.ids):
                live.append(rehearsal.efficiency)
                planned.append(plan(cell, job, failures=each.failures).efficiency)
            else:
                print(f"run {each.draw} failed: {len(rehearsal.drilled)} holes, {rehearsal.stops}")
    print(f"finished with every hole done once and no stop: {len(live)} of {runs}")
    print(f"{stops} stops, {failures} failures, {poses:,} poses judged by the monitor")
    if live:
        for name, values in (("conducted", live), ("planned offline", planned)):
            print(f"efficiency {name}: mean {mean(values):.2%}, least {min(values):.2%}")
        print(f"conducted / planned: {mean(live) / mean(planned):.4f}")
    print(f"{time.process_time() / runs:.1f} s of CPU a run")
    sys.exit(len(live) < runs)


if __name__ == "__main__":
    main()

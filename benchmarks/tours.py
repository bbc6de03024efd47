"""`best` where travel takes most of the time: TSPLIB's drilling patterns, and generated ones.

    python -m benchmarks.tours [FOLDER] [--draws N]

FOLDER holds d493.tsp and pcb442.tsp. One unit is 1 mm; robots travel at 0.25 m/s, with d_ee 0.2 m.
"Before" is the same planner with no trials. Every plan passes the checker. Times are CPU time.
Exits with 1 if a target is missed.
"""

import sys
import time
from itertools import combinations
from pathlib import Path

import click
import numpy as np

from cellsched.best import lower_bound, plan_best
from cellsched.engine import Problem
from tests.support.layouts import cell_of, job_at, judge, robot_at
from tests.support.patterns import PATTERNS, crowd

OPTIMAL_TOURS_M = {"pcb442": 50.778, "d493": 35.002}
SPEED, APART, TRAVEL_SHARE = 0.25, 0.3, 0.7


def read_pattern(path):
    rows = [line.split() for line in path.read_text().splitlines() if line[:1].isdigit()]
    return np.array([complex(float(x), float(y)) for _, x, y in rows]) / 1000


def cell_round(points, robots):
    """Robots parked 0.35 m outside the pattern, facing each other across its shorter side."""
    low, high = (
        complex(points.real.min(), points.imag.min()),
        complex(points.real.max(), points.imag.max()),
    )
    size, pairs = high - low, (robots + 1) // 2
    along, across = (
        (size.real, size.imag * 1j) if size.real > size.imag else (size.imag * 1j, size.real)
    )
    out = across / 2 + 0.35 * across / abs(across)
    parks = [
        low + across / 2 + along * (i // 2 + 0.5) / pairs + out * (-1) ** i for i in range(robots)
    ]
    return cell_of(*(robot_at(f"r{i}", z, d_ee=APART, speed=SPEED) for i, z in enumerate(parks)))


def measure(problem):
    """The makespans with no trials and with them, and the time that planning and checking took."""
    before = judge(problem, plan_best(problem, effort=0)).makespan_s
    began = time.process_time()
    return before, judge(problem, plan_best(problem)).makespan_s, time.process_time() - began


def tsplib(folder):
    print("over (service + optimal tour) / robots   before   after    gap  seconds")
    met = True
    for name, tour_m in OPTIMAL_TOURS_M.items():
        points, tour_s = read_pattern(folder / f"{name}.tsp"), tour_m / SPEED
        for robots, service_s in ((1, 0.1 * len(points)), (4, tour_s * (1 / TRAVEL_SHARE - 1))):
            problem = Problem(cell_round(points, robots), job_at(points, service_s / len(points)))
            before, after, seconds = measure(problem)
            gap, ideal_s = after / lower_bound(problem) - 1, (service_s + tour_s) / robots
            if robots == 1:  # It is judged by its travel alone.
                before, after, ideal_s = before - service_s, after - service_s, tour_s
            print(
                f"{f'{name}, {robots} robot' + 's' * (robots > 1):40} {before / ideal_s - 1:6.1%} "
                f"{after / ideal_s - 1:7.1%} {gap:6.1%} {seconds:8.1f}"
            )
            if robots == 1:
                met &= after <= 1.06 * ideal_s and seconds < 10
            elif name == "pcb442":
                met &= after <= 1.1 * ideal_s
    return met


def generated(seeds):
    print("\nover the lower bound, 0.2 s a hole       before   after  worst  seconds")
    for name, make in PATTERNS.items():
        for robots in (1, 4):
            rows = []
            for points in map(make, seeds):
                problem = Problem(cell_round(points, robots), job_at(points, 0.2))
                before, after, seconds = measure(problem)
                bound = lower_bound(problem)
                rows.append([before / bound - 1, after / bound - 1, seconds])
            before, after, seconds = np.array(rows).T
            print(
                f"{f'{name}, {robots} robot' + 's' * (robots > 1):40} {before.mean():6.1%} "
                f"{after.mean():7.1%} {after.max():6.1%} {seconds.mean():8.1f}",
                flush=True,
            )


def crowds(seeds):
    """Four robots in too little room, against the best of all cells with some of them removed."""
    ratios = []
    for cell, job in map(crowd, seeds):
        fewer = [some for size in (1, 2, 3) for some in combinations(cell.robots, size)]
        problems = (Problem(cell.model_copy(update={"robots": some}), job) for some in fewer)
        least = min(judge(problem, plan_best(problem)).makespan_s for problem in problems)
        ratios.append(np.array(measure(Problem(cell, job))[:2]) / least)
    before, after = np.array(ratios).T
    print(
        f"\ncrowds, over the best plan with fewer robots: before {before.mean() - 1:.1%}, "
        f"after {after.mean() - 1:.1%}, worst {after.max() - 1:.1%}"
    )


@click.command(help=__doc__)
@click.argument("folder", required=False, type=click.Path(exists=True, path_type=Path))
@click.option("--draws", default=3, help="Generated jobs of each kind.")
@click.option("--first-seed", default=0, help="Tuning used seeds from 1000 up.")
def main(folder, draws, first_seed):
    met = tsplib(folder) if folder else True
    if seeds := range(first_seed, first_seed + draws):
        generated(seeds)
        crowds(seeds)
    sys.exit(not met)


if __name__ == "__main__":
    main()

"""`best` on big jobs, on jobs that it was not tuned on, and at replanning.

    python -m benchmarks.best [--draws N]

Every plan passes the checker. Times are CPU time. Exits with 1 if a target is missed.
"""

import math
import sys
import time
from functools import partial

import click
import numpy as np

from cellguard.errors import Refusal
from cellsched.best import RobotState, replan
from cellsched.engine import Problem
from cellsched.job import Failure
from cellsched.planner import plan
from tests.support.layouts import clusters, fuselage_panel, wing
from tests.support.paper import reference_wing

# Tuning used seeds from 1000 up, and no fuselage panel.
FAMILIES = {
    "wing, 4 robots": wing,
    "wing, 5 robots": partial(wing, robots=5),
    "wing, 8 robots": partial(wing, robots=8),
    "wing, arms and braking": partial(wing, arm_width=0.3, reaction_s=0.1, deceleration=3.0),
    "fuselage, 3 on one side": fuselage_panel,
    "fuselage, 6 on one side": partial(fuselage_panel, robots=6),
    "clusters, ring of 3": partial(clusters, robots=3),
    "clusters, ring of 5": clusters,
}


def failures_for(cell, seed):
    """From the paper's distributions, at any time."""
    rng = np.random.default_rng(seed)
    return [
        Failure(name, start_s, abs(rng.normal(480, 80)))
        for name in cell.names
        for start_s in np.abs([rng.normal(5073, 1602), *rng.normal(6942, 1068, 9)]).cumsum()
    ]


def baseline(method, cell, job, failures):
    """Another method's efficiency, or NaN where it has no plan."""
    try:
        return plan(cell, job, method=method, failures=failures).efficiency
    except Refusal:
        return math.nan


def families(draws):
    print(f"{'':24} holes  efficiency  least   gap  worst  seconds  greedy   paper")
    for name, make in FAMILIES.items():
        rows = []
        for seed in range(draws):
            cell, job = make(seed)
            failures = failures_for(cell, seed)
            best = plan(cell, job, failures=failures)
            others = [baseline(method, cell, job, failures) for method in ("greedy", "paper")]
            rows.append([len(job), best.efficiency, best.gap, best.compute_s, *others])
        holes, efficiency, gap, seconds, *others = np.array(rows).T
        print(
            f"{name:24} {holes.mean():5.0f} {efficiency.mean():11.1%} {efficiency.min():6.1%} "
            f"{gap.mean():5.1%} {gap.max():6.1%} {seconds.mean():8.2f}",
            *("refused" if np.isnan(each).any() else f"{each.mean():7.1%}" for each in others),
            flush=True,
        )


def big_wing(holes):
    cell, job = wing(0, robots=12, pitch=160 / holes)
    return cell, job.only(np.linspace(0, len(job) - 1, holes).astype(int).tolist())


def big_cases():
    cell, job = big_wing(20_000)
    failures = failures_for(cell, 0)
    best = plan(cell, job, failures=failures)
    print(
        f"12 robots, 20,000 holes: efficiency {best.efficiency:.2%}, gap {best.gap:.2%}, "
        f"{best.compute_s:.1f} s; greedy {baseline('greedy', cell, job, failures):.2%}"
    )
    huge = plan(*big_wing(200_000), failures=failures)
    ratio = huge.compute_s / best.compute_s
    print(f"200,000 holes: efficiency {huge.efficiency:.2%}, {huge.compute_s:.1f} s, {ratio:.1f}×")
    return best.efficiency >= 0.98 and best.compute_s < 30 and ratio < 15


def replanning():
    """From states along a plan of the reference wing, each with one robot just failed."""
    cell, job = reference_wing()
    problem, best = Problem(cell, job), plan(cell, job)
    timelines = [best.schedule.timelines[name] for name in cell.names]
    times = {math.inf: [], 600.0: []}
    for index, now in enumerate(np.linspace(0, best.makespan_s, 20, endpoint=False)):
        robots, taken = [], set()
        for robot, own in enumerate(timelines):
            row = own.start_s.searchsorted(now, "right") - 1
            place, busy_s = complex(own.x[row], own.y[row]), max(own.end_s[row] - now, 0)
            robots.append(RobotState(place, busy_s, down=robot == index % len(timelines)))
            taken.update(own.task[: row + 1])
        remaining = [task for task, name in enumerate(job.ids) if name not in taken]
        for horizon_s, spent in times.items():
            began = time.process_time()
            replan(problem, robots, remaining, horizon_s)
            spent.append(time.process_time() - began)
    for label, spent in zip(("all that is left", "the next 600 s"), times.values(), strict=True):
        print(
            f"replanning {label}: mean {np.mean(spent):.3f} s, most {max(spent):.3f} s"
            f" ({max(spent) / best.compute_s:.2f} of a whole plan)"
        )
    return max(times[math.inf]) <= 0.1


@click.command(help=__doc__)
@click.option("--draws", default=5, help="Jobs of each family.")
def main(draws):
    met = [replanning(), big_cases()]
    if draws:
        families(draws)
    sys.exit(not all(met))


if __name__ == "__main__":
    main()

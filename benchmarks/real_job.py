"""`best` in the real cell: arms, mass, three cutters that wear out, and each rib's end holes first.

    python -m benchmarks.real_job [--draws N]

The baseline is the same planner blind to tools: it plans as if changes were free, and each robot
then does its tasks in that order, changing as it must. Every plan passes the checker. Times are
CPU time. Exits with 1 if a target is missed.
"""

import sys
from collections import deque

import click
import numpy as np

from cellguard import load_cell
from cellsched.engine import Policy, Problem, execute
from cellsched.planner import plan
from cellsched.schedule import CHANGE, TASK
from cellsched.study import scenarios
from cellsched.tables import read_job
from tests.support.cells import WING
from tests.support.layouts import judge


class AsPlanned(Policy):
    def __init__(self, run, queues):
        self.run, self.queues = run, queues

    def choose(self, robot):
        queue = self.queues[robot]
        while queue and not self.run.pending[queue[0]]:
            queue.popleft()
        return queue[0] if queue else None

    def failed(self, robot, lost):
        if lost is not None and lost not in self.queues[robot]:
            self.queues[robot].appendleft(lost)


def changes(schedule):
    return sum((own.kind == CHANGE).sum() for own in schedule.timelines.values())


def aware(cell, job, failures):
    found = plan(cell, job, failures=failures)
    return found.efficiency, changes(found.schedule), found.gap, found.compute_s


def blind(cell, job, failures):
    robots = tuple(robot.model_copy(update={"tool_change": None}) for robot in cell.robots)
    free = plan(cell.model_copy(update={"robots": robots}), job, failures=failures).schedule
    index = {name: task for task, name in enumerate(job.ids)}
    timelines = (free.timelines[name] for name in cell.names)
    queues = [deque(index[name] for name in own.task[own.kind == TASK]) for own in timelines]
    problem = Problem(cell, job, failures)
    schedule = execute(problem, lambda run: AsPlanned(run, queues))
    return judge(problem, schedule).efficiency, changes(schedule)


def report(label, cell, job, draws):
    """Returns the mean efficiency."""
    rows = [[*aware(cell, job, failures), *blind(cell, job, failures)] for failures in draws]
    efficiency, changed, gap, seconds, unaware, unaware_changed = np.mean(rows, axis=0)
    print(
        f"{label:26} {efficiency:10.2%} {min(rows)[0]:7.2%} {changed:8.1f} {gap:5.1%} "
        f"{seconds:8.1f} {unaware:7.1%} {unaware_changed:8.1f}",
        flush=True,
    )
    return efficiency


@click.command(help=__doc__)
@click.option("--draws", default=20, help="Draws of the paper's failures.")
@click.option("--seed", default=0, help="Tuning used seeds from 1000 up.")
def main(draws, seed):
    cell = load_cell(WING / "real-cell.toml")
    plain, real = (read_job(WING / name, cell) for name in ("job.csv", "real-job.csv"))
    found = scenarios(cell, real, coas=[()], draws=draws, seed=seed, any_time=True)
    print(f"{'':26} efficiency   least  changes   gap  seconds   blind  changes")
    met = [
        report("job.csv", cell, plain, [()]) >= 0.975,
        report("real-job.csv", cell, real, [()]) >= 0.955,
        report("real-job.csv, failures", cell, real, [each.failures for each in found]) >= 0.945,
    ]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()

"""Processor time of the two-stage methods on the reference wing, as ratios to `greedy`'s.

Run as `python -m benchmarks.paper`.
"""

from cellsched.planner import METHODS
from cellsched.study import run_trials, scenarios, summarise, with_speed
from tests.support.paper import reference_wing


def main() -> None:
    cell, job = reference_wing()
    cell = with_speed(cell, 1000)
    methods = [method for method in METHODS if method != "best"]
    trials = list(run_trials(cell, scenarios(cell, job, draws=4), methods, workers=1))
    mean_s = {
        each.method: each.compute_s.mean
        for each in summarise(trials)
        if each.coa is None and each.compute_s
    }
    for method, seconds in mean_s.items():
        print(f"{method:16}{seconds * 1000:6.0f} ms{seconds / mean_s['greedy']:6.2f} × greedy")


if __name__ == "__main__":
    main()

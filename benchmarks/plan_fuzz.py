"""Every method on random cells with arms, mass, rails, zones, tools, order and failures.

A policy that chooses at random joins them. Each plan must pass the checker, or be refused for a
reason of the cell or the method. Run as `python -m benchmarks.plan_fuzz [--help]`.
"""

import re
import sys
from collections import Counter

import click

from cellguard.errors import Refusal
from cellsched.checker import check
from cellsched.engine import Problem
from cellsched.planner import METHODS, plan
from tests.support.layouts import judge
from tests.support.random_jobs import crawls, guard_stops, on_a_whim, random_case, saved_in_ms

_ALL = (*METHODS, "random")


def _outcome(case: tuple, method: str, guarded: bool) -> str:
    cell, job, options = case
    try:
        if method == "random":
            problem = Problem(cell, job, **options)
            judge(problem, schedule := on_a_whim(problem))
        else:
            schedule = plan(cell, job, method=method, **options).schedule
    except (Refusal, AssertionError) as error:
        if not isinstance(error, Refusal) or re.search("fault in|cannot be done", str(error)):
            return f"FAULT: {error}"
        return (
            "refused: " + re.split(r",|;| by \d", re.sub(r"\d+ tasks? \(.*?\)", "…", str(error)))[0]
        )
    if not (saved := check(cell, saved_in_ms(schedule))).ok:
        return f"FAULT: saved in ms, {saved.violations[0].detail}"
    if guarded and (cause := guard_stops(cell, schedule)):
        return f"FAULT: the guard stops, {cause}"
    return "passed, with a slow move" if crawls(cell, schedule) else "passed"


@click.command()
@click.option("--first", default=0, help="The first seed.")
@click.option("--cases", default=500)
@click.option("--method", "methods", type=click.Choice(_ALL), multiple=True, default=_ALL)
@click.option("--guard", is_flag=True, help="Also follow each plan under the guard, with noise.")
def main(first: int, cases: int, methods: tuple[str, ...], guard: bool) -> None:
    outcomes: Counter[str] = Counter()
    for seed in range(first, first + cases):
        case = random_case(seed)
        for method in methods:
            if (outcome := _outcome(case, method, guard)).startswith("FAULT"):
                print(f"seed {seed}, {method}: {outcome}", flush=True)
                outcome = "FAULT"
            outcomes[outcome] += 1
    for outcome, count in outcomes.most_common():
        print(f"{count:6,}  {outcome}")
    sys.exit("FAULT" in outcomes)


if __name__ == "__main__":
    main()

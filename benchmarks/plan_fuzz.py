"""Every method on random cells with arms, mass, rails, zones, tools, order and failures.

Each plan must pass the checker, or be refused for a reason of the cell or the method.
Run as `python -m benchmarks.plan_fuzz [FIRST_SEED] [CASES]`.
"""

import re
import sys
from collections import Counter

from cellguard.errors import Refusal
from cellsched.planner import METHODS, plan
from tests.support.random_jobs import crawls, random_case

_FAULTS = ("fault in cellguard", "cannot be done")


def main(first: int = 0, cases: int = 500) -> int:
    outcomes: Counter[str] = Counter()
    faults = 0
    for seed in range(first, first + cases):
        cell, job, options = random_case(seed)
        for method in METHODS:
            try:
                schedule = plan(cell, job, method=method, **options).schedule
            except Refusal as refusal:
                outcomes["refused: " + re.split(r",|;| by \d", str(refusal))[0]] += 1
                if any(fault in str(refusal) for fault in _FAULTS):
                    faults += 1
                    print(f"seed {seed}, {method}: {refusal}", flush=True)
            else:
                outcomes["passed, with a slow move" if crawls(cell, schedule) else "passed"] += 1
    for outcome, count in outcomes.most_common():
        print(f"{count:6,}  {outcome}")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))

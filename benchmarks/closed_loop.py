"""Do robots with mass come to rest apart? The real monitor and permits, under physics of our own.

python -m benchmarks.closed_loop                     all three parts
python -m benchmarks.closed_loop runs [COUNT [SEED]] robots that try to collide, under faults
python -m benchmarks.closed_loop clearances          what it takes to rest, leave and pass
python -m benchmarks.closed_loop glides              robots that obey their speed limit

The exit status is 1 if any run was inside the rule, or was stopped for no good reason.
"""

import sys
import time
from collections import Counter, defaultdict

import numpy as np

from tests.support.closed_loop import cases
from tests.support.closed_loop.loop import run
from tests.support.closed_loop.scenario import random_scenario


def runs(count=10_000, first_seed=0):
    began = time.process_time()
    gaps, causes, wrong = defaultdict(list), Counter(), []
    for seed in range(first_seed, first_seed + count):
        scenario = random_scenario(seed)
        outcome = run(scenario)
        pair = outcome.least_gap, run(scenario, with_acceleration=False).least_gap
        for label in ("all", " + ".join(scenario.faults) or "no fault"):
            gaps[label].append(pair)
        causes.update(stop["kind"] for stop in outcome.stops)
        if problems := outcome.problems:
            wrong.append(seed)
            print(f"seed {seed}: {problems[0]}", flush=True)
    print(f"{'':32}{'with acceleration':^45}{'without':^27}")
    print(f"{'faults':32}   runs permit inside   nearest  under 10 cm  permit inside   deepest")
    for label, pairs in sorted(gaps.items(), key=lambda item: (len(item[0]), item[0])):
        ours, released = (column[np.isfinite(column)] for column in np.array(pairs).T)
        print(
            f"{label:32}{len(pairs):7,}{len(ours):7,}{(ours < 0).sum():7,}"
            f"{1000 * ours.min(initial=np.inf):7.1f} mm{(ours < 0.1).sum():13,}"
            f"{len(released):8,}{(released < 0).sum():7,}{-1000 * released.min(initial=0):7.0f} mm"
        )
    print("stops:", ", ".join(f"{kind} {n:,}" for kind, n in causes.most_common()))
    print(f"stops for breaking limits: {causes['invalid_pose']}")
    print(f"{(time.process_time() - began) / count:.3f} s of CPU for each run and its twin")
    return not wrong


def clearances():
    print(f"{'clearance needed':22}permit_s 0.25  permit_s 0.08")
    for name in cases.MANOEUVRES:
        needed = (cases.clearance_needed(name, permit_s) for permit_s in (0.25, 0.08))
        print(f"{name:22}" + "".join(f"{gap:11.3f} m  " for gap in needed))
    return True


def glides():
    print(f"{'obeying speed_limit':26}stops  least gap  speed at the end")
    stops = 0
    for name, scenario in (cases.GLIDES | cases.GOING_ON).items():
        outcome = run(scenario)
        stops += len(outcome.stops) + (not outcome.had_permit)
        print(
            f"{name:26}{len(outcome.stops):5}{outcome.least_gap:9.3f} m"
            f"{outcome.last_speeds[0]:14.3f} m/s"
        )
    return not stops


if __name__ == "__main__":
    parts = {part.__name__: part for part in (clearances, glides, runs)}
    name, *numbers = sys.argv[1:] or [None]
    if name not in (None, *parts):
        sys.exit(__doc__)
    passed = [part(*map(int, numbers)) for key, part in parts.items() if name in (None, key)]
    sys.exit(not all(passed))

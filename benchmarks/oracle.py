"""Missed and needless stops over 100,000 random motions, against the brute-force oracle."""

import sys

import numpy as np

from tests.support.motions import monitor_stops, random_trial


def main(count=100_000):
    rng = np.random.default_rng(2)
    for label, shapes, share in (("discs", False, 0.9), ("arms and tools", True, 0.1)):
        trials = (random_trial(rng, shapes) for _ in range(round(count * share)))
        clearance, stopped = np.array([(t.clearance, monitor_stops(t, rng)) for t in trials]).T
        violating, stopped = clearance < -1e-9, stopped.astype(bool)
        needless = clearance[stopped & ~violating]
        print(
            f"{label}: {violating.sum():,} violating, {(violating & ~stopped).sum()} missed; "
            f"{(~violating).sum():,} clear, {len(needless)} stopped "
            f"({len(needless) / (~violating).sum():.2%}), the clearest of them by "
            f"{needless.max(initial=0) * 1000:.3f} mm; {(clearance > 2e-4).sum():,} clear by over "
            f"0.2 mm, {(needless > 2e-4).sum()} stopped"
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

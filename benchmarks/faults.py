"""Inject faults into a running cell, and time the permit at a Modbus peer and at an `Interlock`.

    nice -n -15 python -m benchmarks.faults [--rounds 12] [--only WORD] [--seed 1]

Needs root, iproute2 and nftables. It makes three network namespaces and a small tmpfs, and removes
them. Exits with 1 if a permit outlived its bound or came back without a reset.
"""

import argparse
import math
import os
import random
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from benchmarks.rig import network
from benchmarks.rig.cell import OBSERVERS, Rig
from benchmarks.rig.faults import catalogue
from tests.support.mixed_cell import BASE_X, PORTS, MixedCell

HOLD_S = 0.7  # Longer than any bound.
QUIET_S = 0.5  # How long a healed cell is watched for a permit that comes back.


@dataclass
class Outcome:
    delays_s: dict[str, float]
    stopped_early: bool
    came_back: list[str]
    reason: str | None


def inject(rig, fault, robot, chance):
    """One injection. A fault that need not stop the cell is followed by a violation."""
    rig.arm()
    time.sleep(chance.uniform(0.1, 0.2))
    rig.changes.clear()
    if not all(rig.permits().values()):
        return None
    intruder = chance.choice([name for name in BASE_X if name != robot])
    with fault.during(rig, robot) as began:
        if not fault.stops:
            time.sleep(chance.uniform(0.3, 0.8))
            began = time.monotonic()
            rig.tell(intruder, "intrude")
        time.sleep(HOLD_S)
        reason = rig.interlock.reason
        rig.tell(intruder, "well")
    rig.wait_until_whole()
    time.sleep(QUIET_S)
    changes = list(rig.changes)
    delays_s = {
        name: min((t for t, who, _ in changes if who == name), default=math.inf) - began
        for name in OBSERVERS
    }
    came_back = [who for _, who, permit in changes if permit]
    return Outcome(delays_s, min(delays_s.values()) < 0, came_back, reason)


def campaign(rig, faults, rounds, chance):
    outcomes, spoilt = {fault: [] for fault in faults}, 0
    for number in range(rounds):
        robot = list(BASE_X)[number % len(BASE_X)]
        for fault in chance.sample(faults, len(faults)):
            while (outcome := inject(rig, fault, robot, chance)) is None:
                spoilt += 1
                print(f"stopped before an injection: {rig.interlock.reason}", flush=True)
            outcomes[fault].append(outcome)
            verdict = "FAILED" if failed(fault, outcome) else "ok"
            print(f"{verdict}: {fault.name} ({robot}): {outcome}", file=sys.stderr)
    return outcomes, spoilt


def failed(fault, outcome):
    return bool(outcome.came_back) or max(outcome.delays_s.values()) > fault.bound_s


def report(outcomes, spoilt):
    """Print a table, and say whether the campaign passed."""
    print("| fault | bound, ms | PLC, ms | interlock, ms | stopped before the violation |")
    print("|---|---|---|---|---|")
    for fault, runs in outcomes.items():
        worst = [max(0, *(run.delays_s[name] for run in runs)) * 1000 for name in OBSERVERS]
        early = "" if fault.stops else f"{sum(run.stopped_early for run in runs)} of {len(runs)}"
        cells = [f"{ms:.0f}" for ms in (fault.bound_s * 1000, *worst)]
        print("|", " | ".join([fault.name, *cells, early]), "|")
    everything = [(fault, run) for fault, runs in outcomes.items() for run in runs]
    failures = sum(failed(*pair) for pair in everything)
    print(f"{len(everything)} injections, {failures} failed; {spoilt} stops with no fault injected")
    print(f"nice {os.nice(0)}, load average {os.getloadavg()[2]:.1f}")
    return not failures


@contextmanager
def small_disk(folder):
    folder.mkdir()
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=8m", "tmpfs", folder], check=True)
    try:
        yield folder
    finally:
        subprocess.run(["umount", folder], check=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rounds", type=int, default=12, help="injections of each fault")
    parser.add_argument("--only", default="", help="only the faults with this in their name")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    if os.geteuid() != 0:
        parser.error("making network namespaces needs root")
    ports = {name: 5560 + index for index, name in enumerate(PORTS)}
    cell = MixedCell(ports, network.GUARD, network.ROBOTS)
    with (
        tempfile.TemporaryDirectory() as name,
        small_disk(Path(name, "disk")) as disk,
        network.Network().built() as net,
        Rig(cell, Path(name), disk, net.prefix).running() as rig,
    ):
        faults = [fault for fault in catalogue(net) if options.only in fault.name]
        passed = report(*campaign(rig, faults, options.rounds, random.Random(options.seed)))
    raise SystemExit(0 if passed else 1)


if __name__ == "__main__":
    main()

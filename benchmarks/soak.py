"""Guard a sound cell for a long time, and watch for needless stops and growing memory.

    python -m benchmarks.soak [--minutes 30]

Four robots on four kinds of link draw circles, while a PLC polls, an interlock listens, metrics
are scraped and the guard records. Exits with 1 after any loss of the permit, or 2 MB of growth.
Run it as root: the robots and observers stand for other machines, so they get real-time priority.
"""

import argparse
import os
import statistics
import tempfile
import time
from pathlib import Path

from benchmarks.rig.cell import Rig
from cellguard.daemon.launch import free_ports
from tests.support.links import scrape
from tests.support.mixed_cell import BASE_X, PORTS, MixedCell

SCRAPE_EVERY_S = 5
WARM_UP_SHARE = 0.1
MOST_GROWTH_MB = 2
DYNAMICS = """
max_speed = 1.2
acceleration = 2.0
deceleration = 4.0
reaction_s = 0.05
pose_error = 0.002
"""


def give_priority(pid):
    for thread in Path(f"/proc/{pid}/task").iterdir():
        os.sched_setscheduler(int(thread.name), os.SCHED_FIFO, os.sched_param(1))


def soak(rig, seconds):
    """The scrapes, and why the permit was lost each time that it was."""
    rig.wait_until_whole()
    for pid in (os.getpid(), *(rig.processes[name].pid for name in BASE_X)):
        give_priority(pid)
    rig.arm()
    loads = []
    scrapes, losses, began = [scrape(*rig.cell.address("metrics"))], [], time.monotonic()
    while time.monotonic() - began < seconds:
        time.sleep(SCRAPE_EVERY_S)
        scrapes.append(scrape(*rig.cell.address("metrics")))
        loads.append(os.getloadavg()[0])
        # Both observers latch, so a loss between two looks still shows.
        if not all((permits := rig.permits()).values()):
            losses.append(f"at {time.monotonic() - began:.0f} s {permits}: {rig.interlock.reason}")
            print("lost the permit", losses[-1], flush=True)
            rig.arm()
    print(f"load average: {statistics.mean(loads):.1f} on average, {max(loads):.1f} at most")
    return scrapes, losses


def report(scrapes, losses, seconds):
    """Print the figures, and say whether the soak passed."""
    first, last = scrapes[0], scrapes[-1]
    gained = {key: value - first.get(key, 0) for key, value in last.items()}
    memory = [s["process_resident_memory_bytes",] / 1e6 for s in scrapes]
    warm = memory[int(len(memory) * WARM_UP_SHARE) :]
    beats = gained["cellguard_loop_latency_seconds_count",]
    buckets = {k[1]: n for k, n in gained.items() if k[0].endswith("latency_seconds_bucket")}
    poses = sum(n for key, n in gained.items() if key[0] == "cellguard_poses_total")
    print(f"{seconds / 60:g} minutes")
    print(f"poses: {poses:,.0f}; heartbeats: {beats:,.0f}; losses of the permit: {len(losses)}")
    sixths = (memory[(len(memory) - 1) * sixth // 6] for sixth in range(7))
    print("memory at even intervals, MB:", ", ".join(f"{mb:.2f}" for mb in sixths))
    print(f"open files: {first['process_open_fds',]:.0f}, then {last['process_open_fds',]:.0f}")
    print(f"processor: {gained['process_cpu_seconds_total',] / seconds:.1%} of one core")
    for share in (0.5, 0.99, 1.0):
        bound = next(bound for bound, count in buckets.items() if count >= share * beats)
        print(f"longest turn of the loop, in {share:.0%} of heartbeats: under {bound} s")
    return not losses and max(warm) - warm[0] < MOST_GROWTH_MB


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--minutes", type=float, default=30)
    seconds = parser.parse_args().minutes * 60
    cell = MixedCell(dict(zip(PORTS, free_ports(len(PORTS)), strict=True)), dynamics=DYNAMICS)
    with tempfile.TemporaryDirectory() as name, Rig(cell, Path(name), Path(name)).running() as rig:
        passed = report(*soak(rig, seconds), seconds)
    raise SystemExit(0 if passed else 1)


if __name__ == "__main__":
    main()

"""Which remedy keeps a Python loop on time on a busy machine. Run it as root, beside other work.

    python -m benchmarks.stalls [--minutes 5]

Each contender is shaped like the guard: a loop that wakes every 4 ms, and a helper thread that
holds the interpreter for a moment every 10 ms. They all run at once, so under the same load.
"""

import argparse
import multiprocessing
import os
import threading
import time
from pathlib import Path

from cellguard.daemon import realtime

LATE_S = 0.1


def nice():
    for thread in threading.enumerate():
        os.setpriority(os.PRIO_PROCESS, thread.native_id, -15)


def nice_session():
    os.setsid()
    Path("/proc/self/autogroup").write_text("-15")
    nice()


def realtime_loop():
    os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(realtime.LOOP_PRIORITY))


REMEDIES = {
    "nice -15": nice,
    "nice -15 for its session too": nice_session,
    "real-time, the loop alone": realtime_loop,
    "real-time, every thread": realtime.claim,
}


def helper():
    while True:
        time.sleep(0.01)
        sum(range(20_000))


def contend(name, seconds):
    threading.Thread(target=helper, daemon=True).start()
    REMEDIES[name]()
    gaps, began = [], time.monotonic()
    while (before := time.monotonic()) < began + seconds:
        time.sleep(0.004)
        gaps.append(time.monotonic() - before)
    return f"| {name} | {max(gaps) * 1000:.0f} | {sum(gap > LATE_S for gap in gaps)} |"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--minutes", type=float, default=5)
    seconds = parser.parse_args().minutes * 60
    with multiprocessing.get_context("spawn").Pool(len(REMEDIES)) as pool:
        rows = pool.starmap(contend, [(name, seconds) for name in REMEDIES], chunksize=1)
    print(f"| remedy | longest gap, ms | gaps over {LATE_S} s |", "|---|---|---|", *rows, sep="\n")
    print(f"load average {os.getloadavg()[1]:.1f}")


if __name__ == "__main__":
    main()

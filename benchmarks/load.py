"""32 robots at 250 Hz each, for a minute, against a real guard with the default timings."""

import math
import os
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from tests.support.guard import running_guard, write_cell

ROBOTS = 32
RATE_HZ = 250
SECONDS = 60
BRAKING = "reaction_s = 0.05\ndeceleration = 5.0\nmax_speed = 2.0\n"


def usage(pid):
    """A process's processor time in seconds and resident memory in MB, on Linux."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    ticks, pages = int(fields[11]) + int(fields[12]), int(fields[21])
    return ticks / os.sysconf("SC_CLK_TCK"), pages * os.sysconf("SC_PAGE_SIZE") / 1e6


def main():
    tables = "".join(f'[[robot]]\nname = "r{n}"\nd_ee = 1.0\n{BRAKING}' for n in range(ROBOTS))
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        cell = write_cell(folder, tables, stale_after_s=0.25, permit_s=0.25)
        guard = stack.enter_context(running_guard(cell, "--auto-arm"))
        publishers = [stack.enter_context(guard.publisher()) for _ in range(ROBOTS)]
        began, readings = time.monotonic(), []
        for tick in range(SECONDS * RATE_HZ):
            t = tick / RATE_HZ
            time.sleep(max(began + t - time.monotonic(), 0))
            for n, publisher in enumerate(publishers):
                # Circles at 1 m/s on a grid; neighbours pass with 10 cm to spare.
                row, column = divmod(n, 8)
                angle = 4 * t + math.pi * (row + column)
                x, y = 1.9 * column + math.cos(angle) / 4, 1.9 * row + math.sin(angle) / 4
                publisher.send(f"r{n}", x, y, t=t)
            if tick in (5 * RATE_HZ, SECONDS * RATE_HZ - 1):
                readings.append((t, *usage(guard.process.pid)))
        time.sleep(0.1)
        status = guard.ask("status")
    sent, taken = ROBOTS * SECONDS * RATE_HZ, sum(r["poses"] for r in status["robots"].values())
    (t0, cpu0, mb0), (t1, cpu1, mb1) = readings
    print(f"{sent:,} poses sent, {sent - taken} lost, stopped by {status['cause'] or 'nothing'}")
    print(f"the guard used {(cpu1 - cpu0) / (t1 - t0):.0%} of a core")
    print(f"memory {mb0:.1f} MB at {t0:.0f} s, {mb1:.1f} MB at {t1:.0f} s ({mb1 / mb0:.3f}×)")


if __name__ == "__main__":
    main()

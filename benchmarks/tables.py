"""How fast tables and pose logs are read, and in how much memory.

    python -m benchmarks.tables [HOURS]

Each case runs in a process of its own. The baseline is the plain way to read a table: the standard
library's csv.DictReader, with float() on the numbers and no checks.
"""

import csv
import multiprocessing
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from cellguard.cell import Cell
from cellreplay.logs import open_logs
from cellsched.tables import read_schedule

ROWS = 1_000_000
ROBOTS, RATE_HZ = 4, 250
CELL = Cell(units="m", alpha=1.5, robots=[{"name": f"r{n}", "d_ee": 0.5} for n in range(40)])
SPELLINGS = {
    "plain": lambda text: text,
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "quoted": lambda text: '"' + text[:-1].replace(",", '","').replace("\n", '"\n"') + '"\n',
}


def schedule_text():
    places = np.random.default_rng(0).uniform(-5, 5, (ROWS, 2)).round(6).tolist()
    return "robot,kind,task,x,y,start_s,end_s\n" + "".join(
        f"r{n % 40},task,h{n},{x},{y},{n * 0.75},{n * 0.75 + 29.5}\n"
        for n, (x, y) in enumerate(places)
    )


def write_log(path, hours, *, shuffled=False):
    """One second of poses, written again and again with other whole seconds."""
    random = np.random.default_rng(0)
    tails = [
        f".{tick * 1000 // RATE_HZ:03},r{robot},{random.uniform(-5, 5):.6f},{random.random():.6f}\n"
        for tick in range(RATE_HZ)
        for robot in range(ROBOTS)
    ]
    seconds = round(hours * 3600)
    with path.open("w") as file:
        file.write("t,robot,x,y\n")
        for second in random.permutation(seconds) if shuffled else range(seconds):
            file.write(str(second).join(["", *tails]))


def baseline(path):
    with path.open(newline="") as file:
        rows = csv.DictReader(file)
        numeric = [name for name in rows.fieldnames if name not in ("robot", "kind", "task")]
        return sum(bool([float(row[name]) for name in numeric]) for row in rows)


def schedule(path):
    return len(read_schedule(path, CELL))


def log(path):
    with open_logs(CELL, [path]) as poses:
        return sum(len(chunk.t) for chunk in poses.chunks())


def timed(read, path):
    start = time.process_time()
    rows = read(path)
    return rows, (time.process_time() - start) / rows * 1e6, peak_megabytes()


def peak_megabytes():
    # On Linux, getrusage also counts the parent's peak.
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def report(name, read, path, baseline_us=None):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        rows, us, megabytes = pool.apply(timed, (read, path))
    ratio = (baseline_us or us) / us
    print(f"{name:28}{rows:12,} rows{us:7.2f} µs a row{ratio:6.1f}× baseline{megabytes:6.0f} MB")
    return us


def main(hours):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        path.write_text(text := schedule_text())
        plain_us = report("schedule, baseline", baseline, path)
        for name, spell in SPELLINGS.items():
            path.write_text(spell(text))
            report(f"schedule, {name}", schedule, path, plain_us)
        write_log(path, hours / 10)
        plain_us = report("log, baseline", baseline, path)
        for length, shuffled in ((hours / 10, False), (hours / 10, True), (hours, False)):
            write_log(path, length, shuffled=shuffled)
            report(f"log, {length:g} h{', shuffled' * shuffled}", log, path, plain_us)


if __name__ == "__main__":
    main(float(sys.argv[1]) if len(sys.argv) > 1 else 10)

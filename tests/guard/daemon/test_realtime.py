"""Real-time priority where it is permitted, but never during a flood."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from cellguard.daemon.realtime import Governor
from tests.support.guard import running_guard, wait_until, write_cell


def test_a_flood_runs_at_normal_priority_until_two_seconds_after_it():
    used, changes = 0.0, []
    governor = Governor(lambda on: changes.append((now, on)), lambda: used)
    for tick in range(80):
        now = tick / 8
        used += (1.0 if 1 < now <= 3 or 4 < now <= 4.5 else 0.7) / 8
        governor.review(now)
    assert changes == [(1.25, False), (6.75, True)]


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")
def test_the_log_says_truly_how_the_guard_runs_and_what_it_leaves_out(tmp_path):
    log = tmp_path / "log.jsonl"
    with running_guard(write_cell(tmp_path), "--log", log, "--record", tmp_path) as guard:
        wait_until(lambda: "priority" in log.read_text())
        process = Path(f"/proc/{guard.process.pid}")
        threads = [int(task.name) for task in (process / "task").iterdir()]
        realtime = {os.sched_getparam(thread).sched_priority > 0 for thread in threads}
        locked_kb = int((process / "status").read_text().partition("VmLck:")[2].split()[0])
    lines = [json.loads(line)["detail"] for line in log.read_text().splitlines()[:5]]
    assert lines[3] == "not covered: arms (no arm_width); the room to stop (no acceleration)"
    assert realtime == {"real-time priority," in log.read_text()}
    assert (locked_kb > 0) == ("memory locked" in log.read_text())


CLAIM_AT_ONCE = """
import contextlib, os, time, zmq
from cellguard.daemon import realtime
# On one core and first in, first out, no other thread runs until this one sleeps.
os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
with contextlib.suppress(PermissionError):
    os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))
socket = zmq.Context().socket(zmq.PUB)
realtime.claim()
time.sleep(0.1)
print(len({os.sched_getparam(int(t)).sched_priority > 0 for t in os.listdir("/proc/self/task")}))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")
def test_threads_that_have_only_just_been_made_get_the_priority_too():
    assert subprocess.check_output([sys.executable, "-c", CLAIM_AT_ONCE]) == b"1\n"

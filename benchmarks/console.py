"""Pose-to-stop latency of a guard whose console serves ten pages, against one with no console.

A page is a process that asks for the state ten times a second, as the real one does.
"""

import multiprocessing
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager
from http.client import HTTPConnection
from pathlib import Path

from benchmarks.latency import Contender, compare, real_guard
from cellguard.daemon.launch import free_ports
from tests.support.guard import running_guard, write_cell

PAGES = 10


def page(port):
    connection = HTTPConnection("127.0.0.1", port)
    for _ in range(6000):
        connection.request("GET", f"/api/state?since={time.time_ns() // 1000}")
        connection.getresponse().read()
        time.sleep(0.1)


@contextmanager
def watched_guard():
    with ExitStack() as stack:
        cell = write_cell(Path(stack.enter_context(tempfile.TemporaryDirectory())))
        settings, (port,) = stack.enter_context(running_guard(cell)).settings, free_ports(1)
        command = [
            sys.executable,
            "-m",
            "cellguard",
            "console",
            cell,
            "--listen",
            f"127.0.0.1:{port}",
        ]
        console = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE))
        stack.callback(console.terminate)
        console.stdout.readline()
        for _ in range(PAGES):
            (
                process := multiprocessing.get_context("spawn").Process(target=page, args=[port])
            ).start()
            stack.callback(process.kill)
        yield Contender(stack, settings.poses, settings.events, settings.control)


if __name__ == "__main__":
    compare({"no console": real_guard(), "ten pages": watched_guard()})

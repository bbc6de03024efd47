"""A guard in a process of its own, on free loopback ports: for the demo, tests and benchmarks."""

import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from cellguard.cell.cellfile import load_cell
from cellguard.client import NoAnswer, request
from cellguard.errors import Refusal


def free_ports(count: int) -> list[int]:
    return [_reserve_port() for _ in range(count)]


def _reserve_port() -> int:
    """A connection that has just closed keeps the system from handing its port to anyone else for
    a minute, yet a server that asks for the port by number gets it."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = server.getsockname()
        with socket.create_connection(address):
            server.accept()[0].close()
    return int(address[1])


def free_endpoints() -> dict[str, str]:
    """The keys of a `[guard]` table that collides with no other guard."""
    ports = zip(("poses", "events", "control", "conductor"), free_ports(4), strict=True)
    return {key: f"tcp://127.0.0.1:{port}" for key, port in ports}


@contextmanager
def launched(
    cell: Path, options: Sequence[str] = (), *, log: int | IO[bytes] = subprocess.DEVNULL
) -> Iterator[subprocess.Popen[bytes]]:
    """Start `cellguard run`, wait until it answers, and end it afterwards."""
    settings = load_cell(cell).guard
    command = [sys.executable, "-m", "cellguard", "run", str(cell), *options]
    process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log)
    try:
        deadline = time.monotonic() + 60
        while True:
            try:
                request(settings.control, {"cmd": "status"}, keys=settings.keys, timeout_s=0.15)
                break
            except NoAnswer:
                if process.poll() is not None or time.monotonic() > deadline:
                    raise Refusal("the guard did not start") from None
        yield process
    finally:
        process.terminate()
        try:
            process.wait(timeout=5)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()

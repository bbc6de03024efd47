"""Pose-to-stop latency of a real guard, against a bare ZeroMQ and msgpack relay in the same run.

The time runs from just before an overlapping pose is sent until `estop` has been received. The
contenders take turns, trial by trial. All have real-time priority if it is permitted.
"""

import multiprocessing
import statistics
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import msgpack
import zmq

from cellguard import PosePublisher
from cellguard.daemon import realtime
from cellguard.daemon.launch import free_endpoints
from cellguard.transport import zmq_sockets
from cellguard.transport.wire import decode, encode
from tests.support.guard import running_guard, write_cell

TRIALS = 2000
IDLE_S = 0.004

APART, OVERLAPPING = 2.0, 0.1


def relay(poses, events):
    """The least that any guard must do: receive, decode, look, encode, send."""
    context = zmq.Context()
    inlet, outlet = context.socket(zmq.SUB), context.socket(zmq.PUB)
    inlet.subscribe(b"")
    inlet.bind(poses)
    outlet.bind(events)
    realtime.claim()
    while True:
        pose = msgpack.unpackb(inlet.recv())
        if pose["robot"] == "b" and pose["x"] < 1:
            stop = {"kind": "separation", "robots": ["a", "b"], "clearance": pose["x"] - 1}
            outlet.send_multipart([b"estop", msgpack.packb(stop)])


class Contender:
    def __init__(self, stack, poses, events, control=None):
        self._publisher = stack.enter_context(PosePublisher(poses))
        self._stops = stack.enter_context(zmq_sockets.connect(zmq.SUB, events))
        self._stops.subscribe(b"estop")
        self._stops.rcvtimeo = 10_000
        self._control = control and stack.enter_context(zmq_sockets.connect(zmq.REQ, control))
        assert self._publisher.wait(30)
        time.sleep(0.5)  # For the subscription to arrive.

    def trial(self):
        send = self._publisher.send
        while not self._stand_apart():
            pass
        # Ordinary poses come before the one that counts, as they would in a cell.
        for _ in range(2):
            time.sleep(IDLE_S)
            send("a", 0, 0)
            send("b", APART, 0)
        time.sleep(IDLE_S)
        began = time.perf_counter()
        send("b", OVERLAPPING, 0)
        self._stops.recv()
        elapsed = time.perf_counter() - began
        cause = decode(self._stops.recv())
        assert cause["kind"] == "separation", cause
        return elapsed

    def _stand_apart(self):
        for _ in range(2):
            self._publisher.send("a", 0, 0)
            self._publisher.send("b", APART, 0)
            time.sleep(0.001)
        if not self._control:
            return True
        self._control.send(encode({"cmd": "reset", "by": "benchmark"}))
        return decode(self._control.recv())["ok"]


@contextmanager
def bare_relay():
    endpoints = free_endpoints()
    ends = endpoints["poses"], endpoints["events"]
    process = multiprocessing.get_context("spawn").Process(target=relay, args=ends, daemon=True)
    process.start()
    try:
        with ExitStack() as stack:
            yield Contender(stack, *ends)
    finally:
        process.kill()


@contextmanager
def real_guard(*options):
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        cell = write_cell(folder)
        settings = stack.enter_context(running_guard(cell, *options)).settings
        yield Contender(stack, settings.poses, settings.events, settings.control)


def compare(contenders, trials=TRIALS):
    """Print each one's median and 99th percentile, and its ratio to the first."""
    with ExitStack() as stack:
        ready = {label: stack.enter_context(contender) for label, contender in contenders.items()}
        print(realtime.claim()[1])
        rounds = [[contender.trial() * 1e6 for contender in ready.values()] for _ in range(trials)]
    columns = list(zip(*rounds, strict=True))
    for label, times in zip(contenders, columns, strict=True):
        median, p99 = statistics.median(times), statistics.quantiles(times, n=100)[-1]
        ratio = median / statistics.median(columns[0])
        print(f"{label:14} median {median:5.0f} µs ({ratio:.2f}×), p99 {p99:5.0f} µs")


if __name__ == "__main__":
    compare({"bare relay": bare_relay(), "guard": real_guard()})

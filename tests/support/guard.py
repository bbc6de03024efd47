"""A real guard process, and the bare ZeroMQ peers that talk to it."""

import json
import threading
import time
from contextlib import ExitStack, contextmanager

import msgpack
import zmq

from cellguard.cell.cellfile import load_cell
from cellguard.client import PosePublisher, request
from cellguard.daemon.launch import free_endpoints, launched
from cellguard.transport import zmq_sockets

TWO_ROBOTS = """
[[robot]]
name = "a"
d_ee = 1.0

[[robot]]
name = "b"
d_ee = 1.0
"""

# Long enough that a busy machine causes no stop of its own.
PATIENT = {"stale_after_s": 20.0, "permit_s": 20.0}


def wait_until(condition, timeout_s=30.0):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.01)
    return value


def write_cell(folder, tables=TWO_ROBOTS, *, units="m", alpha=1.0, **guard):
    """A cell file on free ports. `guard` overrides the keys of its patient [guard] table."""
    keys = {**free_endpoints(), **PATIENT, **guard}
    lines = [f"{key} = {json.dumps(value)}" for key, value in keys.items()]
    path = folder / "cell.toml"
    path.write_text(
        "\n".join([f'units = "{units}"', f"alpha = {alpha}", "[guard]", *lines, tables])
    )
    return path


class Guard:
    def __init__(self, path, process, stack):
        self.path, self.process, self._stack = path, process, stack
        self.settings = load_cell(path).guard

    def ask(self, cmd, **fields):
        message = {"cmd": cmd, "by": "test", **fields}
        return request(self.settings.control, message, keys=self.settings.keys, timeout_s=30)

    def reset(self):
        """Reset as soon as the guard lets us."""
        wait_until(lambda: self.ask("reset")["ok"])

    def wait_for(self, state):
        """The status, once it shows `state`."""
        return wait_until(lambda: (status := self.ask("status"))["state"] == state and status)

    def subscribe(self):
        """A listener that has had its first message, and so misses nothing from now on."""
        socket = zmq_sockets.connect(zmq.SUB, self.settings.events, self.settings.keys, ("listen",))
        self._stack.enter_context(socket).subscribe(b"")
        assert socket.poll(30_000)
        return Listener(socket)

    def publisher(self):
        publisher = PosePublisher(self.settings.poses, keys=self.settings.keys)
        assert publisher.wait(30)
        return publisher

    def stream(self, rate_hz=100, **places):
        """Robots that stand at `places` and keep saying so. Change `.places` to move them."""
        return self._stack.enter_context(Stream(self.settings, places, rate_hz))


class Listener:
    def __init__(self, socket):
        self.socket = socket

    def next(self, topic, matching=lambda body: True, timeout_s=30.0):
        deadline = time.monotonic() + timeout_s
        while self.socket.poll(max(deadline - time.monotonic(), 0) * 1000):
            heard, payload = self.socket.recv_multipart()
            if heard.decode() == topic and matching(body := msgpack.unpackb(payload)):
                return body
            if time.monotonic() > deadline:
                break
        raise AssertionError(f"no such {topic} message came")


class Stream:
    def __init__(self, settings, places, rate_hz):
        self.places = places
        self._publisher = PosePublisher(settings.poses, keys=settings.keys)
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._send, args=(1 / rate_hz,), daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *exception):
        self._done.set()
        self._thread.join()
        self._publisher.close()

    def _send(self, period_s):
        while not self._done.wait(period_s):
            for robot, place in list(self.places.items()):
                self._publisher.send(robot, *place)


@contextmanager
def running_guard(path, *options, **launch):
    with launched(path, [str(option) for option in options], **launch) as process, ExitStack() as s:
        yield Guard(path, process, s)

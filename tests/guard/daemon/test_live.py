"""A real `cellguard run` process, over real sockets."""

import hashlib
import json
import os
import queue
import signal
import socket
import threading
import time
from contextlib import ExitStack, suppress

import pytest
import zmq

from cellguard import Interlock
from cellguard.daemon.launch import free_ports
from cellguard.transport.wire import encode
from tests.support.cli import cellguard
from tests.support.guard import running_guard, wait_until, write_cell

APART = {"a": (0, 0), "b": (2, 0)}


def test_an_operator_sees_a_stop_recovers_and_resumes(tmp_path):
    cell, log = write_cell(tmp_path, recover_speed=1000), tmp_path / "log.jsonl"
    with running_guard(cell, "--log", log) as guard:
        listener = guard.subscribe()
        first = listener.next("state")
        assert (first["permit"], first["cause"]["kind"]) == (False, "startup")
        assert first["cell"] == hashlib.sha256(cell.read_bytes()).hexdigest()
        stream = guard.stream(**APART)
        guard.reset()
        stream.places["b"] = (0.99, 0)
        estop = listener.next("estop")
        assert (estop["kind"], estop["robots"]) == ("separation", ["a", "b"])
        assert estop["clearance"] == pytest.approx(-0.01)
        assert guard.subscribe().next("state")["cause"] == estop, "a late joiner learns the cause"

        assert "STOP  separation: a and b overlap by 0.01 m" in cellguard("status", cell).stdout
        refused = cellguard("reset", cell, "--by", "ann")
        assert (refused.exit_code, refused.stderr[:25]) == (1, "reset refused: separation")
        assert cellguard("reset", cell, "--recover").exit_code == 0
        stream.places["b"] = (1.5, 0)
        wait_until(lambda: cellguard("reset", cell).exit_code == 0)
        status = json.loads(cellguard("status", cell, "--json").stdout)
        assert (status["state"], status["clearances"][0]["clearance"]) == ("run", 0.5)
        assert cellguard("stop", cell, "--by", "bo").exit_code == 0
        assert listener.next("estop")["detail"] == "stopped by bo"
    lines = [json.loads(line) for line in log.read_text().splitlines()]
    assert {"event": "command", "cmd": "reset", "by": "ann", "ok": False}.items() <= next(
        line for line in lines if line.get("by") == "ann"
    ).items()


def test_silence_stops_the_cell_with_no_message_to_wake_the_guard(tmp_path):
    with running_guard(write_cell(tmp_path, stale_after_s=1.5)) as guard:
        listener, stream = guard.subscribe(), guard.stream(**APART)
        guard.reset()
        stream.places.clear()
        assert listener.next("estop")["kind"] == "stale"
        assert not guard.ask("reset")["ok"]


def test_one_slow_pose_among_a_thousand_a_second_stops_the_cell(tmp_path):
    with running_guard(write_cell(tmp_path), "--auto-arm") as guard:
        listener = guard.subscribe()
        guard.stream(1000, a=(0, 0))
        with guard.publisher() as slow:
            slow.send("b", 2, 0)
            guard.wait_for("run")
            slow.send("b", 0.999, 0)
            slow.send("b", 2, 0)
            assert listener.next("estop")["kind"] == "separation"


def test_a_paused_guard_loses_its_clients_and_wakes_into_a_latched_stop(tmp_path):
    cell, losses = write_cell(tmp_path, stale_after_s=1.5, permit_s=1.5), queue.Queue()
    with running_guard(cell) as guard, Interlock(guard.settings.events, on_loss=losses.put) as lock:
        guard.stream(1000, **APART)
        guard.reset()
        assert lock.wait(30)
        guard.process.send_signal(signal.SIGSTOP)
        try:
            assert losses.get(timeout=30) == "the guard's heartbeats ceased"
            time.sleep(0.5)
        finally:
            guard.process.send_signal(signal.SIGCONT)
        assert not guard.ask("reset")["ok"]
        assert guard.ask("status")["cause"]["kind"] == "guard_fault"
        wait_until(lambda: not guard.ask("status")["standing"])
        assert not lock.permit
        guard.reset()
        assert lock.wait(30)


def test_sigterm_publishes_a_stop_even_with_a_blocked_terminal_and_a_deaf_subscriber(tmp_path):
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    with suppress(BlockingIOError):
        while True:
            os.write(writer, bytes(4096))
    os.set_blocking(writer, True)
    with running_guard(write_cell(tmp_path, heartbeat_s=0.001), "--auto-arm", log=writer) as guard:
        guard.subscribe()
        guard.stream(**APART)
        guard.wait_for("run")
        listener = guard.subscribe()
        guard.process.terminate()
        assert listener.next("estop")["detail"] == "stopped by SIGTERM"
        assert listener.next("state")["permit"] is False
        assert guard.process.wait(30) == 0
    os.close(reader)
    os.close(writer)


class Cable:
    """A TCP relay whose present connections can go dead without being closed."""

    def __init__(self, stack, target_port):
        self._stack, self._target_port, self._cuts = stack, target_port, 0
        self._listener = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
        self.endpoint = f"tcp://127.0.0.1:{self._listener.getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def cut(self):
        self._cuts += 1

    def _accept(self):
        with suppress(OSError):
            while True:
                near = self._stack.enter_context(self._listener.accept()[0])
                far = self._stack.enter_context(
                    socket.create_connection(("127.0.0.1", self._target_port))
                )
                for ends in ((near, far), (far, near)):
                    threading.Thread(
                        target=self._carry, args=(*ends, self._cuts), daemon=True
                    ).start()

    def _carry(self, source, sink, cuts):
        with suppress(OSError):
            while (data := source.recv(65536)) and cuts == self._cuts:
                sink.sendall(data)


def test_a_link_that_dies_unclosed_is_dialled_again_and_the_stop_stays(tmp_path):
    with ExitStack() as stack:
        (port,) = free_ports(1)
        robots = stack.enter_context(zmq.Context.instance().socket(zmq.PUB))
        robots.linger = 0
        robots.bind(f"tcp://127.0.0.1:{port}")
        cable = Cable(stack, port)
        cell = write_cell(tmp_path, connect=[cable.endpoint], stale_after_s=1.5)
        guard = stack.enter_context(running_guard(cell, "--auto-arm"))

        def status():
            for robot, (x, y) in APART.items():
                robots.send(encode({"robot": robot, "t": time.monotonic(), "x": x, "y": y}))
            return guard.ask("status")

        wait_until(lambda: status()["permit"])
        cable.cut()
        assert wait_until(lambda: status()["cause"])["kind"] == "stale"
        wait_until(lambda: not status()["standing"])
        assert status()["state"] == "stop"


@pytest.mark.parametrize("scheme", ["tcp", "ipc"])
def test_an_endpoint_in_use_is_a_clear_error(tmp_path, scheme):
    with zmq.Context.instance().socket(zmq.PUB) as other:
        other.bind("tcp://127.0.0.1:*" if scheme == "tcp" else "ipc://*")
        result = cellguard("run", write_cell(tmp_path, events=other.last_endpoint.decode()))
    assert result.exit_code == 2
    assert "cell.toml, guard events: cannot bind" in result.stderr
    assert "already in use; end the program that has it" in result.stderr


@pytest.mark.parametrize(
    "guard", [{"poses": "tcp://*:5560"}, {"connect": ["tcp://robot.invalid:1"]}]
)
def test_an_endpoint_beyond_loopback_needs_opting_in(tmp_path, guard):
    result = cellguard("run", write_cell(tmp_path, **guard))
    assert result.exit_code == 2
    assert "allow_remote = true" in result.stderr


def test_status_with_no_guard_says_so_and_claims_no_permit(tmp_path):
    result = cellguard("status", write_cell(tmp_path), "--json")
    assert (result.exit_code, json.loads(result.stdout)["permit"]) == (1, False)
    assert "no answer from a guard" in result.stderr
    assert f"cellguard run {tmp_path}" in result.stderr


def test_stop_with_a_half_edited_file_says_that_nothing_is_stopped(tmp_path):
    (tmp_path / "cell.toml").write_text("[[zone")
    result = cellguard("stop", tmp_path / "cell.toml")
    assert result.exit_code == 2
    assert "NOT stopped" in result.stderr
    assert "emergency stop" in result.stderr

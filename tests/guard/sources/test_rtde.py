import math
import socket
import struct
import subprocess
import sys
from importlib.util import find_spec

import pytest

from cellguard.daemon.launch import free_ports
from cellguard.errors import InputError
from cellguard.sources import links_of, open_sources
from cellguard.sources.rtde import PATIENCE_S, RETRY_S
from tests.support.cells import make_cell
from tests.support.controllers import MockUr, Streaming, rtde_packet
from tests.support.guard import wait_until
from tests.support.links import read


@pytest.fixture
def dial(closed):
    def open_source(port, **keys):
        table = {"kind": "rtde", "host": "127.0.0.1", "port": port, **keys}
        return closed(*open_sources(make_cell("a", source=table)))

    return open_source


def trouble_of(source, now=0.0):
    return wait_until(lambda: source.read(now) or source.trouble())


def assert_streams(source, controller, now):
    wait_until(lambda: source.read(now) or controller.streaming)
    controller.send(5.0, 1.0, 2.0)
    assert read(source, now=now)[0][3:6] == (5.0, 1.0, 2.0)
    assert source.trouble() is None


def test_the_guard_asks_for_outputs_and_nothing_else(dial, closed):
    controller = closed(MockUr())
    assert_streams(dial(controller.port, rate_hz=500), controller, 0.0)
    outputs = struct.pack(">d", 500) + b"timestamp,actual_TCP_pose"
    assert controller.requests == [(b"V", b"\0\2"), (b"O", outputs), (b"S", b"")]


def test_a_robot_on_a_rail_is_refused_before_any_connection():
    cell = make_cell("a", rail=[[0, 0], [5, 0]], source={"kind": "rtde", "host": "127.0.0.1"})
    with pytest.raises(InputError, match="robot 1 source: RTDE does not say where a carriage is"):
        links_of(cell)


def test_a_controller_that_starts_after_the_guard_is_found(dial, closed):
    source = dial(port := free_ports(1)[0])
    assert trouble_of(source) == f"RTDE at 127.0.0.1:{port}: connection refused"
    controller = closed(MockUr(("127.0.0.1", port)))
    assert source.read(RETRY_S / 2) == []
    assert source.fileno() is None
    wait_until(lambda: source.read(RETRY_S) or controller.streaming)
    assert_streams(source, controller, RETRY_S)


def test_a_connection_that_the_controller_closes_is_made_again(link):
    _, source, controller = link("rtde")
    controller.send_bytes(b"\0\x3cU half a packet")
    controller.hang_up()
    assert "closed the connection" in trouble_of(source)
    assert_streams(source, controller, RETRY_S)


def test_a_link_that_dies_with_no_fin_is_made_again(link):
    _, source, controller = link("rtde")
    assert "no pose for 2 s" in trouble_of(source, 2 * PATIENCE_S)
    wait_until(lambda: source.read(3 * PATIENCE_S) or controller.connections == 2)
    assert_streams(source, controller, 3 * PATIENCE_S)


def test_a_controller_that_never_answers_blocks_nothing(dial):
    with socket.create_server(("127.0.0.1", 0), backlog=0) as deaf:
        # The backlog is full after the first, so the others' connections are never even made.
        sources = [dial(deaf.getsockname()[1]) for _ in range(3)]
        assert [source.read(0.0) for source in sources] == [[], [], []]
        assert all("no pose" in trouble_of(source, 2 * PATIENCE_S) for source in sources)


@pytest.mark.parametrize(
    ("answers", "words"),
    [
        ({b"V": b"\0"}, "refuses version 2"),
        ({b"O": b"\0DOUBLE,NOT_FOUND"}, "NOT_FOUND"),
        ({b"O": b""}, "answers b''"),
        ({b"S": b"\0"}, "refuses to start RTDE at 125 Hz"),
    ],
)
def test_a_refused_handshake_is_explained(dial, closed, answers, words):
    assert words in trouble_of(dial(closed(MockUr(answers=answers)).port))


def test_text_messages_are_skipped(link):
    _, source, controller = link("rtde")
    controller.send_bytes(rtde_packet(b"M", b"\x05hello\x04RTDE\x03"))
    assert_streams(source, controller, 0.0)


@pytest.mark.parametrize("payload", [b"\x07" + bytes(55), b"\x08" + bytes(56), b""])
def test_data_that_is_not_the_recipe_is_refused_after_the_poses_before_it(link, payload):
    _, source, controller = link("rtde")
    controller.send_bytes(rtde_packet(b"U", b"\x07" + bytes(56)) + rtde_packet(b"U", payload))
    assert [entry[0] for entry in read(source, 2)] == ["pose", "reject"]


@pytest.mark.skipif(not find_spec("rtde_receive"), reason="needs ur-rtde")
def test_an_independent_client_can_read_the_mock(closed):
    # That client's port is fixed, so the free thing is the loopback address.
    host = "127.1.{}.{}".format(*divmod(free_ports(1)[0], 256))
    closed(Streaming(closed(MockUr((host, 30004))).send, (0.25, -1.5)))
    client = (
        "from rtde_receive import RTDEReceiveInterface as Client\n"
        f"client = Client({host!r}, 125, ['timestamp', 'actual_TCP_pose'])\n"
        "print(client.getActualTCPPose())\n"
        "client.disconnect()"
    )
    output = subprocess.check_output([sys.executable, "-c", client], text=True, timeout=60)
    assert str([0.25, -1.5, 0.3, math.pi, 0.0, 0.0]) in output

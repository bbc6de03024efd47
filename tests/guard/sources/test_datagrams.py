import sys

import pytest

from cellguard.errors import InputError
from cellguard.sources import open_sources
from cellguard.sources.datagrams import STRANGER_S
from tests.support.cells import make_cell
from tests.support.controllers import MockAbb, rsi_datagram
from tests.support.guard import wait_until
from tests.support.links import free_udp_port, listening, read


def address_of(cell):
    return "127.0.0.1", int(cell.robots[0].source.listen.rpartition(":")[2])


def test_a_stranger_can_neither_give_a_pose_nor_cause_a_stop(link, closed):
    cell, source, controller = link("egm")
    stranger = closed(MockAbb(address_of(cell), own_host="127.0.0.2"))
    stranger.send(1.0, 9.0, 9.0)
    stranger.send_bytes(b"\xff garbage")
    assert wait_until(lambda: source.read(0.0) or source.trouble()) == (
        "ignoring datagrams from 127.0.0.2: sender is 127.0.0.1"
    )
    controller.send(2.0, 1.0, 0.0)
    assert [entry[3] for entry in read(source)] == [2.0]
    assert source.trouble() is not None
    source.read(STRANGER_S + 1)
    assert source.trouble() is None


def test_a_restarted_controller_may_send_from_another_port(link, closed):
    cell, source, controller = link("egm")
    controller.send(1.0, 0.0, 0.0)
    closed(MockAbb(address_of(cell))).send(2.0, 0.0, 0.0)
    assert [entry[3] for entry in read(source, 2)] == [1.0, 2.0]


@pytest.mark.parametrize("kind", ["egm", "rsi"])
def test_the_controller_never_gets_a_reply(link, kind):
    _, source, controller = link(kind)
    controller.send(1.0, 0.0, 0.0)
    read(source)
    controller.socket.settimeout(0.05)
    with pytest.raises(TimeoutError):
        controller.socket.recv(100)


@pytest.mark.parametrize(("padding", "result"), [(10_000, "pose"), (20_000, "reject")])
def test_a_long_datagram_is_read_whole_or_refused(link, padding, result):
    _, source, controller = link("rsi")
    controller.send_bytes(rsi_datagram(1, 0, 0) + b" " * padding)
    assert read(source)[0][0] == result


def test_a_message_with_no_pose_gives_none_and_says_why(link):
    _, source, controller = link("rsi")
    controller.send_bytes(b"<Rob><IPOC>1</IPOC></Rob>")
    assert "add DEF_RIst" in wait_until(lambda: source.read(0.0) or source.trouble())


def test_a_port_in_use_is_refused_and_nothing_is_left_open():
    table = listening("rsi", free_udp_port())
    with pytest.raises(InputError, match=r"robot 2 source listen: cannot listen .* in use"):
        open_sources(make_cell("ab", source=table))
    open_sources(make_cell("a", source=table))[0].close()


def test_a_missing_extra_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "google.protobuf", None)
    with pytest.raises(InputError, match="'egm' extra"):
        open_sources(make_cell("a", source=listening("egm", free_udp_port())))

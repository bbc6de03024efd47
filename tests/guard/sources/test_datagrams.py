import sys

import pytest

from cellguard.errors import InputError
from cellguard.monitor import Monitor
from cellguard.sources import links_of, open_sources
from cellguard.sources.datagrams import STRANGER_S
from tests.support.cells import make_cell
from tests.support.controllers import MockAbb, rsi_datagram
from tests.support.guard import wait_until
from tests.support.links import feed, free_udp_port, listening, read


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


@pytest.mark.parametrize("kind", ["egm", "rsi"])
@pytest.mark.parametrize("pose_units", [None, "in"])
@pytest.mark.parametrize(
    ("settings", "along"), [({}, 6.0), ({"rail_axis": 2, "rail_start": -0.5}, 2.5)]
)
def test_an_external_axis_moves_the_carriage(link, kind, pose_units, settings, along):
    keys = {"rail": [[1, -2], [9, -2]], "frame": {"on_rail": True}, "pose_units": pose_units}
    cell, source, controller = link(kind, settings, **keys)
    controller.send(0.0, 0.25, 1.0, external=(6.0, 2.0))
    feed(monitor := Monitor(cell), source, 0.0)
    latest = monitor.tracks["a"].history[-1]
    assert (latest.x, latest.y, latest.rail) == pytest.approx((1.25 + along, -1.0, along))


@pytest.mark.parametrize(("kind", "cure"), [("egm", "mechanical unit"), ("rsi", "add DEF_EIPos")])
def test_a_robot_on_a_rail_that_sends_none_stops_the_cell(link, kind, cure):
    cell, source, controller = link(kind, rail=[[1, -2], [9, -2]])
    controller.send(0.0, 0.25, 1.0)
    feed(monitor := Monitor(cell, auto_arm=True), source, 0.0)
    assert monitor.cause.kind == "invalid_pose"
    assert cure in monitor.cause.detail


def test_a_link_can_be_kept_unless_an_edit_changes_what_it_does():
    def link_of(names="a", port=6510, **keys):
        own = {"a": {"source": listening("rsi", port)}}
        return links_of(make_cell(names, own=own, **keys))["a"]

    assert link_of() == link_of("ba", d_ee=2.0, frame={"yaw_deg": 90})
    for edit in ({"port": 6511}, {"pose_units": "mm"}, {"rail": [[0, 0], [5, 0]]}):
        assert link_of() != link_of(**edit)


def test_a_port_in_use_is_refused_and_nothing_is_left_open():
    table = listening("rsi", free_udp_port())
    with pytest.raises(InputError, match=r"robot 2 source listen: cannot listen .* in use"):
        open_sources(make_cell("ab", source=table))
    open_sources(make_cell("a", source=table))[0].close()


def test_a_missing_extra_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "google.protobuf", None)
    with pytest.raises(InputError, match="'egm' extra"):
        open_sources(make_cell("a", source=listening("egm", free_udp_port())))

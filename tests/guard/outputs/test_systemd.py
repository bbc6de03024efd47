import os
import socket
from contextlib import suppress

import pytest

from cellguard.errors import InputError
from cellguard.outputs import open_outputs
from tests.support.cells import ROOT, make_cell
from tests.support.guard import running_guard, wait_until, write_cell


@pytest.fixture(params=["path", "abstract"])
def systemd(request, tmp_path_factory, monkeypatch, closed):
    """Gives what has been notified since it was last called."""
    name = f"@cellguard-test-{os.getpid()}"
    if request.param == "path":
        name = str(tmp_path_factory.mktemp("sd") / "notify")
    inbox = closed(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
    inbox.bind(name.replace("@", "\0", 1) if request.param == "abstract" else name)
    monkeypatch.setenv("NOTIFY_SOCKET", name)
    monkeypatch.setenv("WATCHDOG_USEC", "2000000")

    def news():
        lines = []
        with suppress(BlockingIOError):
            while True:
                lines += inbox.recv(4096, socket.MSG_DONTWAIT).decode().split("\n")
        return lines

    return news


def test_it_is_ready_at_the_first_beat_and_only_beats_feed_the_watchdog(systemd, monitor, beat):
    (notifier,) = open_outputs(make_cell())
    assert systemd() == []
    beat(notifier, 0.0, monitor)
    assert systemd() == ["READY=1", "WATCHDOG=1", "STATUS=run"]
    beat(notifier, 0.4, monitor)
    assert systemd() == []
    beat(notifier, 0.5, monitor)
    assert systemd() == ["WATCHDOG=1", "STATUS=run"]
    notifier.close()
    assert systemd() == ["STOPPING=1"]


def test_a_stop_shows_at_once_and_a_name_stays_text(systemd, monitor, closed, beat):
    notifier = closed(*open_outputs(make_cell()))
    beat(notifier, 0.0, monitor)
    systemd()
    monitor.stop(0.0, "x\nMAINPID=1\0")
    beat(notifier, 0.0, monitor)
    assert systemd() == ["WATCHDOG=1", r"STATUS=stop (manual: stopped by x\nMAINPID=1\x00)"]


def test_the_status_names_excluded_robots(systemd, monitor, closed, beat):
    monitor.stop(0.0, "ann")
    monitor.exclude(0.0, "ann", "b", (2.0, 0.0))
    beat(closed(*open_outputs(make_cell())), 0.0, monitor)
    assert systemd()[-1] == "STATUS=stop with b excluded (manual: stopped by ann)"


def test_a_systemd_that_does_not_read_blocks_nothing(systemd, monitor, closed, beat):
    notifier = closed(*open_outputs(make_cell()))
    for second in range(2000):
        beat(notifier, second, monitor)
    assert 0 < systemd().count("WATCHDOG=1") < 2000


def test_a_socket_that_is_no_path_is_refused(monkeypatch):
    monkeypatch.setenv("NOTIFY_SOCKET", "nonsense")
    with pytest.raises(InputError, match="NOTIFY_SOCKET"):
        open_outputs(make_cell())


@pytest.mark.parametrize("systemd", ["path"], indirect=True)
def test_the_units_command_starts_a_guard_that_feeds_the_watchdog(systemd, tmp_path):
    unit = (ROOT / "deploy" / "cellguard.service").read_text().splitlines()
    _, run, _, *options = next(line for line in unit if line.startswith("ExecStart=")).split()
    assert run == "run"
    with running_guard(write_cell(tmp_path), *options):
        assert wait_until(systemd)[0] == "READY=1"
        assert wait_until(systemd)[0] == "WATCHDOG=1"
    assert systemd()[-1] == "STOPPING=1"

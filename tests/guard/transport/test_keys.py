"""Who may do what at a real guard that has keys."""

import shutil

import pytest
import zmq
from zmq.utils.monitor import recv_monitor_message

from cellguard import InputError, Interlock
from cellguard.client import request
from cellguard.daemon.launch import free_endpoints
from cellguard.transport import keys as key_files
from cellguard.transport import zmq_sockets
from cellguard.transport.wire import encode
from tests.support.cli import cellguard
from tests.support.guard import running_guard, write_cell


@pytest.fixture(scope="module")
def guard(tmp_path_factory):
    folder = tmp_path_factory.mktemp("secured")
    assert cellguard("keygen", folder / "keys").exit_code == 0
    assert cellguard("keygen", folder / "stranger").exit_code == 0
    shutil.copy(folder / "keys/guard.key", folder / "stranger")
    with running_guard(write_cell(folder, keys="keys", stale_after_s=600)) as guard:
        guard.stream(a=(0, 0), b=(2, 0))
        yield guard


def test_the_right_keys_send_poses_listen_and_reset_under_their_names(guard):
    guard.reset()
    with Interlock(guard.settings.events, keys=guard.settings.keys) as interlock:
        assert interlock.wait(30)
    assert cellguard("stop", guard.path, "--by", "ann").exit_code == 0
    assert guard.ask("status")["cause"]["detail"] == "stopped by ann (key operator)"


@pytest.mark.parametrize("key", ["robots", "interlock"])
def test_a_key_without_the_right_can_stop_but_not_reset(guard, monkeypatch, key):
    guard.reset()
    with monkeypatch.context() as patch:
        patch.setenv(key_files.KEY_VARIABLE, key)
        assert guard.ask("stop")["ok"]
        for cmd in ("reset", "exclude", "include", "reload"):
            assert guard.ask(cmd, robot="a")["reason"].startswith(
                f"key {key} has no right to reset"
            )
    assert guard.ask("status")["state"] == "stop"


@pytest.mark.parametrize(
    ("endpoint", "kind", "folder", "right"),
    [
        ("control", zmq.REQ, None, None),
        ("control", zmq.REQ, "stranger", "reset"),
        ("poses", zmq.PUB, None, None),
        ("poses", zmq.PUB, "stranger", "poses"),
        ("poses", zmq.PUB, "keys", "listen"),
        ("poses", zmq.PUB, "keys", "reset"),
        ("events", zmq.SUB, None, None),
        ("events", zmq.SUB, "keys", "poses"),
    ],
)
def test_no_key_or_the_wrong_key_gets_no_connection(guard, endpoint, kind, folder, right):
    guard.reset()
    before = guard.ask("status")["resets"]
    ends = zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED
    with zmq.Context.instance().socket(kind) as peer, peer.get_monitor_socket(ends) as news:
        peer.linger = 0
        if folder:
            key_files.secure_client(peer, guard.path.parent / folder, [right])
        peer.connect(getattr(guard.settings, endpoint))
        if kind != zmq.SUB:
            peer.send(encode({"cmd": "reset", "robot": "b", "t": 0, "x": 0, "y": 0}))
        assert news.poll(30_000)
        assert recv_monitor_message(news)["event"] == zmq.EVENT_DISCONNECTED
        peer.disable_monitor()
    status = guard.ask("status")
    assert (status["state"], status["resets"]) == ("run", before)


def test_keygen_keeps_what_is_there_and_hides_secrets(tmp_path):
    cellguard("keygen", tmp_path)
    secret = tmp_path / "guard.key_secret"
    before = secret.read_bytes()
    assert cellguard("keygen", tmp_path).exit_code == 0
    assert cellguard("keygen", tmp_path, "--name", "ann", "--right", "reset").exit_code == 0
    assert cellguard("keygen", tmp_path, "--name", "ann", "--right", "reset").exit_code == 2
    assert (secret.read_bytes(), secret.stat().st_mode & 0o777) == (before, 0o600)
    assert key_files.Holder("ann", frozenset({"reset"})) in key_files.holders(tmp_path).values()


def test_missing_or_damaged_keys_are_an_error_not_an_open_guard(tmp_path):
    result = cellguard("run", write_cell(tmp_path, keys="keys"))
    assert (result.exit_code, "guard.key_secret: no such key" in result.stderr) == (2, True)
    (tmp_path / "guard.key").write_text('curve\n    public-key = "short"\n')
    with pytest.raises(InputError, match="not a ZeroMQ CURVE certificate"):
        request("tcp://127.0.0.1:1", {"cmd": "status"}, keys=tmp_path)


@pytest.mark.parametrize("lacking", ["guard.key*", "conductor.key*"])
def test_a_conductor_needs_its_own_pair_or_else_the_guards(tmp_path, closed, lacking):
    cellguard("keygen", tmp_path)
    for path in tmp_path.glob(lacking):
        path.unlink()
    endpoint = free_endpoints()["conductor"]
    server = closed(zmq_sockets.Server(tmp_path, allow_remote=False, identity="conductor"))
    inbox = server.bind(zmq.ROUTER, endpoint, ("poses",), "guard conductor")
    with zmq_sockets.connect(
        zmq.DEALER, endpoint, tmp_path, ("poses",), server="conductor"
    ) as robot:
        robot.send(b"hello")
        assert inbox.poll(30_000)

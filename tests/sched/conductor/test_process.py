"""The loop round the conductor, with one robot whose next step would be to drill."""

import errno
import os
from contextlib import ExitStack, closing
from types import SimpleNamespace

import pytest
import zmq

from cellguard.cell.cellfile import load_cell
from cellguard.errors import InputError
from cellguard.transport import wire, zmq_sockets
from cellguard.transport.fingerprint import fingerprint
from cellsched.conductor.core import Conductor
from cellsched.conductor.journal import Journal
from cellsched.conductor.process import Process
from cellsched.conductor.protocol import Report, decode_orders, encode
from cellsched.engine import Problem
from tests.support.guard import wait_until, write_cell
from tests.support.layouts import job_at

ROBOT = '[[robot]]\nname = "a"\nd_ee = 1\nreach = 3\nspeed = 1\nbase = [0, 0]\npark = [0, 0]\n'


@pytest.fixture
def rig(tmp_path):
    path = write_cell(tmp_path, ROBOT)
    cell, job = load_cell(path), job_at([0])
    pose = {"x": 0.0, "y": 0.0, "rail": None, "age_s": 0.0, "excluded": None}
    status = {"ok": True, "state": "run", "cause": None, "boot": "b", "resets": 1}
    status |= {"fingerprint": fingerprint(cell), "robots": {"a": pose}}
    with ExitStack() as stack:
        server = stack.enter_context(closing(zmq_sockets.Server(None, allow_remote=False)))
        guard = server.bind(zmq.ROUTER, cell.guard.control, (), "control")
        journal = stack.enter_context(Journal(tmp_path / "journal", cell, job))
        conductor = Conductor(Problem(cell, job), journal.ledger, "run")
        process = stack.enter_context(Process(conductor, journal, path, tmp_path / "job.csv"))
        robot = stack.enter_context(zmq_sockets.connect(zmq.DEALER, cell.guard.conductor))
        robot.send(encode(Report("a", "c", 1, conductor.members[0].ticket, 0, 0, "ready", 0, None)))
        heard = []

        def turn():
            """Says whether the guard was asked."""
            try:
                process.turn()
            finally:
                while robot.poll(1):
                    heard.append(decode_orders(robot.recv()).release)
            if asked := guard.poll(0):
                guard.send_multipart([*guard.recv_multipart()[:-1], wire.encode(status)])
            return asked

        yield SimpleNamespace(turn=turn, heard=heard, status=status, pose=pose)


def test_a_hole_that_cannot_be_journalled_is_not_released(rig, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="no space left"):
        wait_until(lambda: rig.turn() and False)
    assert not any(rig.heard)


@pytest.mark.parametrize(
    ("part", "key", "value"),
    [("status", "state", "recover"), ("status", "fingerprint", "other"), ("pose", "age_s", 60.0)],
)
def test_nothing_is_released_in_recovery_under_another_cell_or_on_an_old_pose(
    rig, part, key, value
):
    told = getattr(rig, part)
    right, told[key] = told[key], value
    wait_until(lambda: rig.turn() and rig.heard)
    for _ in range(2):
        wait_until(rig.turn)
    assert not any(rig.heard)
    told[key] = right
    wait_until(lambda: (rig.turn(), any(rig.heard))[1])

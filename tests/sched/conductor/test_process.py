"""The loop round the conductor, with one robot whose next step would be to drill."""

import errno
import os
from types import SimpleNamespace

import pytest
import zmq

from cellguard.errors import InputError
from cellsched.conductor.core import Conductor
from cellsched.conductor.journal import Journal
from cellsched.conductor.process import Process
from cellsched.conductor.protocol import Report, decode_orders, encode
from cellsched.conductor.screen import Screen
from cellsched.engine import Problem
from tests.support.layouts import cell_of, job_at, robot_at

PROBLEM = Problem(cell_of(robot_at("a", 0)), job_at([0]))


@pytest.fixture
def rig(tmp_path):
    with (
        zmq.Context() as context,
        context.socket(zmq.ROUTER) as router,
        context.socket(zmq.DEALER) as robot,
        Journal(tmp_path / "journal", PROBLEM.cell, PROBLEM.job) as journal,
    ):
        router.bind("inproc://conductor")
        robot.connect("inproc://conductor")
        conductor = Conductor(PROBLEM, journal.ledger, "run")
        guard = SimpleNamespace(reason=None, state={"state": "run"})
        robot.send(encode(Report("a", "c", 1, conductor.members[0].ticket, 0, 0, "ready", 0, None)))
        process = Process(conductor, journal, router, guard, Screen(conductor))
        yield SimpleNamespace(turn=process.turn, robot=robot, guard=guard)


def test_a_hole_that_cannot_be_journalled_is_not_released(rig, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="no space left"):
        rig.turn()
    assert not rig.robot.poll(0)


def test_the_permit_to_recover_releases_nothing(rig):
    for state, released in (("recover", False), ("run", True)):
        rig.guard.state = {"state": state}
        rig.turn()
        assert (decode_orders(rig.robot.recv()).release is not None) == released

"""The client library, against bare sockets that stand in for a guard."""

import queue
import threading
import time

import pytest
import zmq

from cellguard import Interlock, PosePublisher
from cellguard.transport.wire import decode, encode
from tests.support.guard import wait_until


class StandIn:
    def __init__(self, kind):
        self.socket = zmq.Context.instance().socket(kind)
        self.socket.linger, self.socket.rcvtimeo = 0, 30_000
        self.socket.bind("tcp://127.0.0.1:*")
        self.endpoint, self.close = self.socket.last_endpoint.decode(), self.socket.close
        self.seq = 0

    def say(self, state="run", **fields):
        body = {"state": state, "permit": state != "stop", "boot": "one", "resets": 1, **fields}
        body |= {"t": time.monotonic(), "valid_s": 100.0, "seq": self.seq}
        self.socket.send_multipart([b"state", encode(body)])

    def tell(self, interlock, *state, **fields):
        self.seq += 1
        wait_until(
            lambda: self.say(*state, **fields) or (interlock.state or {}).get("seq") == self.seq
        )


@pytest.fixture
def guard(closed):
    return closed(StandIn(zmq.XPUB))


def test_a_recovery_gives_a_permit_but_work_waits_for_run(guard, closed):
    interlock = closed(Interlock(guard.endpoint))
    guard.tell(interlock, "recover")
    assert (interlock.wait(0), interlock.wait_until_running(0)) == (True, False)
    guard.tell(interlock, "run", resets=2)
    assert interlock.wait_until_running(0)
    guard.tell(interlock, "stop", resets=2)
    assert not interlock.running


def test_an_excluded_robot_has_no_permit_while_the_others_do(guard, closed):
    cell = {"speed_limit": {"a": 0.0, "b": 0.5, "c": 0.75}, "excluded": ["a"]}
    seen = {}
    for robot in ("a", "c", "cc", None):
        interlock = closed(Interlock(guard.endpoint, robot=robot))
        guard.tell(interlock, **cell)
        seen[robot] = (interlock.reason, interlock.running, interlock.speed_limit())
    assert seen == {
        "a": ("manual: a is excluded; `cellguard include` brings it back", False, 0.0),
        "c": (None, True, 0.75),
        "cc": ("invalid_pose: unknown robot 'cc'; did you mean 'c'?", False, 0.0),
        None: (None, True, 0.5),
    }
    assert interlock.speed_limit("c") == 0.75


def test_a_guard_of_the_first_release_limits_nothing(guard, closed):
    interlock = closed(Interlock(guard.endpoint, robot="a"))
    guard.tell(interlock)
    assert (interlock.permit, interlock.speed_limit()) == (True, 1.0)


def test_a_message_that_lay_in_the_queue_gives_no_permit(guard, closed):
    entered, go_on = queue.Queue(), threading.Event()

    def hold_up(reason):
        entered.put(reason)
        go_on.wait(30)

    interlock = closed(Interlock(guard.endpoint, on_loss=hold_up))
    guard.tell(interlock)
    guard.say("stop")
    entered.get(timeout=30)
    guard.say(boot="a guard that has since died")
    time.sleep(0.3)
    go_on.set()
    assert not interlock.wait(0.1)
    guard.tell(interlock, boot="a live one")
    assert interlock.permit


def test_a_pose_carries_what_was_given_and_its_publishers_own_mark(closed):
    inbox = closed(StandIn(zmq.XSUB))
    inbox.socket.send(b"\x01")
    marks = []
    for _ in range(2):
        publisher = closed(PosePublisher(inbox.endpoint))
        wait_until(lambda: inbox.socket.poll(0) or publisher.wait(0))  # noqa: B023
        publisher.send("a", 1, 2, t=3)
        publisher.send("a", 1, 2, 0.5, t=3, z=0, rail=4, quaternion=(1, 0, 0, 0))
        bare, full = decode(inbox.socket.recv()), decode(inbox.socket.recv())
        marks.append(bare["sender"])
        assert bare == {"robot": "a", "t": 3, "x": 1, "y": 2, "sender": marks[-1]}
        assert full == {**bare, "yaw": 0.5, "z": 0, "rail": 4, "quaternion": [1, 0, 0, 0]}
    assert marks[0] != marks[1]

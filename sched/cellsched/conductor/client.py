"""What a robot's program uses to be conducted."""

import secrets
import socket
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import get_args

import zmq

from cellguard.client.conductor import dial
from cellguard.errors import Refusal
from cellguard.files import StrPath
from cellsched.conductor.follower import Follower
from cellsched.conductor.protocol import (
    HEARTBEAT_S,
    BadMessage,
    Skill,
    Step,
    Target,
    decode_orders,
    encode,
)


class RobotClient(AbstractContextManager["RobotClient"]):
    """One robot, at rest at (x, y). Positions are in the cell's frame and units.

        with RobotClient("top1", x, y) as robot:
            for step in robot.steps():
                if step.task:
                    drill(step.task)
                else:
                    move_to(step.x, step.y, step.speed)
                robot.done()

    A thread keeps the link alive meanwhile. A release is not a permit: the robot must also obey
    the guard, through `cellguard.client.Interlock` or a wire. `keys` is the cell's key folder.
    `can` says what more the program does: "change" steps, and moves along a "rail".
    """

    def __init__(
        self,
        robot: str,
        x: float,
        y: float,
        endpoint: str = "tcp://127.0.0.1:5563",
        *,
        keys: StrPath | None = None,
        can: Iterable[Skill] = (),
    ) -> None:
        if not (skills := set(can)) <= set(get_args(Skill)):
            raise ValueError(f'expected can to be a list of "change" and "rail", got {can!r}')
        self._follower = Follower(robot, secrets.token_hex(8), x, y, sorted(skills))
        self._sockets = dial(endpoint, keys, ("poses",))
        self._changed = threading.Condition()
        self._bell, self._ear = socket.socketpair()
        self._bell.setblocking(False)
        self._refusal: str | None = None
        self._closed = False
        self._thread = threading.Thread(target=self._talk, name="conductor link", daemon=True)
        self._thread.start()

    @property
    def targets(self) -> tuple[Target, ...]:
        """The next three tasks, the one in hand first. They may change until they are released."""
        return self._follower.targets

    @property
    def finished(self) -> bool:
        """Whether the conductor has said that the job is done."""
        return self._follower.finished

    @property
    def recalled(self) -> bool:
        """Whether the step in hand must not be resumed, as after a jog. Call `gave_up` then."""
        return self._follower.recalled

    def poll(self, timeout_s: float | None = 0.0) -> Step | None:
        """The next step, or None if none is released in time or the job is finished.

        Raises `Refusal` if the conductor will not have this robot.
        """
        deadline = None if timeout_s is None else time.monotonic() + timeout_s
        with self._changed:
            while not (step := self._follower.poll()):
                if self._refusal:
                    raise Refusal(self._refusal)
                left_s = None if deadline is None else max(deadline - time.monotonic(), 0.0)
                if self.finished or self._closed or not self._changed.wait(left_s):
                    break
            return step

    def steps(self) -> Iterator[Step]:
        """Each step as it is released, until the job is finished."""
        while step := self.poll(None):
            yield step

    def done(self) -> None:
        """The step in hand is complete, and the robot is at rest."""
        with self._telling():
            self._follower.done()

    def failed(self, x: float, y: float, *, stuck: bool = False) -> None:
        """The robot has stopped at (x, y) and cannot drill. A task in hand will be done again.

        It is still given moves, to withdraw to its park, unless it is `stuck`.
        """
        with self._telling():
            self._follower.failed(x, y, stuck=stuck)

    def repaired(self, x: float, y: float) -> None:
        """The robot is at rest at (x, y), ready for work. A step in hand is given up."""
        with self._telling():
            self._follower.repaired(x, y)

    def gave_up(self, x: float, y: float) -> None:
        """The robot is at rest at (x, y), and has dropped the step in hand unfinished."""
        with self._telling():
            self._follower.gave_up(x, y)

    def close(self) -> None:
        with self._telling():
            self._closed = True
        self._thread.join()
        self._bell.close()
        self._ear.close()

    def __exit__(self, *exception: object) -> None:
        self.close()

    @contextmanager
    def _telling(self) -> Iterator[None]:
        with self._changed:
            yield
            self._changed.notify_all()
        with suppress(OSError):  # The bell is ringing already, or the client is closed.
            self._bell.send(b"!")

    def _talk(self) -> None:
        poller = zmq.Poller()
        for source in (*self._sockets, self._ear.fileno()):
            poller.register(source, zmq.POLLIN)
        sent, due = None, 0.0
        while True:
            closed, report = self._closed, self._follower.report
            if report is not sent or time.monotonic() >= due:
                for link in self._sockets:
                    with suppress(zmq.Again):
                        link.send(encode(report), zmq.NOBLOCK)
                sent, due = report, time.monotonic() + HEARTBEAT_S
            if closed or self.finished:
                break
            ready = dict(poller.poll(max(round(1000 * (due - time.monotonic())), 1)))
            if self._ear.fileno() in ready:
                self._ear.recv(4096)
            for link in ready.keys() & self._sockets:
                self._hear(link.recv_multipart()[-1])
        for link in self._sockets:
            link.close(linger=200)

    def _hear(self, payload: bytes) -> None:
        with self._changed:
            try:
                self._follower.hear(decode_orders(payload))
                self._refusal = None
            except BadMessage as problem:
                robot = self._follower.report.robot
                self._refusal = f"{robot} and the conductor cannot work together: {problem}"
            self._changed.notify_all()

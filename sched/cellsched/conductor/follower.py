"""A robot's side of the protocol, with no socket or clock."""

import math
from collections.abc import Iterable
from dataclasses import replace

from cellsched.conductor.protocol import Condition, Orders, Report, Skill, Step, Target


class Follower:
    """Send `report` whenever it changes, and every `HEARTBEAT_S`. Give all orders to `hear`.

    Whatever the conductor could not have foreseen, such as a failure, begins a new session. That
    voids every release that has not been taken, since it was made for a robot that is no more.
    """

    def __init__(
        self, robot: str, client: str, x: float, y: float, can: Iterable[Skill] = ()
    ) -> None:
        self.targets: tuple[Target, ...] = ()
        self.finished = self.recalled = False
        self._place = _finite(x, y)
        self.report = Report(robot, client, 0, None, *self._place, "ready", 0, None, can=(*can,))
        self._ticket: str | None = None
        self._must_join = False
        self._released: Step | None = None
        self._in_hand: Step | None = None

    def hear(self, orders: Orders) -> None:
        report = self.report
        if orders.session != report.session or orders.client != report.client:
            return
        if orders.state == "join":
            if orders.ticket != report.ticket:
                self._ticket, self._must_join = orders.ticket, True
                if self._in_hand is None:
                    self._new_session(report.condition)
                else:
                    self.recalled |= orders.recalled
            return
        self._ticket, self.targets = orders.ticket, orders.targets
        self.finished |= orders.state == "finished"
        if (step := orders.release) and step.number == report.ended + 1 and not self._in_hand:
            self._released = step

    def poll(self) -> Step | None:
        """Take the step that is released, if there is one. No step is given twice."""
        if self._in_hand:
            raise RuntimeError("call done() or failed() before asking for another step")
        self._in_hand, self._released = self._released, None
        return self._in_hand

    def done(self) -> None:
        if (step := self._in_hand) is None:
            raise RuntimeError("done() needs a step in hand")
        self._place = (step.x, step.y)
        self._end_step(step.task, changed=step.kind == "change")
        if self._must_join:
            self._new_session(self.report.condition)

    def failed(self, x: float, y: float, *, stuck: bool = False) -> None:
        self._change("stuck" if stuck else "down", x, y)

    def repaired(self, x: float, y: float) -> None:
        self._change("ready", x, y)

    def gave_up(self, x: float, y: float) -> None:
        self._change(self.report.condition, x, y)

    def _change(self, condition: Condition, x: float, y: float) -> None:
        self._place = _finite(x, y)
        if self._in_hand:
            self._end_step(None)
        self._new_session(condition)

    def _end_step(self, drilled: str | None, *, changed: bool = False) -> None:
        self._in_hand, self.recalled, ended = None, False, self.report.ended + 1
        self.report = replace(self.report, ended=ended, drilled=drilled, changed=changed)

    def _new_session(self, condition: Condition) -> None:
        (x, y), session = self._place, self.report.session + 1
        self.report = replace(
            self.report, session=session, ticket=self._ticket, x=x, y=y, condition=condition
        )
        self._released, self._must_join, self.targets = None, False, ()


def _finite(x: float, y: float) -> tuple[float, float]:
    if not (math.isfinite(x) and math.isfinite(y)):
        raise ValueError(f"expected a finite position, got ({x}, {y})")
    return float(x), float(y)

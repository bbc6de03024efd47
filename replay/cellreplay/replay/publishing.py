"""Playing a log's poses to a live guard, at the pace at which they came."""

import math
import time
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from cellguard.cell import Cell
from cellguard.client import NoAnswer, PosePublisher
from cellguard.errors import InputError
from cellguard.monitor.inputs import Input
from cellguard.transport.wire import decode

CONNECT_WITHIN_S = 5.0

# A longer silence, as between two runs, is cut to this much more than it takes to go stale.
_LONGEST_WAIT_S = 2.0
_KEYS = ("robot", "t", "x", "y", "yaw", "z", "rail", "quaternion")


def publish(
    cell: Cell, inputs: Iterable[tuple[float, Input]], on_time: Callable[[float], object]
) -> None:
    """Commands are never sent: a recorded reset must not release a live cell."""
    if linked := [robot.name for robot in cell.robots if robot.source]:
        problem = f"a guard takes no published pose for {linked[0]}, which has a source"
        raise InputError(f"{problem}; use a copy of the cell file without it", field="--publish")
    with PosePublisher(cell.guard.poses, keys=cell.guard.keys) as publisher:
        if not publisher.wait(CONNECT_WITHIN_S):
            raise NoAnswer(f"no guard listens at {cell.guard.poses}: start one with cellguard run")
        longest_s = cell.guard.stale_after_s + _LONGEST_WAIT_S
        due, last_s = time.monotonic(), math.inf
        for at_s, entry in inputs:
            if (pose := _pose_in(entry)) is None:
                continue
            due, last_s = due + min(max(at_s - last_s, 0.0), longest_s), at_s
            if (wait_s := due - time.monotonic()) > 0:
                on_time(at_s)
                time.sleep(wait_s)
            _send(publisher, pose)


def _pose_in(entry: Input) -> Mapping[str, Any] | None:
    """What was unusable stays so, and stops the live guard as well."""
    if entry[0] == "pose":
        return dict(zip(_KEYS, entry[2:], strict=False))
    if entry[0] == "message":
        return decode(entry[2]) or {}
    return {"robot": entry[3]} if entry[0] == "reject" else None


def _send(publisher: PosePublisher, pose: Mapping[str, Any]) -> None:
    robot, t, x, y, *optional, turn = map(pose.get, _KEYS)
    yaw, z, rail = (None if value is None else _number(value) for value in optional)
    if turn is not None:
        turn = list(map(_number, turn)) if isinstance(turn, list | tuple) else []
    place = _number(x), _number(y), yaw
    publisher.send(str(robot or ""), *place, t=_number(t), z=z, rail=rail, quaternion=turn)


def _number(value: Any) -> float:
    return value if type(value) in (int, float) else math.nan

"""Everything that can happen to a monitor, as plain data.

The daemon and replay both go through `apply`, so a recorded list of inputs gives the same events
again. An input is a kind, the time on the guard's clock, and the kind's arguments:

    ("message", now, payload)                  bytes from the `poses` endpoint
    ("pose", now, robot, t, x, y, yaw[, z, rail, quaternion])       from a controller
    ("reject", now, detail, robot)             something unusable; `robot` may be None
    ("stop", now, by)
    ("reset", now, by, recover[, accept_lag])
    ("exclude", now, by, robot, at)            `at` is None, (x, y) or (x, y, rail)
    ("include", now, by, robot)
    ("reload", now, by, cell, sha256)          `cell` is a `Cell` as plain data
    ("fault", now, detail, since)              the guard failed; `since` is None unless it stalled
    ("advance", now)                           only time passed
"""

from collections.abc import Sequence
from typing import Any

from cellguard.cell import Cell
from cellguard.monitor.state_machine import Monitor
from cellguard.transport.wire import decode

Input = Sequence[Any]


def apply(monitor: Monitor, entry: Input) -> str | None:
    """Give a monitor one input. The result is the reason for a refusal, or else None."""
    kind = entry[0]
    if kind == "message":
        _message(monitor, entry[1], entry[2])
    elif kind == "reset":
        return monitor.reset(entry[1], entry[2], recover=entry[3], accept_lag=any(entry[4:]))
    elif kind == "reload":
        return monitor.reload(entry[1], entry[2], Cell.model_validate(entry[3]))
    elif kind in ("pose", "reject", "stop", "exclude", "include", "fault", "advance"):
        refusal: str | None = getattr(monitor, kind)(*entry[1:])
        return refusal
    else:
        raise ValueError(f"unknown kind of input {kind!r}")
    return None


def _message(monitor: Monitor, now: float, payload: bytes) -> None:
    if (pose := decode(payload)) is None:
        shown = f"{payload[:24]!r}{'…' if len(payload) > 24 else ''}"
        monitor.reject(now, f"a pose message is not a msgpack map: {shown}")
        return
    get = pose.get
    robot = get("robot")
    if type(robot) is str and robot in monitor.linked:
        monitor.reject(now, f"{robot} has a source, yet a pose for it came over ZeroMQ")
    else:
        monitor.pose(
            now,
            robot,
            get("t"),
            get("x"),
            get("y"),
            get("yaw"),
            get("z"),
            get("rail"),
            get("quaternion"),
            get("sender"),
        )

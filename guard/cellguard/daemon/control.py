"""Reading the requests that come to the `control` endpoint, and describing the cell in answer."""

import heapq
from typing import Annotated, Literal

from pydantic import (
    BaseModel,
    Field,
    StrictBool,
    StrictInt,
    StrictStr,
    ValidationError,
)

from cellguard.cell.field_types import Number
from cellguard.errors import Refusal
from cellguard.monitor import Monitor
from cellguard.monitor.inputs import Input
from cellguard.monitor.track import Track
from cellguard.transport.keys import Holder
from cellguard.transport.wire import Message

# All pairs of the largest cell would not fit in a frame.
MOST_PAIRS = 1000

_EXPECTED = {
    "cmd": "status, stop, reset, exclude, include or reload",
    "robot": "a robot's name",
    "at": "[x, y] or [x, y, rail]",
    "fingerprint": "a string",
    "since": "a whole number",
}


class Request(BaseModel):
    """Unknown keys are ignored."""

    cmd: Literal["status", "stop", "reset", "exclude", "include", "reload"]
    by: str
    recover: StrictBool = False
    accept_lag: StrictBool = False
    fingerprint: StrictStr | None = None
    robot: Annotated[StrictStr, Field(max_length=100)] | None = None
    at: tuple[Number, Number] | tuple[Number, Number, Number] | None = None
    map: StrictBool = False
    since: StrictInt | None = None

    @property
    def name(self) -> str:
        """The command, as its event calls it."""
        return "recover" if self.cmd == "reset" and self.recover else self.cmd

    def as_input(self, now: float) -> Input:
        arguments = {
            "stop": (),
            "reset": (self.recover, self.accept_lag),
            "exclude": (self.robot, self.at),
            "include": (self.robot,),
        }
        return (self.cmd, now, self.by, *arguments[self.cmd])


def read_request(message: Message | None, sender: Holder | None) -> Request:
    """Raises `Refusal` if it is malformed, or if its sender lacks the right."""
    if message is None:
        raise Refusal("expected a msgpack map")
    by = str(message.get("by") or "anonymous")[:100]
    if sender is not None:
        by = f"{by} (key {sender.name})"
    if message.get("cmd") == "stop":  # Whatever else it holds.
        return Request(cmd="stop", by=by)
    try:
        request = Request.model_validate({**message, "by": by})
    except ValidationError as error:
        key = str(error.errors()[0]["loc"][0])
        expected = _EXPECTED.get(key, "true or false")
        raise Refusal(f"expected {key} to be {expected}, got {message.get(key)!r:.40}") from None
    if request.cmd in ("exclude", "include") and request.robot is None:
        raise Refusal(f"expected robot to be {_EXPECTED['robot']}")
    right = "listen" if request.cmd == "status" else "reset"
    if sender is not None and sender.rights.isdisjoint({right, "reset"}):
        raise Refusal(
            f"key {sender.name} has no right to {right}; "
            f"use a key from the folder {right}/, choosing it with CELLGUARD_KEY=NAME"
        )
    return request


def describe(monitor: Monitor, link_troubles: dict[str, str]) -> Message:
    """What a status holds beyond the `state` message."""
    # Whatever stood would have stopped a running cell, and looking takes time from the loop.
    standing = [] if monitor.state == "run" else monitor.standing()
    return {
        "units": monitor.cell.units,
        "standing": [cause.to_map() for cause in standing],
        "remedy": monitor.remedy(standing),
        "robots": {
            name: {
                **_robot(track, monitor.now),
                "yaw_in_degrees": track.yaw_in_degrees,
                "link": link_troubles.get(name),
                "excluded": place._asdict() if (place := monitor.excluded.get(name)) else None,
            }
            for name, track in monitor.tracks.items()
        },
    }


def describe_map(monitor: Monitor, clearances: dict[tuple[str, str], float]) -> Message:
    """What a live map needs beyond that."""
    return {
        "clearances": [
            {"robots": pair, "clearance": clearances[pair]}
            for pair in heapq.nsmallest(MOST_PAIRS, clearances, key=clearances.__getitem__)
        ],
        "room_to_stop": monitor.room_to_stop(),
    }


def _robot(track: Track, now: float) -> Message:
    if not track.history:
        return {
            "poses": 0,
            **dict.fromkeys(("age_s", "heard_s", "stamp", "x", "y", "yaw", "rail", "margin")),
        }
    latest = track.history[-1]
    return {
        "poses": track.poses,
        "age_s": track.age(now),
        "heard_s": now - track.heard,
        "stamp": track.clock.stamp,
        "x": latest.x,
        "y": latest.y,
        "yaw": latest.yaw,
        "rail": latest.rail,
        "margin": latest.margin,
    }

"""Reading the requests that come to the `control` endpoint, and describing the cell in answer."""

from cellguard.monitor import Monitor
from cellguard.monitor.inputs import Input
from cellguard.monitor.track import Track
from cellguard.transport.keys import Holder
from cellguard.transport.wire import Message


class Denied(Exception):
    """A request that the monitor never gets to see."""


def command_in(request: Message | None, sender: Holder | None, now: float) -> Input | None:
    """The monitor's input for a request, or None if it only asks for the status."""
    if request is None:
        raise Denied("expected a msgpack map")
    command, by = request.get("cmd"), str(request.get("by") or "anonymous")[:100]
    if sender is not None:
        by = f"{by} (key {sender.name})"
    if command == "stop":
        return ("stop", now, by)
    if command == "status":
        if sender is not None and sender.rights.isdisjoint({"listen", "reset"}):
            raise Denied(f"key {sender.name} has no right to listen")
        return None
    if command != "reset":
        raise Denied(f"expected cmd to be status, stop or reset, got {command!r:.40}")
    if sender is not None and "reset" not in sender.rights:
        raise Denied(f"key {sender.name} has no right to reset")
    if not isinstance(recover := request.get("recover", False), bool):
        raise Denied(f"expected recover to be true or false, got {recover!r:.40}")
    return ("reset", now, by, recover)


def describe(monitor: Monitor, link_troubles: dict[str, str]) -> Message:
    """What a status holds beyond the `state` message."""
    return {
        "units": monitor.cell.units,
        "standing": [cause.to_map() for cause in monitor.standing()],
        "robots": {
            name: {**_robot(track, monitor.now), "link": link_troubles.get(name)}
            for name, track in monitor.tracks.items()
        },
    }


def _robot(track: Track, now: float) -> Message:
    if not track.history:
        return {
            "poses": 0,
            **dict.fromkeys(("age_s", "heard_s", "stamp", "x", "y", "yaw", "margin")),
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
        "margin": latest.margin,
    }

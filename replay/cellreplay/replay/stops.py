"""The monitor's stops, as findings."""

from collections.abc import Iterator, Sequence

from cellguard.monitor.events import Event
from cellreplay.replay.intervals import Cover
from cellsched.checker import Finding


def stop_finding(estop: Event) -> Finding:
    """One for lack of room has the clearance that was left after the room to stop."""
    body, needed = estop.body, estop.body.get("needed")
    return Finding(
        "stop",
        tuple(body["robots"]),
        estop.t,
        estop.t,
        f"{body['kind']}: {body['detail']}",
        min_clearance=None if needed is None else body["clearance"],
        at_s=estop.t,
        zone=body.get("zone"),
        needed=needed,
    )


def unexplained(
    stops: Sequence[Finding], others: Sequence[Finding], slack_s: float
) -> Iterator[Finding]:
    """The monitor has no hindsight, so it may stop where nothing else is found.

    Only an overlap of the same two things explains a lack of room between them.
    """
    overlaps: dict[object, list[Finding]] = {}
    for other in others:
        if other.min_clearance is not None:
            overlaps.setdefault((frozenset(other.robots), other.zone), []).append(other)
    anything, by_pair = Cover(others), {pair: Cover(own) for pair, own in overlaps.items()}
    for stop in stops:
        pair = (frozenset(stop.robots), stop.zone)
        cover = anything if stop.needed is None else by_pair.get(pair, Cover([]))
        if not cover.touches(stop.start_s - slack_s, stop.end_s + slack_s):
            yield stop

"""What an operator can do next, given what stands in the way of a reset."""

from collections.abc import Mapping, Sequence

from cellguard.monitor.events import Cause
from cellguard.monitor.exclusion import Obstacle
from cellguard.monitor.track import Track

RESET = "cellguard reset CELL"


def remedy(
    standing: Sequence[Cause],
    tracks: Mapping[str, Track],
    obstacles: Mapping[str, Obstacle],
    now: float,
) -> str:
    """The first step. `standing` has faults before overlaps, the order in which to mend them."""
    if not standing:
        return f"nothing is in the way; run {RESET}"
    cause = standing[0]
    name = cause.robots[0] if cause.robots else ""
    if name in obstacles:
        return (
            f"once {name} is at rest, run cellguard exclude CELL {name} again, "
            f"or cellguard include CELL {name}"
        )
    if cause.kind in ("separation", "zone") or (name and tracks[name].overreach > 0):
        back_out = f"run {RESET} --recover, back out slowly until well clear, then run {RESET}"
        if excluded := [robot for robot in cause.robots if robot in obstacles]:
            where = f"cellguard exclude CELL {excluded[0]} --at X,Y"
            return f"say exactly where {excluded[0]} is with {where}; or {back_out}"
        return back_out
    if not name:
        wait = "mend or end the program that sends it" if cause.kind == "invalid_pose" else "wait"
        return f"{wait}, then run {RESET}"
    track = tracks[name]
    if now - track.senders.rivals_at < 1:
        return f"end one of the programs that send as {name}, then run {RESET}"
    if cause.kind == "stale" and track.lag() > track.age(now) / 2:
        return (
            f"remove the delay in {name}'s link, then run {RESET}; "
            f"if only its clock was paused or set, run {RESET} --accept-lag"
        )
    mend = f"restore {name}'s poses" if cause.kind == "stale" else f"mend what {name} sends"
    return f"{mend}, then run {RESET}; to go on without it, run cellguard exclude CELL {name}"

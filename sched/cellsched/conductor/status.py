"""A conductor's state in words, for the operator and the console."""

import numpy as np

from cellguard.transport.wire import Message
from cellsched.conductor.core import Conductor
from cellsched.conductor.protocol import VERSION
from cellsched.conductor.verifier import MOST_MISSES, SETTLE_S

_DOING = {"move": "moving", "drill": "drilling", "change": "changing tool"}


def holdup(conductor: Conductor, cell_path: str = "CELL") -> str | None:
    """Why work is held up, and what to do, if only somebody else can change that."""
    members, reasons = conductor.members, []
    if absent := [each.name for each in members if not (each.report or each.excluded)]:
        advice = f"to go on without it: cellguard exclude {cell_path} {absent[0]}"
        some_joined = any(member.report for member in members)
        reasons.append(f"waiting for {', '.join(absent)} to join" + f" ({advice})" * some_joined)
    if conductor.view.objection:
        reasons.append(f"no permit: {conductor.view.objection}")
    reasons += [
        f"{member.name} is off the place of the step in hand: put it back, have its program give "
        "the step up, or restart that program"
        for member in members
        if member.release and member.recalled and member.verifier.astray
    ]
    return "; ".join(reasons) or _unseen(conductor) or _stalled(conductor, cell_path)


def needs_operator(conductor: Conductor) -> bool:
    """Whether all is done that can be, short of settling a hole or including a robot again."""
    ledger, members = conductor.ledger, conductor.members
    if not (conductor.dispatcher.at_rest and (ledger.unknown or any(m.excluded for m in members))):
        return False
    if len(ledger.done) + len(ledger.unknown) == len(ledger.pending):
        return bool(ledger.unknown) and not any(member.verifier.hole for member in members)
    sound = all(member.excluded or member.condition == "ready" for member in members)
    settled = conductor.permit and not conductor.wants_view
    return sound and settled and not conductor.dispatcher.doable().any()


def activity(conductor: Conductor, robot: int) -> str:
    member, dispatcher = conductor.members[robot], conductor.dispatcher
    if member.excluded:
        return "excluded"
    if member.report is None:
        return "not joined"
    if member.silent:
        return "silent"
    if member.report.condition != "ready":
        return "withdrawing" if member.release and conductor.permit else member.report.condition
    if not conductor.permit:
        return "stopped"
    if member.release and not member.recalled:
        return _DOING[member.release.kind]
    if dispatcher.targets(robot) or dispatcher.ground.is_busy(robot) or member.recalled:
        return "held"
    parked = dispatcher.ground.places[robot] == conductor.problem.bodies[robot].park
    return "parked" if parked else "idle"


def least_time_left_s(conductor: Conductor) -> float:
    work_s = np.sum(conductor.problem.job.service_s[conductor.ledger.pending])
    return float(work_s) / max(sum(not member.excluded for member in conductor.members), 1)


def progress(conductor: Conductor, job_name: str, cell_path: str) -> Message:
    """The answer to a status query."""
    ledger = conductor.ledger
    robots = {
        member.name: {
            "state": activity(conductor, robot),
            "done": ledger.done_by[member.name],
            "task": member.release and member.release.task,
            "tool": ledger.tools.get(member.name),
            "targets": [
                {"task": target.task, "x": target.x, "y": target.y}
                for target in (member.orders.targets if member.orders else ())
            ],
        }
        for robot, member in enumerate(conductor.members)
    }
    return {
        "version": VERSION,
        "ok": True,
        "job": job_name,
        "tasks": len(ledger.pending),
        "done": len(ledger.done),
        "unknown": list(ledger.unknown),
        "left_s": least_time_left_s(conductor),
        "finished": conductor.finished,
        "waiting": holdup(conductor, cell_path),
        "robots": robots,
    }


def _unseen(conductor: Conductor) -> str | None:
    for member in conductor.members:
        verifier = member.verifier
        if verifier.misses >= MOST_MISSES:
            return (
                f"the guard sees {member.name} end its moves in the wrong place: correct its "
                "frame (cellguard calibrate), or give --tolerance; a reset lets it try again"
            )
        waited_s = conductor.view.asked - verifier.since
        if verifier.astray and not (member.release or member.excluded) and waited_s > 10 * SETTLE_S:
            return f"waiting for the guard to see {member.name} at rest; check its pose_error"
    return None


def _stalled(conductor: Conductor, cell_path: str) -> str | None:
    members, dispatcher, pending = conductor.members, conductor.dispatcher, conductor.ledger.pending
    if close := [members[robot].name for robot in sorted(dispatcher.ground.hemmed_in)]:
        return f"move {', '.join(close)} by hand: too near another robot or a zone to be released"
    if not (dispatcher.at_rest and conductor.ledger.unfinished.any()):
        return None
    out = [members[robot] for robot in sorted(dispatcher.down)]
    if conductor.ledger.unknown and not out and not dispatcher.doable().any():
        return f"waiting to be told the fate of {', '.join(conductor.ledger.unknown)}"
    left = conductor.problem.name_tasks(pending if pending.any() else conductor.ledger.unfinished)
    if not out:
        return f"move the robots to their parks by hand: from here there is no way to {left}"
    if awaited := [member.name for member in out if not member.excluded]:
        advice = f"to go on without it: cellguard exclude {cell_path} {awaited[0]}"
        return f"waiting for {', '.join(awaited)}: no other robot can get to {left} ({advice})"
    return without_excluded(conductor, cell_path)


def without_excluded(conductor: Conductor, cell_path: str) -> str | None:
    """What cannot be done for want of the excluded robots, and what to do about it."""
    lost = conductor.dispatcher.unreachable()
    if not (names := [each.name for each in conductor.members if each.excluded]) or not lost.any():
        return None
    return (
        f"without {', '.join(names)}, no robot can get to {conductor.problem.name_tasks(lost)}; "
        f"stop the cell, and either repair it (cellguard include {cell_path} {names[0]}) or move "
        f"it out of the way (cellguard exclude {cell_path} {names[0]} --at X,Y)"
    )

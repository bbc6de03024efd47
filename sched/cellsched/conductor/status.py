"""A conductor's state in words, for the operator."""

import numpy as np

from cellsched.conductor.core import Conductor


def holdup(conductor: Conductor) -> str | None:
    """Why nothing is happening, if only somebody else can change that."""
    members, dispatcher, problem = conductor.members, conductor.dispatcher, conductor.problem
    if absent := [member.name for member in members if member.report is None]:
        return f"waiting for {', '.join(absent)} to join"
    if not (dispatcher.at_rest and conductor.ledger.pending.any()):
        return None
    left = problem.name_tasks(conductor.ledger.pending)
    if close := [each.name for i, each in enumerate(members) if dispatcher.ground.too_close(i)]:
        return f"move {', '.join(close)} by hand: too near another robot or a zone to be released"
    if out := [members[robot].name for robot in sorted(dispatcher.down)]:
        return f"waiting for {', '.join(out)}: no other robot can get to {left}"
    return f"move the robots to their parks by hand: from here there is no way to {left}"


def activity(conductor: Conductor, robot: int) -> str:
    member, dispatcher = conductor.members[robot], conductor.dispatcher
    if member.report is None:
        return "not joined"
    if member.silent:
        return "silent"
    if member.report.condition != "ready":
        return "withdrawing" if member.release else member.report.condition
    if member.release:
        return "drilling" if member.release.task else "moving"
    if dispatcher.targets(robot) or dispatcher.ground.is_busy(robot):
        return "held"
    parked = dispatcher.ground.places[robot] == conductor.problem.bodies[robot].park
    return "parked" if parked else "idle"


def least_time_left_s(conductor: Conductor) -> float:
    work_s = np.sum(conductor.problem.job.service_s[conductor.ledger.pending])
    return float(work_s) / len(conductor.members)

"""Reassigning what is left of a job that is under way."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from cellsched.best.dispatch import Dispatcher
from cellsched.best.patches import Patches
from cellsched.best.repairs import Repairs
from cellsched.engine import Problem, RobotState, Run


class Planned(NamedTuple):
    task: int
    start_s: float


def replan(
    problem: Problem,
    robots: Sequence[RobotState],
    remaining: Iterable[int],
    horizon_s: float = math.inf,
) -> list[list[Planned]]:
    """For each robot its next tasks in order, with their start times counted from now.

    A robot that is down gets nothing, and tasks that wait for it are left out: call again when it
    is back. With `horizon_s`, only tasks taken up by then are listed, which is quicker; the choice
    still weighs all that remain. Start times allow for tool changes, which are due wherever
    `problem.tools.needs_change` says so.
    """
    run = Run.resumed(problem.without_failures(), robots, remaining)
    run.advance(Dispatcher(run, Patches(problem), Repairs(run)), until=horizon_s)
    return [[Planned(*each) for each in run.started(robot)] for robot in range(len(robots))]

"""The default planner, for any layout, and a lower bound to judge any plan by."""

from cellsched.best.bound import lower_bound
from cellsched.best.dispatch import Dispatcher, Style
from cellsched.best.live import Planned, replan
from cellsched.best.patches import Patches
from cellsched.planning import Problem, RobotState, execute
from cellsched.schedule import Schedule

__all__ = ["Planned", "RobotState", "lower_bound", "plan_best", "replan"]


def plan_best(problem: Problem, style: Style = Style()) -> Schedule:
    return execute(problem, lambda run: Dispatcher(run, Patches(run.problem), style))

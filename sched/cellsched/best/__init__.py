"""The default planner, for any layout, and a lower bound to judge any plan by."""

from cellsched.best.bound import lower_bound
from cellsched.best.live import Planned, replan
from cellsched.best.lookahead import plan_best
from cellsched.engine import RobotState

__all__ = ["Planned", "RobotState", "lower_bound", "plan_best", "replan"]

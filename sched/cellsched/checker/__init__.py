"""Proves that a schedule keeps its distances at every instant. Shares no code with the planners.

`check` judges a schedule. `solve` is its geometry alone, over any `Motion`s.
"""

from cellsched.checker.findings import Finding
from cellsched.checker.margins import with_braking_margins
from cellsched.checker.motion import Motion
from cellsched.checker.result import CheckResult
from cellsched.checker.slack import Slack
from cellsched.checker.solver import Approach, Interval, Solution, solve
from cellsched.checker.trace import Trace
from cellsched.checker.verdict import check

__all__ = [
    "Approach",
    "CheckResult",
    "Finding",
    "Interval",
    "Motion",
    "Slack",
    "Solution",
    "Trace",
    "check",
    "solve",
    "with_braking_margins",
]

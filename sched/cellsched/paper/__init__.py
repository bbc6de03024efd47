"""The two-stage scheduler of Tereshchuk et al. (arXiv:1902.08905), and its greedy baselines."""

from cellsched.paper.methods import plan_two_stages
from cellsched.paper.offsets import Offset

__all__ = ["Offset", "plan_two_stages"]

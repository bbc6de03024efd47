"""The two-stage scheduler of Tereshchuk et al. (arXiv:1902.08905), and its greedy baselines."""

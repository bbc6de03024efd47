"""The names of the planning methods, in a module light enough for `--help` to load."""

METHODS = ("best", "paper", "paper-holes", "paper-no-market", "greedy", "greedy-holes")

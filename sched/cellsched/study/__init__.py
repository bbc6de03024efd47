"""The paper's experiment: planning methods compared over COAs and random failures."""

from cellsched.study.draws import REFERENCE_COAS, Scenario, scenarios, with_speed
from cellsched.study.plot import plot_svg
from cellsched.study.summary import Summary, summarise
from cellsched.study.trials import Trial, run_trials, write_trials

__all__ = [
    "REFERENCE_COAS",
    "Scenario",
    "Summary",
    "Trial",
    "plot_svg",
    "run_trials",
    "scenarios",
    "summarise",
    "with_speed",
    "write_trials",
]

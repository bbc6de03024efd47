"""The paper's experiment: planning methods compared over COAs and random failures."""

from cellsched.study.draws import REFERENCE_COAS, Scenario, scenarios, with_speed

__all__ = ["REFERENCE_COAS", "Scenario", "scenarios", "with_speed"]

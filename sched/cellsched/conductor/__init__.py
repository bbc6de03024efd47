"""Running a job live. `cellguard conduct` is the conductor; these names are for the robots."""

from cellsched.conductor.client import RobotClient
from cellsched.conductor.protocol import Step, Target

__all__ = ["RobotClient", "Step", "Target"]

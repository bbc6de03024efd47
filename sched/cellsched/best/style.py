"""How a robot weighs one patch of work against another."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Style:
    """Weights in a patch's score, beside the robot's fair share of the patch, which counts 1."""

    crowding: float = 3.0
    """For the work round the patch that only one robot at a time can do, over the time left."""
    travel: float = 0.8
    """Against the way there."""
    company: float = 0.2
    """Against robots at work within twice the distance that must be kept."""
    homing: float = 0.5
    """How much a share shrinks as another robot's base is the nearer."""
    stint: float = 0.1
    """How long a robot may stay in a patch without choosing again, over the time left."""
    loyalty: float = 15.0
    """For the tool in hand, times its part of the robot's share; at most what a change costs."""
    batch: float = 1.0
    """For a tool that the robot could keep for long."""


# The first suits spread-out work. The others are tried when it leaves robots waiting.
STYLES = (
    Style(),
    Style(crowding=8.0, travel=0.3, company=0.05, homing=0.1, stint=0.03),
    Style(crowding=1.5, travel=0.3, company=0.1, homing=0.1, stint=0.03),
    Style(crowding=4.0, travel=0.5, company=0.1, homing=2.0, stint=0.03),
    Style(crowding=6.0, travel=2.0, company=0.5, homing=1.0, stint=0.05),
    Style(crowding=1.5, travel=1.5, company=0.05, homing=1.0, stint=0.2),
)

"""How a robot weighs one patch of work against another."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Style:
    """Weights in a patch's score."""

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
    leap: float = 0.0
    """Against any patch but the next one, since what is passed over costs another trip."""
    share: float = 1.0
    """For the robot's fair share of the patch, and for a patch that only it can do."""
    remnants: float = 1.0
    """For a tool with little work left. The job then ends on one tool, and evens out cheaply."""


# The first suits spread-out work. The others are tried when it leaves robots waiting.
STYLES = (
    Style(),
    Style(leap=0.3, remnants=2.0),
    Style(crowding=4.0, travel=0.5, company=0.1, homing=2.0, stint=0.03),
    Style(leap=0.25, share=0.4, crowding=4.0),
    Style(crowding=8.0, travel=0.3, company=0.05, homing=0.1, stint=0.03),
    Style(crowding=1.5, remnants=-1.0, travel=0.3, company=0.1, homing=0.1, stint=0.03),
    Style(crowding=6.0, travel=2.0, company=0.5, homing=1.0, stint=0.05),
    Style(crowding=1.5, travel=1.5, company=0.05, homing=1.0, stint=0.2),
)

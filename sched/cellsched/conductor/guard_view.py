"""What the guard says of the cell at one moment: its permit, its poses and its exclusions."""

from collections.abc import Mapping
from typing import NamedTuple

from cellguard.monitor.exclusion import Place


class Sighting(NamedTuple):
    """A robot's latest pose at the guard. It was taken at `t` or later."""

    t: float
    place: complex
    rail: float | None = None


class GuardView(NamedTuple):
    """The answer to a question put at `asked`, on the conductor's clock.

    `objection` says why robots may not work, and is None while they may. `grant` differs after
    each reset, so that a stop between two views shows. `excluded` is None where it is not known.
    """

    asked: float
    objection: str | None
    grant: object = None
    poses: Mapping[str, Sighting] = {}
    excluded: Mapping[str, Place] | None = None

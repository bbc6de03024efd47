"""Excluded robots: when they were, and in a form that the checker's solver takes."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from cellguard.cell import Cell, Robot
from cellguard.monitor.exclusion import Obstacle, Place
from cellguard.monitor.track import Track
from cellreplay.replay.chunk import Chunk, Window
from cellsched.checker import Motion


@dataclass
class Exclusion:
    """A time for which a robot was out of service, and stood as an obstacle at one place."""

    robot: str
    start_s: float
    end_s: float
    place: Place


class ExclusionWatch:
    def __init__(self, window: Window) -> None:
        self.found: list[Exclusion] = []
        self._window = window
        self._latest: dict[str, Exclusion] = {}

    def add(self, chunk: Chunk) -> None:
        start = max(chunk.start_s, self._window.start_s)
        end = min(chunk.end_s, self._window.end_s)
        for robot, place in chunk.excluded.items() if start <= end else ():
            latest = self._latest.get(robot)
            if latest and (latest.end_s, latest.place) == (start, place):
                latest.end_s = end
            else:
                self._latest[robot] = Exclusion(robot, start, end, place)
                self.found.append(self._latest[robot])


def with_obstacles(cell: Cell, excluded: Mapping[str, Place]) -> Cell:
    """The cell with each excluded robot in the very shape that the monitor gives it.

    As in the monitor, no zone applies to it.
    """
    if not excluded:
        return cell
    robots = [
        _stand_in(cell, r, excluded[r.name]) if r.name in excluded else r for r in cell.robots
    ]
    serving = [name for name in cell.names if name not in excluded]
    zones = [
        zone.model_copy(update={"robots": tuple(filter(zone.applies_to, serving))})
        for zone in cell.zones
    ]
    return cell.model_copy(update={"robots": tuple(robots), "zones": tuple(zones)})


def standing_at(robot: str, place: Place, t: float) -> Motion:
    return Motion(robot, *np.array([[t], [place.x], [place.y], [0.0]]))


def _stand_in(cell: Cell, robot: Robot, place: Place) -> Robot:
    """The ground that its arm may cover is a tool's outline, grown by a margin at rest."""
    disc, *arms = Obstacle(cell, Track(cell, robot), place, heard=False).shapes
    grown = max((arm.radius for arm in arms), default=0.0)
    corners = [at - complex(place.x, place.y) for arm in arms for at in arm.outline.corners]
    return Robot.model_construct(
        name=robot.name,
        d_ee=2 * max(disc.radius - grown, 0.0) / cell.alpha,
        pose_error=grown,
        tool=tuple((corner.real, corner.imag) for corner in corners) or None,
    )

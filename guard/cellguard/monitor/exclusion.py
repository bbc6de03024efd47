"""A robot that is out of service: a fixed obstacle wherever it may have come to rest."""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

from cellguard.cell import Cell
from cellguard.cell.field_types import LARGEST
from cellguard.cell.units import scale
from cellguard.geometry.hulls import convex_hull
from cellguard.geometry.parts import Part, Sample
from cellguard.monitor.body import Body
from cellguard.monitor.events import Cause
from cellguard.monitor.placement import OVERSHOOT, BadPose, finite
from cellguard.monitor.track import Track
from cellguard.text import length

# How far off a place that an operator gives may be.
SURVEY_M = 0.02

# How a robot with no stated deceleration is taken to brake, in m/s².
USUAL_DECELERATION = 4.0

_SIDES = 16


class Place(NamedTuple):
    """The tool is within `radius` of (x, y), and a carriage is between the two rail positions."""

    x: float
    y: float
    radius: float
    rail_from: float | None = None
    rail_to: float | None = None


def resting_place(cell: Cell, track: Track, last_permit: float) -> Place:
    """Wherever a robot can have got since its latest pose, given when the last permit was sent."""
    robot, sample, age_s = track.robot, track.history[-1], last_permit - track.clock.sent
    if (stopping := track.stopping) and (motion := track.motion):
        sample, age_s = motion.latest, max(age_s, -stopping.delay_s)
        velocities = [axis.velocity(stopping) for axis in (motion.tool, motion.carriage) if axis]
        radius = max(stopping.advance(age_s, abs(v), abs(v), error) for v, error in velocities)
    elif (free_s := age_s + cell.guard.permit_lifetime_s + robot.reaction_s) > 0:
        braking = robot.deceleration or cell.from_metres(USUAL_DECELERATION)
        radius = robot.pose_error + track.top_speed * free_s + track.top_speed**2 / (2 * braking)
    else:
        radius = sample.margin
    if robot.reach and robot.base:
        radius = min(radius, math.dist((sample.x, sample.y), robot.base) + robot.reach)
    return _place(track, sample.at, radius + track.noise, sample.rail)


def given_place(cell: Cell, track: Track, at: Sequence[float]) -> Place:
    """From (x, y) or (x, y, rail). Raises `ValueError` if the robot cannot be there."""
    robot, command = track.robot, f"cellguard exclude CELL {track.name} --at X,Y"
    if len(at) not in (2, 2 + bool(robot.rail)) or not all(abs(each) < LARGEST for each in at):
        raise ValueError(f"expected the place as X,Y{',RAIL' * bool(robot.rail)}; run {command}")
    x, y, *given = at
    rail = given[0] if given else robot.rail_nearest(x, y)
    off_rail = rail is not None and abs(rail / robot.rail_length - 0.5) > 0.5 + OVERSHOOT
    if off_rail or not track.placement.could_overshoot_to(complex(x, y), rail):
        raise ValueError(f"{track.name} cannot reach that place; in {cell.units}, run {command}")
    radius = robot.pose_error + cell.from_metres(SURVEY_M)
    return _place(track, complex(x, y), radius, rail if given else None)


def _place(track: Track, at: complex, radius: float, rail: float | None) -> Place:
    robot, spread = track.robot, radius
    if robot.rail is None:
        return Place(at.real, at.imag, radius)
    if rail is None:  # The carriage is anywhere from which the tool is within reach.
        rail = robot.rail_nearest(at.real, at.imag) or 0.0
        spread += robot.reach or math.inf
    ends = max(rail - spread, min(rail, 0.0)), min(rail + spread, max(rail, robot.rail_length))
    return Place(at.real, at.imag, radius, *ends)


class Obstacle(Body):
    """`flaw` is set while the robot's own poses put it somewhere else."""

    def __init__(self, cell: Cell, track: Track, place: Place, *, heard: bool) -> None:
        footprint, at = track.footprint, complex(place.x, place.y)
        if (place.rail_from is None) != (track.robot.rail is None):
            place = _place(track, at, place.radius, None)
        shapes = [Part([at], max(footprint.radius, footprint.tool_radius) + place.radius)]
        if arm := footprint.arm:
            around = place.radius / math.cos(math.pi / _SIDES)
            tips = [at + cmath.rect(around, n * math.tau / _SIDES) for n in range(_SIDES)]
            bases = [arm.base + arm.rail_axis * (rail or 0.0) for rail in place[3:]]
            shapes.append(Part(convex_hull([*tips, *bases]), arm.radius))
        super().__init__(track.name, shapes)
        self.place = place
        self.flaw: Cause | None = None
        self.poses = track.poses  # How many the robot had sent when it was excluded.
        self._track, self._units = track, cell.units
        self._last = track.history[-1] if track.history else None
        self._anchor = self._last if heard else None
        self._refused: complex | None = None  # The same, as sent, for poses that were refused.

    def elsewhere(self, sample: Sample) -> str | None:
        place, noise = self.place, self._track.noise
        off = abs(sample.at - complex(place.x, place.y))
        if off > place.radius + noise:
            return f"its pose is {length(off, self._units)} from its place"
        if sample.rail is not None and place.rail_from is not None and place.rail_to is not None:
            beyond = max(place.rail_from - sample.rail, sample.rail - place.rail_to)
            if beyond > noise:
                return f"its carriage is {length(beyond, self._units)} from its place"
        return None

    def follow(self) -> Cause | None:
        """Take the robot's latest pose, and object if that shows it moving or elsewhere."""
        track, sample = self._track, self._track.history[-1]
        last, self._last = self._last, sample
        if last and sample.t == last.t and not track.footprint.travel(last, sample):
            return None  # A dead controller may go on repeating an old pose.
        problem = self.elsewhere(sample)
        self.flaw = self._cause(problem) if problem else None
        self._anchor = self._anchor or sample
        if track.footprint.travel(self._anchor, sample) > track.noise:
            self._anchor = sample
            return self.flaw or self._cause("it is moving")
        return self.flaw

    def follow_refused(self, x: object, y: object) -> Cause | None:
        """Take a pose that cannot be placed, as when it lacks `rail`: it may still show motion."""
        try:
            sent = complex(finite("x", x), finite("y", y))
        except BadPose:
            return None
        if self._refused is None:
            self._refused = sent
        factor = scale(self._track.robot.pose_units or self._units, self._units)
        if abs(sent - self._refused) * factor <= self._track.noise:
            return None
        self._refused = sent
        return self._cause("it is moving, and its poses cannot be placed")

    def _cause(self, problem: str) -> Cause:
        return Cause("invalid_pose", (self.name,), f"{self.name} is excluded, but {problem}")

"""A cell: its robots, its zones and the guard's settings. Lengths are in the cell's units."""

import math
from collections.abc import Sequence
from itertools import permutations
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, StrictBool, model_validator

from cellguard import addresses
from cellguard.cell.field_types import (
    LengthUnit,
    Name,
    NonNegative,
    Number,
    Point,
    Positive,
    Settings,
)
from cellguard.cell.link_settings import MetricsSettings, ModbusSettings, SourceSettings
from cellguard.cell.units import METRES_PER
from cellguard.errors import suggest

MAX_ROBOTS = 256
MAX_CORNERS = 1000
MAX_TOOL_CORNERS = 100

# A clearance this far below zero still counts as zero.
TOLERANCE_M = 1e-9

# The reduced speed of manual mode in ISO 10218, in m/s.
RECOVER_SPEED = 0.25


class KeyProblem(ValueError):
    """A fault that shows only across keys, with the path of the key to blame."""

    def __init__(self, problem: str, *key: str | int) -> None:
        super().__init__(problem)
        self.key = key


def _simple_polygon(corners: tuple[Point, ...]) -> tuple[Point, ...]:
    import shapely  # Here, so that a client can read a cell of discs without it.

    if not 3 <= len(corners) <= MAX_CORNERS:
        raise ValueError(f"expected a polygon of 3 to {MAX_CORNERS} corners")
    if not (polygon := shapely.Polygon(corners)).is_valid:
        reason = shapely.is_valid_reason(polygon)
        raise ValueError(f"expected a polygon with an area and no crossing edges ({reason})")
    return corners


def _two_ends(value: object) -> object:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError(f"expected its two ends as [[x, y], [x, y]], got {value!r:.60}")
    return value


def _rails_meet(one: Sequence[Point], other: Sequence[Point]) -> bool:
    import shapely

    return shapely.LineString(one).intersects(shapely.LineString(other))


Polygon = Annotated[tuple[Point, ...], AfterValidator(_simple_polygon)]
Endpoint = Annotated[str, AfterValidator(addresses.validate_endpoint)]


class Frame(Settings):
    """Where a robot's own coordinate frame lies in the cell's. It is turned by Rz·Ry·Rx.

    With `on_rail` it rides on the carriage, and `origin` is measured from there.
    """

    origin: Point = (0.0, 0.0)
    yaw_deg: Number = 0.0
    pitch_deg: Number = 0.0
    roll_deg: Number = 0.0
    on_rail: StrictBool = False


class ToolChange(Settings):
    """A change takes `seconds` at the rack, `at`. A cutter lasts for `life` tasks.

    By default the rack is at the robot's park and holds every tool, and cutters never wear out.
    """

    seconds: NonNegative
    at: Point | None = None
    tools: Annotated[tuple[Name, ...], Field(min_length=1)] | None = None
    life: Annotated[int, Field(strict=True, ge=1)] | None = None


class Robot(Settings):
    name: Name
    d_ee: Positive
    base: Point | None = None
    reach: Positive | None = None
    park: Point | None = None
    speed: Positive | None = None
    pose_units: LengthUnit | None = None
    frame: Frame | None = None
    source: SourceSettings | None = None
    max_speed: Positive | None = None
    reaction_s: NonNegative = 0.0
    deceleration: Positive | None = None
    pose_error: NonNegative = 0.0
    arm_width: Positive | None = None
    tool: Annotated[Polygon, Field(max_length=MAX_TOOL_CORNERS)] | None = None
    tool_axis: Literal["down", "up"] | None = None
    acceleration: Positive | None = None
    max_turn_deg_s: NonNegative | None = None
    rail: Annotated[tuple[Point, Point], BeforeValidator(_two_ends)] | None = None
    clock_rate: Positive | None = None
    tool_change: ToolChange | None = None

    @model_validator(mode="after")
    def _keys_fit_together(self) -> Self:
        for key in ("reach", "arm_width"):
            if getattr(self, key) is not None and not (self.base or self.rail):
                raise KeyProblem("needs base or rail, where it is measured from", key)
        if self.rail and self.base:
            raise KeyProblem("give rail or base, not both: the base rides on the rail", "rail")
        if self.rail and self.rail[0] == self.rail[1]:
            raise KeyProblem("expected two different ends", "rail")
        if self.frame and self.frame.on_rail and not self.rail:
            raise KeyProblem("on_rail needs rail", "frame")
        for key in ("tool_axis", "max_turn_deg_s"):
            if getattr(self, key) is not None and self.tool is None:
                raise KeyProblem("needs tool, the tool's outline", key)
        missing = [key for key in ("max_speed", "deceleration") if getattr(self, key) is None]
        missing += sorted({"reaction_s"} - self.model_fields_set)
        if self.acceleration and missing:
            raise KeyProblem(f"needs {' and '.join(missing)} as well", "acceleration")
        if self.speed and self.max_speed and self.speed > self.max_speed:
            raise KeyProblem(f"expected at most max_speed, {self.max_speed:g}", "speed")
        return self

    @property
    def tool_radius(self) -> float:
        """How far the tool reaches from the end effector; zero with no tool."""
        return max((math.hypot(*corner) for corner in self.tool or ()), default=0.0)

    @property
    def rail_length(self) -> float:
        return math.dist(*self.rail) if self.rail else 0.0

    def base_at(self, rail: float | None) -> tuple[float, float] | None:
        """Where its base is, with the carriage that far from the rail's first end.

        >>> Robot(name="a", d_ee=1, rail=[[0, -2], [8, -2]]).base_at(6.0)
        (6.0, -2.0)
        """
        if self.rail is None or rail is None:
            return self.base
        (x0, y0), (x1, y1) = self.rail
        share = rail / self.rail_length
        return x0 + share * (x1 - x0), y0 + share * (y1 - y0)

    def rail_nearest(self, x: float, y: float) -> float | None:
        """The carriage position that is nearest to a point; None with no rail."""
        if self.rail is None:
            return None
        (x0, y0), (x1, y1), length = *self.rail, self.rail_length
        return min(max(((x - x0) * (x1 - x0) + (y - y0) * (y1 - y0)) / length, 0.0), length)

    def margin(self, speed: float) -> float:
        """How much the footprint grows at `speed`: pose error plus the distance needed to stop.

        This is the rule for a robot with no `acceleration`. One that has it follows `Stopping`.

        >>> Robot(name="a", d_ee=1, reaction_s=0.25, deceleration=2).margin(1.0)
        0.5
        """
        braking = speed * speed / (2 * self.deceleration) if self.deceleration else 0.0
        return self.pose_error + speed * self.reaction_s + braking


class Zone(Settings):
    """A keep-out area, for the robots named or else for all."""

    name: Name
    polygon: Polygon
    robots: Annotated[tuple[Name, ...], Field(min_length=1)] | None = None

    def applies_to(self, robot: str) -> bool:
        return self.robots is None or robot in self.robots


class GuardSettings(Settings):
    poses: Endpoint = "tcp://127.0.0.1:5560"
    events: Endpoint = "tcp://127.0.0.1:5561"
    control: Endpoint = "tcp://127.0.0.1:5562"
    conductor: Endpoint = "tcp://127.0.0.1:5563"
    connect: tuple[Endpoint, ...] = ()
    allow_remote: StrictBool = False
    keys: Path | None = None
    stale_after_s: Positive = 0.25
    heartbeat_s: Annotated[Positive, Field(ge=0.001, le=10)] = 0.02
    permit_s: Positive | None = None
    recover_s: Positive = 10.0
    recover_speed: Positive | None = None
    warn_clearance: Positive | None = None
    warn_hysteresis: Positive | None = None

    @model_validator(mode="after")
    def _keys_fit_together(self) -> Self:
        if self.permit_lifetime_s < 3 * self.heartbeat_s:
            raise KeyProblem("expected at least three times heartbeat_s", "permit_s")
        if self.warn_hysteresis and not self.warn_clearance:
            raise KeyProblem("needs warn_clearance", "warn_hysteresis")
        if self.events == self.poses or self.control in (self.poses, self.events):
            key = "events" if self.events == self.poses else "control"
            raise KeyProblem("poses, events and control need an endpoint each", key)
        return self

    @property
    def permit_lifetime_s(self) -> float:
        """How long one `state` message is good for."""
        return self.permit_s or max(0.25, 3 * self.heartbeat_s)


class Cell(Settings):
    """Read one with `load_cell`, or build it in code.

    >>> cell = Cell(units="m", alpha=1.5, robots=[Robot(name="a", d_ee=0.5)])
    >>> cell.radius(cell.robot("a"))
    0.375
    """

    model_config = ConfigDict(validate_by_name=True)

    units: LengthUnit
    alpha: Annotated[Number, Field(ge=1)]
    robots: tuple[Robot, ...] = Field(validation_alias="robot", min_length=1, max_length=MAX_ROBOTS)
    zones: tuple[Zone, ...] = Field(validation_alias="zone", default=())
    guard: GuardSettings = GuardSettings()
    modbus: ModbusSettings | None = None
    metrics: MetricsSettings | None = None

    @model_validator(mode="after")
    def _names_are_sound(self) -> Self:
        for table, names in (("robot", self.names), ("zone", [zone.name for zone in self.zones])):
            first: dict[str, int] = {}
            for index, name in enumerate(names):
                if first.setdefault(name, index) != index:
                    raise KeyProblem(f"{name!r} is named twice", table, index, "name")
        for index, zone in enumerate(self.zones):
            for name in zone.robots or ():
                if name not in self.names:
                    problem = f"unknown robot {name!r}; {suggest(name, self.names)}"
                    raise KeyProblem(problem, "zone", index, "robots")
        return self

    @model_validator(mode="after")
    def _shared_rails_are_guarded(self) -> Self:
        rails = [(index, robot.rail) for index, robot in enumerate(self.robots) if robot.rail]
        for (index, rail), (other, other_rail) in permutations(rails, 2):
            if not self.robots[index].arm_width and _rails_meet(rail, other_rail):
                problem = f"shared with {self.names[other]}, so it needs arm_width"
                raise KeyProblem(f"{problem} to keep the carriages apart", "robot", index, "rail")
        return self

    @property
    def recover_speed(self) -> float:
        """How fast robots may move while they back out of a stop."""
        return self.guard.recover_speed or self.from_metres(RECOVER_SPEED)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(robot.name for robot in self.robots)

    @property
    def tolerance(self) -> float:
        """A clearance below minus this is a violation."""
        return self.from_metres(TOLERANCE_M)

    def robot(self, name: str) -> Robot:
        return {robot.name: robot for robot in self.robots}[name]

    def radius(self, robot: Robot) -> float:
        """The radius of a robot's α·d_ee disc."""
        return self.alpha * robot.d_ee / 2

    def from_metres(self, metres: float) -> float:
        return metres / METRES_PER[self.units]

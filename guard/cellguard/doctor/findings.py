"""From what was heard to what is likely to be wrong, and what to do about it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from cellguard.cell import Cell, Frame, Robot
from cellguard.cell.units import METRES_PER
from cellguard.doctor.reaction import Reaction
from cellguard.doctor.stream_statistics import Heard, Hearing
from cellguard.monitor.placement import BadPose, Placement

# No arm reaches this far from its base, and no cell this far from its origin.
_LONGEST_ARM_M = 20.0
_LARGEST_CELL_M = 100.0

# A tool is never this few millimetres from the origin of its frame, but often as many metres.
_FEWEST_MM = 10.0

_STAMP_UNITS = {3: "milliseconds", 6: "microseconds", 9: "nanoseconds"}
_LEAST_SPAN_S = 0.5


@dataclass(frozen=True)
class Finding:
    """A problem would stop the cell or blind the guard. A note is worth a second look."""

    level: Literal["problem", "note"]
    robots: tuple[str, ...]
    detail: str


def diagnose(cell: Cell, hearing: Hearing, reaction: Reaction) -> list[Finding]:
    """The findings, problems first."""
    causes = list(hearing.causes.values())
    findings = [Finding("problem", tuple(c["robots"]), _advice(c)) for c in causes]
    refused = {name for c in causes if c["kind"] == "invalid_pose" for name in c["robots"]}
    for robot in cell.robots:
        heard, names = hearing.robots[robot.name], (robot.name,)
        if heard.position is None:
            problems = [] if robot.name in refused else [_silence(cell, robot, heard)]
        else:
            problems = [*_timing(cell, heard), *_placing(cell, robot, heard.position)]
        findings += [Finding("problem", names, f"{robot.name}: {text}") for text in problems]
        notes = _notes(cell, robot, heard, reaction)
        findings += [Finding("note", names, f"{robot.name}: {text}") for text in notes]
    return sorted(findings, key=lambda finding: finding.level != "problem")


def _advice(cause: dict[str, str]) -> str:
    if cause["kind"] not in ("separation", "zone"):
        return cause["detail"]
    return f"{cause['detail']}; if that is not where they stand, check frame and pose_units"


def _silence(cell: Cell, robot: Robot, heard: Heard) -> str:
    source = robot.source
    if source is None:
        keys = ", with a key that may send poses" if cell.guard.keys else ""
        return f"no pose came; it must send to {cell.guard.poses}{keys}"
    if heard.link:
        return f"no pose came; {heard.link}"
    if source.listen:
        return f"no pose came; is {source.kind.upper()} running, and sending to {source.listen}?"
    return f"no pose came; is RTDE enabled at {source.host}?"


def _timing(cell: Cell, heard: Heard) -> Iterator[str]:
    speed = heard.clock_speed if heard.span_s >= _LEAST_SPAN_S else None
    if heard.jumped_back:
        yield "its stamp jumped back; do two senders use this robot's name or port?"
    elif speed is not None and speed <= 0:
        yield "its stamps do not advance; t must be the time of the pose, in seconds"
    elif speed is not None and not 0.5 < speed < 2:
        unit = _STAMP_UNITS.get(round(math.log10(speed)))
        symptom = f"look like {unit}" if unit else f"run at {speed:.3g} times real time"
        yield f"its stamps {symptom}; t must be in seconds"
    elif heard.oldest_s > cell.guard.stale_after_s:
        yield (
            f"its latest pose grew {heard.oldest_s:.3f} s old, and stale_after_s is "
            f"{cell.guard.stale_after_s:g}{f'; {heard.link}' if heard.link else ''}"
        )


def _placing(cell: Cell, robot: Robot, position: tuple[float, float]) -> Iterator[str]:
    placement = Placement(cell, robot)
    reported = placement.as_reported(*position)
    try:
        placement.within_reach(*reported)
    except BadPose as beyond:
        if robot.frame is None and _would_reach_from_origin(robot, position):
            yield (
                "it is beyond its reach, but would not be if its poses are measured from its base; "
                f"if so, set frame = {{ origin = {list(robot.base or ())}, yaw_deg = ... }}"
            )
        else:
            yield str(beyond)
        return
    anchor = robot.base or (robot.frame or Frame()).origin
    metres = math.dist(position, anchor) * METRES_PER[cell.units]
    assumed = robot.pose_units or cell.units
    if robot.reach is None and metres > (_LONGEST_ARM_M if robot.base else _LARGEST_CELL_M):
        cure = "check its frame" if robot.source or assumed == "mm" else _if_in("mm")
        yield f"it is {metres:.0f} m from {'its base' if robot.base else 'its origin'}; {cure}"
    elif not robot.source and assumed == "mm" and 0 < math.hypot(*reported) < _FEWEST_MM:
        yield f"it is only {math.hypot(*reported):.3g} mm from its frame's origin; {_if_in('m')}"


def _would_reach_from_origin(robot: Robot, position: tuple[float, float]) -> bool:
    return robot.reach is not None and math.hypot(*position) <= robot.reach


def _if_in(unit: str) -> str:
    return f'check the units: if its poses are in {unit}, set pose_units = "{unit}"'


def _notes(cell: Cell, robot: Robot, heard: Heard, reaction: Reaction) -> Iterator[str]:
    limit_s = cell.guard.stale_after_s
    if limit_s / 2 < heard.oldest_s <= limit_s:
        yield (
            f"its latest pose grew {heard.oldest_s:.3f} s old, over half of stale_after_s; "
            "expect needless stops"
        )
    if robot.source and robot.frame is None:
        yield "it has no frame, so its controller must report in the cell's own"
    if robot.source and heard.position and heard.link:
        yield heard.link
    if speed := robot.max_speed or robot.speed:
        travel, covered = speed * reaction.worst_s, speed * robot.reaction_s
        if covered < travel:
            yield (
                f"at {speed:g} {cell.units}/s it travels {travel:.3g} {cell.units} in the worst "
                f"case, of which reaction_s covers {covered:.3g} {cell.units}"
            )

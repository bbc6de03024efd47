"""From what was heard to what is likely to be wrong, and what to do about it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from cellguard.cell import Cell, Robot
from cellguard.cell.plausibility import review
from cellguard.doctor.placing import placing
from cellguard.doctor.reaction import Reaction
from cellguard.doctor.stream_statistics import Heard, Hearing
from cellguard.doctor.timing import Remark, timing
from cellguard.text import length, some

_LEVELS = ("problem", "note", "unchecked")
_LEAST_MOVE_M = 0.01

_NEVER_CHECKED = (
    "that x and y are where each tool really is: compare them at two places for each robot",
    "that robots stop when the permit goes, and as quickly as the file says: "
    "record a stop at full speed, and replay it",
)


@dataclass(frozen=True)
class Finding:
    """A problem would stop the cell or blind the guard. A note is worth a second look."""

    level: Literal["problem", "note", "unchecked"]
    robots: tuple[str, ...]
    detail: str


def diagnose(cell: Cell, hearing: Hearing, reaction: Reaction) -> list[Finding]:
    """The findings: problems, then notes, then what could not be checked."""
    findings = [
        Finding("problem" if doubt.mistake else "note", doubt.robots, doubt.detail)
        for doubt in review(cell)
    ]
    causes = list(hearing.causes.values())
    findings += [Finding("problem", tuple(c["robots"]), _advice(c)) for c in causes]
    refused = {name for c in causes if c["kind"] == "invalid_pose" for name in c["robots"]}
    shared: dict[Remark, list[str]] = {}
    for robot in cell.robots:
        heard = hearing.robots[robot.name]
        for level, text in _remarks(cell, robot, heard, reaction, robot.name in refused):
            if level == "unchecked":
                shared.setdefault((level, text), []).append(robot.name)
            elif not any(robot.name in c["robots"] and text in c["detail"] for c in causes):
                findings.append(Finding(level, (robot.name,), f"{robot.name}: {text}"))
    for (level, text), names in shared.items():
        findings.append(Finding(level, tuple(names), f"{some('robot', names)}: {text}"))
    findings += [Finding("unchecked", (), text) for text in _NEVER_CHECKED]
    return sorted(findings, key=lambda finding: _LEVELS.index(finding.level))


def _remarks(
    cell: Cell, robot: Robot, heard: Heard, reaction: Reaction, refused: bool
) -> Iterator[Remark]:
    if heard.latest.get("excluded"):
        yield "unchecked", "anything, while excluded"
        return
    if heard.spots:
        yield from timing(cell, robot, heard)
        yield from placing(cell, robot, heard)
        if heard.link:
            yield "note", heard.link
        yield from _blind_spots(cell, robot, heard)
    elif not refused:
        yield "problem", _silence(cell, robot, heard)
    speed, units = robot.max_speed or robot.speed, cell.units
    if speed and not robot.acceleration and robot.reaction_s < reaction.worst_s:
        travel, covered = (length(speed * s, units) for s in (reaction.worst_s, robot.reaction_s))
        text = (
            f"at {length(speed, units)}/s it travels {travel} in the worst case, of which "
            f"reaction_s covers {covered}; give it acceleration, and the guard allows for the rest"
        )
        yield "note", text


def _blind_spots(cell: Cell, robot: Robot, heard: Heard) -> Iterator[Remark]:
    first = heard.spots[0][:2]
    if all(math.dist(spot[:2], first) < cell.from_metres(_LEAST_MOVE_M) for spot in heard.spots):
        yield "unchecked", "that poses follow the tool, which stood still: jog it while listening"
    if robot.reach is None:
        yield "unchecked", "the units of poses, for lack of base and reach"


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

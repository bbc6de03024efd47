"""What the name of a column, a topic or a frame says about the poses in it."""

import re
from collections.abc import Sequence

Words = tuple[str, ...]

SET_POINT = "a set-point, not where the robot was"
OTHER_THING = "not the pose of a robot's tool"

_WORD = re.compile(r"[^\W_]+")
_SET_POINTS = re.compile(
    r"targets?|cmd|command(s|ed)?|des|desired|goal|set(point)?|sp|ref|reference|plan(ned)?|nominal"
    r"|demand|request(ed)?|equilibrium|waypoint|programmed|r?soll?|sollwert|initial(pose)?"
)
_OTHER_THINGS = re.compile(
    r"object|obj|part|workpiece|marker|aruco|tag|camera|obstacle|elbow|error|err|offset|delta"
    r"|deviation|correction|rkorr|speed|vel|velocity|twist|acc|accel|acceleration|accelerometer"
    r"|force|torque|wrench|moment|imu|gyro|joints?|axis|angle|angular|linear|covariance"
)
_WORLDS = {"world", "map", "cell", "workcell", "scene", "station", "earth"}


def words(name: str) -> Words:
    """A name's words, in lower case.

    >>> words("/left_arm/TcpPose.x")
    ('left', 'arm', 'tcp', 'pose', 'x')
    """
    return tuple(_WORD.findall(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200]).casefold()))


def without_robot(name: Words, robots: Sequence[str]) -> tuple[str | None, Words]:
    """The robot that a name holds, if any, and its other words."""
    for robot in sorted(robots, key=len, reverse=True):
        own = words(robot)
        for at in range(len(name) if own else 0):
            if name[at : at + len(own)] == own:
                return robot, name[:at] + name[at + len(own) :]
    return None, name


def objection(name: Words, robots: Sequence[str]) -> str | None:
    """Why poses of this name should not be taken for a robot's own.

    >>> objection(words("/a/target_pose"), ["a"])
    'a set-point, not where the robot was'
    """
    rest = without_robot(name, robots)[1]
    if any(map(_OTHER_THINGS.fullmatch, rest)):
        return OTHER_THING
    return SET_POINT if any(map(_SET_POINTS.fullmatch, rest)) else None


def is_world(frame: str) -> bool:
    return bool(own := set(words(frame))) and own <= _WORLDS | {"frame", "link"}


def is_base(frame: str) -> bool:
    return not {"base", "baselink", "link0"}.isdisjoint(words(frame))

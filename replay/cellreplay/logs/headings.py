"""Positions under long headings, such as `Flange X Position` or `/a/tcp_pose/pose/position/x`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from cellreplay.logs.names import Words, objection, without_robot, words
from cellsched.tables.quantities import length

_POSITION = {"position", "pos", "pose", "translation", "coordinate", "cartesian", "cart"}
_ATTITUDE = {"orientation", "rotation", "quaternion", "quat", "orient", "rot"}
_TOOL = {"tcp", "tool", "tool0", "flange", "ee", "eef", "effector"}
_HARMLESS = {"actual", "act", "current", "measured", "feedback", "robot", "in", "wobj", "field"}
_AXES = ("x", "y", "z", "w", "qx", "qy", "qz", "qw")
_BY_INDEX = {"0": "x", "1": "y", "2": "z"}
_STAMPS: tuple[tuple[Words, ...], ...] = (
    (("stamp", "sec"), ("stamp", "nanosec")),
    (("stamp", "secs"), ("stamp", "nsecs")),
    (("stamp",),),
)


@dataclass(frozen=True)
class Group:
    """The columns of one pose, by key. `robot` is the one that their headings name.

    It is `certain` if they leave no doubt that it is a tool's pose, and `from_ros` if they are the
    fields of a ROS message.
    """

    columns: dict[str, list[int]]
    robot: str | None
    objection: str | None
    certain: bool
    from_ros: bool


def find_groups(header: Sequence[str], robots: Sequence[str]) -> list[Group]:
    names = [_without_unit(text) for text in header]
    by_stem: dict[Words, dict[str, int]] = {}
    for position, name in enumerate(names):
        if split := _split_axis(name):
            by_stem.setdefault(split[0], {}).setdefault(split[1], position)
    groups = []
    for stem, axes in by_stem.items():
        if not {"x", "y"} <= axes.keys() or _ATTITUDE.intersection(stem) or "w" in axes:
            continue
        columns = {axis: [at] for axis, at in axes.items()} | _quaternion(stem, by_stem)
        robot, rest = without_robot(stem, robots)
        known = _TOOL.intersection(rest) or set(rest) <= _POSITION | _HARMLESS
        against = objection(stem, robots)
        from_ros = stem[-2:] == ("pose", "position")
        if from_ros:
            columns |= _message_header(stem, names)
        groups.append(Group(columns, robot, against, bool(known) and not against, from_ros))
    return groups


def _without_unit(heading: str) -> Words:
    name = words(re.sub(r"[(\[{]\s*(in\s+)?(\w?m|in|ft)\s*[)\]}]", "", heading))
    return name[:-1] if len(name) > 1 and length("m").factor(name[-1]) else name


def _split_axis(name: Words) -> tuple[Words, str] | None:
    """A heading less its axis, and the axis. Only a tool's pose may go by index, as joints do."""
    for at in reversed(range(len(name))):
        if name[at] in _AXES:
            return name[:at] + name[at + 1 :], name[at]
    if _TOOL.intersection(name) and _POSITION.intersection(name) and name[-1] in _BY_INDEX:
        return name[:-1], _BY_INDEX[name[-1]]
    return None


def _quaternion(stem: Words, by_stem: dict[Words, dict[str, int]]) -> dict[str, list[int]]:
    def owner(name: Words) -> list[str]:
        return [word for word in name if word not in _POSITION | _ATTITUDE]

    for other, axes in by_stem.items():
        if owner(other) == owner(stem) and ("w" in axes or "qw" in axes):
            prefix = "q" * ("qw" in axes)
            if all(prefix + axis in axes for axis in "xyz"):
                return {f"q{axis}": [axes[prefix + axis]] for axis in "xyzw"}
    return {}


def _message_header(stem: Words, names: Sequence[Words]) -> dict[str, list[int]]:
    """The stamp and the frame of the message that a position is part of."""
    for end in reversed(range(len(stem))):
        header = (*stem[:end], "header")
        found = {"frame": [at for at, name in enumerate(names) if name == (*header, "frame", "id")]}
        for parts in reversed(_STAMPS):
            if all(header + part in names for part in parts):
                found["t"] = [names.index(header + part) for part in parts]
        if any(found.values()):
            return {key: at for key, at in found.items() if at}
    return {}

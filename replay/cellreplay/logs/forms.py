"""The tables of poses that are known by their headings or their shape."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from cellreplay.logs.mapping import QUATERNION
from cellreplay.logs.rotation import from_rotation_vectors, from_yaw_and_pitch, yaw_of
from cellsched.job import Floats
from cellsched.tables.forms import ROBOT, YAW, place_columns

Headings = Mapping[str, tuple[str, ...]]

ROTATION_VECTOR = ("rx", "ry", "rz")
# The columns that give yaw, best first.
TURNS: dict[tuple[str, ...], Callable[[Floats], Floats]] = {
    ("yaw", "pitch"): lambda angles: yaw_of(from_yaw_and_pitch(angles)),
    ("yaw",): np.ravel,
    QUATERNION: yaw_of,
    ROTATION_VECTOR: lambda vectors: yaw_of(from_rotation_vectors(vectors)),
}
TIME = ("t", "timestamp", "time", "stamp", "date time", "unix time", "elapsed time", "date")
WHOLE_SECONDS = ("sec", "secs", "seconds", "stamp sec", "header stamp sec")
NANOSECONDS = ("nanosec", "nsec", "nsecs", "nanoseconds", "stamp nanosec", "header stamp nanosec")


@dataclass(frozen=True)
class Form:
    """A kind of table: the headings of each key, and the units that it is known to use.

    A controller's own format is `strict`: the options do not change its units, and a time that
    goes back is a new clock rather than an unsorted row.
    """

    name: str
    headings: Headings
    units: Mapping[str, str] = field(default_factory=dict)
    strict: bool = False

    def fallbacks(self, key: str, option: str, value: str | None) -> dict[str, str | None]:
        """The units to try, in order, for a column that states none, by where they come from."""
        own, given = {"as the format has it": self.units.get(key)}, {f"from {option}": value}
        return own | given if self.strict else given | own


def _ros_pose() -> Headings:
    parts = {"x": "position.x", "y": "position.y"} | {q: f"orientation.{q[1]}" for q in QUATERNION}
    return {key: (f"field.pose.{end}", f"field.pose.pose.{end}") for key, end in parts.items()}


_X, _Y = (column.names for column in place_columns("m"))
_QUATERNION = {key: (key,) for key in QUATERNION}
_METRES = {"t": "s", "x": "m", "y": "m"}

PLAIN = Form(
    "pose table",
    {"t": TIME, "robot": ROBOT.names, "x": _X, "y": _Y, "yaw": YAW.names, **_QUATERNION},
)
UR = Form(
    "UR record.py table",
    {
        key: (f"actual_TCP_pose_{index}",)
        for index, key in enumerate(("x", "y", "", *ROTATION_VECTOR))
        if key
    }
    | {"t": TIME},
    _METRES,
    strict=True,
)
RSI = Form(
    "KUKA RSI table",
    {
        key: (f"{axis}_RIst", f"RIst_{axis}", f"Send.RIst.{axis}", f"Receive.RIst.{axis}")
        for key, axis in (("x", "X"), ("y", "Y"), ("yaw", "A"), ("pitch", "B"))
    }
    | {"t": ("IPOC", "Send.IPOC", "Receive.IPOC", *TIME)},
    {"ipoc": "ms", "x": "mm", "y": "mm", "yaw": "deg", "pitch": "deg"},
    strict=True,
)
TUM = Form("TUM trajectory", {"t": TIME, "x": ("tx",), "y": ("ty",), **_QUATERNION}, _METRES)
ROSTOPIC = Form(
    "rostopic table", {"t": ("field.header.stamp", "time"), **_ros_pose()}, _METRES | {"t": "ns"}
)
FORMS = (UR, RSI, ROSTOPIC, PLAIN, TUM)

# Where the columns of a TUM trajectory stand; it needs no header.
TUM_POSITIONS = {"t": 0, "x": 1, "y": 2, "qx": 4, "qy": 5, "qz": 6, "qw": 7}


def wide_headings(robot: str) -> Headings:
    """The headings of one robot's columns in a table that has several robots in a row."""
    bare = {"t": ("t", "time", "timestamp"), "x": _X, "y": _Y, "yaw": ("yaw",), **_QUATERNION}
    return {
        key: tuple(form.format(robot, name) for form in ("{0}_{1}", "{1}{0}") for name in names)
        for key, names in bare.items()
    }

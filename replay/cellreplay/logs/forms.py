"""The tables of poses that are known by their headings or their shape."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from cellreplay.logs.attitude import QUATERNION, ROTATION_VECTOR
from cellsched.tables.forms import ROBOT, YAW, place_columns

Headings = Mapping[str, tuple[str, ...]]

TIME = ("t", "timestamp", "time", "stamp", "date time", "unix time", "elapsed time", "date")
WHOLE_SECONDS = ("sec", "secs", "seconds", "stamp sec", "header stamp sec")
NANOSECONDS = ("nanosec", "nsec", "nsecs", "nanoseconds", "stamp nanosec", "header stamp nanosec")
MICROSECONDS = ("usec", "usecs", "microseconds")
RAIL = ("rail", "rail position", "carriage", "carriage position")


@dataclass(frozen=True)
class Form:
    """A kind of table: the headings of each key, and the units that it is known to use.

    A controller's own format is `strict`: the options do not change its units, and a time that
    goes back is a new clock rather than an unsorted row. In a format that `pads`, a pose of all
    zeros is what a driver sends when it has none.
    """

    name: str
    headings: Headings
    units: Mapping[str, str] = field(default_factory=dict)
    strict: bool = False
    pads: bool = False

    def fallbacks(self, key: str, option: str, value: str | None) -> dict[str, str | None]:
        """The units to try, in order, for a column that states none, by where they come from."""
        own, given = {"as the format has it": self.units.get(key)}, {f"from {option}": value}
        return own | given if self.strict else given | own


def _ros_pose() -> Headings:
    parts = {axis: f"position.{axis}" for axis in "xyz"}
    parts |= {key: f"orientation.{key[1]}" for key in QUATERNION}
    return {key: (f"field.pose.{end}", f"field.pose.pose.{end}") for key, end in parts.items()}


def _rsi(group: str, axis: str) -> tuple[str, ...]:
    return f"{axis}_{group}", f"{group}_{axis}", f"Send.{group}.{axis}", f"Receive.{group}.{axis}"


_X, _Y = (column.names for column in place_columns("m"))
_QUATERNION = {key: (key, f"quat {key[1]}", f"orientation {key[1]}") for key in QUATERNION}
_POSE = {
    "x": _X,
    "y": _Y,
    "z": tuple(name.replace("x", "z") for name in _X),
    "rail": RAIL,
    "yaw": YAW.names,
    "pitch": ("pitch", "pitch angle"),
    "roll": ("roll", "roll angle"),
    **_QUATERNION,
}
_METRES = {"t": "s", "length": "m"}

PLAIN = Form("pose table", {"t": TIME, "robot": ROBOT.names, **_POSE})
UR = Form(
    "UR record.py table",
    {key: (f"actual_TCP_pose_{at}",) for at, key in enumerate(("x", "y", "z", *ROTATION_VECTOR))}
    | {"t": TIME, "rail": RAIL},
    _METRES,
    strict=True,
    pads=True,
)
RSI = Form(
    "KUKA RSI table",
    {
        key: _rsi("RIst", axis)
        for key, axis in zip(("x", "y", "z", "yaw", "pitch", "roll"), "XYZABC", strict=True)
    }
    | {"t": ("IPOC", "Send.IPOC", "Receive.IPOC", *TIME), "rail": (*RAIL, *_rsi("EIPos", "E1"))},
    {"ipoc": "ms", "length": "mm", "angle": "deg"},
    strict=True,
    pads=True,
)
TUM = Form(
    "TUM trajectory",
    {"t": TIME, "x": ("tx",), "y": ("ty",), "z": ("tz",), "rail": RAIL, **_QUATERNION},
    _METRES,
)
ROSTOPIC = Form(
    "rostopic table",
    {"t": ("field.header.stamp", "time"), "frame": ("field.header.frame_id",), **_ros_pose()},
    _METRES | {"t": "ns"},
    pads=True,
)
FORMS = (UR, RSI, ROSTOPIC, PLAIN, TUM)

# These have no headings of their own.
MAPPED = Form("table with mapped columns", {})
WIDE = Form("wide pose table", {})
HEADED = Form("table read by its headings", {})
TOPICS = Form("table of ROS topics", {}, {"length": "m"}, pads=True)

# The order of the columns in a TUM trajectory, which needs no header.
TUM_ORDER = ("t", "x", "y", "z", *QUATERNION)


def wide_headings(robot: str) -> Headings:
    """The headings of one robot's columns in a table that has several robots in a row."""
    return {
        key: tuple(form.format(robot, name) for form in ("{0}_{1}", "{1}{0}") for name in names)
        for key, names in {"t": ("t", "time", "timestamp"), **_POSE}.items()
    }

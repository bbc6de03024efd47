"""ABB Externally Guided Motion: one protobuf `EgmRobot` in each datagram."""

from collections.abc import Sequence
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from google.protobuf.message import DecodeError

from cellguard.sources import attitude
from cellguard.sources.counter import MillisecondCounter
from cellguard.sources.source import Garbled, NoPose, Reading

_Field = descriptor_pb2.FieldDescriptorProto
_SCALARS = {
    "double": _Field.TYPE_DOUBLE,
    "uint32": _Field.TYPE_UINT32,
    "uint64": _Field.TYPE_UINT64,
}

# The fields of ABB's egm.proto that the guard reads. Protobuf skips the rest.
_SCHEMA = {
    "Robot": {1: "Header header", 2: "Feedback feedback"},
    "Header": {2: "uint32 tm"},
    "Feedback": {2: "Pose cartesian", 3: "Joints external", 4: "Clock time"},
    "Joints": {1: "repeated double joints"},
    "Pose": {1: "Vector pos", 2: "Quaternion orient", 3: "Vector euler"},
    "Vector": {1: "double x", 2: "double y", 3: "double z"},
    "Quaternion": {1: "double u0", 2: "double u1", 3: "double u2", 4: "double u3"},
    "Clock": {1: "uint64 sec", 2: "uint64 usec"},
}


def _message_class() -> Any:
    """Built at run time, because generated code is tied to a version of protobuf."""
    file = descriptor_pb2.FileDescriptorProto(name="egm.proto", syntax="proto2")
    for message_name, fields in _SCHEMA.items():
        message = file.message_type.add(name=message_name)
        for number, declaration in fields.items():
            *repeated, kind, name = declaration.split()
            label = _Field.LABEL_REPEATED if repeated else _Field.LABEL_OPTIONAL
            field = message.field.add(name=name, number=number, label=label)
            field.type = _SCALARS.get(kind, _Field.TYPE_MESSAGE)
            if kind not in _SCALARS:
                field.type_name = f".{kind}"
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("Robot"))


_Robot = _message_class()


class EgmDecoder:
    """Reads the measured pose, never the planned one."""

    def __init__(self, rail_axis: int | None = None) -> None:
        self._rail_axis = rail_axis
        self._counter = MillisecondCounter()

    def __call__(self, datagram: bytes) -> Reading:
        try:
            message = _Robot.FromString(datagram)
        except DecodeError:
            raise Garbled(
                f"a datagram is not an EGM message: it begins {datagram[:16]!r}"
            ) from None
        pose = message.feedback.cartesian
        if not pose.HasField("pos"):
            raise NoPose("its EGM messages hold no Cartesian feedback")
        if not _has(pose.pos, "x", "y"):
            raise Garbled("an EGM position lacks x or y")
        z = pose.pos.z if pose.pos.HasField("z") else None
        rail = _rail(message.feedback.external.joints, self._rail_axis) if self._rail_axis else None
        return Reading(self._stamp(message), pose.pos.x, pose.pos.y, z, _quaternion(pose), rail)

    def _stamp(self, message: Any) -> float:
        if message.header.HasField("tm"):
            return self._counter.seconds(message.header.tm)
        if _has(clock := message.feedback.time, "sec", "usec"):
            return float(clock.sec + clock.usec / 1e6)
        raise Garbled("an EGM message has no time stamp")


def _quaternion(pose: Any) -> attitude.Quaternion | None:
    if _has(turn := pose.orient, "u0", "u1", "u2", "u3"):
        parts = turn.u1, turn.u2, turn.u3, turn.u0
        return parts if any(parts) else None
    if _has(pose.euler, "x", "y", "z"):
        return attitude.from_euler(pose.euler.z, pose.euler.y, pose.euler.x)
    return None


def _rail(external: Sequence[float], axis: int) -> float:
    if len(external) < axis:
        raise Garbled(
            f"its EGM messages hold no external axis {axis} for the rail; activate the rail's "
            "mechanical unit before the stream starts, and check rail_axis"
        )
    return external[axis - 1]


def _has(message: Any, *fields: str) -> bool:
    """An absent number reads as zero, which would be a pose."""
    return all(map(message.HasField, fields))

"""A replay as an MCAP file in Foxglove's schemas."""

import heapq
import math
from collections.abc import Iterable, Iterator
from importlib.metadata import version
from itertools import chain
from operator import itemgetter
from typing import Any, BinaryIO

from foxglove_schemas_protobuf.FrameTransform_pb2 import FrameTransform
from foxglove_schemas_protobuf.Log_pb2 import Log
from foxglove_schemas_protobuf.PoseInFrame_pb2 import PoseInFrame
from foxglove_schemas_protobuf.SceneUpdate_pb2 import SceneUpdate
from google.protobuf.descriptor_pb2 import FileDescriptorSet
from mcap.writer import Writer

from cellguard.cell import Cell, Robot
from cellguard.cell.units import METRES_PER
from cellguard.files import StrPath, replacing
from cellreplay.replay import scene, summary
from cellreplay.replay.chunk import Chunk, Window
from cellreplay.replay.intervals import Cover
from cellreplay.replay.result import ReplayResult
from cellsched.report import finding_text

# A footprint is far larger than a pose, and no screen shows more of them than this.
FOOTPRINTS_HZ = 50

_LEVELS = {"estop": Log.ERROR, "warning": Log.WARNING}

_Entry = tuple[float, str, Any]  # A log time, a topic and a message.


def export_mcap(cell: Cell, result: ReplayResult, chunks: Iterable[Chunk], path: StrPath) -> None:
    """Write the file whole, or leave what was there. `chunks` are those behind `result`."""
    window = Window(result.start_s, result.end_s)
    robots = [_RobotTopics(cell, robot, result) for robot in cell.robots]
    motion = chain.from_iterable(
        _merged(*(robot.entries(chunk, window) for robot in robots)) for chunk in chunks
    )
    entries = _merged(_zones(cell, result), motion, _events(result), _findings(result))
    with replacing(path) as scratch, scratch.open("wb") as file:
        # MCAP has no negative times.
        _write(file, entries, max(result.origin_s, -result.start_s))


def _merged(*entries: Iterable[_Entry]) -> Iterable[_Entry]:
    return heapq.merge(*entries, key=itemgetter(0))


class _RobotTopics:
    def __init__(self, cell: Cell, robot: Robot, result: ReplayResult) -> None:
        self._name, self._metres = robot.name, METRES_PER[cell.units]
        self._figure = scene.Figure(cell, robot)
        self._faults = Cover([each for each in result.violations if robot.name in each.robots])
        self._drawn: tuple[int, bool] | None = None

    def entries(self, chunk: Chunk, window: Window) -> Iterator[_Entry]:
        own = chunk.samples[self._name]
        own = own.part(window.select(own.arrived))
        columns = (column.tolist() for column in (own.arrived, own.x, own.y, own.yaw, own.margin))
        for t, x, y, angle, margin in zip(*columns, strict=True):
            yaw = None if math.isnan(angle) else angle
            pose = scene.placed(x * self._metres, y * self._metres, yaw or 0.0)
            yield t, f"/poses/{self._name}", PoseInFrame(frame_id=scene.FRAME, pose=pose)
            at_fault = self._faults.touches(t, t)
            if (picture := (math.floor(t * FOOTPRINTS_HZ), at_fault)) != self._drawn:
                self._drawn = picture
                colour = scene.AT_FAULT if at_fault else scene.CLEAR
                update = SceneUpdate(entities=[self._figure.at(x, y, yaw, margin, colour)])
                yield t, f"/footprints/{self._name}", update
                yield t, "/tf", self._transform(pose)

    def _transform(self, pose: dict[str, Any]) -> FrameTransform:
        return FrameTransform(
            parent_frame_id=scene.FRAME,
            child_frame_id=f"{self._name}/tool",
            translation=pose["position"],
            rotation=pose["orientation"],
        )


def _zones(cell: Cell, result: ReplayResult) -> Iterator[_Entry]:
    if cell.zones:
        entities = [scene.zone_entity(cell, zone) for zone in cell.zones]
        yield result.start_s, "/zones", SceneUpdate(entities=entities)


def _events(result: ReplayResult) -> Iterator[_Entry]:
    for event in result.events:
        level = _LEVELS.get(event.topic, Log.INFO)
        yield (
            event.t,
            "/events",
            Log(level=level, name=event.topic, message=summary.describe(event)),
        )


def _findings(result: ReplayResult) -> Iterator[_Entry]:
    for finding in result.violations:
        text = f"{finding_text.when(finding)}: {finding.detail}"
        yield finding.start_s, "/findings", Log(level=Log.ERROR, name=finding.kind, message=text)


def _write(file: BinaryIO, entries: Iterable[_Entry], origin_s: float) -> None:
    writer = Writer(file)
    writer.start(library=f"cellguard {version('cellguard')}")
    schemas: dict[str, int] = {}
    channels: dict[str, int] = {}
    origin_ns = round(origin_s * 1e9)
    for t, topic, message in entries:
        if topic not in channels:
            name = message.DESCRIPTOR.full_name
            if name not in schemas:
                schemas[name] = writer.register_schema(name, "protobuf", _schema(message))
            channels[topic] = writer.register_channel(topic, "protobuf", schemas[name])
        stamp = max(origin_ns + round(t * 1e9), 0)
        for stamped in message.entities if isinstance(message, SceneUpdate) else [message]:
            stamped.timestamp.seconds, stamped.timestamp.nanos = divmod(stamp, 10**9)
        writer.add_message(channels[topic], stamp, message.SerializeToString(), stamp)
    writer.finish()  # type: ignore[no-untyped-call]


def _schema(message: Any) -> bytes:
    """A message's .proto file, after all those that it imports."""
    files = FileDescriptorSet()

    def add(source: Any) -> None:
        if all(source.name != known.name for known in files.file):
            for imported in source.dependencies:
                add(imported)
            source.CopyToProto(files.file.add())

    add(message.DESCRIPTOR.file)
    return files.SerializeToString()

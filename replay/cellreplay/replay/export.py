"""A replay as an MCAP file in Foxglove's schemas."""

import heapq
import math
from collections.abc import Iterable, Iterator
from importlib.metadata import version
from operator import itemgetter
from typing import Any, BinaryIO

import numpy as np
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


def export_mcap(result: ReplayResult, chunks: Iterable[Chunk], path: StrPath) -> None:
    """Write the file whole, or leave what was there. `chunks` are those behind `result`."""
    entries = _merged(_cell_entries(result, chunks), _events(result), _findings(result))
    with replacing(path) as scratch, scratch.open("wb") as file:
        # MCAP has no negative times.
        _write(file, entries, max(result.origin_s, -result.start_s))


def _merged(*entries: Iterable[_Entry]) -> Iterable[_Entry]:
    return heapq.merge(*entries, key=itemgetter(0))


def _cell_entries(result: ReplayResult, chunks: Iterable[Chunk]) -> Iterator[_Entry]:
    """The zones and the robots, drawn afresh after a reload."""
    window, cell = Window(result.start_s, result.end_s), None
    robots: list[_RobotTopics] = []
    for chunk in chunks:
        if chunk.end_s < window.start_s or chunk.start_s > window.end_s:
            continue
        if chunk.cell != cell:
            if chunk.cell.zones or (cell and cell.zones):
                yield max(chunk.start_s, window.start_s), "/zones", scene.zones(chunk.cell)
            cell = chunk.cell
            robots = [_RobotTopics(cell, robot, result) for robot in cell.robots]
        yield from _merged(*(robot.entries(chunk, window) for robot in robots))


class _RobotTopics:
    def __init__(self, cell: Cell, robot: Robot, result: ReplayResult) -> None:
        self._name, self._metres = robot.name, METRES_PER[cell.units]
        self._figure = scene.Figure(cell, robot)
        self._faults = Cover([each for each in result.violations if robot.name in each.robots])
        self._drawn: tuple[int, bool] | None = None

    def entries(self, chunk: Chunk, window: Window) -> Iterator[_Entry]:
        if place := chunk.excluded.get(self._name):
            update = SceneUpdate(entities=[self._figure.excluded(place)])
            yield max(chunk.start_s, window.start_s), f"/footprints/{self._name}", update
            return
        own = chunk.samples[self._name]
        own = own.part(window.select(own.arrived))
        rows = np.column_stack([own.arrived, own.x, own.y, own.margin, own.yaw, own.rail])
        for t, x, y, margin, *optional in rows.tolist():
            yaw, rail = (None if math.isnan(value) else value for value in optional)
            pose = scene.placed(x * self._metres, y * self._metres, yaw or 0.0)
            yield t, f"/poses/{self._name}", PoseInFrame(frame_id=scene.FRAME, pose=pose)
            at_fault = self._faults.touches(t, t)
            if (picture := (math.floor(t * FOOTPRINTS_HZ), at_fault)) != self._drawn:
                self._drawn = picture
                colour = scene.AT_FAULT if at_fault else scene.CLEAR
                update = SceneUpdate(entities=[self._figure.at(x, y, yaw, rail, margin, colour)])
                yield t, f"/footprints/{self._name}", update
                yield t, "/tf", self._transform(pose)

    def _transform(self, pose: dict[str, Any]) -> FrameTransform:
        return FrameTransform(
            parent_frame_id=scene.FRAME,
            child_frame_id=f"{self._name}/tool",
            translation=pose["position"],
            rotation=pose["orientation"],
        )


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
        is_scene = isinstance(message, SceneUpdate)
        for stamped in [*message.entities, *message.deletions] if is_scene else [message]:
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

"""Robots and zones as Foxglove's messages, in metres."""

import math
from collections.abc import Iterable
from typing import Any

from foxglove_schemas_protobuf.LinePrimitive_pb2 import LinePrimitive
from foxglove_schemas_protobuf.SceneEntity_pb2 import SceneEntity
from foxglove_schemas_protobuf.SceneEntityDeletion_pb2 import SceneEntityDeletion
from foxglove_schemas_protobuf.SceneUpdate_pb2 import SceneUpdate
from shapely import get_coordinates

from cellguard.cell import Cell, Robot, Zone
from cellguard.cell.units import METRES_PER
from cellguard.geometry.footprint import Footprint, Outline
from cellguard.monitor.exclusion import Place
from cellreplay.replay.obstacles import with_obstacles

FRAME = "cell"

CLEAR = {"r": 0.15, "g": 0.45, "b": 0.85, "a": 0.5}
AT_FAULT = {"r": 0.9, "g": 0.15, "b": 0.1, "a": 0.6}
_EXCLUDED = {"r": 0.5, "g": 0.5, "b": 0.5, "a": 0.5}
_ZONE = {"r": 0.95, "g": 0.6, "b": 0.1, "a": 1.0}
_WHITE = {"r": 1.0, "g": 1.0, "b": 1.0, "a": 1.0}
_HEIGHT_M = 0.01


def placed(x: float, y: float, yaw: float = 0.0) -> Any:
    """A foxglove.Pose, as the fields that protobuf builds one from."""
    turn = {"z": math.sin(yaw / 2), "w": math.cos(yaw / 2)}
    return {"position": {"x": x, "y": y}, "orientation": turn}


class Figure:
    """Draws one robot's footprint: each core shape, grown by its radius and the margin."""

    def __init__(self, cell: Cell, robot: Robot) -> None:
        self._cell, self._name, self._footprint = cell, robot.name, Footprint(cell, robot)
        self._metres = METRES_PER[cell.units]

    def at(
        self, x: float, y: float, yaw: float | None, rail: float | None, margin: float, colour: Any
    ) -> SceneEntity:
        return self._entity(self._footprint.parts(x, y, yaw, rail), x, y, margin, colour)

    def excluded(self, place: Place) -> SceneEntity:
        cell = with_obstacles(self._cell, {self._name: place})
        robot = cell.robot(self._name)
        parts = Footprint(cell, robot).parts(place.x, place.y, 0.0)
        return self._entity(parts, place.x, place.y, robot.pose_error, _EXCLUDED)

    def _entity(
        self, parts: list[Outline], x: float, y: float, margin: float, colour: Any
    ) -> SceneEntity:
        entity = SceneEntity(id=self._name, frame_id=FRAME)
        for core, radius in parts:
            corners = (get_coordinates(core) * self._metres).tolist()
            width = 2 * (radius + margin) * self._metres
            for corner in corners[:-1] if len(corners) > 2 else corners:
                if width:
                    _add_disc(entity, corner, width, colour)
            if len(corners) > 1:
                _add_line(entity, corners, width, colour)
        _add_label(entity, self._name, x * self._metres, y * self._metres)
        return entity


def zones(cell: Cell) -> SceneUpdate:
    """In place of all that were drawn before."""
    entities = [_zone(cell, zone) for zone in cell.zones]
    return SceneUpdate(
        deletions=[SceneEntityDeletion(type=SceneEntityDeletion.ALL)], entities=entities
    )


def _zone(cell: Cell, zone: Zone) -> SceneEntity:
    metres = METRES_PER[cell.units]
    corners = [(x * metres, y * metres) for x, y in zone.polygon]
    entity = SceneEntity(id=zone.name, frame_id=FRAME)
    _add_line(entity, [*corners, corners[0]], 0.0, _ZONE)
    _add_label(entity, zone.name, *corners[0])
    return entity


def _add_disc(entity: SceneEntity, centre: list[float], width: float, colour: Any) -> None:
    size = {"x": width, "y": width, "z": _HEIGHT_M}
    entity.cylinders.add(pose=placed(*centre), size=size, bottom_scale=1, top_scale=1, color=colour)


def _add_line(entity: SceneEntity, corners: Iterable[Any], width: float, colour: Any) -> None:
    """A line with no width is drawn two pixels wide."""
    entity.lines.add(
        type=LinePrimitive.LINE_STRIP,
        pose=placed(0.0, 0.0),
        points=[{"x": x, "y": y} for x, y in corners],
        thickness=width or 2.0,
        scale_invariant=not width,
        color=colour,
    )


def _add_label(entity: SceneEntity, text: str, x: float, y: float) -> None:
    entity.texts.add(
        pose=placed(x, y),
        text=text,
        billboard=True,
        scale_invariant=True,
        font_size=14,
        color=_WHITE,
    )

"""Keep-out zones, indexed by place."""

from collections.abc import Iterable

import shapely
from rtree.index import Index

from cellguard.cell import Zone


class ZoneIndex:
    def __init__(self, zones: Iterable[Zone]) -> None:
        self._zones = [(zone, shapely.Polygon(zone.polygon)) for zone in zones]
        self._index = Index()
        for number, (_, shape) in enumerate(self._zones):
            self._index.insert(number, shape.bounds)

    def within(
        self, box: tuple[float, float, float, float], robot: str
    ) -> list[tuple[Zone, shapely.Polygon]]:
        """The zones that apply to `robot` and may reach into `box`, in the cell file's order."""
        found = (self._zones[number] for number in sorted(self._index.intersection(box)))
        return [(zone, shape) for zone, shape in found if zone.applies_to(robot)]

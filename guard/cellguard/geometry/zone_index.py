"""Keep-out zones, indexed by place."""

from collections.abc import Sequence

from rtree.index import Index

from cellguard.cell import Zone


class ZoneIndex:
    def __init__(self, zones: Sequence[Zone]) -> None:
        self._zones = zones
        self._index = Index()
        for number, zone in enumerate(zones):
            xs, ys = zip(*zone.polygon, strict=True)
            self._index.insert(number, (min(xs), min(ys), max(xs), max(ys)))

    def within(self, box: tuple[float, float, float, float], robot: str) -> list[str]:
        """The zones that apply to `robot` and may reach into `box`, in the cell file's order."""
        found = (self._zones[number] for number in sorted(self._index.intersection(box)))
        return [zone.name for zone in found if zone.applies_to(robot)]

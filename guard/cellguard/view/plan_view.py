"""A top-down map in Braille dots, which are square where characters are not."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray
from rich.cells import cell_len
from rich.text import Text
from shapely.geometry.base import BaseGeometry

from cellguard.geometry.footprint import Outline

Box = tuple[float, float, float, float]

_BRAILLE = 0x2800
_DOT_BITS = np.array([[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]])


@dataclass(frozen=True)
class Figure:
    label: str
    parts: Sequence[Outline]
    style: str

    def outline(self) -> BaseGeometry:
        """For the eye only: no decision rests on a buffered shape."""
        shape = shapely.union_all([core.buffer(r) if r else core for core, r in self.parts])
        return shape.boundary if shape.area else shape


def draw(figures: Iterable[Figure], box: Box, columns: int, rows: int) -> Text:
    """The figures' outlines and labels, with `box` centred and as large as it fits."""
    size = np.array([2 * columns, 4 * rows])
    low, high = np.array(box[:2]), np.array(box[2:])
    dots_per_unit = float(np.min((size - 1) / np.maximum(high - low, 1e-9)))

    def dots_of(shape: BaseGeometry) -> NDArray[np.int64]:
        points = shapely.get_coordinates(shapely.segmentize(shape, 0.7 / dots_per_unit))
        dots = ((points - (low + high) / 2) * (1, -1) * dots_per_unit + size / 2).astype(np.int64)
        inside: NDArray[np.int64] = dots[np.all((dots >= 0) & (dots < size), axis=1)]
        return inside

    bits = np.zeros((rows, columns), dtype=np.int64)
    styles = np.full((rows, columns), "", dtype=object)
    letters: dict[tuple[int, int], tuple[str, str]] = {}
    for figure in figures:
        x, y = dots_of(figure.outline()).T
        np.bitwise_or.at(bits, (y // 4, x // 2), _DOT_BITS[y % 4, x % 2])
        styles[y // 4, x // 2] = figure.style
        for dot_x, dot_y in dots_of(figure.parts[0][0].centroid).tolist():
            label = figure.label
            start = max(min(dot_x // 2 - cell_len(label) // 2, columns - cell_len(label)), 0)
            # A label that would cover another takes the nearest free row.
            covered = range(start - 1, start + cell_len(label) + 1)
            by_distance = sorted(range(rows), key=lambda row: abs(row - dot_y // 4))
            free = (row for row in by_distance if all((row, at) not in letters for at in covered))
            row = next(free, by_distance[0])
            for letter in label:
                for part in [letter, ""][: cell_len(letter)]:
                    letters[row, start] = (part, f"bold {figure.style}")
                    start += 1
    text = Text(no_wrap=True, overflow="crop")
    for row in range(rows):
        for column, cell in enumerate(bits[row].tolist()):
            dots = (chr(_BRAILLE + cell), styles[row, column]) if cell else (" ", "")
            text.append(*letters.get((row, column), dots))
        text.append("\n" if row < rows - 1 else "")
    return text

"""A board's outline, holes and copper, in millimetres, seen from the users' side."""

from collections.abc import Iterator
from dataclasses import dataclass

from fab_export._digits import dots
from fab_export._layer import Layer
from mis._layers import Copper
from mis._rig import Point
from planner._shape.boards import Outline

_DOT_MM = 0.4

Rectangle = tuple[float, float, float, float]  # the centre's x and y, the width and the height
Polygon = list[Point]


@dataclass(frozen=True)
class Board:
    """The key is the cut corner at the left."""

    layer: Layer
    copper: tuple[Copper, ...]
    outline: Polygon
    holes: list[Point]
    label_at: Point  # away from the cells
    hole_mm: float

    @property
    def size_mm(self) -> tuple[float, float]:
        """The overall width and height."""
        x, y = zip(*self.outline, strict=True)
        return max(x) - min(x), max(y) - min(y)

    def cells(self, copper: Copper) -> Iterator[tuple[float, float, float]]:
        """The centre and the outer size of each cell that has copper on that layer."""
        assert self.layer.size_mm is not None
        grids = (*self.layer.centres_mm(), self.layer.size_mm * copper.scale)
        return (c for c in zip(*(grid.ravel().tolist() for grid in grids), strict=True) if c[2])

    def label(self, index: int) -> list[Rectangle]:
        """A copper layer's number. The bottom one is mirrored, to read from its own side."""
        mirror = -1 if 0 < index == len(self.copper) - 1 else 1
        x, y = self.label_at
        rows, cols = dots(str(index + 1)).nonzero()
        return [
            (x + mirror * (col - 1) * _DOT_MM, y + (2 - row) * _DOT_MM, _DOT_MM, _DOT_MM)
            for row, col in zip(rows.tolist(), cols.tolist(), strict=True)
        ]


def framed_board(layer: Layer, copper: tuple[Copper, ...], outline: Outline) -> Board:
    """A layer's board within its outline."""
    return Board(layer, copper, outline.corners, outline.holes, outline.label_at, outline.hole_mm)


def rectangles(copper: Copper, x: float, y: float, size: float) -> list[Rectangle]:
    """One cell's copper as rectangles that may overlap."""
    width = copper.width_mm or size
    if width >= (size if copper.shape == "cross" else size / 2):
        return [(x, y, size, size)]
    if copper.shape == "cross":
        return [(x, y, size, width), (x, y, width, size)]
    sides = ((size - width) / 2, (width - size) / 2)
    return [(x, y + s, size, width) for s in sides] + [(x + s, y, width, size) for s in sides]


def polygons(copper: Copper, x: float, y: float, size: float) -> list[Polygon]:
    """One cell's copper as closed contours; a ring's second is its opening."""
    half, width = size / 2, copper.width_mm or size
    quarters = [[(half, half)]]
    if copper.shape == "cross" and width < size:
        quarters = [[(half, width / 2), (width / 2, width / 2), (width / 2, half)]]
    elif copper.shape == "ring" and width < half:
        quarters.append([(half - width, half - width)])
    turns = ((1, 0), (0, 1), (-1, 0), (0, -1))
    return [
        [(x + c * a - s * b, y + s * a + c * b) for c, s in turns for a, b in own]
        for own in quarters
    ]

"""A board's outline, holes and copper, in millimetres, seen from the users' side."""

from collections.abc import Iterator
from dataclasses import dataclass

from fab_export._digits import dots
from fab_export._layer import Layer
from mis._layers import Copper
from mis._rig import Point
from planner._shape.carrier import FRAME_MM, Carrier

SCREW_MM = 3.2
HANDLE_MM = 6.0
_KEY_MM = 3.0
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
        x, y = self.label_at[0] + 1.6 * (index - (len(self.copper) - 1) / 2), self.label_at[1]
        rows, cols = dots(str(index + 1)).nonzero()
        return [
            (x + mirror * (col - 1) * _DOT_MM, y + (2 - row) * _DOT_MM, _DOT_MM, _DOT_MM)
            for row, col in zip(rows.tolist(), cols.tolist(), strict=True)
        ]


def framed_board(layer: Layer, copper: tuple[Copper, ...]) -> Board:
    """MS1: a frame with a screw hole in each corner."""
    x, y = (half + FRAME_MM for half in layer.half_mm)
    outline = [(-x, -y), (x, -y), (x, y), (_KEY_MM - x, y), (-x, y - _KEY_MM)]
    holes = [(sx * (x - FRAME_MM / 2), sy * (y - FRAME_MM / 2)) for sx in (-1, 1) for sy in (-1, 1)]
    return Board(layer, copper, outline, holes, (0.0, y - FRAME_MM / 2))


def carried_board(
    layer: Layer, copper: tuple[Copper, ...], carrier: Carrier, rim_mm: float
) -> Board:
    """MS2: a narrow handle leads to a bar with two screw holes."""
    x, y = (half + rim_mm for half in layer.half_mm)
    neck, bar = min(HANDLE_MM / 2, 0.9 * x), 1.5 * FRAME_MM
    near, far = y + carrier.length_mm, y + carrier.length_mm + FRAME_MM
    right = [(x, -y), (x, y), (neck, y), (neck, near), (bar, near), (bar, far)]
    left = [(_KEY_MM - bar, far), (-bar, far - _KEY_MM), *((-a, b) for a, b in right[-2::-1])]
    up = 1 if carrier.upward else -1
    middle = up * (near + far) / 2
    holes = [(-FRAME_MM, middle), (FRAME_MM, middle)]
    return Board(layer, copper, [(a, up * b) for a, b in right + left], holes, (0.0, middle))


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

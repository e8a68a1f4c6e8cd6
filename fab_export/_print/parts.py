"""The printed parts. z points toward the users, and each part prints lying on z = 0."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fab_export._carrier import FRAME_MM, Carrier
from fab_export._digits import dots
from fab_export._layer import Layer
from fab_export._print.solid import Solid
from mis import InputError
from planner._arrays import FloatArray

RIM_MM = 1.2  # thickens the outer cells' walls; the carrier's two blades continue it
KEY_MM = 5.0
SCREW_MM = 3.4  # square, for M3
_FLANGE_MM = 3.0
_DOT_MM = 1.6


@dataclass(frozen=True)
class Plate:
    """A layer with its surroundings. Cell (0, 0) is grid rectangle `first`."""

    layer: Layer
    solid: Solid
    first: tuple[int, int]


@dataclass(frozen=True)
class Tile:
    """A piece that fits the bed. Its label is its row and column among the tiles, from 1."""

    label: str
    solid: Solid
    rows: range  # of the layer's cells
    cols: range


def framed_plate(layer: Layer, thickness_mm: float) -> Plate:
    """MS1: a thin flange on the feed's side, a screw hole in each corner, the key at top left."""
    plate = _with_rim(layer, thickness_mm, [FRAME_MM], [FRAME_MM], [KEY_MM, FRAME_MM], [FRAME_MM])
    height, flange = plate.solid.height_mm, min(_FLANGE_MM, thickness_mm)
    height[:, 1:] = np.maximum(height[:, 1:], flange)
    height[0, 0] = flange
    plate.solid.hole_mm[np.ix_([0, -1], [1, -1])] = SCREW_MM
    return plate


def carried_plate(layer: Layer, thickness_mm: float, carrier: Carrier) -> Plate:
    """MS2: two blades, edge-on to the wave, lead to a bar with screw holes and the key."""
    pieces = math.ceil(carrier.length_mm / layer.pitch_mm)  # so that a long carrier can be tiled
    reach = [FRAME_MM, *[carrier.length_mm / pieces] * pieces]
    above, below = (reach, []) if carrier.upward else ([], reach[::-1])
    plate = _with_rim(layer, thickness_mm, above, below, [KEY_MM, FRAME_MM], [FRAME_MM])
    height, bar = plate.solid.height_mm, 0 if carrier.upward else -1
    height[bar] = min(2 * _FLANGE_MM, thickness_mm)
    height[bar, 0] /= 2
    height[:, [2, -2]] = thickness_mm
    plate.solid.hole_mm[bar, [1, -1]] = SCREW_MM
    return plate


def _with_rim(
    layer: Layer,
    thickness_mm: float,
    above: Sequence[float],
    below: Sequence[float],
    left: Sequence[float],
    right: Sequence[float],
) -> Plate:
    """The cells and their rim, among empty grid rows and columns of the given sizes."""
    assert layer.size_mm is not None
    (rows, cols), (half_x, half_y) = layer.shape, layer.half_mm
    x = (
        np.cumsum([0, *left, RIM_MM, *[layer.pitch_mm] * cols, RIM_MM, *right])
        - sum(left)
        - RIM_MM
        - half_x
    )
    y = (
        sum(above)
        + RIM_MM
        + half_y
        - np.cumsum([0, *above, RIM_MM, *[layer.pitch_mm] * rows, RIM_MM, *below])
    )
    around = (len(above), len(below)), (len(left), len(right))
    height = np.pad(np.full((rows + 2, cols + 2), thickness_mm), around)
    solid = Solid(x, y, height, np.pad(np.pad(layer.size_mm, 1), around))
    return Plate(layer, solid, (len(above) + 1, len(left) + 1))


def tiles(plate: Plate, bed_mm: tuple[float, float]) -> list[Tile]:
    """The fewest pieces that fit the bed, either way round, cut along cell borders."""
    (top, left), (rows, cols), solid = plate.first, plate.layer.shape, plate.solid
    options = [
        (_cuts(-solid.y_mm, top, rows, tall), _cuts(solid.x_mm, left, cols, wide))
        for wide, tall in (bed_mm, bed_mm[::-1])
    ]
    if not (possible := [option for option in options if all(option)]):
        raise InputError(
            f"{plate.layer.name} cell (row 0, col 0), with its frame, does not fit a bed of "
            f"{bed_mm[0]:g} x {bed_mm[1]:g} mm. Give a larger --bed-mm."
        )
    bands, strips = min(possible, key=lambda option: len(option[0]) * len(option[1]))
    return [
        Tile(
            f"{i + 1}-{j + 1}",
            solid.part(band, strip),
            range(rows)[max(band.start - top, 0) : max(band.stop - top, 0)],
            range(cols)[max(strip.start - left, 0) : max(strip.stop - left, 0)],
        )
        for i, band in enumerate(bands)
        for j, strip in enumerate(strips)
        if solid.height_mm[band, strip].any()
    ]


def _cuts(lines: FloatArray, first: int, cells: int, room_mm: float) -> list[slice]:
    """The fewest runs of grid intervals, as even as can be; none if there is no way."""
    # A rim stays with its cells and with what it carries, and the key with the frame.
    joined = {1, first - 1, first, first + cells, first + cells + 1, len(lines) - 2}
    stops = np.array([i for i in range(1, len(lines)) if i not in joined or i == len(lines) - 1])

    def packed(limit_mm: float) -> list[slice]:
        runs = [slice(0, 0)]
        while (start := runs[-1].stop) < len(lines) - 1:
            fitting = stops[(stops > start) & (lines[stops] - lines[start] <= limit_mm + 1e-9)]
            if not len(fitting):
                return []
            runs.append(slice(start, int(fitting[-1])))
        return runs[1:]

    fewest = packed(room_mm)
    tighter = (packed(limit) for limit in np.linspace(room_mm / 2, room_mm, 20))
    return next((runs for runs in tighter if len(runs) == len(fewest)), fewest)


def coupon(wavelength_mm: float, bed_mm: tuple[float, float]) -> Solid:
    """A solid slab, thin enough that its phase tells its permittivity without ambiguity."""
    half = min(6 * wavelength_mm, *bed_mm) // 1 / 2
    thickness = max(0.4, round(wavelength_mm / 3 / 0.2) * 0.2)  # whole layers of a usual printer
    return Solid(
        np.array([-half, half]), np.array([half, -half]), np.array([[thickness]]), np.zeros((1, 1))
    )


def tag(label: str) -> Solid:
    """A small stencil of a tile's label, to keep with the tile."""
    holes = np.pad(dots(label), 1) * (_DOT_MM - 0.6)
    x, y = (_DOT_MM * np.arange(count + 1) for count in holes.shape[::-1])
    return Solid(x, y[::-1], np.full(holes.shape, 0.8), holes)

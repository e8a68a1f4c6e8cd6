"""What is printed beside whole plates: their tiles, the tiles' labels and the coupon."""

from dataclasses import dataclass

import numpy as np

from fab_export._digits import dots
from mis import InputError
from planner._arrays import FloatArray
from planner._shape.plates import Plate
from planner._shape.solid import Solid

_DOT_MM = 1.6


@dataclass(frozen=True)
class Tile:
    """A piece that fits the bed. Its label is its row and column among the tiles, from 1."""

    label: str
    solid: Solid
    rows: range  # of the layer's cells
    cols: range


def tiles(name: str, plate: Plate, bed_mm: tuple[float, float]) -> list[Tile]:
    """The fewest pieces that fit the bed, either way round, cut along cell borders."""
    (top, left), (rows, cols), solid = plate.first, plate.shape, plate.solid
    options = [
        (_cuts(-solid.y_mm, top, rows, tall), _cuts(solid.x_mm, left, cols, wide))
        for wide, tall in (bed_mm, bed_mm[::-1])
    ]
    if not (possible := [option for option in options if all(option)]):
        raise InputError(
            f"{name} cell (row 0, col 0), with its frame, does not fit a bed of "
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
        np.array([-half, half]),
        np.array([half, -half]),
        np.array([[thickness]]),
        np.zeros((1, 1, 1)),
    )


def tag(label: str) -> Solid:
    """A small stencil of a tile's label, to keep with the tile."""
    holes = np.pad(dots(label), 1) * (_DOT_MM - 0.6)
    x, y = (_DOT_MM * np.arange(count + 1) for count in holes.shape[::-1])
    return Solid(x, y[::-1], np.full(holes.shape, 0.8), holes[..., None])

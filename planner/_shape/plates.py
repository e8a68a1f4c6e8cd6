"""The two printed plates, with their rims, MS1's flange and MS2's carrier.

Each plate is centred on its cells. z points toward the users, and the plate prints lying on z = 0.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mis._layers import PrintedLayers
from planner._arrays import FloatArray, Shape
from planner._shape.carrier import FRAME_MM, Carrier
from planner._shape.solid import Solid

KEY_MM = 5.0
SCREW_MM = 3.4  # square, for M3
_FLANGE_MM = 3.0


@dataclass(frozen=True)
class Bore:
    """A round hole along z, for a screw, its head or a pin."""

    x_mm: float
    y_mm: float
    diameter_mm: float
    low_mm: float = -math.inf
    high_mm: float = math.inf


@dataclass(frozen=True)
class Plate:
    """A layer with its surroundings. Cell (0, 0) is grid rectangle `first`."""

    solid: Solid
    first: tuple[int, int]
    shape: Shape  # of the cells
    bores: tuple[Bore, ...] = ()  # which only the meshes have: when assembled, screws fill them

    @property
    def cells(self) -> tuple[slice, slice]:
        """The grid rectangles that are cells."""
        (top, left), (rows, cols) = self.first, self.shape
        return slice(top, top + rows), slice(left, left + cols)


def bare_plate(sides_mm: FloatArray, pitch_mm: float, layers: PrintedLayers) -> Plate:
    """The cells and their rim. `sides_mm` has shape (rows, cols), or (rows, cols, knots)."""
    return _with_rim(sides_mm, pitch_mm, layers, [], [], [], [])


def framed_plate(sides_mm: FloatArray, pitch_mm: float, layers: PrintedLayers) -> Plate:
    """MS1: a thin flange on the feed's side, a screw hole in each corner, the key at top left."""
    frame = [FRAME_MM]
    plate = _with_rim(sides_mm, pitch_mm, layers, frame, frame, [KEY_MM, FRAME_MM], frame)
    height, flange = plate.solid.height_mm, min(_FLANGE_MM, layers.thickness_mm)
    height[:, 1:] = np.maximum(height[:, 1:], flange)
    height[0, 0] = flange
    plate.solid.hole_mm[np.ix_([0, -1], [1, -1])] = SCREW_MM
    return plate


def carried_plate(
    sides_mm: FloatArray, pitch_mm: float, layers: PrintedLayers, carrier: Carrier
) -> Plate:
    """MS2: two blades continue the rim, edge-on to the wave, to a bar with screws and the key."""
    pieces = math.ceil(carrier.length_mm / pitch_mm)  # so that a long carrier can be tiled
    reach = [FRAME_MM, *[carrier.length_mm / pieces] * pieces]
    above, below = (reach, []) if carrier.upward else ([], reach[::-1])
    plate = _with_rim(sides_mm, pitch_mm, layers, above, below, [KEY_MM, FRAME_MM], [FRAME_MM])
    height, bar = plate.solid.height_mm, 0 if carrier.upward else -1
    height[bar] = min(2 * _FLANGE_MM, layers.thickness_mm)
    height[bar, 0] /= 2
    height[:, [2, -2]] = layers.thickness_mm
    plate.solid.hole_mm[bar, [1, -1]] = SCREW_MM
    return plate


def assembled(
    ms1_mm: FloatArray,
    ms2_mm: FloatArray | None,
    pitch_mm: float,
    layers: PrintedLayers,
    position: tuple[float, float],
    carrier: Carrier | None,
) -> list[Plate]:
    """Both plates in the surface's frame, whose origin is the middle of MS1.

    With no `carrier` they have their rims, but neither the flange nor the blades.
    """

    def placed(plate: Plate, x_mm: float, y_mm: float, z_mm: float) -> Plate:
        return replace(plate, solid=plate.solid.moved(x_mm, y_mm, z_mm))

    half_mm = layers.thickness_mm / 2
    ms1 = (bare_plate if carrier is None else framed_plate)(ms1_mm, pitch_mm, layers)
    if ms2_mm is None:
        return [placed(ms1, 0, 0, -half_mm)]
    ms2 = (
        bare_plate(ms2_mm, pitch_mm, layers)
        if carrier is None
        else carried_plate(ms2_mm, pitch_mm, layers, carrier)
    )
    down, right = pitch_mm * (np.array(position) - np.subtract(ms1.shape, ms2.shape) / 2)
    return [placed(ms1, 0, 0, -half_mm), placed(ms2, right, -down, half_mm + layers.gap_mm)]


def turned_over(sides_mm: FloatArray, axis: int = 1) -> FloatArray:
    """A plate with its other face toward the users: left for right, or for `axis` 0 upside down."""
    return np.flip(sides_mm, (axis, *range(2, sides_mm.ndim)))


def _with_rim(
    sides_mm: FloatArray,
    pitch_mm: float,
    layers: PrintedLayers,
    above: Sequence[float],
    below: Sequence[float],
    left: Sequence[float],
    right: Sequence[float],
) -> Plate:
    """The cells and their rim, among empty grid rows and columns of the given sizes."""
    (rows, cols), rim = sides_mm.shape[:2], layers.rim_mm
    x = np.cumsum([0, *left, rim, *[pitch_mm] * cols, rim, *right])
    y = np.cumsum([0, *above, rim, *[pitch_mm] * rows, rim, *below])
    x, y = x - sum(left) - rim - cols * pitch_mm / 2, sum(above) + rim + rows * pitch_mm / 2 - y
    around = np.array([(len(above), len(below)), (len(left), len(right))])
    height = np.pad(np.full((rows + 2, cols + 2), layers.thickness_mm), around)
    holes = np.pad(np.atleast_3d(sides_mm), [*(around + 1), (0, 0)])
    return Plate(Solid(x, y, height, holes), (len(above) + 1, len(left) + 1), (rows, cols))

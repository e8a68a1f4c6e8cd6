"""Split-step angular-spectrum propagation through two real layers and the gap between them.

A plate is cut into slices. Each slice delays the field cell by cell (a screen), and between
screens the field diffracts as in a uniform medium. A thin sheet is one screen. The model is
scalar and forward only; `docs/fabricate.md` gives its limits.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy import fft

from mis import Scenario, Terminal
from mis._layers import PrintedLayers
from planner._arrays import ComplexArray, FloatArray, Shape, fast_length
from planner._physics.geometry import FEED_SIDE, USERS_SIDE, Plane, leg, overlay

FINE, COARSE = 6, 4  # samples a wavelength, across the surface


class Optics:
    """The sample grid and the propagators of one scenario's layers."""

    def __init__(self, scenario: Scenario, *, static: bool, resolution: int = FINE) -> None:
        layers = scenario.layers
        assert layers is not None
        self.scenario, self.static = scenario, static
        wavelength, pitch = scenario.wavelength_mm, scenario.pitch_mm
        printed = isinstance(layers, PrintedLayers)
        thickness = layers.thickness_mm if isinstance(layers, PrintedLayers) else 0.0
        depth = thickness if static else 2 * thickness + layers.gap_mm
        # The 0.2 keeps the grid the same across a band, where a change would show as a step.
        self.samples = max(2, math.ceil(resolution * pitch / wavelength - 0.2 * resolution / 2))
        self.slices = max(1, math.ceil(0.8 * resolution * thickness / wavelength))

        # Room for the wave to walk sideways without wrapping around the FFT's period.
        room = 2 * max(depth * resolution / 9, wavelength) / pitch
        self._margin, self.shape = _grid(scenario.surface.ms1, self.samples, math.ceil(room))
        self._entry = Plane(self.shape, pitch / self.samples, -thickness / 2)
        self.exit = Plane(self.shape, pitch / self.samples, depth - thickness / 2)

        index = reference_index(layers) if isinstance(layers, PrintedLayers) else 1.0
        spacing = self.exit.spacing_mm / wavelength
        half = propagator(self.shape, spacing, index, thickness / wavelength / self.slices / 2)
        gap = propagator(self.shape, spacing, 1.0, layers.gap_mm / wavelength)
        self._half, self.step = half, half**2
        self.joint = half**2 * gap if printed else gap

    def incident(self) -> ComplexArray:
        """The feed's wave at the first screen. The frame around MS1 absorbs."""
        wave = leg(self.scenario, self.scenario.base_station, FEED_SIDE, self._entry)
        opening = np.zeros(self.shape)
        opening[self.window((0, 0), self.scenario.surface.ms1)] = 1 / self.samples**2
        return diffract(wave * opening, self._half)

    def pickup(self, receiver: Terminal) -> ComplexArray:
        """A receiver's leg, carried back to the last screen."""
        return diffract(leg(self.scenario, receiver, USERS_SIDE, self.exit), self._half)

    def window(self, position: tuple[int, int], cells: Shape) -> tuple[slice, slice]:
        """The samples under a layer of `cells` whose first cell is at `position`."""
        row, col = (m + p * self.samples for m, p in zip(self._margin, position, strict=True))
        return slice(row, row + cells[0] * self.samples), slice(col, col + cells[1] * self.samples)

    def screen(self, phase_rad: FloatArray, magnitude: FloatArray | float) -> ComplexArray:
        """One slice of a layer, sample by sample, from its cells' whole S21."""
        cells = magnitude ** (1 / self.slices) * np.exp(1j * phase_rad / self.slices)
        return np.asarray(cells.repeat(self.samples, axis=0).repeat(self.samples, axis=1))

    def exit_field(
        self, ms1: ComplexArray, ms2: ComplexArray | None, positions: FloatArray
    ) -> Iterator[ComplexArray]:
        """The field on the `exit` plane for each position, which need not be whole cells."""
        field = self._cross(self.incident(), ms1, np.zeros(2))
        arriving = diffract(field, self.joint)
        for position in positions:
            leaving = field if ms2 is None else self._cross(arriving, ms2, position)
            yield diffract(leaving, self._half)

    def _cross(self, field: ComplexArray, screen: ComplexArray, at: FloatArray) -> ComplexArray:
        screen = overlay(screen, self.shape, tuple(self._margin + at * self.samples))
        field = field * screen
        for _ in range(self.slices - 1):
            field = diffract(field, self.step) * screen
        return field


def _grid(cells: Shape, samples: int, spare_cells: int) -> tuple[Shape, Shape]:
    """The margin and the size, in samples, of a quick FFT grid with MS1 at its very centre."""
    sizes = []
    for side in cells:
        size = fast_length((side + spare_cells) * samples)
        while (size - side * samples) % 2:
            size = fast_length(size + 1)
        sizes.append(size)
    rows, cols = sizes
    return ((rows - cells[0] * samples) // 2, (cols - cells[1] * samples) // 2), (rows, cols)


def reference_index(layers: PrintedLayers) -> float:
    """The index in which a plate's field diffracts: that of a half-filled cell."""
    return math.sqrt((layers.permittivity + 1) / 2)


def propagator(shape: Shape, spacing: float, index: float, distance: float) -> ComplexArray:
    """The spectrum's change over a distance, less the delay on axis. Lengths in wavelengths."""
    across = (
        np.fft.fftfreq(shape[0], spacing)[:, None] ** 2 + np.fft.fftfreq(shape[1], spacing) ** 2
    )
    along = np.sqrt(index**2 - across + 0j).conj()  # the conjugate makes evanescent waves decay
    return np.asarray(np.exp(-2j * np.pi * distance * (along - index)))


def diffract(field: ComplexArray, kernel: ComplexArray) -> ComplexArray:
    """Apply a propagator. It is its own transpose, so it serves the adjoint field as well."""
    spectrum = fft.fft2(field)
    spectrum *= kernel
    return np.asarray(fft.ifft2(spectrum, overwrite_x=True))

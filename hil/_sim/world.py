"""The bench as it really is, and its own sum for the received wave.

The sum shares no code with the planner's, so that a slip of sign, axis or unit in either fails a
campaign. Real layers need more: a full-wave solve, or else the planner's fast model of the stack.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from hil._sim.maxwell import Maxwell
from mis import Terminal
from mis._rig import Point
from planner import Assembly
from planner._arrays import ComplexArray, FloatArray

NOISE_DBM = -90.0  # of a normalised link, which has no level of its own
_SAME_FREQUENCY = 1e-4  # a full-wave solve holds for one frequency, and serves this near to it


@dataclass
class World:
    """`offset_mm` gives where MS2 really is, from position [0, 0].

    With `maxwell`, that gives the truth at the design's frequency.
    """

    parts: Assembly
    offset_mm: Callable[[], Point]
    receiver: Terminal
    maxwell: Maxwell | None = None
    loss_db: float = 0.0
    drift_db: float = 0.0  # that the level tends toward, sweep by sweep
    layers_removed: bool = False
    _sweeps: int = 0
    _by_frequency: dict[float, Assembly] = field(default_factory=dict)
    _last: tuple[object, complex] = (None, 0j)

    def s21(self, frequency_hz: float) -> complex:
        """From the source's connector to the analyzer's."""
        self._sweeps += 1
        state = (frequency_hz, self.offset_mm(), self.receiver, self.layers_removed, self.maxwell)
        if self._last[0] != state:
            self._last = state, self._sum(frequency_hz, state[1])
        drift_db = self.drift_db * -math.expm1(-self._sweeps / 15)
        return self._last[1] * math.pow(10, (drift_db - self.loss_db) / 20)

    def is_ready(self, wait_s: float) -> bool:
        """Whether `s21` can answer at once. A full-wave solve takes seconds."""
        if self.maxwell is None or self.layers_removed:
            return True
        return self.maxwell.is_ready(self.position(self.offset_mm()), wait_s)

    def position(self, offset_mm: Point) -> Point:
        """An offset as (row, col)."""
        pitch = self.parts.scenario.pitch_mm
        return -offset_mm[1] / pitch, offset_mm[0] / pitch

    def _sum(self, frequency_hz: float, offset_mm: Point) -> complex:
        scenario, position = self.parts.scenario, self.position(offset_mm)
        on_tune = math.isclose(frequency_hz, 1e9 * scenario.frequency_ghz, rel_tol=_SAME_FREQUENCY)
        if self.maxwell is not None and on_tune and not self.layers_removed:
            total = self.maxwell.line_of_sight(position, self.receiver)
        else:
            total = self._scalar_sum(frequency_hz, *position)
        if (snr_per_watt := scenario.channel.reference_snr) is None:
            return total
        return total * math.sqrt(snr_per_watt * 1e-3 * 10 ** (NOISE_DBM / 10))

    def _scalar_sum(self, frequency_hz: float, row: float, col: float) -> complex:
        scenario = self.parts.scenario
        pitch, (rows, cols) = scenario.pitch_mm, scenario.surface.ms1
        wavelength = 299_792_458e3 / frequency_hz
        if self.parts.library is None or self.layers_removed:
            x, y = np.meshgrid(
                (np.arange(cols) - (cols - 1) / 2) * pitch,
                ((rows - 1) / 2 - np.arange(rows)) * pitch,
            )
            points = np.stack([x, y, 0 * x], axis=-1)
            wave = _wave(scenario.base_station, -1, points, wavelength, pitch)
            wave = wave if self.layers_removed else wave * self._masks(row, col)
        else:
            if frequency_hz not in self._by_frequency:
                self._by_frequency = {
                    frequency_hz: self.parts.changed({"frequency_ghz": frequency_hz / 1e9})
                }
            parts = self._by_frequency[frequency_hz]
            plane, wave = parts.exit_plane, next(parts.exit_fields([(row, col)]))
            points = np.stack(np.broadcast_arrays(plane.x_mm, plane.y_mm, plane.z_mm), axis=-1)
        return complex(np.sum(wave * _wave(self.receiver, +1, points, wavelength, pitch)))

    def _masks(self, row: float, col: float) -> ComplexArray:
        """Each MS1 cell times what lies over it, by area."""
        ms1 = np.exp(1j * np.radians(self.parts.ms1))
        over = np.ones_like(ms1)
        if (ms2 := self.parts.ms2) is not None:
            r, c = np.meshgrid(*map(np.arange, ms2.shape), indexing="ij")
            for down, right in ((0, 0), (0, 1), (1, 0), (1, 1)):
                area = (row % 1 if down else 1 - row % 1) * (col % 1 if right else 1 - col % 1)
                under = r + math.floor(row) + down, c + math.floor(col) + right
                inside = (
                    (under[0] >= 0)
                    & (under[0] < ms1.shape[0])
                    & (under[1] >= 0)
                    & (under[1] < ms1.shape[1])
                )
                over[under[0][inside], under[1][inside]] += area * (
                    np.exp(1j * np.radians(ms2[inside])) - 1
                )
        return np.asarray(ms1 * over)


def _wave(
    antenna: Terminal, side: int, points_mm: FloatArray, wavelength_mm: float, pitch_mm: float
) -> ComplexArray:
    az, el = math.radians(antenna.azimuth_deg), math.radians(antenna.elevation_deg)
    toward = np.array(
        [math.cos(el) * math.sin(az), math.sin(el), side * math.cos(el) * math.cos(az)]
    )
    if antenna.distance_m is None:
        return np.asarray(np.exp(2j * np.pi * (points_mm @ toward) / wavelength_mm))
    rays = 1000 * antenna.distance_m * toward - points_mm
    length = np.linalg.norm(rays, axis=-1)
    wave: ComplexArray = np.exp(-2j * np.pi * length / wavelength_mm)
    if antenna.gain_dbi is None:
        return wave
    peak = 10 ** (antenna.gain_dbi / 10)
    gain = peak * np.maximum(rays @ toward / length, 1e-12) ** max(peak / 2 - 1, 0)
    seen_area = pitch_mm**2 * np.abs(rays[..., 2]) / length
    return np.asarray(wave * np.sqrt(gain * seen_area / (4 * np.pi * length**2)))

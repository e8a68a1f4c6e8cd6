"""What a builder asks: how far each dimension may be off before the gain falls by 1 dB."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from mis import Design, Progress
from mis._layers import LibraryLayers, PrintedLayers
from mis._progress import silent
from planner._arrays import FloatArray, power_of, to_db
from planner._cells.response import band_ghz
from planner._physics.assembly import Assembly
from planner._physics.channel import Channel

_LOSS_DB = 1.0
_STEPS = np.array([0.1, 0.2, 0.35, 0.5, 0.75, 1.0])  # on each side, as shares of the range

Gain = Callable[[float], FloatArray]


@dataclass(frozen=True)
class Tolerance:
    """The users' gain against one deviation from the design.

    `low` and `high` are the deviations at which the mean gain has fallen by 1 dB; `None` if it
    has not within `deviations`.
    """

    quantity: str
    unit: str
    deviations: tuple[float, ...]
    mean_gain_db: tuple[float, ...]
    least_gain_db: tuple[float, ...]
    low: float | None
    high: float | None


def aperture_gain_db(assembly: Assembly, positions: ArrayLike) -> FloatArray:
    """Each user's line-of-sight power over that of an ideal full aperture aimed at it."""
    channel = Channel(assembly.scenario)
    ideal = np.abs(channel.feed * channel.legs).sum(axis=(1, 2))
    return to_db(power_of(assembly.served_sight(positions)) / np.maximum(ideal**2, 1e-300))


def tolerances(design: Design, progress: Progress = silent) -> list[Tolerance]:
    """Frequency and misalignment; with real layers also the gap, the sizes and the material."""
    studies = _studies(design)
    results: list[Tolerance] = []
    for quantity, unit, lowest, highest, gain in studies:
        progress(len(results) / len(studies), quantity)
        if lowest < highest:
            results.append(_tolerance(quantity, unit, lowest, highest, gain))
    return results


def _studies(design: Design) -> list[tuple[str, str, float, float, Gain]]:
    """Each quantity, its unit, its range of deviation, and the gain at a deviation."""
    built, scenario, layers = Assembly.from_design(design), design.scenario, design.scenario.layers
    positions = np.array([user.position or (0, 0) for user in design.users], float)
    pitch, frequency = scenario.pitch_mm, scenario.frequency_ghz

    def with_value(key: str, nominal: float) -> Gain:
        return lambda change: aperture_gain_db(built.changed({key: nominal + change}), positions)

    def shifted(rows: int, cols: int) -> Gain:
        return lambda mm: aperture_gain_db(built, positions + np.array([rows, cols]) * mm / pitch)

    def resized(mm: float) -> FloatArray:
        ms2 = None if built.ms2 is None else built.ms2 + mm
        return aperture_gain_db(replace(built, ms1=built.ms1 + mm, ms2=ms2), positions)

    low, high = 0.88 * frequency, 1.12 * frequency
    if isinstance(layers, LibraryLayers) and design.library:
        low, high = (frequency + 0.999 * (edge - frequency) for edge in band_ghz(design.library))
    studies = [
        (
            "frequency",
            "GHz",
            low - frequency,
            high - frequency,
            with_value("frequency_ghz", frequency),
        )
    ]
    if design.kind == "sliding":
        studies += [("misalignment in x", "mm", -pitch, pitch, shifted(0, 1))]
        studies += [("misalignment in y", "mm", -pitch, pitch, shifted(-1, 0))]
    if layers is not None:
        if design.kind == "sliding":
            studies += [
                (
                    "gap",
                    "mm",
                    -layers.gap_mm,
                    scenario.wavelength_mm,
                    with_value("layers.gap_mm", layers.gap_mm),
                )
            ]
        studies += [("size error", "mm", -0.1 * pitch, 0.1 * pitch, resized)]
    if isinstance(layers, PrintedLayers):
        reach = 0.3 * (layers.permittivity - 1)
        studies += [
            (
                "permittivity error",
                "",
                -reach,
                min(reach, 12 - layers.permittivity),
                with_value("layers.permittivity", layers.permittivity),
            )
        ]
    return studies


def _tolerance(quantity: str, unit: str, lowest: float, highest: float, gain: Gain) -> Tolerance:
    deviations = np.unique([*lowest * _STEPS, 0.0, *highest * _STEPS])
    gains = np.array([gain(float(deviation)) for deviation in deviations])
    mean, nominal = gains.mean(axis=1), int(np.argmin(np.abs(deviations)))

    def edge(step: int) -> float | None:
        x, excess = deviations[nominal::step], mean[nominal::step] - mean[nominal] + _LOSS_DB
        if (excess > 0).all():
            return None
        beyond = int(np.argmax(excess <= 0))
        inner, outer = (x[beyond - 1], excess[beyond - 1]), (x[beyond], excess[beyond])
        for _ in range(3):  # false position
            guess = float(np.interp(0, [outer[1], inner[1]], [outer[0], inner[0]]))
            point = guess, gain(guess).mean() - mean[nominal] + _LOSS_DB
            inner, outer = (point, outer) if point[1] > 0 else (inner, point)
        return guess

    curves = (tuple(values.tolist()) for values in (deviations, mean, gains.min(axis=1)))
    return Tolerance(quantity, unit, next(curves), next(curves), next(curves), edge(-1), edge(1))

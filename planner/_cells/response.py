"""Any scenario's cells: which ones there are, and the S21 of a given size."""

import numpy as np

from mis import Cell, CellLibrary, InputError, Scenario
from mis.shared.scenario import LIGHT_MM_PER_NS, LibraryLayers, PrintedLayers
from planner._arrays import FloatArray
from planner._physics.sheets import media, sheet_count

_TURN = 2 * np.pi


def cell_library(scenario: Scenario) -> CellLibrary | None:
    """The cells that a scenario's layers may use; `None` for ideal masks."""
    layers = scenario.layers
    if layers is None:
        return None
    # Imported here because scipy would double the start-up time of a plan on ideal masks.
    if isinstance(layers, PrintedLayers):
        from planner._cells.printed import printed_library

        return printed_library(scenario, layers)
    from planner._cells.library import choose_cells, one_turn, read_library

    library = read_library(
        layers.library, scenario.frequency_ghz, layers, pitch_mm=scenario.pitch_mm
    )
    bits = scenario.surface.phase_bits
    if not bits:
        return library
    return choose_cells(
        one_turn(library, 2**bits) if sheet_count(scenario) > 1 else library, 2**bits
    )


def cell_response(
    scenario: Scenario, library: CellLibrary, size_mm: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """S21 of cells of those sizes at the scenario's frequency, as (phase in radians, magnitude)."""
    if isinstance(layers := scenario.layers, PrintedLayers):
        from planner._cells.printed import scenario_response

        phase_deg, magnitude = scenario_response(scenario, layers, size_mm)
        return np.radians(phase_deg), magnitude
    cells = sorted(library.cells, key=lambda cell: cell.size_mm)
    phase_deg, magnitude = np.transpose([_at(c, library, scenario.frequency_ghz) for c in cells])
    sizes = [cell.size_mm for cell in cells]
    phase = np.unwrap(np.radians(phase_deg))
    if layers is not None and sheet_count(scenario) > 1:
        phase = _whole_delay(phase, cells, library, layers, scenario.frequency_ghz)
    return np.interp(size_mm, sizes, phase), np.interp(size_mm, sizes, magnitude)


def _whole_delay(
    phase_rad: FloatArray,
    cells: list[Cell],
    library: CellLibrary,
    layers: LibraryLayers,
    frequency_ghz: float,
) -> FloatArray:
    """Those phases with their whole turns, which count once several sheets share a phase.

    At the library's frequency they follow the size without a jump, and centre within half a turn
    of the bare cores' delay. From there each cell follows its own band.
    """
    nominal = np.unwrap(np.radians([cell.phase_deg for cell in cells]))
    excess_mm = sum(thickness * (index - 1) for thickness, index in media(layers))
    cores = -_TURN * excess_mm * library.frequency_ghz / LIGHT_MM_PER_NS
    nominal += _TURN * np.rint((cores - (nominal.min() + nominal.max()) / 2) / _TURN)
    expected = nominal + [_drift_rad(cell, library.frequency_ghz, frequency_ghz) for cell in cells]
    return np.asarray(phase_rad + _TURN * np.rint((expected - phase_rad) / _TURN))


def _drift_rad(cell: Cell, from_ghz: float, to_ghz: float) -> float:
    if from_ghz == to_ghz:
        return 0.0
    frequencies, phases, _ = np.transpose(cell.band)
    before, after = np.interp([from_ghz, to_ghz], frequencies, np.unwrap(np.radians(phases)))
    return float(after - before)


def band_ghz(library: CellLibrary) -> tuple[float, float]:
    """The frequencies over which the files of a user's library describe all of its cells."""
    bands = [[point[0] for point in c.band] or [library.frequency_ghz] for c in library.cells]
    return max(map(min, bands)), min(map(max, bands))


def _at(cell: Cell, library: CellLibrary, frequency_ghz: float) -> tuple[float, float]:
    if frequency_ghz == library.frequency_ghz:
        return cell.phase_deg, cell.magnitude
    if not cell.band or not cell.band[0][0] <= frequency_ghz <= cell.band[-1][0]:
        low, high = band_ghz(library)
        raise InputError(
            f"the design's cell library holds {low:g} to {high:g} GHz, not {frequency_ghz:g} GHz. "
            "Narrow the band, or plan again from an export with a wider sweep."
        )
    frequencies, phases, magnitudes = np.transpose(cell.band)
    return (
        float(np.interp(frequency_ghz, frequencies, np.unwrap(phases, period=360))),
        float(np.interp(frequency_ghz, frequencies, magnitudes)),
    )

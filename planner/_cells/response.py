"""Any scenario's cells: which ones there are, and the S21 of a given size."""

import numpy as np

from mis import Cell, CellLibrary, InputError, Scenario
from mis._layers import PrintedLayers
from planner._arrays import FloatArray


def cell_library(scenario: Scenario) -> CellLibrary | None:
    """The cells that a scenario's layers may use; `None` for ideal masks."""
    layers = scenario.layers
    if layers is None:
        return None
    # Imported here because scipy would double the start-up time of a plan on ideal masks.
    if isinstance(layers, PrintedLayers):
        from planner._cells.printed import printed_library

        return printed_library(scenario, layers)
    from planner._cells.library import choose_cells, read_library

    library = read_library(
        layers.library, scenario.frequency_ghz, layers, pitch_mm=scenario.pitch_mm
    )
    bits = scenario.surface.phase_bits
    return choose_cells(library, 2**bits) if bits else library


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
    return np.interp(size_mm, sizes, phase), np.interp(size_mm, sizes, magnitude)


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

"""The user's own cells: from exported samples to a library at one frequency."""

import logging
import math
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mis import Cell, CellLibrary, InputError, LibraryOptions
from mis._errors import suggest
from mis._limits import MAX_LIBRARY_CELLS
from mis._scenario import LIGHT_MM_PER_NS
from mis._text import StrPath
from mis._units import MILLIMETRES
from planner._arrays import FloatArray
from planner._cells.exports import Sample, read_export
from planner._cells.headings import read_heading

_log = logging.getLogger(__name__)

_BAND = np.linspace(0.88, 1.12, 25)  # kept around the design frequency, for studies of bandwidth
_FREQUENCY_MATCH = 0.002
_LEAST_SPAN_DEG = 240

Values = dict[str, float]  # by quantity


def read_library(
    files: Sequence[StrPath], frequency_ghz: float, options: LibraryOptions | None = None
) -> CellLibrary:
    """Cells from CSV, HFSS, CST or Touchstone files, smallest first. A name may hold `*`."""
    options = options or LibraryOptions()
    paths = [
        match
        for file in map(Path, files)
        for match in sorted(file.parent.glob(file.name)) or [file]
    ]
    if not 0 < len(paths) <= MAX_LIBRARY_CELLS:
        raise InputError(f"a cell library is 1 to {MAX_LIBRARY_CELLS} files, not {len(paths)}.")
    samples = [sample for path in paths for sample in read_export(path, options)]
    try:
        cells = _cells(samples, frequency_ghz, options)
    except _UnusableError as error:
        others = f" and {len(paths) - 1} more" if paths[1:] else ""
        raise InputError(f"{paths[0]}{others}: {error}") from None
    phases = np.sort([cell.phase_deg for cell in cells])
    if (span := 360 - np.diff(phases, append=phases[0] + 360).max()) < _LEAST_SPAN_DEG:
        _log.warning("%s: the cells span only %.0f degrees, so beams will be weak.", paths[0], span)
    if not {"mag", "db", "re"} & {sample.quantity for sample in samples}:
        _log.warning("%s gives no magnitude, so the cells are taken as lossless.", paths[0])
    return CellLibrary(frequency_ghz=frequency_ghz, cells=tuple(cells))


class _UnusableError(Exception):
    """A fault of the library as a whole, to which the files' names are added."""


def _cells(samples: list[Sample], frequency_ghz: float, options: LibraryOptions) -> list[Cell]:
    name = _size_parameter(samples, options)
    phase_unit = _phase_unit(samples, options)
    sweeps: dict[float, dict[float, Values]] = defaultdict(lambda: defaultdict(dict))
    for sample in samples:
        value, unit_mm = sample.parameters[name]
        if unit_mm is None and options.size_unit is None:
            raise _UnusableError(f'the size {name!r} has no unit. Give size_unit, such as "mm".')
        size_mm = round(value * (unit_mm or MILLIMETRES[options.size_unit or "mm"]), 6)
        values = sweeps[size_mm][
            frequency_ghz if sample.frequency_ghz is None else sample.frequency_ghz
        ]
        quantity = phase_unit if sample.quantity == "phase" else sample.quantity
        if values.setdefault(quantity, sample.value) != sample.value:
            raise _UnusableError(
                f"{name} = {value:g} appears twice with different values. "
                "Export one polarisation, with only the size varied."
            )
    if not 0 <= min(sweeps) <= max(sweeps) < 1e6 or len(sweeps) > MAX_LIBRARY_CELLS:
        raise _UnusableError(f"sizes must be lengths from 0 up, and {MAX_LIBRARY_CELLS} at most.")
    cells = [_cell(size, sweeps[size], frequency_ghz, options) for size in sorted(sweeps)]
    if max(cell.magnitude for cell in cells) < 1e-3:
        raise _UnusableError(
            "the transmission is zero for every cell. Check which ports were excited."
        )
    return cells


def _size_parameter(samples: list[Sample], options: LibraryOptions) -> str:
    common = [name for name in samples[0].parameters if all(name in s.parameters for s in samples)]
    varied = [name for name in common if len({s.parameters[name] for s in samples}) > 1]
    if options.size_column is not None:
        name = read_heading(str(options.size_column)).name
        if name not in common:
            raise _UnusableError(
                f"size_column {options.size_column!r} is not in every file. {suggest(name, common)}"
            )
        varied = [name] if name in varied else []
    elif len(varied) > 1:  # an index column may run beside the size
        varied = [
            name for name in varied if samples[0].parameters[name].unit_mm or name == "size"
        ] or varied
    if len(varied) > 1:
        raise _UnusableError(
            f"{', '.join(varied)} all vary. Say which is the size with size_column."
        )
    if not varied:
        fixed = ", ".join(
            f"{name} = {p.value * (p.unit_mm or 1):g}{' mm' * bool(p.unit_mm)}"
            for name, p in list(samples[0].parameters.items())[:20]
        )
        found = f"no parameter varies ({fixed})" if fixed else "there is no size column"
        raise _UnusableError(
            f"{found}, so this describes one cell. A library needs a sweep over a size: "
            "a column of sizes, or one file for each size."
        )
    return varied[0]


def _phase_unit(samples: list[Sample], options: LibraryOptions) -> str:
    """The unit of phases whose heading gives none."""
    bare = [abs(sample.value) for sample in samples if sample.quantity == "phase"]
    if options.phase_unit is None and bare and max(bare) < 25:
        raise _UnusableError(
            'the phases are small and have no unit. Give phase_unit, "deg" or "rad".'
        )
    return options.phase_unit or "deg"


def _cell(
    size_mm: float, sweep: dict[float, Values], frequency_ghz: float, options: LibraryOptions
) -> Cell:
    frequencies = np.array(sorted(sweep))
    low, high = frequencies[0] * (1 - _FREQUENCY_MATCH), frequencies[-1] * (1 + _FREQUENCY_MATCH)
    if not low <= frequency_ghz <= high:
        raise _UnusableError(
            f"the cell of {size_mm:g} mm is given from {frequencies[0]:g} to {frequencies[-1]:g}"
            f" GHz, not at {frequency_ghz:g} GHz. Export it at that frequency."
        )
    phase_deg, magnitude = np.transpose([_polar(sweep[f]) for f in frequencies])
    phase_deg *= 1 if options.time_convention == "+jwt" else -1
    phase_deg = np.unwrap(
        phase_deg + 360 * frequencies * options.reference_planes_mm / LIGHT_MM_PER_NS, period=360
    )

    def at(ghz: float) -> tuple[float, float, float]:
        phase, loss = np.interp(ghz, frequencies, phase_deg), np.interp(ghz, frequencies, magnitude)
        return round(ghz, 9), round(float(phase) % 360, 4) % 360, round(float(loss), 6)

    _, phase, loss = at(frequency_ghz)
    if not (0 <= loss <= 1.05 and np.isfinite(phase_deg).all() and np.isfinite(magnitude).all()):
        raise _UnusableError(
            f"the cell of {size_mm:g} mm has |S21| = {loss:g}, but a passive cell has 0 to 1. "
            "If the column is in dB, put dB in its heading."
        )
    band = [at(float(f)) for f in frequency_ghz * _BAND if frequencies[0] <= f <= frequencies[-1]]
    return Cell(
        size_mm=size_mm, phase_deg=phase, magnitude=loss, band=tuple(band) if band[1:] else ()
    )


def _polar(values: Values) -> tuple[float, float]:
    """S21 as (phase in degrees, magnitude), from whichever quantities were given."""
    if {"re", "im"} <= values.keys():
        return float(np.degrees(np.arctan2(values["im"], values["re"]))), math.hypot(
            values["re"], values["im"]
        )
    if not {"deg", "rad"} & values.keys():
        raise _UnusableError(
            "the phase of S21 is missing. Export it too, or name its column with phase_column."
        )
    magnitude = 10 ** min(values["db"] / 20, 9) if "db" in values else values.get("mag", 1.0)
    return values["deg"] if "deg" in values else math.degrees(values["rad"]), magnitude


def choose_cells(library: CellLibrary, count: int) -> CellLibrary:
    """The `count` cells that deliver the most, on average, in every wanted phase."""
    if len(library.cells) <= count:
        return library
    phase_deg, magnitude = np.transpose(
        [(cell.phase_deg, cell.magnitude) for cell in library.cells]
    )
    delivered: FloatArray = magnitude[:, None] * np.cos(
        np.radians(phase_deg[:, None] - np.arange(360))
    )
    # Start from the best evenly spread set, since single exchanges cannot turn a whole set.
    wanted = (np.arange(360)[:, None] + np.arange(count) * 360 // count) % 360
    spreads = delivered.argmax(axis=0)[wanted]
    chosen = np.unique(max(spreads, key=lambda s: delivered[s].max(axis=0).mean())).tolist()
    for _ in range(5 * count):  # fill up greedily, then let each in turn give way to a better one
        chosen = chosen[1 - count :]
        merit = np.maximum(delivered, delivered[chosen].max(axis=0)).mean(axis=1)
        merit[chosen] = -np.inf
        chosen.append(int(merit.argmax()))
    return library.model_copy(update={"cells": tuple(library.cells[i] for i in sorted(chosen))})

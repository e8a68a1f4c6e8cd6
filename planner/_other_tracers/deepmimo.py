"""A DeepMIMO 4 folder: one matrix a quantity, for each transmitter and each set of receivers."""

import json
import math
import re
import zipfile
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from mis import InputError
from mis.shared.files import read_text
from mis.shared.limits import MAX_DATA_BYTES, MEBIBYTE
from planner._arrays import FloatArray
from planner._other_tracers.trace import Rays, Trace, toward

_POWER_FILE = re.compile(r"power_(t\d+_tx\d+_(r\d+))\.(npz|mat)")
_PER_PATH = ("power", "delay", "aod_el", "aod_az", "aoa_el", "aoa_az")


def read_deepmimo(folder: Path) -> list[Trace]:
    """A folder's traces; none if it is not DeepMIMO's. Only the places are read at once."""
    found = (_POWER_FILE.fullmatch(file.name) for file in sorted(folder.glob("power_*")))
    pairs = {match[1]: match for match in found if match}  # of a .mat and an .npz, the latter
    frequency_ghz = _frequency_ghz(folder / "params.json") if pairs else None
    traces = []
    for pair, match in pairs.items():
        matrices = _Matrices(folder, f"{pair}.{match[3]}")
        traces.append(
            Trace(
                source=str(matrices.file("power")),
                transmitter_m=matrices.places("tx_pos", single=True)[0],
                receivers_m=matrices.receivers_m,
                set_name=match[2],
                numbers=range(len(matrices.receivers_m)),
                rays=matrices.rays,
                includes_power=False,
                frequency_ghz=frequency_ghz,
            )
        )
    return traces


@dataclass(frozen=True)
class _Matrices:
    folder: Path
    ending: str

    def file(self, quantity: str) -> Path:
        return self.folder / f"{quantity}_{self.ending}"

    def places(self, quantity: str, *, single: bool = False) -> FloatArray:
        places = np.atleast_2d(_load(self.file(quantity), quantity)).astype(float)
        needed = (1 if single else len(places), 3)
        if places.shape != needed or not places.size or not np.isfinite(places).all():
            raise InputError(
                f"{self.file(quantity)}: its shape is {places.shape}, but it must hold a finite x,"
                f" y and z for {'one transmitter' if single else 'each receiver'}. Convert the"
                " scenario again."
            )
        return places

    @cached_property
    def receivers_m(self) -> FloatArray:
        return self.places("rx_pos")

    @cached_property
    def _per_path(self) -> dict[str, FloatArray]:
        quantities = [*_PER_PATH, *(["phase"] if self.file("phase").exists() else [])]
        matrices = {quantity: _load(self.file(quantity), quantity) for quantity in quantities}
        needed = (len(self.receivers_m), *matrices["power"].shape[1:2])
        for quantity, matrix in matrices.items():
            if matrix.ndim != 2 or matrix.shape != needed:
                raise InputError(
                    f"{self.file(quantity)}: its shape is {matrix.shape}, but it must have a row"
                    f" for each of the {needed[0]:,} receivers and a column for each path. Convert"
                    " the scenario again."
                )
        return matrices

    def rays(self, row: int) -> Rays:
        power = self._per_path["power"][row]
        present = ~(np.isnan(power) | np.isneginf(power))
        own = {name: matrix[row, present].astype(float) for name, matrix in self._per_path.items()}
        for quantity, values in own.items():
            if not np.isfinite(values).all():
                raise InputError(
                    f"{self.file(quantity)}, receiver {row}: a path has a power but no finite"
                    f" {quantity}. Convert the scenario again."
                )
        # What DeepMIMO calls "el" is the angle from the zenith.
        departure, arrival = (toward(own[f"{end}_el"], own[f"{end}_az"]) for end in ("aod", "aoa"))
        return Rays(own["power"], own.get("phase"), own["delay"], departure, arrival)


def _load(file: Path, quantity: str) -> FloatArray:
    if not file.is_file():
        raise InputError(f"{file}: no such file. Copy the whole DeepMIMO folder.")
    try:
        matrix = (_load_npz if file.suffix == ".npz" else _load_mat)(file, quantity)
    except InputError:
        raise
    except Exception:  # the two libraries have a dozen kinds of error for a damaged file
        matrix = None
    if not isinstance(matrix, np.ndarray) or matrix.dtype.kind not in "fiu":
        raise InputError(
            f"{file}: it is damaged, or has no matrix of real numbers named {quantity!r}. Pickled"
            " objects are never loaded. Copy or convert the scenario again."
        )
    return matrix


def _load_npz(file: Path, quantity: str) -> object:
    with zipfile.ZipFile(file) as archive:
        member = archive.getinfo(f"{quantity}.npy")
        _check_size(file, member.file_size)
        with archive.open(member) as stream:
            return np.lib.format.read_array(stream, allow_pickle=False)


def _load_mat(file: Path, quantity: str) -> object:
    from scipy.io import loadmat, whosmat

    shape, kind = next(entry[1:] for entry in whosmat(file) if entry[0] == quantity)
    _check_size(file, math.prod(shape) * (4 if kind == "single" else 8))
    return loadmat(file, variable_names=[quantity])[quantity]


def _check_size(file: Path, unpacked_bytes: int) -> None:
    if unpacked_bytes > MAX_DATA_BYTES:
        raise InputError(
            f"{file}: unpacked it is larger than {MAX_DATA_BYTES // MEBIBYTE} MiB, which is the"
            " limit. Keep fewer receivers in the set."
        )


def _frequency_ghz(file: Path) -> float | None:
    """What the folder says of its frequency. Only phases need it, and it can be given instead."""
    if not file.is_file():
        return None
    try:
        frequency_ghz = float(json.loads(read_text(file))["rt_params"]["frequency"]) / 1e9
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
        return None
    return frequency_ghz if 0.01 <= frequency_ghz <= 3000 else None

"""Touchstone files, through scikit-rf."""

import io
import re
import warnings
from pathlib import Path

import numpy as np

from mis import InputError
from planner._arrays import ComplexArray, FloatArray

_MAX_PORTS = 32


def is_touchstone(path: Path) -> bool:
    """Whether the name says so."""
    return bool(re.fullmatch(r"\.(s\d+p|ts)", path.suffix, re.IGNORECASE))


def parse_touchstone(text: str, path: Path) -> tuple[FloatArray, ComplexArray]:
    """The frequencies in Hz, and S of shape (frequencies, to port, from port)."""
    # Its Network class is avoided, since that first tries to unpickle whatever it is given.
    from skrf.io.touchstone import Touchstone

    counts = re.findall(r"^\s*\[number of ports\]\s*(\d+)", text, re.IGNORECASE | re.MULTILINE)
    if any(len(n) > 3 or int(n) > _MAX_PORTS for n in [*counts, *re.findall(r"\d+", path.suffix)]):
        raise InputError(f"{path}: more than {_MAX_PORTS} ports, which is the limit.")
    lines = (line.partition("!")[0].strip() for line in text.split("\n"))
    # Fields are separated by spaces, so a comma between digits can only be a decimal mark.
    stream = io.StringIO(
        "".join(re.sub(r"(?<=\d),(?=\d)", ".", f"{line}\n") for line in lines if line)
    )
    stream.name = path.name.lower()
    try:
        with warnings.catch_warnings(action="ignore"):
            frequency_hz, s = Touchstone(stream).get_sparameter_arrays()
    except Exception as error:  # it raises many kinds on a damaged file
        raise InputError(
            f"{path}: not a readable Touchstone file ({str(error)[:100]}). Export it again."
        ) from None
    if not len(frequency_hz) or not (np.isfinite(s).all() and np.isfinite(frequency_hz).all()):
        raise InputError(f"{path}: holds no data, or values that are not finite. Export it again.")
    return frequency_hz, s

"""Designs of any size, for tests of the hardware. Their cells are arbitrary."""

import numpy as np

import mis
from tests.support import site

AWKWARD_LAMINATE = "=1+1 <b>x</b>"
AIR_SPACED = [
    {"sheet": 1},
    {"core_mm": 0.8, "laminate": AWKWARD_LAMINATE},
    {"air_mm": 2.5},
    {"sheet": 2},
    {"core_mm": 0.8, "laminate": AWKWARD_LAMINATE},
]


def boards_like(design, ms1=(6, 9), ms2=(4, 6), pitch_mm=5.0, **layers):
    """Boards of two sheets, for the users of `design`."""
    copper = [{"shape": "patch"}] * 2
    layers = {"process": "board", "library": "x.csv", "gap_mm": 2, "copper": copper} | layers
    surface = {"surface.pitch_mm": pitch_mm, "surface.ms1": ms1, "surface.ms2": ms2}
    frequency_ghz = 140 / pitch_mm
    fields = design.model_dump()
    fields["scenario"] = site({"frequency_ghz": frequency_ghz, "layers": layers} | surface)
    cells = [
        {"size_mm": pitch_mm * (0.3 + 0.15 * level), "phase_deg": 90 * level, "magnitude": 1}
        for level in range(4)
    ]
    fields["library"] = {"frequency_ghz": frequency_ghz, "cells": cells}
    for layer, shape in (("ms1", ms1), ("ms2", ms2)):
        levels = np.random.default_rng(5).integers(4, size=shape)
        fields |= {f"{layer}_level": levels.tolist(), f"{layer}_phase_deg": (90 * levels).tolist()}
    return mis.Design.model_validate(fields)

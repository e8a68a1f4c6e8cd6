"""The default solver away from the benchmark scenarios, and its gain over plain rounding."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import mis
import planner

BASE = Path(__file__).parent.parent / "examples" / "scenarios" / "floor-16-sum.toml"
SMALL = {"surface.ms1": [10, 10], "surface.ms2": [7, 7]}
CASES: dict[str, dict[str, Any]] = {
    "not square": {"surface.ms1": [7, 18], "surface.ms2": [5, 12]},
    "a single row": {"surface.ms1": [1, 48], "surface.ms2": [1, 36], "objective": "min-rate"},
    "oblique feed": SMALL | {"base_station.azimuth_deg": 55, "base_station.elevation_deg": -30},
    "near field": SMALL | {"users.*.distance_m": 0.1, "base_station.distance_m": 0.15},
    "weak line of sight": SMALL | {"channel.rician_db": -8},
    "low SNR": SMALL | {"channel.reference_snr": 1e-6},
    "8 users, 4 positions": SMALL | {"surface.ms2": [9, 9], "objective": "min-rate"},
}


def against_rivals(name: str) -> str:
    site = mis.load_scenario(BASE).changed(CASES[name])
    low, normal = (planner.plan(site, effort=e, threads=1).score_db for e in ("low", "normal"))
    rcg = max(planner.plan(site, solver="rcg", seed=seed).score_db for seed in range(10))
    static = planner.plan(site, solver="static", effort="low").score_db
    return (
        f"{name:22} low {low:.2f}, normal {normal:.2f}, best of ten rcg {rcg:.2f}, static"
        f" {static:.2f}"
    )


def against_rounding(bits: int) -> str:
    site = mis.load_scenario(BASE)
    free, step = planner.Assembly.from_design(planner.plan(site, threads=1)), 360 / 2**bits
    assert free.ms2 is not None
    rounded = replace(
        free, ms1=np.round(free.ms1 / step) * step, ms2=np.round(free.ms2 / step) * step
    )
    snr = np.max(
        [rounded.mean_snr([p] * len(site.users)) for p in np.ndindex(site.surface.positions)],
        axis=0,
    )
    plain = 10 * np.log10(np.expm1(np.log1p(snr).mean()))
    searched = planner.plan(site.changed({"surface.phase_bits": bits}), threads=1).score_db
    return (
        f"{bits} bits: rounded {plain:.2f}, searched {searched:.2f}, gain {searched - plain:.2f} dB"
    )


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        print(*pool.map(against_rivals, CASES), *pool.map(against_rounding, (1, 2, 3, 4)), sep="\n")

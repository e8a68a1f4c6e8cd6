"""Seeded campaigns, healthy and faulty. The judge knows neither noise, drift nor part errors.

Usage: python benchmarks/campaigns.py [COUNT]
"""

import logging
import sys
import tempfile
import tomllib
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path

import numpy as np

import hil
import mis
import planner

FOLDER = Path(__file__).parent.parent / "examples" / "scenarios"
# Each fault, the cause that should be named, and the range of its size.
FAULTS: dict[str, tuple[str, list[tuple[float, float]]]] = {
    "ms1-mirrored": ("ms1-mirrored", []),
    "ms2-mirrored": ("ms2-mirrored", []),
    "ms1-turned": ("ms1-turned", []),
    "ms2-turned": ("ms2-turned", []),
    "phase-sign": ("phase-sign", []),
    "origin-offset": ("origin-offset", [(0.7, 2.0), (-2.0, 2.0)]),
    "axes-swapped": ("axes-swapped", []),
    "x-inverted": ("axis-inverted", []),
    "y-inverted": ("axis-inverted", []),
    "lost-steps": ("lost-steps", [(0.8, 2.0)]),
    "constant-loss": ("constant-loss", [(4, 15)]),
    "permittivity": ("permittivity", [(-0.9, -0.55)]),
    "gap": ("gap", [(1.5, 2.8)]),
}
KINDS = [*FAULTS, *["healthy"] * 10, "align", "align"]


@cache
def design(name: str) -> mis.Design:
    path = mis.EXAMPLE_SCENARIO if name == "example" else FOLDER / f"{name}.toml"
    return planner.plan(mis.load_scenario(path), effort="low", threads=1)


def trial(seed: int) -> tuple[str, Counter[str], float]:
    logging.disable(logging.WARNING)
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    names = ["printed-16", "example"] + ["floor-16-sum", "nine-beams"] * (
        kind not in ("permittivity", "gap")
    )
    built = design(names[seed // len(KINDS) % len(names)])
    ranges = [(-2.0, 2.0)] * 2 if kind == "align" else FAULTS.get(kind, ("", []))[1]
    size = [rng.uniform(*bounds) for bounds in ranges]
    name = "origin-offset" if kind == "align" else kind
    faults = [f"{name}={','.join(map(str, size))}"] * (kind != "healthy")
    hidden = [f"noise={rng.uniform(0, 15)}", f"drift={rng.uniform(-0.3, 0.3)}"]
    options = {"part_error": rng.uniform(0, 0.01), "seed": seed, "speedup": 100.0}
    with (
        hil.SimulatedBench(built, faults=faults + hidden, **options) as bench,
        tempfile.TemporaryDirectory() as out,
    ):
        record = hil.run_campaign(
            built, bench.rig, out, hil.Campaign(kind="align" if kind == "align" else "beams")
        )
    counts, miss_cells = Counter({"runs": 1, record.verdict: 1}), 0.0
    if kind == "align":
        pitch = built.scenario.pitch_mm
        found = tomllib.loads("\n".join(record.rig_lines)).get("origin_mm", (np.inf, np.inf))
        miss_cells = float(
            np.hypot(*(np.subtract(found, bench.rig.gantry.origin_mm) / pitch + size))
        )
    elif record.verdict == "pass" and faults:
        counts["wrongly passed"] = is_out_of_tolerance(built, faults, options, record)
    elif record.diagnosis and faults:
        counts["ranked first"] = record.diagnosis.hypotheses[0].cause == FAULTS[kind][0]
    return kind, counts, miss_cells


def is_out_of_tolerance(
    built: mis.Design, faults: list[str], options: dict, record: hil.Record
) -> bool:
    """Measure the same bench again without noise and drift."""
    with (
        hil.SimulatedBench(built, faults=[*faults, "noise=-60"], **options) as bench,
        hil.open_station(built, bench.rig) as station,
    ):
        return any(
            abs(station.measure(p.name) - p.predicted_dbm) > p.tolerance_db + p.uncertainty_db
            for p in record.points
        )


def main(count: str = "200") -> None:
    totals: dict[str, Counter[str]] = defaultdict(Counter)
    worst = 0.0
    with ProcessPoolExecutor() as pool:
        for kind, counts, miss_cells in pool.map(trial, range(int(count))):
            totals[kind] += counts
            worst = max(worst, miss_cells)
    columns = ["runs", "pass", "fail", "inconclusive", "invalid", "wrongly passed", "ranked first"]
    totals["all faults"] = sum((totals[kind] for kind in FAULTS), Counter())
    print(f"| bench | {' | '.join(columns)} |")
    for kind, counts in totals.items():
        print(f"| {kind} | {' | '.join(str(counts[column]) for column in columns)} |")
    print(f"align missed the origin by {worst:.3f} cells at worst")


if __name__ == "__main__":
    main(*sys.argv[1:])

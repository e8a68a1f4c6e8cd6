"""Time and memory against size, as ratios from one run. Each job is a fresh process. POSIX only.

Usage: python benchmarks/scaling.py plan|printed|export [EFFORT]
"""

import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

import fab_export
import mis
import planner

FOLDER = Path(__file__).parent.parent / "examples" / "scenarios"


def site(name: str, side: int, users: int) -> mis.Scenario:
    angles = np.random.default_rng(0).uniform((-40, -30), (40, 5), (users, 2)).tolist()
    people = [
        {"name": f"u{k}", "azimuth_deg": a, "elevation_deg": e} for k, (a, e) in enumerate(angles)
    ]
    sizes = {"surface.ms1": [side, side], "surface.ms2": [3 * side // 4] * 2, "users": people}
    return mis.load_scenario(FOLDER / f"{name}.toml").changed(sizes)


def export_job(side: int) -> Callable[[], object]:
    """Random levels: the files' size does not depend on what the cells are."""
    rng, scenario = np.random.default_rng(0), site("printed-16", side, 1)
    fields = planner.plan(site("printed-16", 4, 1), effort="low").model_dump() | {
        "scenario": scenario
    }
    for layer in ("ms1", "ms2"):
        levels = rng.integers(16, size=getattr(scenario.surface, layer))
        phases = np.array([cell["phase_deg"] for cell in fields["library"]["cells"]])[levels]
        fields |= {f"{layer}_level": levels.tolist(), f"{layer}_phase_deg": phases.tolist()}
    design = mis.Design.model_validate(fields)

    def job() -> None:
        with tempfile.TemporaryDirectory() as folder:
            fab_export.export(design, folder)

    return job


def measure(what: str, side: int, users: int, effort: Any) -> tuple[float, float]:
    scenario = site("floor-16-sum" if what == "plan" else "printed-16", side, users)
    job = export_job(side) if what == "export" else lambda: planner.plan(scenario, effort=effort)
    started = time.perf_counter()
    job()
    return time.perf_counter() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main(what: str = "plan", effort: str = "normal") -> None:
    sizes = {
        "plan": [(16, 8), (51, 8), (128, 64)],
        "printed": [(16, 8), (32, 16)],
        "export": [(32, 1), (64, 1), (128, 1)],
    }[what]
    first = None
    for side, users in sizes:
        with ProcessPoolExecutor(1) as pool:
            seconds, megabytes = pool.submit(measure, what, side, users, effort).result()
        first = first or seconds
        cells = (side / sizes[0][0]) ** 2
        print(
            f"{what} {side} x {side}, {users} users: {cells:.1f}x the cells, {seconds / first:.1f}x"
            f" the time ({seconds:.1f} s), {megabytes:.0f} MB",
            flush=True,
        )


if __name__ == "__main__":
    main(*sys.argv[1:])

"""Wall time and score of a plan, beside another checkout's, in turns.

Usage: python benchmarks/speed.py CHECKOUT [SEEDS] [SCENARIO...], at normal effort on all cores.
For the first release: git worktree add ../released c88aca3. Times include the start-up.
"First run" has an empty cache, and so includes numba's compilation.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

OURS = Path(__file__).resolve().parent.parent
SCENARIOS = ("aisles-32-3bit", "printed-16", "hall-64-sum")
PROGRAM = """
import sys, mis, planner
print(planner.plan(mis.load_scenario(sys.argv[1]), seed=int(sys.argv[2])).score_db)
"""


def run(checkout: Path, name: str, seed: int, folder: str) -> tuple[float, float]:
    scenario = OURS / "examples" / "scenarios" / f"{name}.toml"
    command = [sys.executable, "-c", PROGRAM, str(scenario), str(seed)]
    environment = os.environ | {"PYTHONPATH": str(checkout), "NUMBA_CACHE_DIR": folder}
    started = time.perf_counter()
    score_db = subprocess.check_output(command, cwd=folder, env=environment)
    return time.perf_counter() - started, float(score_db)


def main(checkout: str, seeds: str = "5", *names: str) -> None:
    for name in names or SCENARIOS:
        with tempfile.TemporaryDirectory() as folder:
            first_s, _ = run(OURS, name, 0, folder)
            turns = [
                (*run(Path(checkout).resolve(), name, seed, folder), *run(OURS, name, seed, folder))
                for seed in range(int(seeds))
            ]
        theirs_s, theirs_db, ours_s, ours_db = map(median, zip(*turns, strict=True))
        print(
            f"{name:15} theirs {theirs_db:.2f} dB in {theirs_s:.1f} s, ours {ours_db:.2f} dB in"
            f" {ours_s:.1f} s: {theirs_s / ours_s:.1f} times as fast. First run {first_s:.1f} s",
            flush=True,
        )


if __name__ == "__main__":
    main(*sys.argv[1:])

"""Time and memory to read wide and long tables of cells, against the size of the file.

Each is read in a process of its own. The ratios are to splitting the same file with `csv`.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

S21 = "S(FloquetPort2:1,FloquetPort1:1)"
MEASURED = """
import resource, sys, time
import csv, planner, mis
path = sys.argv[1]
start = time.process_time()
{}
print(time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
"""
READ = "planner.read_library(path, 28.0)"
SPLIT = "sum(len(row) for row in csv.reader(open(path)))"


def write_wide(path: Path, sizes: int, frequencies: int, digits: int) -> None:
    """As HFSS exports a sweep: a phase and a magnitude for each size, and a row a frequency."""
    sizes_mm = np.linspace(0.5, 5, sizes)
    forms = ("ang_deg({}) [deg]", "mag({}) []")
    headings = [f"\"{form.format(S21)} - L='{mm:.5f}mm'\"" for mm in sizes_mm for form in forms]
    ghz = np.linspace(20, 36, frequencies)
    values = np.full((frequencies, sizes, 2), 0.9)
    values[..., 0] = (-3 * ghz[:, None] * sizes_mm + 180) % 360 - 180
    rows = np.column_stack([ghz, values.reshape(frequencies, -1)])
    header = ",".join(['"Freq [GHz]"', *headings])
    np.savetxt(path, rows, f"%.{digits}f", ",", header=header, comments="")


def write_long(path: Path, sizes: int, frequencies: int, digits: int) -> None:
    """A row for each size and frequency."""
    mm, ghz = (
        a.ravel() for a in np.meshgrid(np.linspace(0.5, 5, sizes), np.linspace(20, 36, frequencies))
    )
    rows = np.column_stack([mm, ghz, -3 * ghz * mm % 360, np.full(mm.size, 0.9)])
    header = "L [mm],Freq [GHz],phase [deg],mag"
    np.savetxt(path, rows, f"%.{digits}f", ",", header=header, comments="")


def measured(statement: str, path: Path) -> tuple[float, float]:
    """Seconds of processor time, and the peak memory in MiB."""
    program = [sys.executable, "-c", MEASURED.format(statement), str(path)]
    seconds, mebibytes = subprocess.check_output(program, text=True).split()
    return float(seconds), float(mebibytes)


def main() -> None:
    cases = (
        ("wide, 2,000 sizes", write_wide, 2000, 140, 12),
        ("wide, 2,000 sizes", write_wide, 2000, 1030, 12),
        ("wide, short numbers", write_wide, 2000, 2200, 3),
        ("long, 1,000 sizes", write_long, 1000, 999, 12),
    )
    print("layout                 MiB  time s  times csv  peak MiB")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "cells.csv"
        for name, write, *shape in cases:
            write(path, *shape)
            (seconds, peak), (split_s, _) = measured(READ, path), measured(SPLIT, path)
            size = path.stat().st_size / 2**20
            print(f"{name:20} {size:5.0f} {seconds:7.1f} {seconds / split_s:10.1f} {peak:9.0f}")


if __name__ == "__main__":
    main()

"""The main job after planning: export, and check on the simulated bench."""

from pathlib import Path

from fab_export import export
from hil._campaign.record import Record
from hil._campaign.run import run_campaign
from hil._sim.bench import SimulatedBench
from mis import Design, Progress
from mis._progress import silent
from mis._text import StrPath


def export_and_verify(design: Design, folder: StrPath, progress: Progress = silent) -> Record:
    """Write `fab/`, build the simulated bench from its tables, and measure each user's beam."""
    fab = Path(folder, "fab")
    progress(0.0, "exporting")
    export(design, fab)
    with SimulatedBench(design, fab=fab) as bench:
        return run_campaign(design, bench.rig, folder, restart=True, progress=progress)

"""The main job after planning: export, and check on the simulated bench."""

from pathlib import Path

from fab_export import export
from hil._campaign.record import Record
from hil._campaign.run import run_campaign
from hil._sim.bench import SimulatedBench
from mis import Design, Progress
from mis.shared.arguments import checked
from mis.shared.files import StrPath
from mis.shared.progress import share_of, silent
from planner import Computers


@checked
def export_and_verify(
    design: Design,
    folder: StrPath,
    progress: Progress = silent,
    *,
    computers: Computers | None = None,
) -> Record:
    """Write `fab/`, build the simulated bench from its tables, and measure each user's beam.

    Args:
        design: A sliding design. If it is refined, the bench solves Maxwell's equations.
        folder: Where `fab/`, the record and its reports go.
        progress: Told the share of the work done.
        computers: Where full-wave solves run.

    Returns:
        The record, with its verdict.
    """
    fab = Path(folder, "fab")
    progress(0.0, "exporting")
    export(design, fab)
    with SimulatedBench(design, fab=fab, computers=computers) as bench:
        solving = 0.9 if design.model == "full-wave" else 0.0
        bench.prepare(share_of(progress, 0, solving))
        return run_campaign(
            design,
            bench.rig,
            folder,
            restart=True,
            progress=share_of(progress, solving, 1),
            pictures=bench.pictures,
        )

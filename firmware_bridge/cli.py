"""`mis gantry`: commissioning."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mis._console import note, show, show_json, termination_as_interrupt
from mis._options import AsJson

if TYPE_CHECKING:
    from firmware_bridge import Gantry

gantry = typer.Typer(
    no_args_is_help=True,
    help="Check, home and move the gantry by hand.\n\nExample: mis gantry status --rig rig.toml",
)

RigFile = Annotated[Path, typer.Option("--rig", help="The rig file.")]


@gantry.command()
def status(rig: RigFile, as_json: AsJson = False) -> None:
    """Connect, check the firmware's settings, and show where the gantry is.

    Example: mis gantry status --rig rig.toml
    """
    with _gantry(rig) as machine:
        _show_status(machine, as_json=as_json)


@gantry.command()
def home(rig: RigFile, as_json: AsJson = False) -> None:
    """Run the homing cycle.

    Example: mis gantry home --rig rig.toml
    """
    with termination_as_interrupt(), _gantry(rig) as machine:
        machine.home()
        _show_status(machine, as_json=as_json)


@gantry.command()
def move(
    rig: RigFile,
    x_mm: Annotated[float, typer.Option(help="Machine X.")],
    y_mm: Annotated[float, typer.Option(help="Machine Y.")],
    home_first: Annotated[
        bool, typer.Option("--home", help="Home first. GRBL cannot say whether it is homed.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Move to machine coordinates.

    Example: mis gantry move --rig rig.toml --x-mm -120 --y-mm -20 --home
    """
    from firmware_bridge import check_reach

    machine = _gantry(rig)
    check_reach(machine.settings, (x_mm, y_mm))
    with termination_as_interrupt(), machine:
        if home_first:
            machine.home()
        machine.move(x_mm, y_mm)
        _show_status(machine, as_json=as_json)


def _gantry(rig: Path) -> "Gantry":
    from firmware_bridge import Gantry
    from mis import load_rig

    return Gantry(load_rig(rig).gantry)


def _show_status(machine: "Gantry", *, as_json: bool) -> None:
    from firmware_bridge import SafetyStopError
    from firmware_bridge._drive import spell

    found = machine.status()
    for warning in found.warnings:
        note(f"warning: {warning}")
    if as_json:
        show_json(asdict(found))
    elif found.position_mm is None:
        show(f"{found.firmware}: not homed, position unknown (counters: {spell(found.counter_mm)})")
    else:
        show(f"{found.firmware}: at rest at {spell(found.position_mm)}")
    if found.hazard:
        raise SafetyStopError(f"{found.hazard} Then run `mis gantry home`.")

"""`mis cells`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from mis import InputError
from mis._choices import LengthUnit
from mis._console import note, show_json, show_table
from mis._options import AsJson
from mis._output import write_file


def cells(
    files: Annotated[
        list[Path], typer.Argument(help="A scenario with [layers], or a library's files.")
    ],
    frequency_ghz: Annotated[
        float | None, typer.Option(min=0.01, max=3000, help="Needed with a library's files.")
    ] = None,
    out: Annotated[Path | None, typer.Option(help="A PNG file for the plot.")] = None,
    size_column: Annotated[str | None, typer.Option(help="A name, or a number from 1.")] = None,
    size_unit: LengthUnit | None = None,
    phase_column: Annotated[str | None, typer.Option(help="A name, or a number from 1.")] = None,
    phase_unit: Literal["deg", "rad"] | None = None,
    magnitude_column: Annotated[
        str | None, typer.Option(help="A name, or a number from 1.")
    ] = None,
    time_convention: Literal["+jwt", "-jwt"] = "+jwt",
    reference_planes_mm: Annotated[
        float, typer.Option(min=0, max=1000, help="The distance between them.")
    ] = 0.0,
    as_json: AsJson = False,
) -> None:
    """Show a cell library as a table and a plot.

    The options have the names of the keys in a scenario's [layers].

    Example: mis cells scenario.toml --out cells.png
    """
    import planner
    from mis import LibraryOptions, load_scenario
    from mis._model import validate

    if files[0].suffix.lower() == ".toml":
        if (library := planner.cell_library(load_scenario(files[0]))) is None:
            raise InputError(
                f"{files[0]} has no [layers], so its cells are ideal. There is nothing to show."
            )
    else:
        if frequency_ghz is None:
            raise InputError("a library's files need --frequency-ghz.")
        options = {
            "size_column": size_column,
            "size_unit": size_unit,
            "phase_column": phase_column,
            "phase_unit": phase_unit,
            "magnitude_column": magnitude_column,
            "time_convention": time_convention,
            "reference_planes_mm": reference_planes_mm,
        }
        library = planner.read_library(
            files, frequency_ghz, validate(LibraryOptions, options, "options", "library")
        )
    if as_json:
        show_json(library.model_dump(mode="json"))
    else:
        rows = (
            [i, f"{c.size_mm:.3f}", c.phase_deg, f"{c.magnitude:.3f}"]
            for i, c in enumerate(library.cells)
        )
        show_table(["level", "size mm", "phase deg", "|S21|"], rows)
    if out:
        from planner._pictures import library_png

        note(f"Plot: {write_file(out, library_png(library))}")

"""`mis fab`."""

from typing import Annotated

import typer

from mis._console import note, show_json, show_table
from mis._options import AsJson, DesignFile, OutFolder

Pair = tuple[float, float] | None


def fab(
    design: DesignFile,
    out: OutFolder,
    bed_mm: Annotated[Pair, typer.Option(metavar="X Y", help="The print bed [220 220].")] = None,
    min_wall_mm: Annotated[
        float | None, typer.Option(help="Printed wall [the scenario's].")
    ] = None,
    min_hole_mm: Annotated[
        float | None, typer.Option(help="Printed hole [the scenario's].")
    ] = None,
    max_overhang_deg: Annotated[
        float | None, typer.Option(help="A tapered wall's lean from the vertical [the scenario's].")
    ] = None,
    min_gap_mm: Annotated[float | None, typer.Option(help="Between printed plates [0.1].")] = None,
    panel_mm: Annotated[
        Pair, typer.Option(metavar="X Y", help="The largest board [400 500].")
    ] = None,
    min_trace_mm: Annotated[float | None, typer.Option(help="Copper width [0.16].")] = None,
    min_space_mm: Annotated[float | None, typer.Option(help="Copper to copper [0.16].")] = None,
    min_edge_mm: Annotated[float | None, typer.Option(help="Copper to the edge [0.5].")] = None,
    rim_mm: Annotated[float | None, typer.Option(help="Bare board around MS2 [1].")] = None,
    x2: Annotated[bool, typer.Option(help="Write X2 attributes in Gerber files.")] = True,
    as_json: AsJson = False,
) -> None:
    """Write tables, an assembly sheet, and meshes or Gerber files.

    Example: mis fab design.json --out fab --bed-mm 250 210
    """
    from fab_export import Shop, export
    from fab_export._tables import position_rows
    from mis import load_design
    from mis._model import validate

    limits = {
        "bed_mm": bed_mm,
        "min_wall_mm": min_wall_mm,
        "min_hole_mm": min_hole_mm,
        "max_overhang_deg": max_overhang_deg,
        "min_gap_mm": min_gap_mm,
        "panel_mm": panel_mm,
        "min_trace_mm": min_trace_mm,
        "min_space_mm": min_space_mm,
        "min_edge_mm": min_edge_mm,
        "rim_mm": rim_mm,
        "x2": x2,
    }
    shop = validate(
        Shop, {key: value for key, value in limits.items() if value is not None}, "options", "shop"
    )
    loaded = load_design(design)
    files = export(loaded, out, shop)
    if as_json:
        show_json({"design_id": loaded.id, "files": [str(path) for path in files]})
    elif loaded.kind == "sliding":
        show_table(["user", "row", "col", "x mm", "y mm"], position_rows(loaded))
    note(f"Wrote {len(files)} files. Start with {out / 'assembly.html'}")

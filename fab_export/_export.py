"""The whole fabrication package."""

from dataclasses import asdict
from pathlib import Path

import numpy as np

from fab_export._layer import layers_of
from fab_export._manifest import write_package
from fab_export._parts import Parts
from fab_export._print.printer import Printer
from fab_export._shop import Shop
from fab_export._tables import layer_csv, position_rows, positions_csv
from mis import CarrierOptions, Design
from mis._layers import PrintedLayers
from mis._pages import render_page
from mis._text import StrPath
from planner._pictures import layers_png
from planner._plotting import drawing


def export(
    design: Design,
    folder: StrPath,
    shop: Shop | None = None,
    carrier: CarrierOptions | None = None,
) -> list[Path]:
    """Write everything needed to build a design.

    The same design gives the same bytes, and the user's other files in `folder` are kept.

    Args:
        design: What to build.
        folder: Where the files go. It is made if need be.
        shop: What the printer or the board house can make.
        carrier: The keys that are set here take the place of those in the design's `[carrier]`.

    Returns:
        The files, the manifest last.

    Raises:
        InputError: A rule of the shop is broken, or MS2 cannot be held. Nothing is written then.
    """
    design = held_as(design, carrier) if carrier else design
    design_id, parts = design.id, _parts(design, shop or Shop())
    files = {}
    for layer in layers_of(design):
        files[f"{layer.name}.csv"] = layer_csv(layer, design_id).encode()
        files[f"{layer.name}.png"] = layers_png(design, (layer.name,))
    if design.kind != "static":
        files["positions.csv"] = positions_csv(design, design_id).encode()
    files["assembly.html"] = _sheet(design, parts).encode()
    return write_package(files | parts.files, design_id, Path(folder), parts.hole_offset_mm)


def held_as(design: Design, changes: CarrierOptions) -> Design:
    """The design, with its id, on a carrier that has those keys changed."""
    given = {key: getattr(changes, key) for key in changes.model_fields_set}
    options = design.scenario.carrier.model_copy(update=given)
    scenario = design.scenario.model_copy(update={"carrier": options})
    return design.viewed(scenario=scenario, carrier=changes.side or design.carrier)


def _parts(design: Design, shop: Shop) -> Parts:
    if isinstance(layers := design.scenario.layers, PrintedLayers):
        shop = shop.model_copy(update=asdict(Printer.of(shop, layers)))  # for all printed parts
    parts = _layers(design, shop)
    if design.scenario.carrier_side:
        from fab_export._holding.package import add_holding

        add_holding(parts, design, shop)
    return parts


def _layers(design: Design, shop: Shop) -> Parts:
    """Each process loads its own libraries, which are slow to import."""
    material = design.scenario.layers
    if isinstance(material, PrintedLayers):
        from fab_export._print.package import printed_parts

        return printed_parts(design, material, shop)
    if material is not None and material.copper:
        from fab_export._board.package import board_parts

        return board_parts(design, material, shop)
    if material is not None:
        note = "The cells do not state their copper, so there are tables and no board files."
    else:
        note = (
            "This design is for ideal masks without thickness. Real layers can do 10 dB worse: "
            "add [layers] to the scenario and plan again before you build."
        )
    return Parts(pictures=[layers_png(design)], notes=[note])


def _sheet(design: Design, parts: Parts) -> str:
    scenario, sliding = design.scenario, design.kind == "sliding"
    rows, cols = scenario.surface.positions
    return render_page(
        "fab_export",
        "assembly.html",
        design=design,
        scenario=scenario,
        parts=parts,
        travel=design.offset_mm((rows - 1, cols - 1)),
        positions=[
            [name, (row, col), f"{x:.3f}", f"{y:.3f}"]
            for name, row, col, x, y in position_rows(design)
        ]
        if sliding
        else [],
        stack=_stack_png(design) if sliding else b"",
    )


def _stack_png(design: Design) -> bytes:
    """The front view at position [0, 0], and the order of the layers from above."""
    scenario = design.scenario
    (tall, wide), (tall2, wide2) = (
        np.array(shape) * scenario.pitch_mm
        for shape in (scenario.surface.ms1, scenario.surface.ms2)
    )
    with drawing(2, size=(4.6, 2.5)) as picture:
        front, side = picture.axes
        front.fill([0, wide, wide, 0], [0, 0, -tall, -tall], color="#c9d8ec")
        front.fill([0, wide2, wide2, 0], [0, 0, -tall2, -tall2], color="#f0b060", alpha=0.8)
        front.text(wide2 / 2, -tall2 / 2, "MS2", ha="center", va="center")
        front.plot(
            *np.transpose([design.offset_mm(p) for p in design.positions().values()]),
            "k+",
            clip_on=False,
        )
        front.set(
            aspect="equal",
            xlabel="x (mm)",
            ylabel="y (mm)",
            title="[0, 0]; + is MS2's corner for each user",
        )
        side.fill([1.2, 2, 2, 1.2], [0, 0, 4, 4], color="#c9d8ec")
        side.fill([2.15, 2.95, 2.95, 2.15], [1, 1, 4, 4], color="#f0b060")
        for x, words in ((1.6, "MS1"), (2.55, "MS2")):
            side.text(x, 2.5, words, ha="center")
        for x, words in ((0, "feed"), (3.1, "users, +z")):
            side.annotate(
                words, (x + 1.1, 2.5), (x, 2.5), va="center", arrowprops={"arrowstyle": "-|>"}
            )
        side.text(2.07, -0.5, "gap", ha="center")
        side.set(xlim=(0, 4.3), ylim=(-0.7, 4.2), title="From the side, not to scale")
        side.set_axis_off()
    return picture.png

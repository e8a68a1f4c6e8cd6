"""Everything for printing: meshes, tiles, the map and the coupon."""

import logging

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from fab_export._layer import Layer, layers_of
from fab_export._parts import Parts
from fab_export._print import parts as shapes
from fab_export._print.formats import stl_bytes, three_mf_bytes
from fab_export._print.mesh import mesh_of
from fab_export._print.parts import Tile
from fab_export._print.plate import add_plate
from fab_export._print.rules import check_rules
from fab_export._shop import Shop
from mis import Design
from mis._layers import PrintedLayers
from planner._mechanics.sizing import carrier_of
from planner._pictures import section_png
from planner._plotting import drawing
from planner._shape.plates import Plate, carried_plate, framed_plate
from planner._shape.solid import Solid

_log = logging.getLogger(__name__)

_POLARISATIONS = {
    "vertical": "vertical polarisation, with E along y",
    "horizontal": "horizontal polarisation, with E along x",
    "both": "both polarisations",
}


def printed_parts(design: Design, material: PrintedLayers, shop: Shop) -> Parts:
    """Check the rules, and make the files."""
    ms1, *ms2 = layers = layers_of(design)
    wall_mm = material.min_wall_mm if shop.min_wall_mm is None else shop.min_wall_mm
    check_rules(layers, material, shop, wall_mm)
    carrier, design_id = carrier_of(design), design.id
    plates = [framed_plate(ms1.sides_mm, ms1.pitch_mm, material, carrier)]
    plates += [carried_plate(own.sides_mm, own.pitch_mm, material, carrier) for own in ms2]
    tiled = [
        shapes.tiles(layer.name, plate, shop.bed_mm)
        for layer, plate in zip(layers, plates, strict=True)
    ]

    parts = Parts(pictures=[_map_png(plates, tiled, design_id)])
    parts.files["map.png"] = parts.pictures[0]
    parts.notes += [
        (
            f"Print solid (100 % infill), {material.thickness_mm:g} mm thick, in a material of"
            f" permittivity {material.permittivity:g}. The face on the bed is the one toward the"
            " feed."
        ),
        (
            "The key is the lug at one corner. If, from the users' side, it is anywhere else than"
            " in the picture, that plate is flipped or turned. Cover MS1's frame with absorber."
        ),
    ]
    if material.knots > 1:
        parts.files["section.png"] = section_png(design)
        parts.pictures.append(parts.files["section.png"])
        parts.notes.append(
            f"The holes taper through {material.knots} knots, so the faces differ. The map shows"
            " the face toward the users. Print with no support: no wall leans by more than"
            f" {material.max_overhang_deg:g} degrees."
        )
    if design.format > 1:
        parts.notes.append(
            "Print the rim as it is: the design counts on it. The design is for"
            f" {_POLARISATIONS[design.scenario.base_station.polarisation]}."
        )
    for layer, plate, tiles in zip(layers, plates, tiled, strict=True):
        add_plate(parts, layer.name, plate, shop, design_id)
        if tiles[1:]:
            _add_tiling(parts, layer, tiles, wall_mm, design_id)
    _add_coupon(parts, design, material, shop)
    return parts


def _add_meshes(parts: Parts, name: str, solid: Solid, design_id: str) -> None:
    mesh, title = mesh_of(solid), f"{name} of design {design_id}"
    parts.files[f"{name}.stl"] = stl_bytes(*mesh, title)
    parts.files[f"{name}.3mf"] = three_mf_bytes(*mesh, title)


def _add_tiling(
    parts: Parts, layer: Layer, tiles: list[Tile], wall_mm: float, design_id: str
) -> None:
    at_cut = np.zeros(layer.shape, bool)
    for tile in tiles:
        tag = mesh_of(shapes.tag(tile.label))
        parts.files[f"label-{tile.label}.stl"] = stl_bytes(*tag, f"label of design {design_id}")
        for axis, cells in enumerate((tile.rows, tile.cols)):
            if cells and cells.start:
                at_cut.swapaxes(0, axis)[[cells.start - 1, cells.start]] = True
    halves = (layer.pitch_mm - layer.sides_mm[at_cut].max(axis=1)) / 2
    note = (
        f"{layer.name.upper()} is in {len(tiles)} tiles. Keep each with its label, and glue them as"
        " the map shows."
    )
    if thin := int((halves < wall_mm).sum()):
        note += (
            f" A cut halves a wall: {thin} cells have a side of less than {wall_mm:g} mm, down to "
            f"{halves.min():.2f} mm. Switch on thin walls in the slicer."
        )
        _log.warning("%s", note)
    parts.notes.append(note)
    parts.tables[f"Tiles of {layer.name.upper()}"] = (
        ["tile", "rows", "columns"],
        [
            [
                t.label,
                *(
                    f"{r[0]} to {r[-1]}" if t.rows and t.cols else "carrier"
                    for r in (t.rows, t.cols)
                ),
            ]
            for t in tiles
        ],
    )


def _add_coupon(parts: Parts, design: Design, material: PrintedLayers, shop: Shop) -> None:
    scenario = design.scenario
    slab = shapes.coupon(scenario.wavelength_mm, shop.bed_mm)
    _add_meshes(parts, "coupon", slab, design.id)
    thickness = float(slab.height_mm[0, 0])
    permittivity = 1 + (material.permittivity - 1) * np.linspace(0.7, 1.3, 7)
    turn = 2 * np.pi * thickness / scenario.wavelength_mm
    index = np.sqrt(permittivity)
    s21 = np.exp(1j * turn) / (
        np.cos(turn * index) + 0.5j * (index + 1 / index) * np.sin(turn * index)
    )
    parts.notes.append(
        f"Print the coupon first ({thickness:g} mm thick), and measure how far it turns S21 between"
        f" two horns at {scenario.frequency_ghz:g} GHz. If the table gives another permittivity,"
        " plan again."
    )
    parts.tables["Coupon"] = (
        ["permittivity", *(f"{value:.2f}" for value in permittivity)],
        [["phase against air (deg)", *(f"{value:.1f}" for value in np.degrees(np.angle(s21)))]],
    )


def _map_png(plates: list[Plate], tiled: list[list[Tile]], design_id: str) -> bytes:
    with drawing(len(plates), size=(5, 4.6)) as picture:
        picture.figure.set_layout_engine("constrained", h_pad=0.15)  # or a tall MS2 cuts its title
        for number, (axes, plate, tiles) in enumerate(
            zip(picture.axes, plates, tiled, strict=True), 1
        ):
            _draw_solid(axes, plate.solid)
            axes.set_title(f"MS{number}, seen from the users' side")
            for tile in tiles if tiles[1:] else ():
                x, y = tile.solid.x_mm[[0, -1, -1, 0, 0]], tile.solid.y_mm[[0, 0, -1, -1, 0]]
                axes.plot(x, y, color="#b3261e", linewidth=1)
                axes.text(
                    x[:4].mean(),
                    y[:4].mean(),
                    tile.label,
                    ha="center",
                    va="center",
                    bbox={"facecolor": "white"},
                )
        picture.figure.supxlabel(f"design {design_id}", fontsize=7, color="gray")
    return picture.png


def _draw_solid(axes: Axes, solid: Solid) -> None:
    x, y, tallest = solid.x_mm, solid.y_mm, float(solid.height_mm.max())
    height = np.ma.masked_equal(solid.height_mm, 0)
    axes.pcolormesh(x, y, height, cmap="Blues", vmin=-tallest / 2, vmax=1.3 * tallest)
    row, col = np.nonzero(solid.hole_mm[..., -1])
    centres = np.column_stack([x[col] + x[col + 1], y[row] + y[row + 1]])[:, None] / 2
    square = np.array([(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)])
    holes = centres + square * solid.hole_mm[row, col, -1][:, None, None]
    axes.add_collection(PolyCollection(list(holes), facecolors="white", linewidths=0))
    key = int(solid.height_mm[:, 0].argmax())
    arrow = {"arrowstyle": "-|>", "color": "#0a7d32"}
    axes.annotate(
        "key",
        (x[0], y[key : key + 2].mean()),
        (-32, -3),
        textcoords="offset points",
        color="#0a7d32",
        arrowprops=arrow,
    )
    axes.set(
        aspect="equal", xlabel="x (mm)", ylabel="y (mm)", xlim=(x[0] - 0.16 * np.ptp(x), x[-1])
    )
    axes.grid(visible=False)

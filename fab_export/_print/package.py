"""Everything for printing: rule checks, meshes, tiles, the map and the coupon."""

import logging

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from fab_export._carrier import Carrier
from fab_export._layer import Layer, layers_of
from fab_export._parts import Parts
from fab_export._print import parts as shapes
from fab_export._print.formats import stl_bytes, three_mf_bytes
from fab_export._print.parts import Plate, Tile
from fab_export._print.solid import Solid
from fab_export._shop import Shop, require, require_between
from mis import Design, InputError
from mis._layers import PrintedLayers
from planner._plotting import drawing

_log = logging.getLogger(__name__)


def printed_parts(design: Design, material: PrintedLayers, shop: Shop) -> Parts:
    """Check the rules, and make the files."""
    ms1, *ms2 = layers = layers_of(design)
    wall_mm = material.min_wall_mm if shop.min_wall_mm is None else shop.min_wall_mm
    _check(layers, material, shop, wall_mm)
    carrier, design_id = Carrier.of(design), design.id
    plates = [shapes.framed_plate(ms1, material.thickness_mm)]
    plates += [shapes.carried_plate(layer, material.thickness_mm, carrier) for layer in ms2]
    tiled = [shapes.tiles(plate, shop.bed_mm) for plate in plates]

    parts = Parts(pictures=[_map_png(plates, tiled, design_id)])
    parts.files["map.png"] = parts.pictures[0]
    parts.notes += [
        (
            f"Print solid (100 % infill), {material.thickness_mm:g} mm thick, in a material of"
            f" permittivity {material.permittivity:g}. The face on the bed is the one toward the"
            " feed."
        ),
        (
            "The key is the lug at the left, seen from the users' side. If it is anywhere else than"
            " in the picture, that plate is flipped or turned. Cover MS1's frame with absorber."
        ),
        *(carrier.shadow(design, 2 * shapes.RIM_MM, shapes.RIM_MM) for _ in ms2),
    ]
    for plate, tiles in zip(plates, tiled, strict=True):
        for tile in tiles:
            name = plate.layer.name + (f"-tile-{tile.label}" if tiles[1:] else "")
            _add_meshes(parts, name, tile.solid, design_id)
        if tiles[1:]:
            _add_tiling(parts, plate.layer, tiles, wall_mm, design_id)
    _add_coupon(parts, design, material, shop)
    return parts


def _check(layers: list[Layer], material: PrintedLayers, shop: Shop, wall_mm: float) -> None:
    hole_mm = material.min_hole_mm if shop.min_hole_mm is None else shop.min_hole_mm
    for layer in layers:
        assert layer.size_mm is not None
        again = "Set layers.{} = {:g} in the scenario and plan again."
        require_between(layer, layer.size_mm, wall_mm, "wall", again.format("min_wall_mm", wall_mm))
        require(layer, layer.size_mm, hole_mm, "the hole", again.format("min_hole_mm", hole_mm))
        require(
            layer,
            layer.pitch_mm - layer.size_mm,
            1e-3,
            "the plastic around the hole",
            "Plan again.",
        )
    if layers[1:] and material.gap_mm < shop.min_gap_mm:
        raise InputError(
            f"layers.gap_mm is {material.gap_mm:g}, but printed plates need {shop.min_gap_mm:g} mm "
            "to slide. Widen the gap and plan again, or lower --min-gap-mm."
        )


def _add_meshes(parts: Parts, name: str, solid: Solid, design_id: str) -> None:
    mesh, title = solid.mesh(), f"{name} of design {design_id}"
    parts.files[f"{name}.stl"] = stl_bytes(*mesh, title)
    parts.files[f"{name}.3mf"] = three_mf_bytes(*mesh, title)


def _add_tiling(
    parts: Parts, layer: Layer, tiles: list[Tile], wall_mm: float, design_id: str
) -> None:
    assert layer.size_mm is not None
    at_cut = np.zeros(layer.shape, bool)
    for tile in tiles:
        tag = shapes.tag(tile.label).mesh()
        parts.files[f"label-{tile.label}.stl"] = stl_bytes(*tag, f"label of design {design_id}")
        for axis, cells in enumerate((tile.rows, tile.cols)):
            if cells and cells.start:
                at_cut.swapaxes(0, axis)[[cells.start - 1, cells.start]] = True
    halves = (layer.pitch_mm - layer.size_mm[at_cut]) / 2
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
        for axes, plate, tiles in zip(picture.axes, plates, tiled, strict=True):
            _draw_solid(axes, plate.solid)
            axes.set_title(f"{plate.layer.name.upper()}, seen from the users' side")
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
    row, col = np.nonzero(solid.hole_mm)
    centres = np.column_stack([x[col] + x[col + 1], y[row] + y[row + 1]])[:, None] / 2
    square = np.array([(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)])
    holes = centres + square * solid.hole_mm[row, col][:, None, None]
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

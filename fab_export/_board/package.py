"""Everything for a board house: rule checks, archives and drawings."""

import numpy as np
from matplotlib.collections import PolyCollection

from fab_export._board import shape
from fab_export._board.drawings import dxf_bytes, svg_bytes
from fab_export._board.gerber import gerber_zip
from fab_export._board.shape import Board
from fab_export._layer import layers_of
from fab_export._parts import Parts
from fab_export._shop import Shop, require, require_between
from mis import Design, InputError
from mis._layers import Copper, LibraryLayers
from planner._mechanics.sizing import carrier_of
from planner._plotting import drawing
from planner._shape.boards import ms1_outline, ms2_outline
from planner._shape.carrier import FRAME_MM

_GERBER_REACH_MM = 999  # of its coordinate format


def board_parts(design: Design, material: LibraryLayers, shop: Shop) -> Parts:
    """Check the rules, and make the files."""
    ms1, *ms2 = layers_of(design)
    carrier, design_id = carrier_of(design), design.id
    outlines = [own(design.scenario, carrier, shop.rim_mm) for own in (ms1_outline, ms2_outline)]
    boards = [
        shape.framed_board(layer, material.copper, outline)
        for layer, outline in zip([ms1, *ms2], outlines, strict=False)
    ]
    for board, margin_mm in zip(boards, (FRAME_MM, shop.rim_mm), strict=False):
        _check_panel(board, shop)
        for number, copper in enumerate(board.copper, 1):
            _check_copper(board, copper, f"copper layer {number}", margin_mm, shop)

    parts = Parts(pictures=[_map_png(boards, design_id)])
    parts.files["map.png"] = parts.pictures[0]
    parts.notes += [
        (
            "Copper layer 1 of each board faces the users. The key is the cut corner at the left;"
            " if it is anywhere else than in the picture, that board is flipped or turned."
        ),
        "Cover MS1's frame with absorber.",
    ]
    for board in boards:
        name = board.layer.name
        parts.files[f"{name}-gerber.zip"] = gerber_zip(
            board, design_id, material.stackup, x2=shop.x2
        )
        parts.files[f"{name}.dxf"] = dxf_bytes(board, design_id)
        for index in range(len(board.copper)):
            parts.files[f"{name}-copper{index + 1}.svg"] = svg_bytes(board, index, design_id)
    return parts


def _check_panel(board: Board, shop: Shop) -> None:
    too_large = any(
        a > b for a, b in zip(sorted(board.size_mm), sorted(shop.panel_mm), strict=True)
    )
    if too_large or np.abs(board.outline).max() > _GERBER_REACH_MM:
        raise InputError(
            "{} is {:.0f} x {:.0f} mm with its frame, but the shop's panel is {:g} x {:g} mm, and "
            "Gerber reaches 999 mm from the centre. Plan a smaller surface, or find a shop with a "
            "larger --panel-mm.".format(board.layer.name, *board.size_mm, *shop.panel_mm)
        )


def _check_copper(board: Board, copper: Copper, name: str, margin_mm: float, shop: Shop) -> None:
    layer = board.layer
    assert layer.size_mm is not None
    size = layer.size_mm * copper.scale
    way_out = "Take that size out of the cell library and plan again, or use a finer shop ({})."
    require_between(
        layer, size, shop.min_space_mm, f"gap on {name}", way_out.format("--min-space-mm")
    )
    trace = np.where(size > 0, np.minimum(size, copper.width_mm or size), np.inf)
    require(
        layer, trace, shop.min_trace_mm, f"the width on {name}", way_out.format("--min-trace-mm")
    )
    if copper.shape == "ring":
        opening = np.where(size > 2 * trace, size - 2 * trace, np.inf)
        require(
            layer,
            opening,
            shop.min_space_mm,
            f"the ring's opening on {name}",
            way_out.format("--min-space-mm"),
        )
    edge = margin_mm + (layer.pitch_mm - size) / 2
    edge[1:-1, 1:-1] = np.inf
    require(
        layer, edge, shop.min_edge_mm, f"the distance from {name} to the edge", "Raise --rim-mm."
    )


def _map_png(boards: list[Board], design_id: str) -> bytes:
    with drawing(len(boards), size=(5, 4.6)) as picture:
        for axes, board in zip(picture.axes, boards, strict=True):
            axes.fill(
                *np.transpose(board.outline), facecolor="#e8efe0", edgecolor="black", linewidth=0.7
            )
            top = board.copper[0]
            x, y, width, height = np.reshape(
                [r for c in board.cells(top) for r in shape.rectangles(top, *c)], (-1, 4)
            ).T
            corners = [
                np.column_stack([x + a * width, y + b * height])
                for a, b in ((-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5))
            ]
            axes.add_collection(
                PolyCollection(list(np.stack(corners, axis=1)), facecolors="#b87333", linewidths=0)
            )
            axes.plot(*np.transpose(board.holes), "o", color="black", fillstyle="none")
            axes.set(
                aspect="equal",
                xlabel="x (mm)",
                ylabel="y (mm)",
                title=f"{board.layer.name.upper()}, seen from the users' side",
            )
            axes.grid(visible=False)
        picture.figure.supxlabel(f"design {design_id}", fontsize=7, color="gray")
    return picture.png

"""The archive for a board house: Gerber layers, outline, drill file and stack-up note."""

import re
from collections.abc import Iterable
from functools import cache

from gerber_writer import DataLayer, Path, Rectangle

from fab_export._archive import zip_bytes
from fab_export._board import shape
from fab_export._board.shape import Board
from mis._console import one_line


def gerber_zip(board: Board, design_id: str, stackup: str, *, x2: bool) -> bytes:
    """All layers are drawn as seen from the top, which is the users' side."""
    count = len(board.copper)
    names = ["GTL", *(f"G{n}L" for n in range(2, count)), "GBL"]
    layers = {}
    for index, name in enumerate(names):
        side = {"GTL": "Top", "GBL": "Bot"}.get(name, "Inr")
        layers[name] = DataLayer(f"Copper,L{index + 1},{side}", negative=False)
        if index < count:
            copper = board.copper[index]
            cells = (r for cell in board.cells(copper) for r in shape.rectangles(copper, *cell))
            _flash(layers[name], [*cells, *board.label(index)])
    for name, side in (("GTS", "Top"), ("GBS", "Bot")):
        # A mask layer draws the openings. Mask would detune the cells, so it opens everywhere.
        layers[name] = DataLayer(f"Soldermask,{side}", negative=True)
        layers[name].add_region(_path(board.outline), "")
    layers["GKO"] = DataLayer("Profile,NP", negative=False)
    layers["GKO"].add_traces_path(_path(board.outline), 0.1, "Profile")

    title = f"{board.layer.name} of design {design_id}"
    files = {
        f"{board.layer.name}.{name}": _text(layer, title, x2=x2) for name, layer in layers.items()
    }
    files[f"{board.layer.name}.XLN"] = _drill(board, title)
    files["stackup.txt"] = _note(board, title, names, stackup)
    return zip_bytes(files)


def _flash(layer: DataLayer, rectangles: Iterable[shape.Rectangle]) -> None:
    @cache
    def master(width: float, height: float) -> Rectangle:
        return Rectangle(width, height, "EtchedComponent")

    for x, y, width, height in rectangles:
        layer.add_pad(master(round(width, 6), round(height, 6)), (round(x, 6), round(y, 6)))


def _path(polygon: shape.Polygon) -> Path:
    path = Path()
    first, *rest = ((round(x, 6), round(y, 6)) for x, y in polygon)
    path.moveto(first)
    for point in (*rest, first):
        path.lineto(point)
    return path


def _text(layer: DataLayer, title: str, *, x2: bool) -> str:
    # The date would change the bytes on each run.
    unwanted = r"G04 #@! TF\.(CreationDate|GenerationSoftware)" if x2 else r"G04 #@!|%T[FAOD]"
    lines = (line for line in layer.dumps_gerber().splitlines() if not re.match(unwanted, line))
    return "\n".join([f"G04 {title}*", *lines, ""])


def _drill(board: Board, title: str) -> str:
    holes = (f"X{x:.3f}Y{y:.3f}" for x, y in board.holes)
    header = [
        "M48",
        f"; {title}",
        "; holes are not plated",
        "FMAT,2",
        "METRIC",
        f"T1C{board.hole_mm:.3f}",
        "%",
    ]
    return "\n".join([*header, "G90", "G05", "T1", *holes, "M30", ""])


def _note(board: Board, title: str, names: list[str], stackup: str) -> str:
    shapes = [copper.shape for copper in board.copper] + ["no copper"]
    width, height = board.size_mm
    return "\n".join(
        [
            title,
            f"Overall size: {width:.3f} x {height:.3f} mm. All files are in mm, seen from the top.",
            "Copper layers, from the top:",
            *(f"  {n + 1}. {board.layer.name}.{name}: {shapes[n]}" for n, name in enumerate(names)),
            f"Laminate: {one_line(stackup) or 'NOT GIVEN. Ask the designer.'}",
            "The copper is an RF structure. No solder mask and no legend.",
            "Do not add copper balancing or an order number. The holes are not plated.",
            "",
        ]
    )

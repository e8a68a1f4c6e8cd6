"""DXF and SVG drawings of a board, in millimetres."""

import io
import re

import ezdxf
from ezdxf import units

from fab_export._board.shape import Board, Polygon, polygons

_GUID = re.compile(r"\{[0-9A-F-]{36}\}")
_DATE = re.compile(r"(\$TDU?(?:CREATE|UPDATE)\n *40\n)[\d.]+")
_STAMP = re.compile(r" @ \d{4}-\d\d-\d\dT[\d:.+]+")


def dxf_bytes(board: Board, design_id: str) -> bytes:
    """Layers OUTLINE, DRILL, and COPPER1 and up."""
    document = ezdxf.new("R2010", units=units.MM)  # type: ignore[attr-defined]
    document.header.custom_vars.append("design_id", design_id)
    document.header.custom_vars.append("size_mm", "{:.3f} x {:.3f}".format(*board.size_mm))
    contours = {"OUTLINE": [board.outline]} | {
        f"COPPER{n + 1}": _copper(board, n) for n in range(len(board.copper))
    }
    space = document.modelspace()
    for name, own in contours.items():
        document.layers.add(name)
        for polygon in own:
            points = [(round(x, 6), round(y, 6)) for x, y in polygon]
            space.add_lwpolyline(points, close=True, dxfattribs={"layer": name})
    document.layers.add("DRILL")
    for centre in board.holes:
        space.add_circle(centre, board.hole_mm / 2, dxfattribs={"layer": "DRILL"})
    # Left to itself, ezdxf lists these in the order of a set, which differs from run to run.
    for name in sorted(document.entitydb.dxf_types_in_use()):
        document.classes.add_class(name)
    stream = io.StringIO()
    document.write(stream)
    text = _GUID.sub("{00000000-0000-0000-0000-000000000000}", stream.getvalue())
    return _STAMP.sub("", _DATE.sub(r"\g<1>2451545.0", text)).encode()


def svg_bytes(board: Board, index: int, design_id: str) -> bytes:
    """One copper layer with the outline and the holes. SVG's y points down, so it is flipped."""
    x, y = zip(*board.outline, strict=True)
    width, height = (side + 2 for side in board.size_mm)
    holes = (
        f'<circle cx="{a:.4f}" cy="{-b:.4f}" r="{board.hole_mm / 2}"/>' for a, b in board.holes
    )
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:.4f}mm" height="{height:.4f}mm"'
        f' viewBox="{min(x) - 1:.4f} {-max(y) - 1:.4f} {width:.4f}'
        f' {height:.4f}">\n<title>{board.layer.name} copper {index + 1} of design'
        f' {design_id}</title>\n<g fill="none" stroke="black" stroke-width="0.1"><path'
        f' d="{_path([board.outline])}"/>{"".join(holes)}</g>\n<path id="copper" fill="#b87333"'
        f' fill-rule="evenodd" d="{_path(_copper(board, index))}"/>\n</svg>\n'
    ).encode()


def _copper(board: Board, index: int) -> list[Polygon]:
    copper = board.copper[index]
    return [polygon for cell in board.cells(copper) for polygon in polygons(copper, *cell)]


def _path(contours: list[Polygon]) -> str:
    return "\n".join(
        "M" + " ".join(f"{x:z.4f},{-y:z.4f}" for x, y in own) + "Z" for own in contours
    )

"""Any plate as files for a slicer."""

from fab_export._parts import Parts
from fab_export._print.booleans import cut_mesh
from fab_export._print.formats import stl_bytes, three_mf_bytes
from fab_export._print.parts import tiles
from fab_export._shop import Shop
from planner._shape.plates import Plate


def add_plate(parts: Parts, name: str, plate: Plate, shop: Shop, design_id: str) -> tuple[str, ...]:
    """Add a plate's STL and 3MF files to `parts`, in tiles if it is larger than the bed.

    Args:
        parts: Gets the files.
        name: The files' stem.
        plate: It prints as it lies. Its bores are in the same frame as its solid.
        shop: The printer.
        design_id: Goes into each file.

    Returns:
        The names of the files that the plate is printed from.
    """
    files, pieces = {}, tiles(name, plate, shop.bed_mm)
    for tile in pieces:
        stem = f"{name}-tile-{tile.label}" if pieces[1:] else name
        mesh, title = cut_mesh(tile.solid, plate.bores), f"{stem} of design {design_id}"
        files[f"{stem}.stl"] = stl_bytes(*mesh, title)
        files[f"{stem}.3mf"] = three_mf_bytes(*mesh, title)
    parts.files |= files
    return tuple(files)

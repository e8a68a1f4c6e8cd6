"""What a printer can make. Sides are linear between knots, so the worst depth is at a knot."""

import numpy as np

from fab_export._layer import Layer
from fab_export._shop import Shop, require, require_between
from mis import InputError
from mis._layers import PrintedLayers
from planner._shape.solid import overhang_deg

_AGAIN = "Set layers.{} = {:g} in the scenario and plan again."
_USUAL_RIM_MM = PrintedLayers.model_fields["rim_mm"].default


def check_rules(layers: list[Layer], material: PrintedLayers, shop: Shop, wall_mm: float) -> None:
    """Refuse the first rule that is broken, at its worst cell."""
    hole_mm = material.min_hole_mm if shop.min_hole_mm is None else shop.min_hole_mm
    lean_deg = material.max_overhang_deg if shop.max_overhang_deg is None else shop.max_overhang_deg
    for layer in layers:
        sides = layer.sides_mm
        require_between(layer, sides, wall_mm, "wall", _AGAIN.format("min_wall_mm", wall_mm))
        require(layer, sides, hole_mm, "the hole", _AGAIN.format("min_hole_mm", hole_mm))
        require(layer, layer.pitch_mm - sides, 1e-3, "the plastic around the hole", "Plan again.")
        _check_overhang(layer, material.thickness_mm, lean_deg)
    least_rim_mm = float(np.clip(wall_mm, 0.01, _USUAL_RIM_MM))
    if material.rim_mm < least_rim_mm:
        raise InputError(
            f"layers.rim_mm is {material.rim_mm:g}, but the rim joins each plate to its flange or "
            f"its blades, and needs {least_rim_mm:g} mm. {_AGAIN.format('rim_mm', _USUAL_RIM_MM)}"
        )
    if layers[1:] and material.gap_mm < shop.min_gap_mm:
        raise InputError(
            f"layers.gap_mm is {material.gap_mm:g}, but printed plates need {shop.min_gap_mm:g} mm "
            "to slide. Widen the gap and plan again, or lower --min-gap-mm."
        )


def _check_overhang(layer: Layer, thickness_mm: float, most_deg: float) -> None:
    lean = overhang_deg(layer.sides_mm, thickness_mm)
    if (lean > most_deg + 1e-6).any():
        row, col, knot = worst = np.unravel_index(lean.argmax(), lean.shape)
        raise InputError(
            f"{layer.name} cell (row {row}, col {col}): between knots {knot} and {knot + 1} the "
            f"overhang is {lean[worst]:.1f} degrees from the vertical, but the shop allows "
            f"{most_deg:g}. {_AGAIN.format('max_overhang_deg', most_deg)}"
        )

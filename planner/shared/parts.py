"""The shapes of the plates, the boards and the carrier, and whether they hold."""

from planner._mechanics.bodies import BOARD_DENSITY
from planner._mechanics.loads import (
    GAP_SAFETY,
    GRAVITY_MM_S2,
    LEAST_BUCKLING_MARGIN,
    MOST_SHIFT_PITCHES,
    TOUCH_N,
    Mechanics,
)
from planner._mechanics.sizing import Sized, carrier_of, size_for
from planner._shape.boards import (
    EAR_DEPTH_MM,
    Outline,
    Point,
    board_frame,
    ms1_outline,
    ms2_corner_mm,
    ms2_outline,
    thickness_mm,
)
from planner._shape.carrier import KEY_MM, Carrier, pad_mm
from planner._shape.plates import (
    FLANGE_MM,
    FRAME_SCREW,
    Bore,
    Plate,
    carried_plate,
    framed_plate,
    turned_over,
)
from planner._shape.solid import Solid, overhang_deg

__all__ = [
    "BOARD_DENSITY",
    "EAR_DEPTH_MM",
    "FLANGE_MM",
    "FRAME_SCREW",
    "GAP_SAFETY",
    "GRAVITY_MM_S2",
    "KEY_MM",
    "LEAST_BUCKLING_MARGIN",
    "MOST_SHIFT_PITCHES",
    "TOUCH_N",
    "Bore",
    "Carrier",
    "Mechanics",
    "Outline",
    "Plate",
    "Point",
    "Sized",
    "Solid",
    "board_frame",
    "carried_plate",
    "carrier_of",
    "framed_plate",
    "ms1_outline",
    "ms2_corner_mm",
    "ms2_outline",
    "overhang_deg",
    "pad_mm",
    "size_for",
    "thickness_mm",
    "turned_over",
]

"""Directions, waves and predictions, by the fast model."""

from planner._physics.geometry import FEED_SIDE, USERS_SIDE, Plane, direction, leg, mask_pattern
from planner._physics.predictions import (
    aperture_gain_db,
    fast_model_name,
    full_wave_excess_db,
    positions_of,
)
from planner._physics.waves import Wave, waves_of

__all__ = [
    "FEED_SIDE",
    "USERS_SIDE",
    "Plane",
    "Wave",
    "aperture_gain_db",
    "direction",
    "fast_model_name",
    "full_wave_excess_db",
    "leg",
    "mask_pattern",
    "positions_of",
    "waves_of",
]

"""Baselines that a design is held against."""

from planner._studies.evaluate import static_snr_db

__all__ = ["static_snr_db"]

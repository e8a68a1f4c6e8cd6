"""Choices that both a file's model and a command's option name."""

from mis._choices import (
    BenchModel,
    CampaignKind,
    CarrierSide,
    Effort,
    FrequencyUnit,
    Gravity,
    LengthUnit,
    MagnitudeUnit,
    PhaseUnit,
    Plastic,
)

__all__ = [
    "BenchModel",
    "CampaignKind",
    "CarrierSide",
    "Effort",
    "FrequencyUnit",
    "Gravity",
    "LengthUnit",
    "MagnitudeUnit",
    "PhaseUnit",
    "Plastic",
]

"""The parts of a rig."""

from mis._rig import (
    AnalyzerSettings,
    BenchSettings,
    InstrumentSettings,
    Point,
    SimulatorSettings,
    save_origin,
)

__all__ = [
    "AnalyzerSettings",
    "BenchSettings",
    "InstrumentSettings",
    "Point",
    "SimulatorSettings",
    "save_origin",
]

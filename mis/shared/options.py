"""The options that several commands have."""

from mis._options import (
    AsJson,
    Cores,
    DesignFile,
    EffortOption,
    MemoryGb,
    OutFolder,
    Scheduler,
    Seed,
)

__all__ = [
    "AsJson",
    "Cores",
    "DesignFile",
    "EffortOption",
    "MemoryGb",
    "OutFolder",
    "Scheduler",
    "Seed",
]

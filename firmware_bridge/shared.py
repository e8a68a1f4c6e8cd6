"""What the packages above this one use, beyond its public API. It may change in any release."""

from firmware_bridge._drive import spell
from firmware_bridge._wire_log import MAX_LINES

__all__ = ["MAX_LINES", "spell"]

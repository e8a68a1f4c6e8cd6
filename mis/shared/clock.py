"""Time, which tests replace."""

from mis._clock import SYSTEM_CLOCK, Clock

__all__ = ["SYSTEM_CLOCK", "Clock"]

"""The readers of exports, under the names that they were released with."""

from hil._traces.cable import read_cable_loss
from hil._traces.export import read_trace
from hil._traces.trace import Trace

__all__ = ["Trace", "read_cable_loss", "read_trace"]

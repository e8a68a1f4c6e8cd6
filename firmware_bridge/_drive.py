"""What a driver must do. The safety rules live above it, in `Gantry`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from mis._rig import Point

# Called while waiting on the machine. It raises to abandon the wait.
Checkpoint = Callable[[], None]


@dataclass(frozen=True)
class Identity:
    """What a driver learned when it connected."""

    firmware: str
    tolerance_mm: float  # a report this close to a target is that target
    homed: bool = False  # whether the device itself vouches for its counters
    hazard: str | None = None  # a limit or an emergency stop that is, or was left, active
    warnings: tuple[str, ...] = ()


class Drive(Protocol):
    """One connection to one machine. After any error it is closed and not used again."""

    def open(self, checkpoint: Checkpoint) -> Identity:
        """Make contact, bring the machine to rest, and read its settings."""

    def counter(self) -> Point:
        """What the machine's counters say, homed or not."""

    def confirm(self, expected: Point) -> None:
        """Return only if the machine is at rest there, and nothing has upset its counters."""

    def home(self, checkpoint: Checkpoint) -> Point:
        """Run the homing cycle. Gives the position at its end."""

    def move(self, start: Point, target: Point, checkpoint: Checkpoint) -> None:
        """Make one absolute move, and return when the machine has confirmed its arrival."""

    def halt(self) -> Point | None:
        """Stop. Gives the position at rest, or `None` if stopping lost it."""


def is_near(a: Point, b: Point, tolerance_mm: float) -> bool:
    """Whether two points agree on each axis."""
    return max(abs(a[0] - b[0]), abs(a[1] - b[1])) <= tolerance_mm


def spell(point: Point) -> str:
    """A point for a message."""
    return f"X{point[0]:z.3f} Y{point[1]:z.3f}"

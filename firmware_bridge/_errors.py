"""What can go wrong with a gantry, sorted by what it takes to go on."""

from mis import HardwareError


class GantryError(HardwareError):
    """The base of every fault of the gantry."""


class LinkError(GantryError):
    """The port or the device does not answer. Connecting and homing again may cure it."""


class PositionUnknownError(GantryError):
    """The gantry was never homed, or has lost its place. Homing cures it."""


class SafetyStopError(GantryError):
    """A limit switch, an emergency stop or a drive's alarm. A person must look first."""


class SetupError(GantryError):
    """The wiring, the firmware or the rig file is wrong. Trying again cannot help."""


class MoveStoppedError(GantryError):
    """A move or a homing cycle was stopped on request."""

"""The driver for a pair of Modbus drives."""

from firmware_bridge._drive import Checkpoint, Identity
from firmware_bridge._errors import (
    GantryError,
    LinkError,
    PositionUnknownError,
    SafetyStopError,
    SetupError,
)
from firmware_bridge._modbus.axis import DEFAULT_MM_PER_TURN, Axis
from firmware_bridge._modbus.bus import Bus
from firmware_bridge._modbus.register_map import RegisterMap
from firmware_bridge._motion import stroke_s
from firmware_bridge._port import Port
from mis import GantrySettings
from mis._clock import Clock
from mis._rig import Point

_POLL_S = 0.02
_ENCODER_MM = 0.01  # a closed-loop drive hunts by a few counts
_NO_SCALE = (
    f"gantry.mm_per_turn is not set, so {DEFAULT_MM_PER_TURN:g} mm is assumed. On any finer "
    "stage every move falls short. Set it to the lead of each screw or belt."
)


class ModbusDrive:
    """A `Drive`."""

    def __init__(
        self, port: Port, settings: GantrySettings, registers: RegisterMap, clock: Clock
    ) -> None:
        bus = Bus(port, clock, settings.timeout_s, tcp=settings.port.lower().startswith("tcp://"))
        self._settings, self._map, self._clock = settings, registers, clock
        self._axes = [Axis(bus, settings, registers, index) for index in range(2)]
        self._enabled = False

    @property
    def _tolerance_mm(self) -> float:
        return max(_ENCODER_MM, *(axis.step_mm for axis in self._axes))

    def open(self, checkpoint: Checkpoint) -> Identity:
        """See `Drive.open`."""
        for axis in self._axes:
            axis.read_scale()
        flags = [axis.flags() for axis in self._axes]
        if any(own.moving for own in flags):  # a drive runs on when its master dies
            self._stop_all()
        checkpoint()
        homed = all(own.homed and own.valid and not own.moving for own in flags)
        if homed:
            for axis in self._axes:
                axis.plant_canary()
        alarms = [axis.alarm() for axis, own in zip(self._axes, flags, strict=True) if own.fault]
        warnings = () if self._settings.mm_per_turn else (_NO_SCALE,)
        return Identity(
            self._map.name, self._tolerance_mm, homed, " ".join(alarms) or None, warnings
        )

    def counter(self) -> Point:
        """See `Drive.counter`."""
        x, y = (axis.position_mm() for axis in self._axes)
        return x, y

    def confirm(self, expected: Point) -> None:
        """See `Drive.confirm`."""
        for axis, wanted in zip(self._axes, expected, strict=True):
            found, flags = axis.position_mm(), axis.healthy_flags()
            axis.check_counter(flags)
            if flags.moving or abs(found - wanted) > self._tolerance_mm:
                raise PositionUnknownError(
                    f"drive {axis.name} reports {found:.3f} mm, not rest at {wanted:.3f} mm."
                )

    def home(self, checkpoint: Checkpoint) -> Point:
        """See `Drive.home`. One axis after the other."""
        for axis in self._axes:
            if axis.flags().fault:
                axis.send(self._map.reset_alarm)
                self._clock.sleep(5 * _POLL_S)
        self._enable()
        for axis in self._axes:
            axis.healthy_flags()
            axis.plant_canary()
            checkpoint()
            axis.send(self._map.home)
            self._await_home(axis, checkpoint)
        position = self.counter()
        self.confirm(position)
        return position

    def move(self, start: Point, target: Point, checkpoint: Checkpoint) -> None:
        """See `Drive.move`."""
        self._enable()
        legs = [leg for leg in zip(self._axes, start, target, strict=True) if leg[1] != leg[2]]
        for axis, _, end in legs:
            axis.start_move(end)
        began = self._clock.monotonic()
        longest = max((abs(end - begin) for _, begin, end in legs), default=0)
        rates = self._settings.speed_mm_s, self._settings.acceleration_mm_s2
        limit = began + 3 * stroke_s(longest, *rates) + 1 + self._settings.timeout_s
        last_moving = {axis: began for axis, _, _ in legs}
        while legs := [leg for leg in legs if not self._has_arrived(*leg, last_moving)]:
            checkpoint()
            if self._clock.monotonic() > limit:
                raise SafetyStopError(
                    f"drive {legs[0][0].name} is still moving, long after it should have arrived."
                )
            self._clock.sleep(_POLL_S)
        self.confirm(target)

    def halt(self) -> Point | None:
        """See `Drive.halt`."""
        self._stop_all()
        position = self.counter()
        try:
            self.confirm(position)
        except PositionUnknownError:
            return None
        return position

    def _enable(self) -> None:
        if not self._enabled and self._map.enable:
            for axis in self._axes:
                # A target that was stopped can run again when the drive is enabled.
                axis.send((*self._map.enable, *self._map.stop))
        self._enabled = True

    def _stop_all(self) -> None:
        for axis in self._axes:
            for write in self._map.stop:
                try:
                    axis.send([write], urgent=True)
                except GantryError:  # the other axis must still hear; the flags below decide
                    continue
        speed, acceleration = self._settings.speed_mm_s, self._settings.acceleration_mm_s2
        deadline = self._clock.monotonic() + 2 * speed / acceleration + self._settings.timeout_s
        while any(axis.flags().moving for axis in self._axes):
            if self._clock.monotonic() > deadline:
                raise SafetyStopError("a drive does not stop. Cut its power.")
            self._clock.sleep(_POLL_S)

    def _await_home(self, axis: Axis, checkpoint: Checkpoint) -> None:
        began = last_moving = self._clock.monotonic()
        while True:
            flags, now = axis.healthy_flags(), self._clock.monotonic()
            if flags.moving:
                last_moving = now
            # The homed bit may be left from an earlier cycle, so it counts only after motion.
            elif flags.homed and (
                last_moving > began or abs(axis.position_mm()) <= self._tolerance_mm
            ):
                return
            elif now > last_moving + self._settings.timeout_s:
                raise PositionUnknownError(f"drive {axis.name} stopped without being homed.")
            if now > began + self._settings.homing_timeout_s:
                raise SetupError(
                    f"drive {axis.name} did not find its switch in time. Check the switch and the "
                    "drive's homing direction, or raise gantry.homing_timeout_s."
                )
            checkpoint()
            self._clock.sleep(_POLL_S)

    def _has_arrived(
        self, axis: Axis, begin: float, end: float, last_moving: dict[Axis, float]
    ) -> bool:
        flags, now = axis.healthy_flags(), self._clock.monotonic()
        if flags.moving:
            last_moving[axis] = now
            return False
        found = axis.position_mm()
        axis.check_counter(flags)
        if abs(found - end) <= self._tolerance_mm:
            return True
        if now < last_moving[axis] + self._settings.timeout_s / 4:  # not yet started, or settling
            return False
        if abs(axis.position_mm(swapped=True) - end) <= self._tolerance_mm:
            wanted = str(not self._settings.low_word_first).lower()
            raise SetupError(
                f"drive {axis.name} sends its words in the other order. Set gantry.low_word_first ="
                f" {wanted}."
            )
        if abs(found - begin) <= self._tolerance_mm:
            raise LinkError(
                f"drive {axis.name} accepted a move but did not start. Check that it is enabled."
            )
        raise SafetyStopError(
            f"drive {axis.name} stopped at {found:.3f} mm, short of {end:.3f} mm. "
            "Look for a limit switch, a stop input or an obstacle."
        )

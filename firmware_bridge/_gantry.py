"""The gantry, whatever drives it. Both safety rules are kept here.

1. A position is reported only when the drive has confirmed it.
2. No move is commanded outside the limits, or while the position is unknown.
"""

import contextlib
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Self

from firmware_bridge._drive import Checkpoint, Drive, Identity, is_near
from firmware_bridge._errors import GantryError, MoveStoppedError, PositionUnknownError
from firmware_bridge._motion import check_reach, route
from firmware_bridge._port import POLL_S, Port, SerialPort
from mis import GantrySettings
from mis._clock import SYSTEM_CLOCK, Clock
from mis._rig import Point


@dataclass(frozen=True)
class GantryStatus:
    """The machine at rest, in machine coordinates."""

    firmware: str
    position_mm: Point | None  # None until it is homed
    counter_mm: Point  # means nothing until it is homed
    hazard: str | None  # a limit or an emergency stop that was found on connecting
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class _Link:
    port: Port
    drive: Drive
    identity: Identity


class Gantry:
    """An XY stage. Calls block until the machine is at rest; `stop` works from any thread.

    After a fault the machine is stopped as far as it can be, the link is closed and the position
    is unknown. The next call connects again. `open_port` and `clock` replace the real ones.
    """

    def __init__(
        self,
        settings: GantrySettings,
        *,
        open_port: Callable[[], Port] | None = None,
        clock: Clock = SYSTEM_CLOCK,
    ) -> None:
        self.settings = settings
        self._clock = clock
        self._make_drive, baud, parity = _driver(settings, clock)
        line = settings.port, settings.baud or baud, settings.parity or parity, settings.timeout_s
        self._open_port = open_port or (lambda: SerialPort(*line))
        self._link: _Link | None = None
        self._position: Point | None = None
        self._slack = True
        self._hazard: str | None = None
        self._lock = threading.RLock()
        self._stopping = threading.Event()

    def __enter__(self) -> Self:
        self.connect()
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def connect(self, cancel: threading.Event | None = None) -> GantryStatus:
        """Open the link afresh, and read and check the machine's settings."""
        with self._lock:
            self.close()
            with self._talking(cancel):
                return self.status()

    def close(self) -> None:
        """Let go of the port, and forget the position."""
        with self._lock:
            link, self._link, self._position, self._slack = self._link, None, None, True
            if link is not None:
                link.port.close()

    def status(self) -> GantryStatus:
        """Ask the machine. Raises if it is no longer where it was left."""
        with self._talking() as link:
            if self._position is not None:
                link.drive.confirm(self._position)
            counter = self._position or link.drive.counter()
            identity = link.identity
            return GantryStatus(
                identity.firmware, self._position, counter, self._hazard, identity.warnings
            )

    def home(self, cancel: threading.Event | None = None) -> Point:
        """Find the switches. Setting `cancel` stops it. Gives the position afterwards."""
        with self._talking(cancel) as link:
            checkpoint = self._checkpoint(cancel)
            checkpoint()
            self._position, self._slack = None, True
            self._position = link.drive.home(checkpoint)
            self._hazard = None
            return self._position

    def move(self, x_mm: float, y_mm: float, cancel: threading.Event | None = None) -> Point:
        """Go to machine coordinates and settle. Setting `cancel` stops it."""
        target = (float(x_mm), float(y_mm))
        check_reach(self.settings, target)
        with self._talking(cancel) as link:
            if (start := self._position) is not None:
                self._travel(link, start, target, self._checkpoint(cancel))
                return target
        raise PositionUnknownError("the position is unknown. Home the gantry first (--home).")

    def stop(self) -> Point | None:
        """Stop whatever is under way. Gives the position at rest, if the machine kept it."""
        self._stopping.set()
        with self._lock:  # the thread that was moving has now halted the machine
            self._stopping.clear()
            return self._position

    def _travel(self, link: _Link, start: Point, target: Point, checkpoint: Checkpoint) -> None:
        link.drive.confirm(start)
        slack = self._slack and self.settings.backlash_mm > 0
        if not slack and is_near(start, target, link.identity.tolerance_mm / 4):
            return
        for point in route(self.settings, start, target, slack=slack):
            checkpoint()
            link.drive.move(start, point, checkpoint)
            start = point
        if self.settings.settle_s:
            settled = self._clock.monotonic() + self.settings.settle_s
            while (left := settled - self._clock.monotonic()) > 0:
                checkpoint()
                self._clock.sleep(min(left, POLL_S))
            link.drive.confirm(target)
        self._position, self._slack = target, False

    def _checkpoint(self, cancel: threading.Event | None) -> Checkpoint:
        def checkpoint() -> None:
            if self._stopping.is_set() or (cancel is not None and cancel.is_set()):
                raise MoveStoppedError("the gantry was stopped on request.")

        return checkpoint

    @contextlib.contextmanager
    def _talking(self, cancel: threading.Event | None = None) -> Iterator[_Link]:
        """The open link. However the block is left early, Ctrl-C included, the machine halts."""
        with self._lock:
            link = self._link or self._open(self._checkpoint(cancel))
            try:
                yield link
            except MoveStoppedError:
                self._halt(link)
                raise
            except BaseException:
                if self._link is link:
                    with contextlib.suppress(GantryError):
                        self._halt(link)
                    self.close()
                raise

    def _halt(self, link: _Link) -> None:
        known, self._position, self._slack = self._position, None, True
        try:
            rest = link.drive.halt()
        except BaseException:
            self.close()
            raise
        self._position = known and rest

    def _open(self, checkpoint: Checkpoint) -> _Link:
        port = self._open_port()
        try:
            drive = self._make_drive(port)
            identity = drive.open(checkpoint)
            self._position = drive.counter() if identity.homed and not identity.hazard else None
        except BaseException:
            port.close()
            raise
        self._link, self._hazard = _Link(port, drive, identity), identity.hazard
        return self._link


def _driver(settings: GantrySettings, clock: Clock) -> tuple[Callable[[Port], Drive], int, str]:
    """How to make the drive, and its usual baud rate and parity. Only one driver is loaded."""
    if settings.driver == "grbl":
        from firmware_bridge._grbl.drive import GrblDrive

        return lambda port: GrblDrive(port, settings, clock), 115200, "none"
    from firmware_bridge._modbus.drive import ModbusDrive
    from firmware_bridge._modbus.register_map import load_register_map

    registers = load_register_map(settings)
    return (
        lambda port: ModbusDrive(port, settings, registers, clock),
        registers.baud,
        registers.parity,
    )

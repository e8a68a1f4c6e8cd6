"""The driver for GRBL 1.1, grblHAL and FluidNC."""

import contextlib
import math
import re

from firmware_bridge._drive import Checkpoint, Identity, is_near, spell
from firmware_bridge._errors import (
    GantryError,
    LinkError,
    PositionUnknownError,
    SafetyStopError,
    SetupError,
)
from firmware_bridge._grbl import replies
from firmware_bridge._grbl.link import CANCEL_JOG, FULL_STATUS, HOLD, RESET, STATUS, GrblLink, Heard
from firmware_bridge._grbl.replies import Report
from firmware_bridge._grbl.settings import FirmwareSettings, parse_settings
from firmware_bridge._motion import stroke_s
from firmware_bridge._port import Port
from mis import GantrySettings
from mis._clock import Clock
from mis._rig import Point

_BOOT_S = 2.5  # opening the port may reset the board, and its bootloader then takes this long
_STATUS_PERIOD_S = 0.2  # the firmware's documentation asks for five requests a second at most
_OFFSET_REPORTS = 31  # the work offset comes in every 30th report at worst


class GrblDrive:
    """A `Drive`. It reads the firmware's settings and never writes them."""

    def __init__(self, port: Port, settings: GantrySettings, clock: Clock) -> None:
        self._rig, self._clock = settings, clock
        self._link = GrblLink(port, clock, settings.timeout_s)
        self._firmware = "GRBL"
        self._settings = FirmwareSettings({})
        self._homing = False

    def open(self, checkpoint: Checkpoint) -> Identity:
        """See `Drive.open`."""
        first = self._first_report(checkpoint)
        # A reset empties the firmware's line buffer, where a killed program may have left half a
        # move. It is also the one thing that GRBL hears after a limit alarm.
        heard = self._reset() if first is None else self._hold_and_reset()[1]
        if (report := self._link.poll(self._rig.timeout_s)) is None:
            raise LinkError(
                f"no answer from GRBL on {self._rig.port}. Check the port, gantry.baud and the"
                " power."
            )
        self._identify(heard.lines)
        self._settings = self._read_settings()
        if self._firmware == "grblHAL":
            report = self._link.poll(self._rig.timeout_s, FULL_STATUS) or report
        hazard = self._hazard(report, heard, was_silent=first is None)
        self._link.heard = Heard()
        return Identity(
            self._firmware,
            self._settings.tolerance_mm,
            homed=bool(report.homed) and report.state == "Idle" and not heard.alarms,
            hazard=hazard,
            warnings=self._settings.warnings(self._rig),
        )

    def counter(self) -> Point:
        """See `Drive.counter`."""
        return self._position(self._link.report())

    def confirm(self, expected: Point) -> None:
        """See `Drive.confirm`."""
        for _ in range(3):  # a report has no checksum, and one may be stale
            report = self._report()
            found = self._position(report)
            if report.state == "Idle" and is_near(found, expected, self._settings.tolerance_mm):
                return
        raise PositionUnknownError(
            f"the controller reports {report.state} at {spell(found)}, not rest at"
            f" {spell(expected)}."
        )

    def home(self, checkpoint: Checkpoint) -> Point:
        """See `Drive.home`."""
        before = self._link.report()
        if hazard := replies.hazard_in(before):
            raise SafetyStopError(hazard)
        self._link.heard = Heard()
        self._homing = True
        try:
            self._command("$H", self._rig.homing_timeout_s, checkpoint)
        except SetupError:
            if 9 in self._link.heard.alarms and self._only_z_moved(before):
                raise SetupError(replies.HOMES_Z_FIRST) from None
            raise
        self._homing = False
        position = self._position(self._report())
        self.confirm(position)
        return position

    def move(self, start: Point, target: Point, checkpoint: Checkpoint) -> None:
        """See `Drive.move`."""
        feed = 60 * self._rig.speed_mm_s
        x, y = target
        self._command(f"G21 G90 G53 G1 X{x:z.4f} Y{y:z.4f} F{feed:.1f}", 0, checkpoint)
        # "ok" only means queued. A dwell is answered when the motion has ended.
        expected_s = stroke_s(math.dist(start, target), *self._settings.rates(self._rig))
        self._command("G4 P0.01", 3 * expected_s + 1, checkpoint)
        # GRBL also answers "ok" to an aborted move, so only the reported position proves arrival.
        self.confirm(target)

    def halt(self) -> Point | None:
        """See `Drive.halt`."""
        if self._homing:  # which ignores a hold
            self._homing = False
            self._reset()
            return None
        upset = self._link.heard.restarted or self._link.heard.alarms
        at_rest, heard = self._hold_and_reset()
        for code in heard.alarms:
            if isinstance(error := replies.alarm_error(self._firmware, code), SafetyStopError):
                raise error
        report = self._report()
        if upset or not at_rest or heard.alarms or report.state != "Idle":
            return None
        position = self._position(report)
        self.confirm(position)
        return position

    def _first_report(self, checkpoint: Checkpoint) -> Report | None:
        deadline = self._clock.monotonic() + _BOOT_S + self._rig.timeout_s / 4
        while self._clock.monotonic() < deadline:
            checkpoint()
            if (report := self._link.poll(_STATUS_PERIOD_S)) and report.state != "Starting":
                return report
        return None

    def _hold_and_reset(self) -> tuple[bool, Heard]:
        """Slow to rest and drop the queue. Only a reset at rest keeps the position."""
        link = self._link
        link.heard.restarted = False
        link.send(CANCEL_JOG + HOLD)
        speed, acceleration = self._settings.rates(self._rig)
        deadline = self._clock.monotonic() + 2 * speed / acceleration + self._rig.timeout_s
        at_rest = False
        while not at_rest and self._clock.monotonic() < deadline:
            if (report := link.poll(self._rig.timeout_s)) is None or report.state == "Home":
                break
            at_rest = report.state not in ("Run", "Jog") and (report.state, report.substate) != (
                "Hold",
                1,
            )
            if not at_rest:
                self._clock.sleep(_STATUS_PERIOD_S / 4)
        return at_rest and not link.heard.restarted, self._reset()

    def _reset(self) -> Heard:
        """Soft reset. Gives what was heard up to the end of the restart."""
        link = self._link
        link.heard.restarted = False
        link.send(RESET)
        deadline = self._clock.monotonic() + self._rig.timeout_s
        while not link.heard.restarted and self._clock.monotonic() < deadline:
            link.listen()  # FluidNC's banner can be anything, so its absence is no error
        link.poll(self._rig.timeout_s)  # the report comes after every start-up message
        heard, link.heard = link.heard, Heard()
        return heard

    def _identify(self, greeting: list[str]) -> None:
        self._ask("$I")
        words = " ".join([*greeting, *self._link.heard.lines]).lower()
        self._firmware = next((n for n in ("grblHAL", "FluidNC") if n.lower() in words), "GRBL")
        if re.search(r"(grbl |\[ver:)0\.\d", words):
            raise SetupError("this is GRBL 0.9 or older. Flash GRBL 1.1, grblHAL or FluidNC.")

    def _read_settings(self) -> FirmwareSettings:
        """Read until two readings agree: one wrong digit in `$13` would scale every position."""
        previous = None
        for _ in range(4):
            self._ask("$$")
            if (values := parse_settings(self._link.heard.lines)) == previous:
                return values
            previous = values
        raise LinkError("the controller's settings read differently each time. Check the cable.")

    def _ask(self, query: str) -> None:
        """Send a query that works in any state. Its answer is in `heard.lines`."""
        self._link.send_line(query)
        deadline = self._clock.monotonic() + self._rig.timeout_s
        while not self._link.heard.replies:
            if self._clock.monotonic() > deadline:
                raise LinkError(f"the controller did not answer {query!r}. Check the cable.")
            self._link.listen()

    def _hazard(self, report: Report, heard: Heard, *, was_silent: bool) -> str | None:
        codes = [*heard.alarms, *self._link.heard.alarms]
        if report.state == "Alarm" and report.substate:
            codes.append(report.substate)
        for code in codes:
            if isinstance(error := replies.alarm_error(self._firmware, code), SafetyStopError):
                return str(error)
        woken = was_silent and heard.restarted and not heard.alarms
        if report.state == "Alarm" and (woken or "[MSG:Check Limits]" in heard.lines):
            return "the controller was left in a limit alarm. Check the carriage."
        return replies.hazard_in(report)

    def _command(self, line: str, busy_s: float, checkpoint: Checkpoint) -> None:
        """Send a line and wait for its reply, watching over the machine meanwhile."""
        link, timeout = self._link, self._rig.timeout_s
        link.heard.reports.clear()
        link.send_line(line)
        asked = self._clock.monotonic()
        limit = asked + busy_s + timeout
        # Only a busy machine may keep us waiting. GRBL says nothing at all while it homes.
        patience = limit if self._homing else asked + timeout + _STATUS_PERIOD_S
        while not link.heard.replies:
            now = self._clock.monotonic()
            if now > min(limit, patience):
                raise LinkError(f"the controller did not answer {line!r}. Check the cable.")
            if now > asked + _STATUS_PERIOD_S:
                link.send(STATUS)
                asked = now
            link.listen()
            self._raise_if_upset()
            checkpoint()
            if link.heard.reports:
                self._raise_if_held(report := link.heard.reports.pop())
                soon = now + timeout + _STATUS_PERIOD_S
                patience = {"Run": soon, "Home": limit}.get(report.state, min(patience, soon))
        self._raise_if_upset()
        if code := link.heard.replies[0]:
            raise replies.refusal_error(line, code)

    def _report(self) -> Report:
        try:
            report = self._link.report()
        finally:
            self._raise_if_upset()  # an alarm explains a silence
        self._raise_if_held(report)
        return report

    def _raise_if_upset(self) -> None:
        heard = self._link.heard
        if not (heard.alarms or heard.restarted):
            return
        errors = [replies.alarm_error(self._firmware, code) for code in heard.alarms]
        if not any(isinstance(error, SafetyStopError) for error in errors):
            # On a plain GRBL board the emergency stop is the reset input.
            report = self._link.poll(self._rig.timeout_s)
            if report and (hazard := replies.hazard_in(report)):
                raise SafetyStopError(hazard)
        errors.sort(key=lambda error: not isinstance(error, SafetyStopError))
        restart = PositionUnknownError("the controller restarted, so the position is lost.")
        raise errors[0] if errors else restart

    def _raise_if_held(self, report: Report) -> None:
        if hazard := replies.hazard_in(report):
            raise SafetyStopError(hazard)
        if report.state == "Hold":
            raise SafetyStopError("the machine's hold button was pressed.")

    def _position(self, report: Report) -> Point:
        for _ in range(_OFFSET_REPORTS):
            if report.machine or self._link.offset:
                break
            report = self._link.report()
        axes = report.machine
        if axes is None and report.work and self._link.offset:
            axes = tuple(w + o for w, o in zip(report.work, self._link.offset, strict=False))
        if axes is None:
            raise SetupError("the controller reports work coordinates but no offset. Set $10=1.")
        return axes[0] * self._settings.unit_mm, axes[1] * self._settings.unit_mm

    def _only_z_moved(self, before: Report) -> bool:
        with contextlib.suppress(GantryError):
            after = self._link.report()
            old, new = (report.machine or report.work or () for report in (before, after))
            return old[:2] == new[:2] and new[2:] != (0.0,) * len(new[2:])
        return False

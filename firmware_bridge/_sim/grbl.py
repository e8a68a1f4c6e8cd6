"""A simulated GRBL controller: bytes in, bytes out, and a tick."""

import re
from collections import deque
from collections.abc import Iterator, Mapping, Sequence

from firmware_bridge._sim.flavours import FACTORY_SETTINGS, Flavour
from firmware_bridge._sim.gcode import GcodeError, Modes, parse_block
from firmware_bridge._sim.grbl_motion import Steppers
from firmware_bridge._sim.mechanics import TICK_S, Slide

_UNLOCK = "[MSG:'$H'|'$X' to unlock]"


class GrblSimulator:
    """A `Device`. `state` is Idle, Jog, Hold, Home or Alarm; Idle with work to do reads as Run."""

    def __init__(
        self, flavour: Flavour, slides: Sequence[Slide], settings: Mapping[int, float]
    ) -> None:
        self.settings = FACTORY_SETTINGS | dict(settings)
        self.output: list[bytes] = []
        self.targets: list[tuple[float, float]] = []
        self.homes_z_first = False
        self.switches_work = True
        self.emergency = False
        self.work_offset = [0.0, 0.0, 0.0]
        self._flavour, self._slides = flavour, slides
        self._partial, self._after_cr = "", False
        self.power_up()

    @property
    def busy(self) -> bool:
        """See `Device.busy`."""
        paused = self.state == "Hold" and not self._steppers.speed
        waiting = self._dwell_s is not None or self._homing is not None
        return not paused and not self._critical and (self._steppers.has_work or waiting)

    def power_up(self) -> None:
        """See `Device.power_up`."""
        self._steppers = Steppers(self._slides, self.settings)
        self._homed, self._alarm = False, 0
        locks = int(self.settings[22]) & (4 if self._flavour.homed_flag else 1)
        self.state = "Alarm" if locks else "Idle"
        self._restart()

    def receive(self, data: bytes) -> None:
        """See `Device.receive`."""
        for byte in data:
            if byte in b"?!~\x18" or byte > 0x7F:
                self._real_time(byte)
            elif byte not in b"\r\n":
                self._partial = self._partial[:1000] + chr(byte)
            elif self._flavour.classic or byte == ord("\r") or not self._after_cr:
                self._lines.append(self._partial)
                self._partial = ""
            self._after_cr = byte == ord("\r")
        self._run_lines()

    def tick(self) -> None:
        """See `Device.tick`."""
        if self._homing is not None:
            if (found := next(self._homing)) is not None:
                self._end_homing(found=found)
        else:
            self._step()
        self._run_lines()

    def soft_reset(self) -> None:
        """What 0x18 and the reset input do."""
        moving = self._steppers.speed > 0 or (self._steppers.has_work and self.state != "Hold")
        if self.state == "Home" or moving:
            self._homed = False
            self._raise(6 if self.state == "Home" else 3)
        elif self.state != "Alarm":
            self.state = "Idle"
        if self._unanswered and self._flavour.answers_aborted:
            self._say("ok")
        if self._flavour.homed_flag and int(self.settings[22]) & 4 and not self._homed:
            self.state = "Alarm"
        self._restart()

    def press_emergency_stop(self) -> None:
        """See `Device.press_emergency_stop`. A plain GRBL board has it on the reset input."""
        self.emergency = True
        if code := self._flavour.emergency_alarm:
            self._homed = False
            self._raise(code, critical=True)
        else:
            self.soft_reset()

    def _restart(self) -> None:
        self._steppers.drop()
        self._lines: deque[str] = deque()
        self._partial, self._after_cr = "", False
        self._modes = Modes()
        self._dwell_s: float | None = None
        self._homing: Iterator[bool | None] | None = None
        self._unanswered = self._critical = self._report_owed = self._cancelling = False
        self._sticky_error = self._reports = 0
        self._say("", self._flavour.banner)
        if self.emergency and self._flavour.emergency_alarm:
            self._raise(self._flavour.emergency_alarm, critical=True)
        elif self._flavour.classic and self.settings[21] and self._pins():
            self.state = "Alarm"
            self._say("[MSG:Check Limits]", _UNLOCK)
        elif self.state == "Alarm" and not self._alarm and self._flavour.unhomed_alarm:
            self._say(f"ALARM:{self._flavour.unhomed_alarm}", "[MSG:Homing cycle required]")
        elif self.state == "Alarm":
            self._say(_UNLOCK)

    def _say(self, *lines: str) -> None:
        self.output += [f"{line}\r\n".encode() for line in lines]

    def _raise(self, code: int, *, critical: bool = False) -> None:
        self._steppers.drop()
        self.state, self._alarm, self._critical, self._homing = "Alarm", code, critical, None
        self._say(f"ALARM:{code}", *["[MSG:Reset to continue]"] * critical)

    def _real_time(self, byte: int) -> None:
        if byte == 0x18:
            self.soft_reset()
        elif (self._critical and self._flavour.classic) or (
            self._homing and self._flavour.deaf_while_homing
        ):
            self._report_owed |= byte == ord("?")
        elif byte == ord("?") or (byte == 0x87 and self._flavour.homed_flag):
            self._report(full=byte == 0x87)
        elif byte in b"!\x85" and self.state == "Jog":
            self._cancelling = True
        elif (self.state, chr(byte)) in (("Idle", "!"), ("Hold", "~")):
            self.state = "Hold" if self.state == "Idle" else "Idle"

    def _report(self, *, full: bool = False) -> None:
        steppers, inches = self._steppers, self.settings[13]
        state = "Run" if self.state == "Idle" and steppers.has_work else self.state
        if state == "Hold" or (full and state == "Alarm" and self._alarm):
            state += f":{int(steppers.speed > 0) if state == 'Hold' else self._alarm}"

        def spell(values: Sequence[float]) -> str:
            return ",".join(f"{v / 25.4:z.4f}" if inches else f"{v:z.3f}" for v in values)

        work = [m - w for m, w in zip(steppers.counter, self.work_offset, strict=True)]
        mask = int(self.settings[10])
        fields = {
            f"MPos:{spell(steppers.counter)}" if mask & 1 else f"WPos:{spell(work)}": True,
            "Bf:15,128": mask & 2,
            f"FS:{60 * steppers.speed:.0f},0": True,
            f"Pn:{self._pins()}": self._pins(),
            f"WCO:{spell(self.work_offset)}": full or self._reports % 10 == 0,
            "Ov:100,100,100": self._reports % 10 == 1,
            f"H:{int(self._homed)}": full,
        }
        self._reports += 1
        self._say(f"<{'|'.join([state, *(field for field, shown in fields.items() if shown)])}>")

    def _pins(self) -> str:
        pins = [
            name
            for name, s in zip("XY", self._slides, strict=True)
            if s.on_limit and self.switches_work
        ]
        return "".join(pins) + ("E" if self._flavour.emergency_alarm else "R") * self.emergency

    def _step(self) -> None:
        steppers = self._steppers
        steppers.tick(braking=self.state == "Hold" or self._cancelling)
        if self.settings[21] and steppers.speed and self._pins().strip("ER"):
            self._homed = False
            self._raise(1, critical=True)
        elif self.state == "Jog" and not (
            steppers.speed if self._cancelling else steppers.has_work
        ):
            steppers.drop()
            self.state, self._cancelling = "Idle", False
        elif self._dwell_s is not None and self.state == "Idle" and not steppers.has_work:
            self._dwell_s -= TICK_S
            if self._dwell_s <= 0:
                self._dwell_s, self._unanswered = None, False
                self._say("ok")

    def _end_homing(self, *, found: bool) -> None:
        if not found:
            self._raise(9)
            self.soft_reset()
            return
        if self._report_owed:
            self._report()
        self._say(*["[MSG:]"] * self._flavour.homed_flag, "ok")
        self.state, self._homed, self._alarm, self._homing = "Idle", True, 0, None
        self._unanswered = self._report_owed = False

    def _run_lines(self) -> None:
        while self._lines and self.state != "Hold":
            if self._unanswered and not (self._critical and not self._flavour.classic):
                return
            if self._critical and self._flavour.classic:
                return
            line = re.sub(r"\(.*?\)|;.*|\s", "", self._lines.popleft()).upper()
            try:
                self._execute(line)
            except GcodeError as error:
                self._sticky_error = (
                    error.code if self._flavour.sticky_errors and line[0] != "$" else 0
                )
                self._say(f"error:{error.code}")
            else:
                self._say(*["ok"] * (not self._unanswered))

    def _execute(self, line: str) -> None:
        if len(line) >= self._flavour.line_limit:
            raise GcodeError(11)
        if not line or line.startswith("$"):
            self._sticky_error = 0
            if line:
                self._system(line[1:])
        elif self._sticky_error or self.state in ("Alarm", "Jog"):
            raise GcodeError(self._sticky_error or 9)
        else:
            self._gcode(line, jog=False)

    def _gcode(self, line: str, *, jog: bool) -> None:
        block = parse_block(line, Modes(motion=1) if jog else self._modes)
        self._modes = self._modes if jog else block.modes
        if block.once == 4:
            self._dwell_s, self._unanswered = block.dwell_s, True
        elif block.once == 10:
            self.work_offset = [block.axes_mm.get(i, old) for i, old in enumerate(self.work_offset)]
            self._reports = 0
        elif block.axes_mm:
            target = block.target(self._steppers.planned, self.work_offset)
            here = zip(self._slides, self._steppers.counter, target, strict=False)
            x, y = (slide.motor_mm + end - now for slide, now, end in here)
            self.targets = [*self.targets[-999:], (x, y)]
            if not self._beyond_soft_limit(target):
                self.state = "Jog" if jog else self.state
                self._steppers.queue(
                    target, block.modes.feed_mm_min / 60 if block.modes.motion else 1e9
                )
            elif jog:
                raise GcodeError(15)
            else:
                self._unanswered = True
                self._raise(2, critical=True)

    def _beyond_soft_limit(self, target: list[float]) -> bool:
        enforced = self.settings[20] and (self._homed or not self._flavour.homed_flag)
        return bool(enforced) and any(
            not -self.settings[130 + i] <= t <= 0 for i, t in enumerate(target)
        )

    def _system(self, command: str) -> None:
        modes = self._modes
        listings = {
            "$": [
                f"${n}={v:.3f}" if isinstance(v, float) else f"${n}={v}"
                for n, v in self.settings.items()
            ],
            "I": list(self._flavour.build_info),
            "N": ["$N0=", "$N1="],
            "G": [
                f"[GC:G{modes.motion} G54 G17 G{modes.units} G{modes.distance} G94 M5 M9 T0"
                f" F{modes.feed_mm_min:.0f} S0]"
            ],
        }
        if command.startswith("J=") and self.state in ("Idle", "Jog"):
            self._gcode(command[2:], jog=True)
        elif self._steppers.has_work or self.state not in ("Idle", "Alarm"):
            raise GcodeError(8)
        elif command in listings:
            self._say(*listings[command])
        elif self._critical:
            raise GcodeError(79)
        elif command == "X":
            self._unlock()
        elif command.startswith("H"):
            self._start_homing(command[1:])
        else:
            self._write_setting(command)

    def _unlock(self) -> None:
        if self._flavour.homed_flag and int(self.settings[22]) & 4 and not self._homed:
            raise GcodeError(46)
        self._say(*["[MSG:Caution: Unlocked]"] * (self.state == "Alarm"))
        self.state, self._alarm = "Idle", 0

    def _start_homing(self, axes: str) -> None:
        if not int(self.settings[22]) & 1:
            raise GcodeError(5)
        self.state = "Home"
        if axes:  # a stock build stays in Home after this
            raise GcodeError(3)
        if self._flavour.homed_flag:
            self._report()
        self._unanswered, self._homed = True, False
        z_first = self.homes_z_first and self.settings.get(44) != 3
        self._homing = self._steppers.homing(
            z_first=z_first, switches_work=lambda: self.switches_work
        )

    def _write_setting(self, command: str) -> None:
        if not (match := re.fullmatch(r"(\d{1,3})=(\d{1,9}\.?\d*)", command)):
            raise GcodeError(2)
        number, value = int(match[1]), float(match[2])
        if number not in self.settings and self._flavour.classic:
            raise GcodeError(3)
        if number >= 100 and not value:
            raise GcodeError(4)
        if number == 20 and value and not self.settings[22]:
            raise GcodeError(10)
        self.settings[number] = type(self.settings.get(number, 0))(value)
        self._reports = 0 if number == 13 else self._reports

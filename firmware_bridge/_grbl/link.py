"""The conversation with GRBL: one line at a time, and an ear for what it says unasked."""

import re
from dataclasses import dataclass, field

from firmware_bridge._errors import LinkError
from firmware_bridge._grbl.replies import Report, parse_report
from firmware_bridge._port import Port
from mis._clock import Clock

STATUS, HOLD, RESET, CANCEL_JOG = b"?", b"!", b"\x18", b"\x85"
FULL_STATUS = b"\x87"  # grblHAL only: FluidNC would run a macro

_BANNER = re.compile(r"(Grbl(HAL)? \S+ |.*\['\$' (or '\$HELP' )?for help\])")
_ECHOED = "?!~\x18\x85\x87"
_MAX_LINE = 4096


@dataclass
class Heard:
    """Everything that has arrived since it was last cleared."""

    replies: list[int] = field(default_factory=list)  # 0 for ok, else the error's code
    reports: list[Report] = field(default_factory=list)
    alarms: list[int] = field(default_factory=list)
    lines: list[str] = field(default_factory=list)  # settings, messages and banners
    restarted: bool = False


class GrblLink:
    """Sorts what arrives into `heard`. What is garbled is dropped, and so shows as a timeout."""

    def __init__(self, port: Port, clock: Clock, timeout_s: float) -> None:
        self.heard = Heard()
        self.offset: tuple[float, ...] | None = None  # the work offset, which is seldom sent
        self._port, self._clock, self._timeout_s = port, clock, timeout_s
        self._partial = b""

    def send(self, data: bytes) -> None:
        """Send bytes as they are."""
        self._port.write(data)

    def send_line(self, line: str) -> None:
        """Send a command. LF alone ends it, since GRBL answers CR LF twice."""
        self.heard.replies.clear()
        self.heard.lines.clear()
        self._port.write(line.encode("ascii") + b"\n")

    def listen(self) -> None:
        """Take in what has arrived, waiting a moment if nothing has."""
        *lines, rest = (self._partial + self._port.read()).split(b"\n")
        self._partial = rest[-_MAX_LINE:]
        for line in lines:
            self._sort(line.decode("latin-1").strip().lstrip(_ECHOED))

    def poll(self, wait_s: float, request: bytes = STATUS) -> Report | None:
        """Ask for a report, and wait that long for it."""
        self.heard.reports.clear()
        self.send(request)
        deadline = self._clock.monotonic() + wait_s
        while not self.heard.reports and self._clock.monotonic() < deadline:
            self.listen()
        return self.heard.reports[-1] if self.heard.reports else None

    def report(self) -> Report:
        """A report. Asking is harmless, so a lost or garbled one is asked for again."""
        for _ in range(3):
            if report := self.poll(self._timeout_s / 3):
                return report
        raise LinkError("the controller does not answer a status request. Check the cable.")

    def _sort(self, line: str) -> None:
        heard = self.heard
        if line == "ok":
            heard.replies.append(0)
        elif code := re.fullmatch(r"(error|ALARM):(\d{1,3})", line, re.ASCII):
            (heard.replies if code[1] == "error" else heard.alarms).append(int(code[2]))
        elif report := parse_report(line):
            heard.reports[:] = [report]
            self.offset = report.offset or self.offset
        elif line:
            heard.restarted |= bool(_BANNER.match(line))
            heard.lines[:] = [*heard.lines[-999:], line]

"""A conversation with one SCPI instrument in which no reply is ever taken for another."""

import contextlib
import math
import re
import socket
from collections.abc import Iterator

import pyvisa
from pyvisa.resources import MessageBasedResource

from mis import HardwareError, InputError
from mis._errors import excerpt
from mis._rig import InstrumentSettings

_NOT_A_READING = 1e30  # SCPI says "no value" with 9.91e37, and infinity with 9.9e37
_MAX_STALE_LINES = _MAX_ERRORS = 100


class InstrumentError(HardwareError):
    """An instrument does not answer, or refuses a setting."""


class NoAnswerError(InstrumentError):
    """A timeout or a broken connection. The session recovers by itself on its next use."""


class InvalidReadingError(InstrumentError):
    """The instrument answered, but the number means nothing."""


class Session:
    """Opens on first use. After any failure it reconnects and finds its place again."""

    def __init__(self, settings: InstrumentSettings) -> None:
        self.name = settings.resource
        self._settings = settings
        self._resource: MessageBasedResource | None = None
        self._identity: str | None = None

    @property
    def identity(self) -> str:
        """The reply to `*IDN?`."""
        if self._identity is None:
            with self._talking():
                pass
        return self._identity or ""

    def close(self) -> None:
        """Close this resource alone. The resource manager is shared, so it stays open."""
        resource, self._resource = self._resource, None
        if resource is not None:
            with contextlib.suppress(Exception):
                resource.close()

    def write(self, command: str) -> None:
        """Send a command."""
        with self._talking(command) as resource:
            resource.write(command)

    def ask(self, query: str, extra_s: float = 0.0) -> str:
        """Send a query, which may take `extra_s` longer than usual."""
        with self._talking(query) as resource:
            resource.timeout = 1e3 * (self._settings.timeout_s + extra_s)
            return _clean(resource.query(query))

    def numbers(self, query: str) -> list[float]:
        """An ASCII list. Rigol wraps it in a block header, and Siglent ends it with a comma."""
        reply = self.ask(query)
        if header := re.match(r"#(\d)", reply):
            reply = reply[2 + int(header[1]) :]
        try:
            values = [float(item) for item in reply.rstrip(", ").split(",")]
        except ValueError:
            self.close()  # a binary block may hold line ends, so more of it could follow
            raise InvalidReadingError(
                f"{self.name} answered {query!r} with {excerpt(reply)}, not with numbers."
            ) from None
        if not all(math.isfinite(value) and abs(value) < _NOT_A_READING for value in values):
            raise InvalidReadingError(
                f"{self.name} has no valid value for {query!r} (9.91e37 or NaN)."
            )
        return values

    def number(self, query: str) -> float:
        """One number."""
        return self.numbers(query)[0]

    def set_number(self, header: str, value: float, slack: float, way_out: str) -> float:
        """Make a setting and read it back. It is written in full, since `%e` would lose hertz."""
        self.write(f"{header} {value:.12g}" if abs(value) < 1e6 else f"{header} {value:.1f}")
        if abs((actual := self.number(f"{header}?")) - value) > slack:
            raise InstrumentError(
                f"{self.name}: asked for {header} {value:.12g}, but it is {actual:.12g}. {way_out}"
            )
        return actual

    def set_word(self, header: str, word: str) -> None:
        """Make a setting that is a word, and read it back."""
        self.write(f"{header} {word}")
        actual = self.ask(f"{header}?").upper().lstrip("+")
        if not (actual.startswith(word) or actual == {"ON": "1", "OFF": "0"}.get(word)):
            raise InstrumentError(
                f"{self.name}: asked for {header} {word}, but it is {excerpt(actual)}."
            )

    def drain_errors(self) -> list[str]:
        """Empty the error queue."""
        errors: list[str] = []
        while len(errors) < _MAX_ERRORS and not re.match(
            r"[+-]?0\b", reply := self.ask("SYST:ERR?")
        ):
            errors.append(reply)
        return errors

    def require_no_errors(self) -> None:
        """Raise what is in the error queue."""
        if errors := self.drain_errors():
            raise InstrumentError(
                f"{self.name} reports {excerpt(errors[0])}. Check its mode and the rig's settings."
            )

    @contextlib.contextmanager
    def _talking(self, what: str = "*IDN?") -> Iterator[MessageBasedResource]:
        try:
            yield self._resource or self._open()
        except BaseException as error:
            self.close()  # Ctrl-C too leaves a reply on its way
            # pyvisa-py raises anything from VisaIOError to a bare Exception.
            if isinstance(error, Exception) and not isinstance(error, InputError | InstrumentError):
                raise NoAnswerError(
                    f"{self.name} did not answer {what!r} ({error}). Check its address, its power"
                    " and the cable."
                ) from None
            raise

    def _open(self) -> MessageBasedResource:
        """`clear()` is no help: it drains only what has arrived, and hangs on a closed peer."""
        timeout_ms = int(1e3 * self._settings.timeout_s)
        try:
            manager = pyvisa.ResourceManager(self._settings.visa_library)
            pyvisa.rname.parse_resource_name(self.name)
        except (ValueError, OSError) as error:
            raise InputError(
                f"the resource {self.name!r} cannot be used: {error}. It looks like"
                " TCPIP0::host::5025::SOCKET."
            ) from None
        resource = manager.open_resource(self.name, open_timeout=timeout_ms)
        assert isinstance(resource, MessageBasedResource)
        self._resource = resource
        resource.read_termination = resource.write_termination = "\n"
        resource.timeout, resource.encoding = timeout_ms, "latin-1"
        _send_at_once(resource)
        # An instrument may keep its output queue across connections, so skip to the identity.
        reply = _clean(resource.query("*IDN?"))
        for _ in range(_MAX_STALE_LINES):
            if reply == self._identity or (self._identity is None and _is_identity(reply)):
                self._identity = reply
                return resource
            if _is_identity(reply):
                raise InstrumentError(f"{self.name} is now another instrument: {excerpt(reply)}.")
            reply = _clean(resource.read())
        raise InstrumentError(f"{self.name} does not answer *IDN? with an identity.")


def _clean(reply: str) -> str:
    return reply.replace("\x00", "").strip()


def _is_identity(reply: str) -> bool:
    return bool(re.match(r'"?[A-Za-z][^,]{2,},[^,]+,[^,]*,', reply))


def _send_at_once(resource: MessageBasedResource) -> None:
    """Nagle's algorithm costs 44 ms a setting, and pyvisa-py has no attribute to switch it off."""
    own = getattr(resource.visalib, "sessions", {}).get(resource.session)
    if isinstance(interface := getattr(own, "interface", None), socket.socket):
        interface.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

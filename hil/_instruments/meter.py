"""What a campaign needs of its instruments: the received power at one frequency."""

import contextlib
import logging
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

from hil._instruments.session import InstrumentError, Session

_log = logging.getLogger(__name__)

OUT_OF_RANGE = "It is out of this instrument's range."


@dataclass(frozen=True)
class Level:
    """One sweep. `power_mw` is signal and noise together, from `averages` independent samples."""

    power_mw: float
    noise_mw: float
    averages: float


class Meter(Protocol):
    """A source and a receiver."""

    settings: dict[str, float | str]  # as they were read back

    def tune(self, frequency_hz: float) -> None:
        """Set both to a frequency, and switch the source on."""

    def silence(self) -> None:
        """Switch the source off until the next `tune`."""

    def read(self) -> Level:
        """Take a fresh sweep."""


class Source:
    """A SCPI signal generator, or a network analyzer's own port."""

    def __init__(self, session: Session) -> None:
        self.session = session

    def set_level(self, power_dbm: float) -> float:
        """Set the level that really leaves the connector."""
        # R&S counts a level offset into the setting.
        has_offset = self.session.identity.lower().replace(" ", "").startswith("rohde&schwarz,s")
        offset_db = self.session.number("SOUR:POW:OFFS?") if has_offset else 0.0
        return (
            self.session.set_number(
                "SOUR:POW", power_dbm + offset_db, 0.05, "Check bench.power_dbm."
            )
            - offset_db
        )

    def switch(self, *, on: bool) -> None:
        """Switch RF, and read it back."""
        self.session.set_word("OUTP:STAT", "ON" if on else "OFF")

    @contextlib.contextmanager
    def guarded(self) -> Iterator[None]:
        """RF is off when the block begins, and again however it ends."""
        self.switch(on=False)
        try:
            yield
        finally:
            for attempts_left in (2, 1, 0):
                try:
                    self.switch(on=False)
                    break
                except (
                    InstrumentError,
                    KeyboardInterrupt,
                ) as error:  # a second Ctrl-C must not skip it
                    if not attempts_left:
                        _log.warning(
                            "RF MAY STILL BE ON. Switch %s off by hand. %s",
                            self.session.name,
                            error,
                        )

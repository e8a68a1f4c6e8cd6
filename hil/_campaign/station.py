"""A rig at work: the gantry, the instruments and the operator, for one reading at a time."""

import contextlib
import logging
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from firmware_bridge import Gantry, SafetyStopError
from hil._campaign.link import Link, Step
from hil._campaign.record import Reading
from hil._instruments.connect import open_meter
from hil._instruments.meter import Level, Meter
from hil._instruments.session import InvalidReadingError, NoAnswerError, Session
from mis import Design, HardwareError, InputError, Rig, Terminal
from mis._console import note, one_line
from mis._rig import Point
from planner._arrays import power_of, to_db

_log = logging.getLogger(__name__)

_MOST_SWEEPS = 30
_STEADY_DB = 0.1  # more sweeps are taken until the noise is down to this

# Gives an instruction, and returns once it has been carried out.
Operator = Callable[[str], None]


def ask_on_terminal(instruction: str) -> None:
    """The usual `Operator`."""
    note(f"{instruction} Then press Enter.")
    if not sys.stdin or not sys.stdin.readline():
        raise InputError(
            "this campaign needs an operator, and standard input is closed. Run it in a terminal."
        )


def machine_mm(design: Design, rig: Rig, position: tuple[float, float]) -> Point:
    """A position in the gantry's coordinates."""
    return rig.gantry.machine_mm(design.offset_mm(position))


@dataclass
class Station:
    """Made by `open_station`."""

    design: Design
    rig: Rig
    gantry: Gantry
    identities: dict[str, str]
    _link: Link
    _meter: Meter
    _operator: Operator
    _hand: Session | None
    _arranged: tuple[Terminal, bool] | None = None
    _frequency_ghz: float | None = None
    _homed: bool = False

    @property
    def settings(self) -> dict[str, float | str]:
        """The instruments' settings, as they were read back."""
        return self._meter.settings

    def measure(self, user: str, position: tuple[float, float] | None = None) -> float:
        """The power in dBm where that user stands, with MS2 at its position or another."""
        reading = self.take(self._step(user, position), sweeps=3)
        if reading.error:
            raise InvalidReadingError(reading.error)
        return reading.level_dbm

    def predict(self, user: str, position: tuple[float, float] | None = None) -> float:
        """What `measure` should give."""
        if not self._link.level_is_known:
            raise InputError(
                "a normalised design has no absolute level. Give both distances and gains in the"
                " rig's [bench]."
            )
        steps = [self._step(user, position)]
        return float((to_db(power_of(self._link.sums(steps))) + self._link.scale_db(steps))[0])

    def home(self) -> None:
        """Home before the next move."""
        self._homed = False

    def take(self, step: Step, sweeps: int) -> Reading:
        """Arrange the bench, move, and read. A reading that means nothing says why."""
        self._arrange(step)
        at_mm = None
        for position in filter(None, (step.via, step.position)):
            if not self._homed:
                self.gantry.home()
                self._homed = True
            at_mm = self.gantry.move(*machine_mm(self.design, self.rig, position))
        self._wait_for_simulator()
        try:
            try:
                levels = self._sweeps(step, sweeps)
            except NoAnswerError as error:
                _log.warning("%s Trying once more.", error)
                self._frequency_ghz = None  # it may have restarted, so tune it again
                levels = self._sweeps(step, sweeps)
        except InvalidReadingError as error:
            return Reading(step=step.name, machine_mm=at_mm, error=str(error))
        if at_mm is not None:
            self.gantry.status()  # the reading counts only if MS2 is still there
        return Reading.of(step.name, levels, at_mm)

    def _wait_for_simulator(self) -> None:
        """A full-wave bench needs far longer for a new position than an analyzer may take."""
        if self._hand is None or not (self.rig.simulator and self.rig.simulator.full_wave):
            return
        while (answer := self._hand.ask("FULL:READ?")) == "0":
            pass
        if answer != "1":
            raise HardwareError(f"the simulated bench could not solve this position: {answer}")

    def _step(self, user: str, position: tuple[float, float] | None) -> Step:
        own = self.design.user(user)
        return Step(
            own.name,
            self._link.receiver(user),
            position or own.position,
            self.design.scenario.frequency_ghz,
            own.name,
        )

    def _sweeps(self, step: Step, least: int) -> list[Level]:
        if step.frequency_ghz != self._frequency_ghz:
            self._meter.tune(1e9 * step.frequency_ghz)
            self._frequency_ghz = step.frequency_ghz
        levels = [self._meter.read() for _ in range(least)]
        # More sweeps help a weak tone; they cannot find one that is not there.
        while (
            len(levels) < _MOST_SWEEPS and _STEADY_DB < Reading.of("", levels, None).noise_db < 1.5
        ):
            levels.append(self._meter.read())
        return levels

    def _arrange(self, step: Step) -> None:
        wanted = (step.receiver, step.position is None)
        if wanted == self._arranged:
            return
        if self._hand is not None:
            fields = ("NONE" if value is None else repr(float(value)) for _, value in step.receiver)
            self._hand.write(f"REC:PLAC {','.join(fields)};:LAY:{'REM' if wanted[1] else 'FIT'}")
            self._hand.require_no_errors()
        else:
            self._meter.silence()  # hands are about to be in the beam
            self._frequency_ghz = None
            self._operator(
                _instruction(step, was_open=self._arranged is not None and self._arranged[1])
            )
        self._arranged = wanted


def _instruction(step: Step, *, was_open: bool) -> str:
    receiver = step.receiver
    layers = (
        "Take both layers out of the frame. "
        if step.position is None
        else "Fit both layers again. " * was_open
    )
    place = (
        f"azimuth {receiver.azimuth_deg:+z.1f} deg (right is +), elevation"
        f" {receiver.elevation_deg:+z.1f} deg"
    )
    distance = (
        f", {receiver.distance_m:g} m from MS1's centre"
        if receiver.distance_m
        else ", in the far field, at one distance throughout"
    )
    who = f" for {one_line(step.user)}" if step.user else ""
    return f"{layers}Put the receiver{who} at {place}{distance}, aimed at the centre."


@contextlib.contextmanager
def open_station(
    design: Design, rig: Rig, operator: Operator = ask_on_terminal
) -> Iterator[Station]:
    """Connect to a rig. However the block ends, RF goes off and the gantry is at rest."""
    link = Link.of(design, rig.bench, rig.simulator)
    with contextlib.ExitStack() as stack:
        meter, identities = stack.enter_context(open_meter(rig, link.power_dbm))
        gantry = stack.enter_context(Gantry(rig.gantry))
        found = gantry.status()
        if found.hazard:
            raise SafetyStopError(f"{found.hazard} Then run `mis gantry home`.")
        for warning in found.warnings:
            _log.warning("%s", warning)
        hand = None
        if rig.simulator is not None:
            hand = stack.enter_context(contextlib.closing(Session(rig.simulator)))
            hand.write(f"FULL {rig.simulator.full_wave:d}")
            hand.require_no_errors()
        yield Station(
            design,
            rig,
            gantry,
            identities | {"gantry": found.firmware},
            link,
            meter,
            operator,
            hand,
        )

"""The simulated analyzers, one for each dialect."""

from collections.abc import Callable
from functools import partial

import numpy as np

from hil._sim.instruments import NO_VALUE, Air, Analyzer, Generator, add_source
from hil._sim.scpi import ScpiError, parse_number

_RMS_SAMPLES = 40  # that an averaging detector takes in each bin
_ANY_HZ = 4e12  # as with an external mixer


class Spectrum(Analyzer):
    """Shows the generator's tone in noise."""

    def __init__(
        self,
        identity: str,
        air: Air,
        generator: Generator,
        highest_hz: float,
        points: int,
        detector: str,
    ) -> None:
        super().__init__(identity, air, highest_hz, points)
        self._generator = generator
        self.number("[:SENSe]:BANDwidth|BWIDth[:RESolution]", "bandwidth", 3e6, 1, 1e7)
        self.number("[:SENSe]:BANDwidth|BWIDth:VIDeo", "video bandwidth", 3e6, 1, 5e7)
        self.choice(detector, "detector", "POSitive|NORMal|SAMPle|AVERage|RMS")
        self.choice("[:SENSe]:AVERage:TYPE", "average type", "LOG|RMS|POWer")
        self.choice("[:SENSe]:AVERage[:STATe]", "averaging", "0|1")
        self.choice(":UNIT:POWer", "unit", "DBM|DBUV")
        self.on("[:SENSe]:POWer[:RF]:ATTenuation:AUTO", lambda _: None)
        self.on(":TRACe[:DATA]?", lambda _: self.data(self.trace().tolist()))
        self.choice(":CALCulate:MARKer[:STATe]", "marker", "0|1")
        self.number(":CALCulate:MARKer:X", "marker x", 0, 0, highest_hz)
        self.on(":CALCulate:MARKer:MAXimum[:PEAK|MAX]", lambda _: self._mark_peak())
        self.on(":CALCulate:MARKer:Y?", lambda _: f"{self._marker_level():.6g}")

    def add_levels(self, reference_level: str, attenuation: str, most_db: float = 70) -> None:
        """The two settings whose headers differ most."""
        self.number(reference_level, "reference level", 0, -200, 100)
        self.number(attenuation, "attenuation", 10, 0, most_db)

    def _measure(self) -> np.ndarray:
        source, bandwidth = self._generator.numbers, self.numbers["bandwidth"]
        tone_mw = np.zeros(len(axis := self.axis_hz))
        if self._generator.words["output"] == "1":
            half_bin = self.numbers["span"] / max(len(axis) - 1, 1) / 2
            miss = np.maximum(np.abs(axis - source["frequency"]) - half_bin, 0) / bandwidth
            level_mw = 10 ** (source["power"] / 10) * abs(self._air.s21(source["frequency"])) ** 2
            tone_mw = level_mw * 0.5 ** np.minimum((2 * miss) ** 2, 200)
        samples = 2 * (_RMS_SAMPLES if self.words["detector"] in ("AVER", "RMS") else 1)
        noise_mw = self._air.noise_mw(bandwidth)
        power_mw = (
            self._air.rng.noncentral_chisquare(samples, samples * tone_mw / noise_mw)
            * noise_mw
            / samples
        )
        return np.asarray(
            10 * np.log10(power_mw) + 106.99 * (self.words["unit"] == "DBUV") - 6 * self.overloaded
        )

    def _mark_peak(self) -> None:
        self.words["marker"] = "1"
        self.numbers["marker x"] = float(self.axis_hz[self.trace().argmax()])

    def _marker_level(self) -> float:
        nearest = np.abs(self.axis_hz - self.numbers["marker x"]).argmin()
        return float(self.trace()[nearest]) if self.words["marker"] == "1" else NO_VALUE


def _keysight(air: Air, generator: Generator) -> Analyzer:
    own = Spectrum(
        "Keysight Technologies,N9030B,SIMULATED,A.24.57",
        air,
        generator,
        _ANY_HZ,
        1001,
        "[:SENSe]:DETector:TRACe",
    )
    own.add_levels(":DISPlay:WINDow:TRACe:Y[:SCALe]:RLEVel", "[:SENSe]:POWer[:RF]:ATTenuation")
    own.choice(":INSTrument[:SELect]", "mode", "SA")
    own.on(":CONFigure:SANalyzer", lambda _: None)
    replies = {
        "*OPT?": '"544"',
        ":INSTrument:CATalog?": '"SA 1"',
        ":CONFigure:CATalog?": '"SAN"',
        ":CONFigure?": "SAN",
    }
    for query, reply in replies.items():
        own.on(query, partial(lambda text, _: text, reply))
    own.on(":STATus:QUEStionable:INTegrity:CONDition?", lambda _: str(16 * own.overloaded))

    def pairs(_: str) -> str | bytes:
        return own.data(np.column_stack([own.axis_hz, own.trace()]).ravel().tolist())

    def sweep_and_fetch(_: str) -> str | bytes:
        own.start_sweep()
        return own.wait() or pairs("")

    own.on(":FETCh:SANalyzer?", pairs)
    own.on(":READ:SANalyzer?", sweep_and_fetch)
    return own


def _rohde_schwarz(air: Air, generator: Generator) -> Analyzer:
    own = Spectrum(
        "Rohde&Schwarz,FSW-43,SIMULATED,6.20SP1",
        air,
        generator,
        _ANY_HZ,
        1001,
        "[:SENSe][:WINDow]:DETector[:FUNCtion]",
    )
    own.add_levels(":DISPlay[:WINDow]:TRACe:Y[:SCALe]:RLEVel", ":INPut:ATTenuation")
    own.choice(":SYSTem:DISPlay:UPDate", "display", "0|1")
    own.choice(":INSTrument[:SELect]", "mode", "SANalyzer")
    own.on(":INSTrument:LIST?", lambda _: "'SANALYZER','Spectrum'")
    own.on("*OPT?", lambda _: "0")
    own.on(":TRACe[:DATA]?", lambda _: own.data(own.trace().tolist(), little_endian=True))
    own.on(":TRACe[:DATA]:X?", lambda _: own.data(own.axis_hz.tolist(), little_endian=True))
    own.on(":STATus:QUEStionable:POWer:CONDition?", lambda _: str(int(own.overloaded)))
    return own


def _undefined(_: str) -> None:
    raise ScpiError(-113)


def _rigol(air: Air, generator: Generator) -> Analyzer:
    own = Spectrum(
        "Rigol Technologies,DSA875,SIMULATED,00.01.18.00.02",
        air,
        generator,
        7.5e9,
        601,
        "[:SENSe]:DETector[:FUNCtion]",
    )
    own.add_levels(":DISPlay:WIN:TRACe:Y[:SCALe]:RLEVel", "[:SENSe]:POWer[:RF]:ATTenuation", 30)
    own.on("[:SENSe]:SWEep:POINts", _undefined)

    def on_ladder(text: str) -> None:
        rungs = [rung * 10**power for power in range(1, 7) for rung in (1, 3)]
        own.numbers["bandwidth"] = max(
            rung for rung in rungs if rung <= max(parse_number(text), 10)
        )

    def in_a_block(_: str) -> str | bytes:
        if isinstance(reply := own.data(own.trace().tolist(), little_endian=True), bytes):
            return reply
        text = " " + reply.replace(",", ", ")
        return f"#9{len(text):09}{text}"

    own.on("[:SENSe]:BANDwidth[:RESolution]", on_ladder)
    own.on(":TRACe[:DATA]?", in_a_block)
    own.on("*OPC?", lambda _: "1")
    return own


def _siglent(air: Air, generator: Generator) -> Analyzer:
    own = Spectrum(
        "Siglent Technologies,SSA3075X,SIMULATED,3.2.2.5",
        air,
        generator,
        7.5e9,
        751,
        "[:SENSe]:DETector:TRACe[:FUNCtion]",
    )
    own.add_levels(":DISPlay:WINDow:TRACe:Y[:SCALe]:RLEVel", "[:SENSe]:POWer[:RF]:ATTenuation", 51)
    own.choice(":INSTrument[:SELect]", "mode", "SA")

    def with_a_comma(trace: str) -> str | bytes:
        if trace != "1":
            raise ScpiError(-224)
        reply = own.data(own.trace().tolist(), little_endian=True)
        return f"{reply}," if isinstance(reply, str) else reply

    own.on(":TRACe[:DATA]?", with_a_comma)
    own.on(":SYSTem:ERRor[:NEXT]?", _undefined)
    own.on("*OPC?", lambda _: "1")  # nothing shows that the real one waits
    return own


class Network(Analyzer):
    """Measures S21 with its own source, once a trace for it is defined."""

    def __init__(self, identity: str, air: Air, define: str) -> None:
        super().__init__(identity, air, _ANY_HZ, 201)
        self._traces: dict[str, str] = {}
        self._selected = ""
        add_source(self)
        self.number("[:SENSe]:BANDwidth|BWIDth[:RESolution]", "bandwidth", 1e5, 1, 1e7)
        self.choice("[:SENSe]:SWEep:TYPE", "sweep type", "LINear")
        self.choice(":TRIGger[:SEQuence]:SOURce", "trigger", "IMMediate")
        self.on(f":CALCulate:PARameter{define}", self._define)
        self.on(":CALCulate:PARameter:DELete:ALL", lambda _: self._traces.clear())
        self.on(
            ":CALCulate:PARameter:SELect",
            lambda name: setattr(self, "_selected", name.strip("'\"")),
        )
        self.on(":CALCulate:DATA?", self._data)

    def _define(self, text: str) -> None:
        name, _, parameter = (part.strip(" '\"") for part in text.partition(","))
        self._traces[name] = parameter.upper()

    def _data(self, kind: str) -> str | bytes:
        if self._traces.get(self._selected) != "S21" or not kind.upper().startswith(
            ("SDAT", "FDAT")
        ):
            raise ScpiError(-224)
        s21 = self.trace().astype(complex)
        return self.data(
            (s21.view(float) if kind.upper().startswith("S") else 20 * np.log10(abs(s21))).tolist()
        )

    def _measure(self) -> np.ndarray:
        axis = self.axis_hz
        # A wide sweep is computed at a few frequencies, since each costs a propagation.
        nodes = (
            np.linspace(axis[0], axis[-1], 21)
            if self.numbers["span"] > 1e-6 * axis[-1]
            else [self.numbers["centre"]]
        )
        s21 = (
            np.interp(axis, nodes, [self._air.s21(float(hertz)) for hertz in nodes])
            if self.words["output"] == "1"
            else 0
        )
        spread = np.sqrt(
            self._air.noise_mw(self.numbers["bandwidth"]) / 10 ** (self.numbers["power"] / 10) / 2
        )
        return np.asarray(
            s21 * 0.5**self.overloaded
            + spread * self._air.rng.standard_normal((len(axis), 2)).view(complex)[:, 0]
        )


def _pna(air: Air, generator: Generator) -> Analyzer:
    own = Network("Keysight Technologies,N5245A,SIMULATED,A.10.65.01", air, "[:DEFine]:EXTended")

    def set_mode(mode: str) -> None:
        own.words["continuous"] = "1" if mode.upper().startswith("CONT") else "0"
        if mode.upper().startswith("SING"):
            own.start_sweep()

    own.on("[:SENSe]:SWEep:MODE", set_mode)
    own.on(
        "[:SENSe]:SWEep:MODE?",
        lambda _: "SING" if own.sweeping else "CONT" if own.words["continuous"] == "1" else "HOLD",
    )
    own.on(":CALCulate[:MEASure]:X?", lambda _: own.data(own.axis_hz.tolist()))
    return own


def _znb(air: Air, generator: Generator) -> Analyzer:
    own = Network("Rohde-Schwarz,ZNB40-2Port,SIMULATED,2.90.1.125", air, ":SDEFine")
    own.on(":CALCulate:DATA:STIMulus?", lambda _: own.data(own.axis_hz.tolist()))
    own.on(":STATus:QUEStionable:INTegrity:HARDware[:EVENt]?", lambda _: str(8 * own.overloaded))
    return own


ANALYZERS: dict[str, Callable[[Air, Generator], Analyzer]] = {
    "keysight": _keysight,
    "rohde-schwarz": _rohde_schwarz,
    "rigol": _rigol,
    "siglent": _siglent,
    "pna": _pna,
    "znb": _znb,
}

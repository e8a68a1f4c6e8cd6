"""How each family of analyzers differs. A new family is one more row."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from hil._instruments.session import InstrumentError
from mis._errors import excerpt


@dataclass(frozen=True)
class Dialect:
    """`identity` is a pattern for "vendor,model", in lower case and without spaces."""

    name: str
    identity: str
    prepare: tuple[str, ...] = ()
    words: Mapping[str, str] = field(default_factory=dict)  # settings that are read back
    highest_hz: Mapping[str, float] = field(default_factory=dict)  # by model, where it is known
    overload: tuple[str, int] | None = None  # a status register, and its bits that spoil a reading
    has_error_queue: bool = True


@dataclass(frozen=True)
class SpectrumDialect(Dialect):
    """`wait` is how the end of a sweep is known; "poll" and "time" also sleep through it."""

    bandwidth: str = ":SENS:BAND:RES"
    reference_level: str = ":DISP:WIND:TRAC:Y:RLEV"
    attenuation: str = ":SENS:POW:ATT"
    trace: str = ":TRAC:DATA? TRACE1"
    wait: Literal["opc", "poll", "time"] = "opc"


@dataclass(frozen=True)
class NetworkDialect(Dialect):
    """`sweep` takes one sweep and answers when it has ended."""

    sweep: str = "INIT1:IMM;*OPC?"
    data: str = "CALC1:DATA? SDAT"


_DBM = {":UNIT:POW": "DBM", ":INIT:CONT": "OFF"}

DIALECTS: tuple[Dialect, ...] = (
    SpectrumDialect(
        "Keysight X-series",
        r"(keysight|agilent).*,n90\d\d[ab]",
        prepare=(":INST:SEL SA", ":CONF:SAN", ":FORM ASC", ":SENS:AVER:STAT OFF"),
        words={":SENS:DET:TRAC": "AVER", ":SENS:AVER:TYPE": "RMS", **_DBM},
        overload=(":STAT:QUES:INT:COND?", 1 << 3 | 1 << 4 | 1 << 5),
    ),
    SpectrumDialect(
        "R&S FSV, FSW or FPL",
        r"rohde.schwarz,(fsv|fsw|fpl).*",
        prepare=(":FORM ASC", ":SYST:DISP:UPD ON"),
        words={":SENS:WIND1:DET": "RMS", **_DBM},
        overload=(":STAT:QUES:POW:COND?", 1 << 0 | 1 << 2 | 1 << 3),
        reference_level=":DISP:WIND:TRAC:Y:SCAL:RLEV",
        attenuation=":INP:ATT",
        trace=":TRAC? TRACE1",
    ),
    # One query that a Rigol does not know can silence its port until it is switched off.
    SpectrumDialect(
        "Rigol DSA800",
        r"rigol.*,dsa8.*",
        prepare=(":FORM:TRAC:DATA ASC",),
        words={":SENS:DET:FUNC": "RMS", **_DBM},
        highest_hz={"dsa815": 1.5e9, "dsa832": 3.2e9, "dsa875": 7.5e9},
        reference_level=":DISP:WIN:TRAC:Y:SCAL:RLEV",
        attenuation=":SENS:POW:RF:ATT",
        wait="poll",
    ),
    SpectrumDialect(
        "Siglent SSA3000X",
        r"siglent.*,ssa3.*",
        prepare=(":FORM ASC", ":AVER:TYPE POW"),
        words={":DET:TRAC1": "AVER", **_DBM},
        highest_hz={"ssa3015": 1.5e9, "ssa3021": 2.1e9, "ssa3032": 3.2e9, "ssa3075": 7.5e9},
        has_error_queue=False,
        bandwidth=":BWID",
        attenuation=":POW:ATT",
        trace=":TRAC:DATA? 1",
        wait="time",
    ),
    NetworkDialect(
        "Keysight PNA",
        r"(keysight|agilent).*,(n52\d\d|e836\d)[a-c]",
        prepare=(
            "CALC1:PAR:DEL:ALL",
            "CALC1:PAR:EXT 'mis',S21",
            "CALC1:PAR:SEL 'mis'",
            "FORM ASC",
            "TRIG:SOUR IMM",
        ),
        words={"SENS1:SWE:MODE": "HOLD"},
        sweep="SENS1:SWE:MODE SING;*OPC?",
        data="CALC1:DATA? SDATA",
    ),
    NetworkDialect(
        "R&S ZNB",
        r"rohde.schwarz,znb.*",
        # In CW mode a ZNB never answers a query for its frequency range.
        prepare=(
            "SENS1:SWE:TYPE LIN",
            "CALC1:PAR:SDEF 'Trc1','S21'",
            "CALC1:PAR:SEL 'Trc1'",
            "FORM ASC",
        ),
        words={"INIT1:CONT": "OFF"},
        overload=("STAT:QUES:INT:HARD?", 1 << 1 | 1 << 3),
    ),
)


def dialect_of(identity: str) -> Dialect:
    """The family that an answer to `*IDN?` belongs to."""
    for dialect in DIALECTS:
        if re.fullmatch(dialect.identity, _vendor_and_model(identity)):
            return dialect
    known = "; ".join(dialect.name for dialect in DIALECTS)
    raise InstrumentError(
        f"the analyzer {excerpt(identity)} is of no known family ({known}). "
        "Export its traces and use `mis hil run --traces`."
    )


def check_range(dialect: Dialect, identity: str, frequency_hz: float) -> None:
    """Refuse a frequency that the model is known not to reach."""
    for model, highest_hz in dialect.highest_hz.items():
        if model in _vendor_and_model(identity) and frequency_hz > highest_hz:
            raise InstrumentError(
                f"{frequency_hz / 1e9:g} GHz is out of range: the {model.upper()} ends at"
                f" {highest_hz / 1e9:g} GHz."
            )


def _vendor_and_model(identity: str) -> str:
    return ",".join(identity.lower().replace(" ", "").strip('"').split(",")[:2])

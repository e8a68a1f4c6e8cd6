"""What the headings and remarks in field solvers' exports mean."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from mis._units import HERTZ, MILLIMETRES, unit_in, words_of


class Parameter(NamedTuple):
    """A dimension of the cell, and the millimetres in its unit if the file gives one."""

    value: float
    unit_mm: float | None


_ASSIGNMENT = re.compile(
    r"\b([a-z_]\w{0,60})\s*=\s*'?([+-]?\d+(?:\.\d*)?(?:e[+-]?\d+)?) ?([a-z\u03bc]*)'?(?=[\s;},]|$)"
)
# Each gives the side and the mode of both ports: HFSS, CST, then plain S21 and S2,1.
_PORTS = (
    re.compile(r"s\(([^:,()]+):?(\d*),([^:,()]+):?(\d*)\)"),
    re.compile(r"s(zm..|\d)(?:\((\d+)\))?,(zm..|\d)(?:\((\d+)\))?"),
    re.compile(r"(?<![a-z])s_?(\d)()(\d)()"),
)
# In order of precedence: "Magnitude in dB" is dB, and "Phase [rad]" is radians.
_QUANTITIES = {
    "rad": {"rad", "radians"},
    "phase": {"phase", "phs", "ph", "ang", "cang", "angle", "arg"},
    "db": {"db", "db20"},
    "re": {"re", "real"},
    "im": {"im", "imag", "imaginary"},
    "mag": {"mag", "magnitude", "abs", "amplitude", "amp", "transmission"},
}


@dataclass(frozen=True)
class Heading:
    """A column. Its `role` is frequency, parameter, unused, or a quantity of `Sample`."""

    text: str
    role: str
    name: str = ""  # of a parameter
    reflects: bool = False
    # HFSS gives each variation its own column: `dB(S(..)) [] - L='2mm' Freq='28GHz'`.
    variation: dict[str, Parameter] = field(default_factory=dict)
    frequency_ghz: float | None = None

    @property
    def transmits(self) -> bool:
        """Whether the column says something about co-polar transmission."""
        return self.role in _QUANTITIES or self.role == "deg"

    @property
    def is_length(self) -> bool:
        """Whether the heading names a unit of length."""
        return unit_in(" ".join(words_of(self.text)[1:]), MILLIMETRES) is not None


def parameters_in(text: str) -> dict[str, Parameter]:
    """Every `name = value` in a text, with its unit glued on or absent."""
    return {
        name: Parameter(float(value), unit_in(unit, MILLIMETRES))
        for name, value, unit in _ASSIGNMENT.findall(text.casefold())
        if not unit or unit_in(unit, MILLIMETRES)
    }


def read_heading(text: str) -> Heading:
    """Classify a column by its heading."""
    main, _, variation = text[:500].casefold().partition(" - ")
    ports = next(
        filter(
            None,
            (
                pattern.search(main.replace(" ", "") if i < 2 else main)
                for i, pattern in enumerate(_PORTS)
            ),
        ),
        None,
    )
    words = words_of(re.sub(r"s_?\d\d", " ", main))
    if words and words[0] in ("f", "freq", "frequency"):
        return Heading(text, "frequency")
    role = next((name for name, spellings in _QUANTITIES.items() if spellings & set(words)), None)
    if {"deg", "degrees"} & set(words) and (ports or role == "phase"):
        role = "deg"
    elif ports is None and (
        role is None or (role == "rad" and not _QUANTITIES["phase"] & set(words))
    ):
        units = {*MILLIMETRES, "deg", "rad"}
        return Heading(
            text, "parameter", "_".join(words[:1] + [w for w in words[1:] if w not in units])
        )
    if (ports and ports[1] == ports[3]) or {"reflection", "refl"} & set(words):
        return Heading(text, "unused", reflects=True)
    if ports and ports[2] != ports[4]:  # cross-polar
        return Heading(text, "unused")
    hertz = re.search(r"freq='?(\d+\.?\d*)([kmgt]?hz)", variation)
    frequency_ghz = float(hertz[1]) * HERTZ[hertz[2]] / 1e9 if hertz else None
    return Heading(
        text, role or "mag", variation=parameters_in(variation), frequency_ghz=frequency_ghz
    )

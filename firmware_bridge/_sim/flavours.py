"""How the three GRBL firmwares differ on the wire."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Flavour:
    """GRBL 1.1h is the default; the others state what they do otherwise."""

    banner: str = "Grbl 1.1h ['$' for help]"
    build_info: tuple[str, ...] = ("[VER:1.1h.20190830:]", "[OPT:V,15,128]")
    line_limit: int = 80
    classic: bool = True  # deaf in a critical alarm; CR LF is two lines
    deaf_while_homing: bool = True
    answers_aborted: bool = True  # "ok" for a command that a reset cut short
    sticky_errors: bool = False  # an error repeats until an empty line or a `$` command
    homed_flag: bool = False
    emergency_alarm: int | None = None
    unhomed_alarm: int | None = None


FLAVOURS = {
    "grbl": Flavour(),
    "grblhal": Flavour(
        banner="GrblHAL 1.1f ['$' or '$HELP' for help]",
        build_info=("[VER:1.1f.20260817:]", "[OPT:VNML+,100,1024,3,0]", "[FIRMWARE:grblHAL]"),
        line_limit=256,
        classic=False,
        answers_aborted=False,
        sticky_errors=True,
        homed_flag=True,
        emergency_alarm=10,
        unhomed_alarm=11,
    ),
    "fluidnc": Flavour(
        banner="Grbl 3.9 [FluidNC v3.9.1 (noradio) '$' for help]",
        build_info=("[VER:3.9 FluidNC v3.9.1:]", "[OPT:PHS]", "[MSG:INFO: Machine: XY stage]"),
        line_limit=255,
        classic=False,
        deaf_while_homing=False,
        emergency_alarm=13,
        unhomed_alarm=14,
    ),
}

# GRBL's own defaults. Whole numbers are listed without decimals.
FACTORY_SETTINGS: dict[int, float] = {
    0: 10,
    1: 25,
    2: 0,
    3: 0,
    4: 0,
    5: 0,
    6: 0,
    10: 1,
    11: 0.01,
    12: 0.002,
    13: 0,
    20: 0,
    21: 0,
    22: 0,
    23: 0,
    24: 25.0,
    25: 500.0,
    26: 250,
    27: 1.0,
    30: 1000,
    31: 0,
    32: 0,
    **{
        first + axis: value
        for first, value in ((100, 250.0), (110, 500.0), (120, 10.0), (130, 200.0))
        for axis in range(3)
    },
}

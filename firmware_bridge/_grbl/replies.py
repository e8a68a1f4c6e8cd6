"""The lines that GRBL sends, and what its codes mean."""

import re
from dataclasses import dataclass

from firmware_bridge._errors import GantryError, PositionUnknownError, SafetyStopError, SetupError

_NUMBERS = re.compile(r"-?\d{1,7}\.\d{1,6}(?:,-?\d{1,7}\.\d{1,6})+", re.ASCII)
_REPORT = re.compile(
    r"<(Idle|Run|Jog|Home|Alarm|Hold|Door|Check|Sleep|Starting|Tool)(?::(\d{1,3}))?\|([^<>]*)>$",
    re.ASCII,
)


@dataclass(frozen=True)
class Report:
    """A status report. Lengths are as sent: inches, if `$13` is set."""

    state: str
    substate: int | None
    machine: tuple[float, ...] | None
    work: tuple[float, ...] | None
    offset: tuple[float, ...] | None
    pins: str
    homed: bool | None


def parse_report(line: str) -> Report | None:
    """The report on a line; `None` if there is none or it is garbled."""
    if not (match := _REPORT.search(line)):
        return None
    fields = dict(field.partition(":")[::2] for field in match[3].split("|"))
    vectors = {name: fields[name] for name in ("MPos", "WPos", "WCO") if name in fields}
    if vectors.keys() <= {"WCO"} or not all(map(_NUMBERS.fullmatch, vectors.values())):
        return None
    values = {name: tuple(map(float, text.split(","))) for name, text in vectors.items()}
    return Report(
        state=match[1],
        substate=int(match[2]) if match[2] else None,
        machine=values.get("MPos"),
        work=values.get("WPos"),
        offset=values.get("WCO"),
        pins=fields.get("Pn", ""),
        homed=fields["H"].startswith("1") if "H" in fields else None,
    )


_Meaning = tuple[type[GantryError], str]

_LIMIT = SafetyStopError, "a limit switch was hit. Free the carriage and check the rig's limits"
_NOT_HOMED = PositionUnknownError, "the firmware must be homed"
_ALARMS: dict[int, _Meaning] = {
    1: _LIMIT,
    2: (
        SafetyStopError,
        "the target is beyond the firmware's soft limit. Make the rig's limits fit $130 and $131",
    ),
    3: (PositionUnknownError, "the controller was reset during a move"),
    6: (PositionUnknownError, "the controller was reset during homing"),
    7: (SafetyStopError, "the door was opened during homing"),
    8: (
        SetupError,
        "a homing switch did not release. Raise the pull-off ($27), or check its wiring",
    ),
    9: (
        SetupError,
        (
            "a homing switch was not found. Check its wiring, the direction ($23) and the travel"
            " ($130, $131)"
        ),
    ),
}
# From 10 up the three firmwares disagree.
_OWN_ALARMS: dict[str, dict[int, _Meaning]] = {
    "GRBL": {10: (SetupError, "the second motor of a dual axis did not find its switch")},
    "grblHAL": {
        10: (SafetyStopError, "the emergency stop is pressed"),
        11: _NOT_HOMED,
        12: _LIMIT,
        17: (SafetyStopError, "a motor driver reports a fault"),
    },
    "FluidNC": {
        11: (SafetyStopError, "a control input was active at start-up"),
        13: (SafetyStopError, "the emergency stop is pressed"),
        14: _NOT_HOMED,
        15: (SetupError, "the configuration did not load. Check the YAML file"),
    },
}
_ERRORS: dict[int, _Meaning] = {
    5: (SetupError, "homing is switched off. Fit homing switches and set $22=1"),
    9: (PositionUnknownError, "the firmware is locked by an alarm"),
    13: (SafetyStopError, "the door is open"),
    45: _LIMIT,
    50: (SafetyStopError, "the emergency stop is pressed"),
    79: (SafetyStopError, "a critical alarm is active"),
}

HOMES_Z_FIRST = (
    "homing failed (ALARM:9) while the firmware looked for a Z switch, which an XY gantry lacks. "
    "GRBL: set HOMING_CYCLE_0 to X and Y in config.h, remove HOMING_CYCLE_1 and reflash. "
    "grblHAL: set $44=3 and $45=0. FluidNC: take Z out of the homing cycles in its YAML file."
)


def alarm_error(firmware: str, code: int) -> GantryError:
    """The error for an `ALARM:code` line. An unknown alarm needs a person."""
    unknown = SafetyStopError, "the firmware raised an alarm. Look it up in its manual"
    kind, words = (_ALARMS | _OWN_ALARMS[firmware]).get(code, unknown)
    return kind(f"ALARM:{code}: {words}.")


def refusal_error(command: str, code: int) -> GantryError:
    """The error for an `error:code` reply."""
    kind, words = _ERRORS.get(code, (PositionUnknownError, "the line may have been garbled"))
    return kind(f"the firmware refused {command!r} with error:{code}: {words}.")


def hazard_in(report: Report) -> str | None:
    """An input that shows that a person, or a switch, has stopped the machine."""
    if "E" in report.pins or "R" in report.pins:
        return "the emergency stop is pressed. Release it."
    if report.state == "Door":
        return "the door switch is open. Close it."
    return None

"""A drive's registers, as data. `docs/extending.md` describes the file."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from mis import GantrySettings
from mis.shared.errors import suggest
from mis.shared.files import read_toml
from mis.shared.model import Model, validate

_BUILT_IN = Path(__file__).parent.parent / "drives"

QUANTITIES = ("target", "rpm", "ms_per_krpm", "hz", "hz_per_s")
_NAMES = [f"{name}{half}" for name in QUANTITIES for half in ("", "_high", "_low")]

Word = Annotated[int, Field(ge=0, le=0xFFFF)]
Bit = Annotated[int, Field(ge=0, le=31)]


class Write(Model):
    """One write. A word is a number, or a quantity of the move, or half of a 32-bit one."""

    address: Word
    words: tuple[int | str, ...] = Field(min_length=1, max_length=100)

    @field_validator("words")
    @classmethod
    def _known(cls, words: tuple[int | str, ...]) -> tuple[int | str, ...]:
        for word in words:
            if isinstance(word, str) and word not in _NAMES:
                raise ValueError(f"{word!r} is not a quantity. {suggest(word, _NAMES)}")
            if isinstance(word, int) and not 0 <= word <= 0xFFFF:
                raise ValueError(f"{word} does not fit a register, which holds 0 to 65535.")
        return words


class Flags(Model):
    """The status bits, counted from bit 0 of the first word."""

    address: Word
    words: int = Field(default=1, ge=1, le=2)
    fault: Bit
    moving: Bit
    homed: Bit
    valid: Bit | None = None  # stays set for as long as the position can be trusted


class Switch(Model):
    """One bit of a setting."""

    address: Word
    bit: int = Field(ge=0, le=15)


class RegisterMap(Model):
    """Everything in which one Modbus drive differs from another."""

    name: str
    baud: int = Field(ge=300)
    parity: Literal["none", "even", "odd"]
    steps_per_turn: int | None = Field(default=None, ge=1)
    steps_per_turn_address: Word | None = None
    position_address: Word
    alarm_address: Word
    alarm_words: int = Field(default=1, ge=1, le=2)
    canary_address: Word | None = None
    flags: Flags
    soft_limits: Switch | None = None
    homes_to_stored_origin: bool = False  # and looks for no switch; `flags.valid` says it has one
    enable: tuple[Write, ...] = ()
    home: tuple[Write, ...] = Field(min_length=1)
    stop: tuple[Write, ...] = Field(min_length=1)
    reset_alarm: tuple[Write, ...] = ()
    move: tuple[Write, ...] = Field(min_length=1)
    alarms: dict[int, str] = Field(default_factory=dict)

    @field_validator("alarms", mode="before")
    @classmethod
    def _codes_in_any_base(cls, alarms: Any) -> Any:
        if not isinstance(alarms, dict):
            return alarms
        return {int(str(code), 0): words for code, words in alarms.items()}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.steps_per_turn is None and self.steps_per_turn_address is None:
            raise ValueError("give steps_per_turn, or steps_per_turn_address to read it from.")
        if not any(str(word).startswith("target") for w in self.move for word in w.words):
            raise ValueError("move never sends the target. Add target_high and target_low.")
        others = (*self.enable, *self.home, *self.stop, *self.reset_alarm)
        if any(isinstance(word, str) for write in others for word in write.words):
            raise ValueError("only move may name quantities. Give the other writes numbers.")
        return self


def load_register_map(settings: GantrySettings) -> RegisterMap:
    """The rig's own map, or else the built-in one for its driver."""
    path = settings.register_map or _BUILT_IN / f"{settings.driver}.toml"
    return validate(RegisterMap, read_toml(path), path, "register map")

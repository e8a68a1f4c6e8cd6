"""The schedule's file, in TOML or CSV."""

import re
from datetime import time
from itertools import groupby
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import Field, field_validator, model_validator

from mis import InputError
from mis._documents import read_toml
from mis._errors import excerpt, nearest
from mis._limits import MAX_SCHEDULE_ENTRIES
from mis._model import Model, Name, validate
from mis._table import records as tables
from mis._table.records import Record, read_table
from mis._text import StrPath

DAY_MINUTES = 24 * 60
_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAY_GROUPS = {"daily": "mon-sun", "all": "mon-sun", "weekdays": "mon-fri", "weekends": "sat-sun"}
_TIME = re.compile(
    r"(\d{1,2})(?:[:.](\d\d)(?::00)?)?\s*([ap])\.?m?\.?|(\d{1,2})[:.](\d\d)(?::00)?", re.ASCII
)
_COLUMNS = {
    "user": ("name",),
    "dwell_s": ("dwell", "dwell_seconds", "seconds"),
    "days": ("day", "weekdays"),
    "start": ("from",),
    "end": ("to", "until"),
    "timezone": ("time_zone", "tz"),
}

Dwell = Annotated[float, Field(ge=0.01, le=1e8)]


class Slot(Model):
    """One user's turn in a cycle. Its dwell starts when MS2 has arrived and settled."""

    user: Name
    dwell_s: Dwell | None = None

    @model_validator(mode="before")
    @classmethod
    def _name_alone(cls, data: Any) -> Any:
        return {"user": data} if isinstance(data, str) else data


Cycle = Annotated[tuple[Slot, ...], Field(max_length=MAX_SCHEDULE_ENTRIES)]


class Rule(Model):
    """A user or a cycle for some hours of some days. An `end` before `start` is on the next day."""

    days: frozenset[int] = frozenset(range(7))  # Monday is 0
    start: int = 0  # minutes after local midnight
    end: int = DAY_MINUTES
    user: Name | None = None
    cycle: Cycle = ()

    @field_validator("days", mode="before")
    @classmethod
    def _weekdays(cls, value: Any) -> frozenset[int]:
        text = " ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
        days: set[int] = set()
        for word in re.findall(r"[^\s,;/+]+", re.sub(r"\s*[-\u2013]\s*", "-", text.lower())):
            first, dash, last = _DAY_GROUPS.get(word, word).partition("-")
            start, end = _weekday(first), _weekday(last if dash else first)
            days.update(day % 7 for day in range(start, start + (end - start) % 7 + 1))
        if not days:
            raise ValueError('no day is named. Write days such as "mon-fri".')
        return frozenset(days)

    @field_validator("start", "end", mode="before")
    @classmethod
    def _minutes(cls, value: Any) -> int:
        text = value.isoformat() if isinstance(value, time) else str(value).strip().lower()
        if match := _TIME.fullmatch(text) if not isinstance(value, int | float) else None:
            hour, minute = int(match[1] or match[4]), int(match[2] or match[5] or 0)
            total = 60 * (hour % 12 + 12 * (match[3] == "p") if match[3] else hour) + minute
            if minute < 60 and total <= DAY_MINUTES and not (match[3] and hour > 12):
                return total
        raise ValueError(
            f'{excerpt(value)} is not a time of day in whole minutes. Write it as "08:30".'
        )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.user is None) == (not self.cycle):
            raise ValueError("give either user or cycle.")
        if self.start in (self.end, DAY_MINUTES):
            raise ValueError("start and end leave no time. For a whole day, leave both out.")
        return self

    def holds(self, weekday: int, minute: int) -> bool:
        """Whether the rule is in force at that local time."""
        if self.start < self.end:
            return weekday in self.days and self.start <= minute < self.end
        began = weekday if minute >= self.start else (weekday - 1) % 7
        return began in self.days and not self.end <= minute < self.start


def _weekday(word: str) -> int:
    for index, name in enumerate(_DAYS):
        if len(word) >= 2 and name.startswith(word):
            return index
    raise ValueError(
        f'{excerpt(word)} is not a weekday. Write days such as "mon-fri" or "sat, sun".'
    )


class Schedule(Model):
    """The first rule that holds decides. Where none does, `default` or else `cycle` runs.

    With neither, the cycle is every user of the design. A dwell that is not given is `dwell_s`,
    or else the scenario's period over its users.
    """

    timezone: str | None = None
    order: Literal["given", "least-travel"] = "given"
    dwell_s: Dwell | None = None
    default: Name | None = None
    cycle: Cycle = ()
    rules: tuple[Rule, ...] = Field(default=(), max_length=MAX_SCHEDULE_ENTRIES)

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        if name is None:
            return None
        zones = {zone.lower(): zone for zone in available_timezones()}
        if name.lower() not in zones:
            example = zones[nearest(name.lower(), zones) or "europe/berlin"]
            raise ValueError(
                f"{excerpt(name)} is not a time zone. Give a name such as {example!r}."
            )
        return ZoneInfo(zones[name.lower()]).key

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.rules and self.timezone is None:
            raise ValueError('rules need a timezone, such as "Europe/Berlin" or "UTC".')
        if self.default is not None and self.cycle:
            raise ValueError("both default and cycle say what runs outside the rules. Keep one.")
        return self


def load_schedule(path: StrPath) -> Schedule:
    """Read a schedule: CSV if the name ends in .csv, .tsv or .txt, and else TOML."""
    is_table = Path(path).suffix.lower() in (".csv", ".tsv", ".txt")
    return validate(Schedule, _from_table(path) if is_table else read_toml(path), path, "schedule")


def _from_table(path: StrPath) -> dict[str, Any]:
    """A row with days or hours is a rule, and neighbours with the same ones form its cycle."""
    fields = {key: tables.Expected(names) for key, names in _COLUMNS.items()}
    records = read_table(path, fields, required=("user",), strict=True).records
    zones = {record.text("timezone").lower() for record in records} - {""}
    if len(zones) > 1:
        raise InputError(f"{path}: more than one timezone is given. A schedule has one.")

    def window(record: Record) -> dict[str, str]:
        return {
            key: record.text(key).lower() for key in ("days", "start", "end") if record.text(key)
        }

    def slot(record: Record) -> Slot:
        dwell = {"dwell_s": record.number("dwell_s")} if record.text("dwell_s") else {}
        return validate(
            Slot,
            {"user": record.text("user"), **dwell},
            f"{path}, line {record.row.line}",
            "schedule",
        )

    cycle: list[Slot] = []
    rules = []
    for when, group in groupby(records, window):
        rows = list(group)
        slots = list(map(slot, rows))
        if when:
            rules.append(
                validate(
                    Rule, {**when, "cycle": slots}, f"{path}, line {rows[0].row.line}", "schedule"
                )
            )
        else:
            cycle += slots
    return {"timezone": next(iter(zones), None), "cycle": cycle, "rules": rules}

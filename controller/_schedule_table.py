"""A schedule as a table: one row for each turn."""

import re
from collections.abc import Iterable

from controller._hours import DAY_MINUTES, clock, doubt_of_fraction
from controller._rules import Rule, Slot
from mis import InputError
from mis.shared.errors import excerpt
from mis.shared.files import StrPath
from mis.shared.limits import MAX_SCHEDULE_ENTRIES
from mis.shared.model import validate
from mis.shared.tables import Expected, Record, Table, read_table, table_in

_IN_FRACTIONS = "day_fraction"
_FIELDS = {
    "user": Expected(("name",)),
    "dwell_s": Expected(("dwell_time", "seconds"), "s"),
    "days": Expected(("day", "weekdays")),
    "start": Expected(("from", "start_time", f"start_{_IN_FRACTIONS}", f"from_{_IN_FRACTIONS}")),
    "end": Expected(
        ("to", "until", "end_time", *(f"{end}_{_IN_FRACTIONS}" for end in ("end", "to", "until")))
    ),
    "timezone": Expected(("time_zone", "tz")),
}
_DURATION = re.compile(r"(\d{1,5}):([0-5]\d)(?::([0-5]\d(?:\.\d{1,9})?))?", re.ASCII)


def read_rows(path: StrPath) -> Table:
    """A schedule's table."""
    table = read_table(path, _FIELDS, required=("user",), strict=True)
    if table.columns.keys() & {"dwell_s", "start", "end"}:  # a duration may then be a shift's
        return table
    lengths = {"dwell_s": Expected(("duration", "minutes"), "s", assumed=False)}
    return table_in(table.sheet, _FIELDS | lengths, required=("user",))


def timezone_of(table: Table) -> str | None:
    """The one time zone that the rows name."""
    zones = {record.text("timezone").lower() for record in table.records} - {""}
    if len(zones) > 1:
        raise InputError(
            f"{table.sheet.source}: more than one timezone is given. A schedule has one."
        )
    return next(iter(zones), None)


def cycle_of(table: Table) -> list[Slot]:
    """The turns of the rows that have neither days nor hours."""
    rows = [record for record in table.records if not _window(record)]
    if len(rows) > MAX_SCHEDULE_ENTRIES:
        raise rows[MAX_SCHEDULE_ENTRIES].error(f"the limit is {MAX_SCHEDULE_ENTRIES:,} turns.")
    return list(map(_slot, rows))


def rules_of(table: Table) -> list[tuple[Rule, list[int]]]:
    """One rule for all rows with the same hours, wherever they stand, and those rows' lines."""
    alike: dict[int, tuple[Rule, list[Record]]] = {}
    for record in table.records:
        if window := _window(record):
            rule = validate(Rule, window | {"cycle": [_slot(record)]}, record.place, "schedule")
            rows = alike.setdefault(rule.minutes, (rule, []))[1]
            rows.append(record)
            if max(len(alike), len(rows)) > MAX_SCHEDULE_ENTRIES:
                raise record.error(f"the limit is {MAX_SCHEDULE_ENTRIES:,} rules, or turns in one.")
    return [
        (rule.model_copy(update={"cycle": tuple(map(_slot, rows))}), _lines(rows))
        for rule, rows in alike.values()
    ]


def _lines(rows: Iterable[Record]) -> list[int]:
    return [record.row.line for record in rows]


def _window(record: Record) -> dict[str, object]:
    days = {"days": record.text("days")} if record.text("days") else {}
    return {**days, **{key: _time(record, key) for key in ("start", "end") if record.text(key)}}


def _time(record: Record, key: str) -> str:
    text, heading = record.text(key), record.table.columns[key].heading
    if "fraction" in heading.words and ":" not in text:
        minutes = record.number(key) * DAY_MINUTES
        if not 0 <= minutes <= DAY_MINUTES or abs(minutes - round(minutes)) > 0.1:
            raise record.error(
                f"{key} is {excerpt(text)} of a day, which is no time in whole minutes. Write it as"
                ' "08:30".'
            )
        return clock(round(minutes))
    if doubt := doubt_of_fraction(text, map(record.text, ("start", "end"))):
        raise record.error(
            f"{key}: {doubt} Or, for fractions, head the columns 'start (day fraction)' and 'end"
            " (day fraction)'."
        )
    return text


def _slot(record: Record) -> Slot:
    dwell = {"dwell_s": _dwell_s(record)} if record.text("dwell_s") else {}
    return validate(Slot, {"user": record.text("user"), **dwell}, record.place, "schedule")


def _dwell_s(record: Record) -> float:
    if not (match := _DURATION.fullmatch(record.text("dwell_s"))):
        return record.number("dwell_s")
    first, second = int(match[1]), int(match[2])
    if match[3] is None:
        raise record.error(
            f"the dwell {match[0]!r} could be hours and minutes, or minutes and seconds. Write"
            f" '{60 * first + second} min' or '{60 * first + second} s'."
        )
    return 3600 * first + 60 * second + float(match[3])

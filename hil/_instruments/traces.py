"""Instruments' exported traces, and tables of cable loss."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mis import InputError
from mis._errors import suggest
from mis._table.numbers import is_number
from mis._table.sheet import Row, Sheet, parse_sheet
from mis._text import StrPath, read_text
from mis._units import HERTZ, unit_in, words_of
from planner._arrays import FloatArray, power_of, to_db
from planner._touchstone import is_touchstone, parse_touchstone

# What to add for dBm in 50 ohms. "db" is a ratio, and stays one.
_LEVELS = {"dbm": 0.0, "dbuv": -106.9897, "dbmv": -46.9897, "dbv": 13.0103, "dbw": 30.0, "db": 0.0}
_BLANK = -300.0  # unused traces hold -893, -1000 or -2147
_S_PARAMETER = re.compile(r"(?<![a-z0-9])s_?(\d)(\d)(?!\d)")
_END = ("end", "trace")  # the words that may close a block of data


@dataclass(frozen=True)
class Trace:
    """Levels in `unit`: dBm for a spectrum, dB for S21 or a loss."""

    source: str
    name: str
    unit: str
    frequency_hz: FloatArray
    level_db: FloatArray

    def level_at(self, frequency_ghz: float) -> float:
        """Between two bins a spectrum gives the stronger; a ratio is interpolated."""
        hertz, axis = 1e9 * frequency_ghz, self.frequency_hz
        slack = max(
            1e-12 * axis[-1], np.diff(axis).min() / 2 if self.unit == "dBm" and len(axis) > 1 else 0
        )
        if not axis[0] - slack <= hertz <= axis[-1] + slack:
            raise InputError(
                f"{self.source}: {frequency_ghz:.10g} GHz is outside the trace, which runs from "
                f"{axis[0] / 1e9:.10g} to {axis[-1] / 1e9:.10g} GHz."
            )
        place = round(float(np.interp(hertz, axis, np.arange(len(axis)))), 2)
        near = self.level_db[int(np.floor(place)) : int(np.ceil(place)) + 1]
        if not ((near > _BLANK) & (near < -_BLANK)).all():
            raise InputError(
                f"{self.source}: {self.name} holds no valid reading at {frequency_ghz:.10g} GHz."
            )
        return float(near.max() if self.unit == "dBm" else np.interp(hertz, axis, self.level_db))


def read_trace(path: StrPath, *, unit: str | None = None, trace: str | None = None) -> Trace:
    """Read an export. `unit` is for a file that names none; `trace` is a number from 1, or "S12".

    By default it is the forward transmission, or else the first trace that holds data.
    """
    if unit is not None and unit.lower() not in _LEVELS:
        raise InputError(f"{unit!r} is not a unit of level. {suggest(unit.lower(), _LEVELS)}")
    text = read_text(path)
    found = (
        _touchstone(text, Path(path), trace)
        if is_touchstone(Path(path))
        else _table(parse_sheet(text, str(path)), unit, trace)
    )
    order = np.argsort(found.frequency_hz, kind="stable")
    if (np.diff(found.frequency_hz[order]) == 0).any():
        raise InputError(
            f"{path}: a frequency appears twice. Export one sweep, with a span and with all digits."
        )
    return Trace(
        found.source, found.name, found.unit, found.frequency_hz[order], found.level_db[order]
    )


def read_cable_loss(path: StrPath) -> Trace:
    """A loss in dB against frequency: a table of it, or the cable's S21."""
    found = read_trace(path, unit="dB")
    if _S_PARAMETER.search(found.name.lower()):
        return Trace(found.source, "loss", "dB", found.frequency_hz, -found.level_db)
    if found.unit != "dB" or (found.level_db < 0).any():
        raise InputError(
            f"{path}: a loss is positive and in dB. If this is a gain, head its column 'S21 (dB)'."
        )
    return found


def _touchstone(text: str, path: Path, wanted: str | None) -> Trace:
    frequency_hz, s = parse_touchstone(text, path)
    ports = range(s.shape[1])
    names = {f"s{to + 1}{source + 1}": (to, source) for to in ports for source in ports}
    if (name := (wanted or "s21").lower()) not in names:
        raise InputError(f"{path}: holds no {name.upper()}. {suggest(name, names)}")
    return Trace(str(path), name.upper(), "dB", frequency_hz, to_db(power_of(s[:, *names[name]])))


def _table(sheet: Sheet, unit: str | None, wanted: str | None) -> Trace:
    head, body = _split(sheet)
    numeric = [
        i for i in range(1, len(body[0].cells)) if any(is_number(row.cell(i)) for row in body[:9])
    ]
    above = [row for row in head[-2:] if len(row.cells) > 1 and not any(map(is_number, row.cells))]
    titled = [row for row in above if _names_frequency(row.cell(0))]
    # A column is described by its headings, and on a Rigol by the cell to its right.
    titles = {
        i: (
            " ".join(
                [
                    *(row.cell(i) for row in titled),
                    *(c for c in [body[0].cell(i + 1)] if not is_number(c)),
                ]
            ).strip()
        )
        for i in (0, *numeric)
    }
    settings = [" ".join(row.cells).lower() for row in head]
    hertz = unit_in(titles[0], HERTZ) or unit_in(_setting(settings, r"x[ -]?(axis )?units?"), HERTZ)
    frequency = np.array([sheet.number(row, 0, "the frequency") for row in body])
    if hertz is None and frequency.max() < 1e5:
        raise InputError(
            f"{sheet.source}: the frequencies have no unit. Head their column 'Frequency (MHz)' or"
            " the like."
        )
    column, name = _column(sheet, body, {i: titles[i] for i in numeric}, wanted)
    stated = (titles[column], _setting(settings, r"y[ -]?(axis )?units?|trace data"), unit or "")
    found = next((w for words in stated for w in words_of(words) if w in _LEVELS), None)
    if linear := {"w", "v", "mw", "mv", "watt", "volt"} & {
        *words_of(stated[0]),
        *words_of(stated[1]),
    }:
        raise InputError(
            f"{sheet.source}: the levels are in {min(linear).upper()}. Export them in dBm."
        )
    # A Siglent and a tinySA write dBm without saying so.
    if found is None and (not head or any("machine module" in line for line in settings)):
        found = "dbm"
    if found is None:
        raise InputError(
            f"{sheet.source}: the file does not give the levels' unit. Say it with --unit, such as"
            " dBm or dBuV."
        )
    level = np.array([sheet.number(row, column, "the level") for row in body]) + _LEVELS[found]
    return Trace(
        sheet.source, name, "dB" if found == "db" else "dBm", frequency * (hertz or 1), level
    )


def _split(sheet: Sheet) -> tuple[list[Row], list[Row]]:
    """The rows above the first block of data, and that block."""
    rows = [
        _spread(row)
        for row in sheet.rows
        if not (len(row.cells) == 1 and row.cells[0].startswith("#"))
    ]
    first = next(
        (
            i
            for i, row in enumerate(rows)
            if is_number(row.cells[0]) and any(map(is_number, row.cells[1:]))
        ),
        None,
    )
    if first is None:
        raise InputError(
            f"{sheet.source}: no rows of frequency and level. It is not a trace in a known layout."
        )
    headings = (
        i for i in range(first) if rows[i].cells[1:] and not any(map(is_number, rows[i].cells))
    )
    if (title := max(headings, default=None)) is not None:
        named = [bool(cell) and _names_frequency(cell) for cell in rows[title].cells]
        if any(
            named
        ):  # data starts right here, so a damaged first row is an error and not a remark
            first = next(
                i for i in range(title + 1, first + 1) if any(map(is_number, rows[i].cells))
            )
            rows[title:] = [_in_front(row, named.index(True)) for row in rows[title:]]
    body = []
    for row in rows[first:]:
        if row.cells[0].lower().startswith(_END):
            break
        if len(row.cells) != len(rows[first].cells):
            raise sheet.error(
                row,
                f"{len(row.cells)} cells, where the first row of data has {len(rows[first].cells)}."
                " Check the decimal marks.",
            )
        body.append(row)
    head = rows[:first]
    if (
        head
        and _names_frequency(head[-1].cell(0))
        and 1 < len(head[-1].cells) < len(body[0].cells)
        and len(head) == 1
    ):
        raise sheet.error(body[0], "more cells than the header has. Check the decimal marks.")
    return head, body


def _in_front(row: Row, column: int) -> Row:
    cells = row.cells
    return Row.of(row.line, (*cells[column : column + 1], *cells[:column], *cells[column + 1 :]))


def _spread(row: Row) -> Row:
    """A tinySA puts further traces in the same cell, after spaces."""
    parts = row.cell(1).split()
    spread = (
        len(row.cells) == 2
        and len(parts) > 1
        and all("." in part and is_number(part) for part in parts)
    )
    return Row.of(row.line, (row.cells[0], *parts)) if spread else row


def _names_frequency(cell: str) -> bool:
    words = words_of(cell)
    return not words or words[0] in ("f", "freq", "frequency", "stimulus", *HERTZ)


def _setting(settings: list[str], key: str) -> str:
    return next((line[match.end() :] for line in settings if (match := re.match(key, line))), "")


def _column(
    sheet: Sheet, body: list[Row], titles: dict[int, str], wanted: str | None
) -> tuple[int, str]:
    s_columns = {
        f"s{m[1]}{m[2]}": i
        for i, t in titles.items()
        if (m := _S_PARAMETER.search(t.lower())) and "db" in words_of(t)
    }
    if any(_S_PARAMETER.search(title.lower()) for title in titles.values()):
        forward = sorted((n for n in s_columns if n[1] != n[2]), key=lambda n: (n[1] < n[2], n))
        if (name := (wanted or next(iter(forward), "s21")).lower()) not in s_columns:
            raise InputError(
                f"{sheet.source}: holds no {name.upper()} in dB. Export transmission as log"
                " magnitude."
            )
        return s_columns[name], name.upper()
    numbered = {str(number): index for number, index in enumerate(titles, 1)}
    filled = (
        n
        for n, index in numbered.items()
        if any(sheet.number(row, index, "the level") > _BLANK for row in body)
    )
    if (name := wanted or next(filled, "1")) not in numbered:
        raise InputError(f"{sheet.source}: has no trace {name!r}. {suggest(name, numbered)}")
    return numbered[name], f"trace {name}"

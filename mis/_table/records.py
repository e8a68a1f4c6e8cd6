"""Tables of named columns that may hold text: surveys, schedules, paths, and our own tables."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from functools import cached_property
from itertools import zip_longest

from mis._errors import InputError, excerpt, nearest
from mis._output import FORMULA_STARTS
from mis._table.asking import Key
from mis._table.blocks import Column, is_units_row, with_unit
from mis._table.headings import read_heading
from mis._table.sheet import SAMPLE_ROWS, Row, Sheet, read_sheet
from mis._table.stated import Stated, Wanted, ask_for_unit, stated_unit, users_word
from mis._table.units import UNITS, Unit, number_and_unit, unit_named
from mis._table.workbook import is_failed_cell
from mis._text import StrPath

_UNIT_COLUMNS = ("unit", "units")


@dataclass(frozen=True)
class Expected:
    """A column that a reader takes. Its key in the reader's table is its usual heading."""

    names: tuple[str, ...] = ()  # other headings, without units: "az"
    unit: str | None = None  # in which `Record.number` gives it; the file may state any of its kind
    assumed: bool = True  # whether the manual makes that the unit where the file states none
    wanted: Wanted | None = None  # if the user has a key for its unit


@dataclass(frozen=True)
class Table:
    """The records under a file's header."""

    sheet: Sheet
    titles: tuple[Row, ...]
    header: Row
    columns: Mapping[str, Column]  # by key, those of the fields that are there
    others: tuple[Column, ...]
    body: tuple[Row, ...]
    fields: Mapping[str, Expected]
    _stated: dict[str, Stated | None] = field(default_factory=dict)

    @cached_property
    def records(self) -> list["Record"]:
        """One for each row."""
        return [Record(self, row) for row in self.body]

    def wanted(self, key: str) -> Wanted:
        """The quantity in a field that has a unit."""
        own = self.fields[key]
        unit = UNITS[(own.unit or "").lower()]
        return own.wanted or Wanted(key, (unit.kind,), choices=(unit.symbol,))

    def unit_column(self, key: str) -> Column | None:
        """The column that gives a field's unit row by row, if there is one."""
        heading, kinds = self.columns[key].heading, self.wanted(key).kinds
        fitting = [
            column
            for column in self.others
            if set(column.heading.words) & set(_UNIT_COLUMNS)
            and set(column.heading.words) <= {*_UNIT_COLUMNS, *heading.words, *kinds, "of"}
            and any((u := unit_named(r.cell(column.index))) and u.kind in kinds for r in self.body)
        ]
        return max(fitting, key=lambda column: len(column.heading.words), default=None)

    def stated(self, key: str) -> Stated | None:
        """The unit that the user, the heading, a title or the file's name gives to a field."""
        if key not in self._stated:
            heading = self.columns[key].heading
            self._stated[key] = stated_unit(self.wanted(key), heading, self.sheet, self.titles)
        return self._stated[key]

    @cached_property
    def unit_columns(self) -> dict[str, Column]:
        """By key, the columns that give units row by row."""
        found = {key: self.unit_column(key) for key in self.columns if self.fields[key].unit}
        return {key: column for key, column in found.items() if column}

    def taken(self) -> dict[str, str]:
        """Which column and unit each field came from, and which rows were read."""
        lines = f"{len(self.body):,}, on lines {self.body[0].line} to {self.body[-1].line}"
        said = {key: f"{column}{self._unit_words(key)}" for key, column in self.columns.items()}
        return said | {"rows": lines}

    def left_out(self) -> tuple[str, ...]:
        """The columns and sheets that were not read."""
        unread = (c for c in self.others if c.heading.text and c not in self.unit_columns.values())
        return (*map(str, unread), *(f"sheet {name!r}" for name in self.sheet.other_sheets))

    def _unit_words(self, key: str) -> str:
        own = self.fields[key]
        if own.unit is None:
            return ""
        if not self.wanted(key).given:
            if key in self.unit_columns:
                return f", in the units of {self.unit_columns[key]}"
            if any(number_and_unit(r.cell(self.columns[key].index))[1] for r in self.body):
                return ", in the units in its cells"
        return f", {self.stated(key) or f'in {own.unit} (the default: the file states no unit)'}"


@dataclass(frozen=True, slots=True)
class Record:
    """A row under a header, read by its fields' keys."""

    table: Table
    row: Row

    @property
    def place(self) -> str:
        """The file and the line."""
        return f"{self.table.sheet.source}, line {self.row.line}"

    def text(self, key: str) -> str:
        """The cell's text; empty where the cell or the column is absent."""
        column = self.table.columns.get(key)
        text = self.row.cell(column.index) if column else ""
        if is_failed_cell(text):
            raise self.error(f"{key} holds {text}. Mend that cell.")
        guarded = text.startswith("'") and text[1:].startswith(FORMULA_STARTS)
        return text[1:] if guarded else text

    def number(self, key: str) -> float:
        """The cell as a finite number, in its field's unit."""
        symbol = self.table.fields[key].unit
        if symbol is None or not self.text(key):
            return self.table.sheet.parse(self.row, self.text(key), key)
        text, glued = number_and_unit(self.text(key))
        value = self.table.sheet.parse(self.row, text, key)
        unit, target = self._unit(key, glued), UNITS[symbol.lower()]
        if unit == target:
            return value
        if unit.kind != target.kind or unit.scale != target.scale:
            raise self.error(f"{key} is in {unit.symbol}, but must be in {symbol}. Convert it.")
        return (value * unit.factor + unit.offset - target.offset) / target.factor

    def error(self, message: str) -> InputError:
        """An error that names this record's file and line."""
        return self.table.sheet.error(self.row, message)

    def _unit(self, key: str, glued: Unit | None) -> Unit:
        table = self.table
        heading, wanted = table.columns[key].heading, table.wanted(key)
        own = glued
        if own is None and (column := table.unit_columns.get(key)):
            cell = self.row.cell(column.index)
            if (own := unit_named(cell)) is None and not wanted.given:
                raise self.error(f"{excerpt(cell)} in {column} is no unit for {key}. Give one.")
        if own:
            in_heading = heading.units_of(*wanted.kinds)
            if in_heading and own not in in_heading and not wanted.given:
                raise self.error(
                    f"{key} is in {own.symbol} here, but its heading is {heading.text!r}."
                    " Make the two agree."
                )
            is_first = self.row is table.body[0]  # one warning is enough
            by_file = Stated(own, f"line {self.row.line}") if is_first or not wanted.given else None
            return (users_word(wanted, by_file, table.sheet.source) or Stated(own, "")).unit
        if stated := table.stated(key):
            return stated.unit
        if heading.units:
            return heading.units[0]  # of another kind, which `number` refuses
        if not table.fields[key].assumed:
            raise ask_for_unit(wanted, heading, table.sheet.source)
        return UNITS[(table.fields[key].unit or "").lower()]


def column_key(heading: str) -> str:
    """A heading in the form of our keys: `Azimuth (deg)` is `azimuth_deg`."""
    return re.sub(r"[\W_]+", "_", heading.casefold().replace("\u00b0", " deg ")).strip("_")


def read_table(
    path: StrPath,
    fields: Mapping[str, Expected],
    required: Collection[str],
    *,
    strict: bool = False,
    sheet: str | int | None = None,
    sheet_key: Key | None = None,
) -> Table:
    """The records under a file's header, which may stand below a title and above a row of units.

    Lines that start with `#` and hold one cell are comments.

    Args:
        path: Delimited text or a workbook.
        fields: The columns that are read, by key.
        required: The keys of those that must be there.
        strict: Refuse a further column that looks like a misspelling of one that is absent.
        sheet: A workbook's sheet, by name or by number from 1.
        sheet_key: What the user sets `sheet` with.
    """
    names = _names(fields)

    def has_header(candidate: Sheet) -> bool:
        rows = candidate.rows[:SAMPLE_ROWS]
        keys = ({_key_of(cell, names, fields) for cell in row.cells[:200]} for row in rows)
        return any(found.issuperset(required) and found != {None} for found in keys)

    whole = read_sheet(path, sheet, sheet_key, has_header)
    if not whole.rows:
        raise InputError(f"{whole.source}: the table is empty.")
    header = max(
        whole.rows[:SAMPLE_ROWS],
        key=lambda row: len({_key_of(cell, names, fields) for cell in row.cells[:200]} - {None}),
    )
    body = [row for row in whole.rows if row.line > header.line and not _is_remark(row, header)]
    texts = list(header.cells)
    columns = _columns(whole, header, texts, names, fields, required)
    if body and _holds_units(body[0], columns, fields):
        units = zip_longest(texts, body.pop(0).cells[: len(texts)], fillvalue="")
        texts = [with_unit(text, unit) if unit_named(unit) else text for text, unit in units]
        columns = {key: Column(c.index, read_heading(texts[c.index])) for key, c in columns.items()}
    taken = {column.index for column in columns.values()}
    others = tuple(Column(i, read_heading(text)) for i, text in enumerate(texts) if i not in taken)
    if strict:
        _refuse_lookalikes(whole, header, others, fields.keys() - columns.keys())
    _check_body(whole, header, body)
    titles = tuple(row for row in whole.rows if row.line < header.line or _is_comment(row))
    return Table(whole, titles, header, columns, others, tuple(body), fields)


def _names(fields: Mapping[str, Expected]) -> dict[str, str]:
    """The key that each known heading stands for."""
    bare = {read_heading(key).name: key for key, own in fields.items() if own.unit}
    return bare | {name: key for key, own in fields.items() for name in (key, *own.names)}


def _key_of(text: str, names: Mapping[str, str], fields: Mapping[str, Expected]) -> str | None:
    if key := names.get(column_key(text[:500])):
        return key
    heading = read_heading(text)
    name = heading.name.removesuffix("_".join(["", *read_heading(heading.foreign_unit).words]))
    key = names.get(name)
    return key if key and fields[key].unit and not heading.parameters else None


def _is_comment(row: Row) -> bool:
    return row.width == 1 and row.joined.startswith("#")


def _is_remark(row: Row, header: Row) -> bool:
    return row.joined == header.joined or _is_comment(row)


def _holds_units(row: Row, columns: Mapping[str, Column], fields: Mapping[str, Expected]) -> bool:
    return is_units_row([row.cell(c.index) for key, c in columns.items() if fields[key].unit])


def _columns(
    sheet: Sheet,
    header: Row,
    texts: Sequence[str],
    names: Mapping[str, str],
    fields: Mapping[str, Expected],
    required: Collection[str],
) -> dict[str, Column]:
    found: dict[str, Column] = {}
    unknown = []
    for index, text in enumerate(texts):
        if (key := _key_of(text, names, fields)) is None:
            unknown.append(column_key(text))
        elif key not in found or column_key(text) == key != column_key(found[key].heading.text):
            found[key] = Column(index, read_heading(text))
        elif column_key(found[key].heading.text) != key or column_key(text) == key:
            raise sheet.error(
                header,
                f"two columns give {key}: {found[key].label!r} and {text!r}. Remove or rename one.",
            )
    for key in required:
        if key not in found:
            other = nearest(key, unknown[:200])
            near = f" Rename {other!r} if that is it." if other else ""
            raise sheet.error(
                header, f"no column {key!r}. The header needs: {', '.join(required)}.{near}"
            )
    return found


def _check_body(sheet: Sheet, header: Row, body: Sequence[Row]) -> None:
    if not body:
        raise sheet.error(header, "there are no rows below the header.")
    if body[-1].cell(0).casefold() in ("total", "totals", "sum"):
        raise sheet.error(body[-1], "this looks like a row of totals. Remove it, or move it up.")
    for row in body:
        if row.width > header.width:
            way = (
                f"Put quotes around text or decimals that hold {sheet.delimiter!r}."
                if sheet.delimiter
                else "Give each column a heading."
            )
            raise sheet.error(row, f"{row.width} cells under a header of {header.width}. {way}")


def _refuse_lookalikes(
    sheet: Sheet, header: Row, others: Sequence[Column], absent: Collection[str]
) -> None:
    for column in others[:200]:
        key = column_key(column.heading.text)
        for name in sorted(absent) if not set(column.heading.words) & set(_UNIT_COLUMNS) else ():
            if (
                key.split("_")[0] == name.split("_")[0]
                or SequenceMatcher(None, key[:99], name).ratio() > 0.8
            ):
                raise sheet.error(
                    header,
                    f"the column {column.label!r} would be ignored. If it is {name}, rename it and"
                    " check its unit.",
                )

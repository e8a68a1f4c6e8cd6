"""The unit of each cell of a field: its own, its row's, its column's, or the manual's."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from mis._errors import excerpt
from mis._table.blocks import Column
from mis._table.fields import MOST_COLUMNS, UNIT_WORDS
from mis._table.sheet import SAMPLE_ROWS, Row
from mis._table.stated import (
    Stated,
    Wanted,
    ask_for_unit,
    stated_unit,
    telling_names,
    units_in_prose,
    users_word,
)
from mis._table.units import Unit, number_and_unit, unit_named, words_of

if TYPE_CHECKING:
    from mis._table.records import Table

# "Rail yards", "Miles Hall" and "opening hours" state no unit.
_IN_PASSING = frozenset({"yd", "mi", "h", "min"})
_NAMES_A_SYSTEM = re.compile(r"(?i)\bimperial units|\bunits\s*[:=]\s*(?!metric|si\b)[^\W\d]+")


class FieldUnits:
    """What is stated of one field's unit."""

    def __init__(self, table: "Table", key: str) -> None:
        self._table, self._key, self._expected = table, key, table.fields[key]
        self._column, self._target = table.columns[key], table.fields[key].target
        self._wanted = self._expected.wanted or Wanted(
            key, (self._target.kind,), choices=(self._target.symbol,)
        )
        self._overruled: set[Unit] = set()

    def __str__(self) -> str:
        if not self._wanted.given:
            if self.unit_column:
                return f"in the units of {self.unit_column}"
            if self._in_cells:
                return "in the units in its cells"
        return str(
            self._stated or f"in {self._target.symbol} (the default: the file states no unit)"
        )

    def of(self, row: Row, in_cell: Unit | None) -> Unit:
        """The unit of a row's cell, which may itself end in one."""
        own, given = in_cell or self._in_row(row), self._wanted.given
        if own is None:
            return self._of_column
        if given and own.kind == given.kind:
            if own not in self._overruled:  # one warning is enough
                self._overruled.add(own)
                users_word(self._wanted, Stated(own, f"line {row.line}"), self._table.sheet.source)
            return given
        heading = self._column.heading
        if heading.units_of(own.kind) and own not in heading.units:
            raise self._table.sheet.error(
                row,
                f"{self._key} is in {own.symbol} here, but its heading is {heading.text!r}."
                " Make the two agree.",
            )
        return own

    @cached_property
    def unit_column(self) -> Column | None:
        """The column that gives the unit row by row, if there is one."""
        about = {*self._column.heading.words, *self._wanted.kinds, *words_of(self._wanted.name)}
        fitting = [
            column
            for column in self._unit_columns
            if set(column.heading.words) <= {*UNIT_WORDS, *about, "of", "measure"}
            and self._units_in(self._cells(column))
        ]
        # Of several that are all headed "unit", each belongs to the column before it.
        return max(
            fitting,
            key=lambda own: (len(own.heading.words), own.index == self._column.index + 1),
            default=None,
        )

    @cached_property
    def _unit_columns(self) -> list[Column]:
        others = self._table.others[:MOST_COLUMNS]
        return [column for column in others if UNIT_WORDS & set(column.heading.words)]

    def _in_row(self, row: Row) -> Unit | None:
        if self.unit_column is None:
            return None
        cell = row.cell(self.unit_column.index)
        if (unit := unit_named(cell)) is None and not self._wanted.given:
            if not cell and self._column.heading.units:
                return None
            cause = f"line {row.line} has {excerpt(cell)} in {self.unit_column}, which is no unit"
            raise self._ask(cause)
        return unit

    @cached_property
    def _in_cells(self) -> set[Unit]:
        cells = (row.cell(self._column.index) for row in self._table.body)
        return {unit for cell in cells if (unit := number_and_unit(cell)[1])}

    @cached_property
    def _stated(self) -> Stated | None:
        """By the user, the heading, a title or the file's name."""
        sheet, heading = self._table.sheet, self._column.heading
        titles = [row for row in self._table.titles[:200] if not self._is_in_passing(row.text)]
        names = tuple("" if self._is_in_passing(name) else name for name in sheet.names)
        return stated_unit(self._wanted, heading, replace(sheet, names=names), titles)

    def _is_in_passing(self, text: str) -> bool:
        introducing = {"in", *UNIT_WORDS, *self._column.heading.words}
        found = units_in_prose(text, self._wanted.kinds)
        is_set_off = any(map(unit_named, re.findall(r"[\[(][^][()]*[\])]", text[:2000])))
        return not is_set_off and all(
            unit.symbol in _IN_PASSING and introducing.isdisjoint(clause) for unit, clause in found
        )

    @cached_property
    def _of_column(self) -> Unit:
        heading = self._column.heading
        if heading.units and not heading.units_of(*self._wanted.kinds):
            return heading.units[0]  # of another kind, which is refused
        if self._stated:
            return self._stated.unit
        if doubt := next(self._doubts(), None):
            raise self._ask(f"{self._column} has no unit, and {doubt}")
        if not self._expected.assumed:
            raise self._ask()
        return self._target

    def _doubts(self) -> Iterator[str]:
        """Signs that a bare number is not in the manual's unit."""
        table, kind = self._table, self._target.kind
        if self._in_cells - {self._target}:
            yield "only some of its cells have one"
        for key, column in table.columns.items():
            if table.fields[key].unit and table.fields[key].target.kind == kind:
                beside = table.units[key].unit_column
                units = {*column.heading.units_of(kind), *table.units[key]._in_cells}
                units |= self._units_in(self._cells(beside)) if beside else set()
                if units - {self._target}:
                    yield f"{column} is not in {self._target.symbol}"
        for text in (*(row.text for row in table.titles[:200]), *telling_names(table.sheet)):
            named = {unit for unit, _ in units_in_prose(text, [kind]) if unit.symbol != "h"}
            system = _NAMES_A_SYSTEM.search(text) if kind == "length" else None
            if named - {self._target} or (system and not any(map(unit_named, words_of(system[0])))):
                yield f"the file says {excerpt(text)}"
        for column in table.others[:MOST_COLUMNS]:
            cells = self._cells(column)
            all_units = all(map(unit_named, cells))
            heads_units = kind == "length" and column in self._unit_columns and len(cells) == 1
            if self._units_in(cells) - {self._target} if all_units else heads_units:
                yield f"{column} holds {excerpt(cells[0])}"

    def _cells(self, column: Column) -> list[str]:
        """The different texts in a column's first rows."""
        cells = (row.cell(column.index) for row in self._table.body[:SAMPLE_ROWS])
        return list(dict.fromkeys(filter(None, cells)))

    def _units_in(self, cells: Sequence[str]) -> set[Unit]:
        return {unit for unit in map(unit_named, cells) if unit and unit.kind in self._wanted.kinds}

    def _ask(self, cause: str = "") -> Exception:
        return ask_for_unit(self._wanted, self._column.heading, self._table.sheet.source, cause)

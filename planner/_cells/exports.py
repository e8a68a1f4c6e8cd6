"""Field solvers' exports, each read into the same plain list of samples."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import permutations
from pathlib import Path

import numpy as np

from mis import InputError, LibraryOptions
from mis._errors import suggest
from mis._table.numbers import is_number
from mis._table.records import column_key
from mis._table.sheet import Row, Sheet, parse_sheet
from mis._text import read_text
from mis._units import HERTZ, MILLIMETRES, unit_in, words_of
from planner._cells.headings import Heading, Parameter, parameters_in, read_heading
from planner._touchstone import is_touchstone, parse_touchstone


@dataclass(frozen=True, slots=True)
class Sample:
    """One number about transmission: `quantity` is deg, rad, phase, db, mag, re or im."""

    parameters: Mapping[str, Parameter]
    frequency_ghz: float | None
    quantity: str
    value: float


def read_export(path: Path, options: LibraryOptions) -> list[Sample]:
    """The transmission in a Touchstone file, a CST text export, or a table."""
    text = read_text(path)
    if is_touchstone(path):
        return list(_touchstone(text, path))
    if re.search(r"^\s*#\s*parameters\s*=", text, re.IGNORECASE | re.MULTILINE):
        return list(_cst_blocks(text, path, options))
    return list(_table(parse_sheet(text, str(path)), {}, options))


def _touchstone(text: str, path: Path) -> Iterator[Sample]:
    frequency_hz, s = parse_touchstone(text, path)
    remarks = [line.strip()[1:] for line in text.split("\n") if line.strip().startswith("!")]
    parameters = parameters_in("\n".join(remarks))
    if not parameters:  # the size may be in the name, as in cell_2.5mm.s2p
        parameters = parameters_in(re.sub(r".*?(\d+(?:\.\d+)?[a-z]*)\D*$", r"size=\1", path.stem))
    pairs = list(permutations(_first_modes(remarks, s.shape[1], path), 2))
    # CST leaves zeros for the ports that it did not excite.
    to, source = max(reversed(pairs), key=lambda pair: bool(np.abs(s[:, pair[0], pair[1]]).any()))
    for hertz, value in zip(frequency_hz, s[:, to, source], strict=True):
        yield Sample(parameters, hertz / 1e9, "re", value.real)
        yield Sample(parameters, hertz / 1e9, "im", value.imag)


def _first_modes(remarks: list[str], ports: int, path: Path) -> list[int]:
    """The Touchstone ports that are the first mode on each side of the cell."""
    patterns = (
        r"touchstone port\s*(\d+)\s*=.*\b(zmin|zmax)\b.*mode\s*(\d+)",
        r"port\[(\d+)\]\s*=\s*(.+):(\d+)",
    )
    found = [
        m for r in remarks for p in patterns if (m := re.fullmatch(p, r.strip().lower()[:200]))
    ]
    sides = {match[2]: int(match[1]) - 1 for match in found if int(match[3]) == 1}
    if len(sides) == 2 and all(0 <= port < ports for port in sides.values()):
        return sorted(sides.values())
    if ports == 1 or len({match[2] for match in found}) == 1:
        raise InputError(
            f"{path}: has ports on one side only, so it holds reflection. Export transmission, S21."
        )
    if ports > 2:
        raise InputError(
            f"{path}: {ports} ports, and no map of which side each is on. Export a two-port file."
        )
    return [0, 1]


def _cst_blocks(text: str, path: Path, options: LibraryOptions) -> Iterator[Sample]:
    """A `#Parameters` line, a quoted heading and rows of numbers, again for each size."""
    blocks: list[tuple[dict[str, Parameter], list[Row]]] = []
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if re.match(r"#\s*parameters", line, re.IGNORECASE):
            blocks.append((parameters_in(line), []))
        elif blocks and (
            cells := re.findall(r'"([^"]*)"', line) if line.startswith("#") else line.split()
        ):
            blocks[-1][1].append(Row.of(number, cells))
    tables = [(parameters, Sheet(str(path), "\t", tuple(rows))) for parameters, rows in blocks]
    # An export may hold blocks of reflection beside those of transmission.
    wanted = [
        t
        for t in tables
        if t[1].rows and any(read_heading(c).transmits for c in t[1].rows[0].cells)
    ]
    for parameters, sheet in wanted or tables:
        yield from _table(sheet, parameters, options)


def _table(
    sheet: Sheet, fixed: Mapping[str, Parameter], options: LibraryOptions
) -> Iterator[Sample]:
    numeric = (
        i
        for i, row in enumerate(sheet.rows)
        if len(row.cells) > 1 and sum(map(is_number, row.cells)) > 1
    )
    if (first := next(numeric, None)) is None:
        raise InputError(
            f"{sheet.source}: no rows of numbers. A cell library needs a size and a phase for each"
            " cell."
        )
    above = [
        row for row in sheet.rows[:first] if len(row.cells) > 1 and not is_number(row.cells[0])
    ]
    header = above[-1] if above else None
    headings = _headings(sheet, header, len(sheet.rows[first].cells), options)
    for row in sheet.rows:
        remark = len(row.cells) == 1 and row.cells[0].startswith("#")
        if row.line >= (header.line + 1 if header else sheet.rows[first].line) and not remark:
            yield from _row(sheet, row, headings, fixed)


def _row(
    sheet: Sheet, row: Row, headings: list[Heading], fixed: Mapping[str, Parameter]
) -> Iterator[Sample]:
    if len(row.cells) > len(headings):
        raise sheet.error(
            row,
            f"{len(row.cells)} cells in a table of {len(headings)} columns. Check the decimal"
            " marks.",
        )
    parameters, frequency_ghz = dict(fixed), None
    for index, heading in enumerate(headings):
        if heading.role == "frequency":
            if (hertz := unit_in(heading.text, HERTZ)) is None:
                raise InputError(
                    f"{sheet.source}: the column {heading.text!r} has no unit. Name it 'Freq"
                    " [GHz]'."
                )
            frequency_ghz = sheet.number(row, index, heading.text) * hertz / 1e9
        elif heading.role == "parameter" and (is_number(row.cell(index)) or heading.is_length):
            unit = unit_in(" ".join(words_of(heading.text)[1:]), MILLIMETRES)
            parameters[heading.name] = Parameter(sheet.number(row, index, heading.text), unit)
    for index, heading in enumerate(headings):
        if heading.transmits:
            value = sheet.number(row, index, heading.text)
            yield Sample(
                parameters | heading.variation,
                heading.frequency_ghz or frequency_ghz,
                heading.role,
                value,
            )


def _headings(
    sheet: Sheet, header: Row | None, width: int, options: LibraryOptions
) -> list[Heading]:
    if header is None:
        if options.size_column is None or options.phase_column is None:
            raise InputError(
                f"{sheet.source}: {width} columns and no header. Say which is which with "
                "size_column and phase_column, counted from 1, and give size_unit."
            )
        headings = [Heading(f"column {number}", "unused") for number in range(1, width + 1)]
    else:
        headings = [read_heading(text) for text in header.cells]
    chosen = (
        (options.phase_column, ("deg", "rad", "phase")),
        (options.magnitude_column, ("db", "mag")),
    )
    for column, roles in chosen:
        if column is not None:
            index = _column(sheet, headings, column)
            role = headings[index].role if headings[index].role in roles else roles[-1]
            headings = [Heading(h.text, "unused") if h.role in roles else h for h in headings]
            headings[index] = Heading(headings[index].text, role)
    if str(options.size_column).isdigit():
        index = _column(sheet, headings, str(options.size_column))
        headings[index] = Heading(headings[index].text, "parameter", name=str(options.size_column))
    _check_transmission(sheet, headings)
    return headings


def _column(sheet: Sheet, headings: list[Heading], column: str | int) -> int:
    keys = [column_key(heading.text) for heading in headings]
    numbers = [str(number) for number in range(1, len(headings) + 1)]
    for names in (numbers, keys):
        if column_key(str(column)) in names:
            return names.index(column_key(str(column)))
    raise InputError(
        f"{sheet.source}: no column {column!r} among its {len(keys)}. {suggest(str(column), keys)}"
    )


def _check_transmission(sheet: Sheet, headings: list[Heading]) -> None:
    found = [heading for heading in headings if heading.transmits]
    if not found and any(heading.reflects for heading in headings):
        raise InputError(
            f"{sheet.source}: this holds reflection (S11), and the layers work in transmission. "
            "Export S21, from one side of the cell to the other."
        )
    if not found:
        raise InputError(f"{sheet.source}: no column of S21's phase. Name it with phase_column.")
    phases = [
        h
        for h in found
        if h.role in ("deg", "rad", "phase") and not (h.variation or h.frequency_ghz)
    ]
    if len(phases) > 1:
        raise InputError(
            f"{sheet.source}: several columns hold a phase"
            f" ({', '.join(repr(h.text) for h in phases[:8])}). Choose one with phase_column, and"
            " its magnitude with magnitude_column."
        )

"""Reading delimited text, however a person, a spreadsheet or an instrument saved it."""

import csv
import io
import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from functools import cached_property
from itertools import islice

from mis._errors import InputError, excerpt, nearest
from mis._limits import MAX_LINE_CHARS
from mis._output import FORMULA_STARTS
from mis._text import StrPath, read_text

# Commas come last because they also serve as decimal marks.
_DELIMITERS = (";", "\t", "|", ",")
_SAMPLE_ROWS = 2000
_DECLARED_DELIMITER = re.compile(r'\s*"?sep=(.)"?[^\S\n]*(?=\n)', re.IGNORECASE)
_NUMBER = re.compile(r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_MAY_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?", re.ASCII)
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u00a0\u202f\u2019", "--  '")


@dataclass(frozen=True, slots=True)
class Row:
    """A row that holds something: its line in the file, and its trimmed cells."""

    line: int
    cells: tuple[str, ...]

    def cell(self, index: int) -> str:
        """The cell's text; empty beyond the row's end."""
        return self.cells[index] if index < len(self.cells) else ""


@dataclass(frozen=True)
class Sheet:
    """All rows of a file, for readers that find their own way through a layout."""

    source: str
    delimiter: str
    rows: tuple[Row, ...]

    def error(self, row: Row, message: str) -> InputError:
        """An error that names this file and that row's line."""
        return InputError(f"{self.source}, line {row.line}: {message}")

    def number(self, row: Row, index: int, name: str) -> float:
        """A cell as a finite number; `name` is what an error calls it."""
        written = row.cell(index)
        text = written.translate(_TYPOGRAPHY)
        if _MAY_BE_THOUSANDS.fullmatch(text) and text[-4] not in self._decimal_marks:
            raise self.error(
                row,
                f"{name} is {written!r}, where {text[-4]!r} could mark decimals or thousands. "
                "Write it without a thousands separator, and use one decimal mark throughout.",
            )
        if not _NUMBER.fullmatch(text) and (grouped := _GROUPED.fullmatch(text)):
            text = text.replace(grouped[1], "")
        if not _NUMBER.fullmatch(text) or not math.isfinite(value := float(text.replace(",", "."))):
            found = excerpt(written) if written else "empty"
            raise self.error(row, f"{name} is {found}, but must be a finite number.")
        return value

    @cached_property
    def _decimal_marks(self) -> frozenset[str]:
        """The marks that the file's unambiguous numbers use; else the one its delimiter implies."""
        marks = {
            "," if "," in cell else "."
            for row in self.rows
            for cell in row.cells
            if ("," in cell or "." in cell)
            and _NUMBER.fullmatch(cell)
            and not _MAY_BE_THOUSANDS.fullmatch(cell)
        }
        if len(marks) == 2:
            return frozenset("." if self.delimiter == "," else "")
        return frozenset(marks or (".," if self.delimiter == ";" else "."))


@dataclass(frozen=True, slots=True)
class Record:
    """A row under a header, read by column name."""

    sheet: Sheet
    row: Row
    columns: Mapping[str, int]

    def text(self, column: str) -> str:
        """The cell's text; empty where the cell or the column is absent."""
        text = self.row.cell(self.columns[column]) if column in self.columns else ""
        guarded = text.startswith("'") and text[1:].startswith(FORMULA_STARTS)
        return text[1:] if guarded else text

    def number(self, column: str) -> float:
        """The cell as a finite number."""
        return self.sheet.number(self.row, self.columns.get(column, len(self.row.cells)), column)

    def error(self, message: str) -> InputError:
        """An error that names this record's file and line."""
        return self.sheet.error(self.row, message)


def is_number(text: str) -> bool:
    """Whether a cell is written as a number, in any of the styles that `Sheet.number` reads."""
    text = text.translate(_TYPOGRAPHY)
    return bool(_NUMBER.fullmatch(text) or _GROUPED.fullmatch(text))


def column_key(heading: str) -> str:
    """A heading in the form of our keys: `Azimuth (deg)` is `azimuth_deg`."""
    return re.sub(r"[\W_]+", "_", heading.casefold().replace("\u00b0", " deg ")).strip("_")


def read_sheet(path: StrPath) -> Sheet:
    """Every row of a delimited file that is not empty."""
    return parse_sheet(read_text(path), str(path))


def parse_sheet(text: str, source: str) -> Sheet:
    """Split text into rows at whichever delimiter it uses, or else at spaces."""
    if max(map(len, text.split("\n"))) > MAX_LINE_CHARS:
        raise InputError(f"{source}: a line is longer than {MAX_LINE_CHARS:,} characters.")
    if declared := _DECLARED_DELIMITER.match(text):
        text = "\n" * declared[0].count("\n") + text[declared.end() :]
    try:
        delimiter = declared[1] if declared else _find_delimiter(text)
        return Sheet(source, delimiter, tuple(_rows(text, delimiter)))
    except (csv.Error, ValueError) as error:
        raise InputError(f"{source}: not a table ({error}). Look for an unclosed quote.") from None


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    lines = io.StringIO(text)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    for raw in reader:
        cells = [cell.strip() for cell in raw]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield Row(line, tuple(cells))
        line = reader.line_num + 1


def _find_delimiter(text: str) -> str:
    shares = {}
    for delimiter in _DELIMITERS:
        sample = list(islice(_rows(text, delimiter), _SAMPLE_ROWS))
        split = sum(sum(map(bool, row.cells)) > 1 for row in sample)
        shares[delimiter] = split / max(len(sample), 1)
    for delimiter in _DELIMITERS:
        if shares[delimiter] > max(0.5, 0.6 * shares[","]):
            return delimiter
    spaced = [line.split() for line in text.split("\n", _SAMPLE_ROWS)[:-1]]
    numeric = sum(len(words) > 1 and is_number(words[-1]) for words in spaced)
    return " " if numeric > len(spaced) / 2 else max(shares, key=shares.__getitem__)


def read_table(
    path: StrPath,
    columns: Mapping[str, Sequence[str]],
    required: Collection[str],
    *,
    strict: bool = False,
) -> list[Record]:
    """The records under a file's header, which may stand below a title.

    `columns` maps each column that is read to its other accepted headings. Further columns
    are left alone; with `strict`, unless they look like a misspelling or another unit of a column
    that is absent. Lines that start with `#` and hold one cell are comments.
    """
    sheet = read_sheet(path)
    names = {other: name for name, others in columns.items() for other in (name, *others)}
    candidates = sheet.rows[:_SAMPLE_ROWS]
    if not candidates:
        raise InputError(f"{path}: the table is empty.")
    header = max(candidates, key=lambda row: len({column_key(c) for c in row.cells} & set(names)))
    found = _columns(sheet, header, names, required)
    if strict:
        _refuse_lookalikes(sheet, header, names, columns.keys() - found.keys())
    body = [row for row in sheet.rows if row.line > header.line and not _is_remark(row, header)]
    if not body:
        raise sheet.error(header, "there are no rows below the header.")
    if body[-1].cell(0).casefold() in ("total", "totals", "sum"):
        raise sheet.error(body[-1], "this looks like a row of totals. Remove it, or move it up.")
    for row in body:
        if len(row.cells) > len(header.cells):
            raise sheet.error(
                row,
                f"{len(row.cells)} cells under a header of {len(header.cells)}. "
                f"Put quotes around text or decimals that hold {sheet.delimiter!r}.",
            )
    return [Record(sheet, row, found) for row in body]


def _is_remark(row: Row, header: Row) -> bool:
    return row.cells == header.cells or (len(row.cells) == 1 and row.cells[0].startswith("#"))


def _columns(
    sheet: Sheet, header: Row, names: Mapping[str, str], required: Collection[str]
) -> dict[str, int]:
    found: dict[str, int] = {}
    keys = [column_key(cell) for cell in header.cells]
    for index, key in enumerate(keys):
        if key in names and found.setdefault(names[key], index) != index:
            raise sheet.error(header, f"two columns give {names[key]}. Remove or rename one.")
    for name in required:
        if name not in found:
            other = nearest(name, (key for key in keys if key not in names))
            near = f" Rename {other!r} if that is it." if other else ""
            raise sheet.error(
                header, f"no column {name!r}. The header needs: {', '.join(required)}.{near}"
            )
    return found


def _refuse_lookalikes(
    sheet: Sheet, header: Row, names: Collection[str], absent: Collection[str]
) -> None:
    for heading in header.cells:
        key = column_key(heading)
        for name in sorted(absent) if key not in names else ():
            if (
                key.split("_")[0] == name.split("_")[0]
                or SequenceMatcher(None, key[:99], name).ratio() > 0.8
            ):
                raise sheet.error(
                    header,
                    f"the column {heading!r} would be ignored. If it is {name}, rename it and check"
                    " its unit.",
                )

"""Workbooks as three other programs write them: openpyxl, xlwt and odfpy."""

import zipfile
from dataclasses import dataclass
from datetime import date, time, timedelta


@dataclass(frozen=True)
class Percent:
    """A number that the sheet shows in percent."""

    value: float


@dataclass(frozen=True)
class WithUnit:
    """A number whose format shows a unit after it."""

    value: float
    unit: str


@dataclass(frozen=True)
class Formula:
    """A formula that nothing has calculated."""

    text: str


DIVISION_BY_ZERO = "#DIV/0!"


def write_book(path, sheets, merged=(), hidden_rows=(), hidden_sheets=()):
    """Sheets of rows by name. Areas are (top, bottom, left, right), and like rows count from 0."""
    writer = {".xlsx": _xlsx, ".xls": _xls, ".ods": _ods}[path.suffix]
    writer(path, sheets, merged, hidden_rows, hidden_sheets)
    return path


def rewrite_part(path, name, change):
    """Put `change(bytes)` in place of a part of a zipped workbook."""
    with zipfile.ZipFile(path) as archive:
        parts = {each: archive.read(each) for each in archive.namelist()}
    parts[name] = change(parts.get(name, b""))
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for each, data in parts.items():
            archive.writestr(each, data)


def _filled(rows):
    for row, values in enumerate(rows):
        yield from ((row, column, each) for column, each in enumerate(values) if each is not None)


def _xlsx(path, sheets, merged, hidden_rows, hidden_sheets):
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden_sheets else "visible"
        for row, column, value in _filled(rows):
            cell = sheet.cell(row + 1, column + 1)
            if isinstance(value, Percent):
                cell.value, cell.number_format = value.value, "0.0%"
            elif isinstance(value, WithUnit):
                cell.value, cell.number_format = value.value, f'0.0" {value.unit}"'
            else:
                cell.value = f"={value.text}" if isinstance(value, Formula) else value
        for top, bottom, left, right in merged:
            sheet.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
        for row in hidden_rows:
            sheet.row_dimensions[row + 1].hidden = True
    book.save(path)


def _xls(path, sheets, merged, hidden_rows, hidden_sheets):
    import xlwt

    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name, cell_overwrite_ok=True)
        sheet.visibility = int(name in hidden_sheets)
        for area in merged:
            sheet.merge(*area)
        for row, column, value in _filled(rows):
            stored, code = _xls_cell(value)
            if value == DIVISION_BY_ZERO:
                sheet.row(row).set_cell_error(column, value)
            else:
                sheet.write(row, column, stored, xlwt.easyxf(num_format_str=code))
        for row in hidden_rows:
            sheet.row(row).hidden = True
    book.save(path)


def _xls_cell(value):
    """What is stored, and its number format."""
    import xlwt

    match value:
        case Percent(number):
            return number, "0.0%"
        case WithUnit(number, unit):
            return number, f'0.0" {unit}"'
        case Formula(text):
            return xlwt.Formula(text), "General"
        case timedelta():
            return value / timedelta(days=1), "[h]:mm"
        case time() | date():
            return value, "h:mm" if isinstance(value, time) else "d.m.yy h:mm"
        case _:
            return value, "General"


def _ods(path, sheets, merged, hidden_rows, hidden_sheets):
    from odf import opendocument, style, table

    book = opendocument.OpenDocumentSpreadsheet()
    hidden = style.Style(name="hidden", family="table")
    hidden.addElement(style.TableProperties(display="false"))
    book.automaticstyles.addElement(hidden)
    spans = {
        (top, left): (bottom - top + 1, right - left + 1) for top, bottom, left, right in merged
    }
    for name, rows in sheets.items():
        sheet = table.Table(name=name, **({"stylename": hidden} if name in hidden_sheets else {}))
        for row, values in enumerate(rows):
            line = table.TableRow(visibility="collapse" if row in hidden_rows else "visible")
            for column, value in enumerate(values or [None]):
                cell = _ods_cell(value)
                if span := spans.get((row, column)):
                    cell.setAttribute("numberrowsspanned", span[0])
                    cell.setAttribute("numbercolumnsspanned", span[1])
                line.addElement(cell)
            sheet.addElement(line)
        book.spreadsheet.addElement(sheet)
    book.save(str(path))


def _ods_cell(value):
    from odf.table import TableCell
    from odf.text import P

    match value:
        case None:
            return TableCell()
        case Formula(text):
            return TableCell(formula=f"of:={text}")
        case Percent(number):
            return TableCell(valuetype="percentage", value=number)
        case WithUnit(number, unit):
            cell = TableCell(valuetype="float", value=number)
            cell.addElement(P(text=f"{number:.1f} {unit}"))
            return cell
        case bool():
            return TableCell(valuetype="boolean", booleanvalue=str(value).lower())
        case int() | float():
            return TableCell(valuetype="float", value=value)
        case time():
            return TableCell(valuetype="time", timevalue=f"PT{value:%HH%MM%SS}")
        case timedelta():
            return TableCell(valuetype="time", timevalue=f"PT{value.total_seconds():.0f}S")
        case date():
            return TableCell(valuetype="date", datevalue=value.isoformat())
    formula = {"formula": "of:=1/0"} if value == DIVISION_BY_ZERO else {}
    cell = TableCell(valuetype="string", **formula)
    cell.addElement(P(text=value))
    return cell

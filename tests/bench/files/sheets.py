"""Workbooks whose cells have number formats, and whose rows and columns may be hidden."""

import io
from dataclasses import dataclass

import pytest


@dataclass(frozen=True)
class Shown:
    """A number under an Excel format code."""

    value: object
    code: str


def xlsx(rows, hidden_rows=(), hidden_columns="", merged=()):
    book = pytest.importorskip("openpyxl").Workbook()
    sheet = book.active
    for line, row in enumerate(rows, 1):
        for number, cell in enumerate(row, 1):
            if isinstance(cell, Shown):
                sheet.cell(line, number, cell.value).number_format = cell.code
            elif cell is not None:
                sheet.cell(line, number, cell)
    for line in hidden_rows:
        sheet.row_dimensions[line].hidden = True
    for letter in hidden_columns:
        sheet.column_dimensions[letter].hidden = True
    for cells in merged:
        sheet.merge_cells(cells)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def xls(rows, hidden_rows=(), hidden_columns=""):
    xlwt = pytest.importorskip("xlwt")
    book = xlwt.Workbook(style_compression=2)
    sheet = book.add_sheet("Sheet")
    for index, row in enumerate(rows):
        for at, cell in enumerate(row):
            if isinstance(cell, Shown):
                sheet.write(index, at, cell.value, xlwt.easyxf(num_format_str=cell.code))
            elif cell is not None:
                sheet.write(index, at, cell)
    for line in hidden_rows:
        sheet.row(line - 1).hidden = True
    for letter in hidden_columns:
        sheet.col(ord(letter) - ord("A")).hidden = True
    book.save(stream := io.BytesIO())
    return stream.getvalue()


FORMATS = [
    (Shown(2180.25, '0" µF"'), "2180.25 µF"),
    (Shown(2.125, r"0.00\ \m\F"), "2.1250 mF"),
    (Shown(52, '#,##0.0 "mΩ";[Red]-#,##0.0 "mΩ"'), "52 mΩ"),
    (Shown(-52, '0.0 "mΩ";[Red]-0.0 "mΩ"'), "-52 mΩ"),
    (Shown(10, 'General" days"'), "10 days"),
    (Shown(7, '"Day "0'), "Day 7"),
    (Shown(105, '0"°C"'), "105 °C"),
    (Shown(2000, '0"+"'), "2000+"),
    (Shown(2000, '0"*"'), "2000*"),
    (Shown(2000, '">"0'), ">2000"),
    (Shown(1500, '0.0," kHz"'), "1.5 kHz"),
    (Shown(2200, '[>=1000]0.0," mF";0" µF"'), "2.2 mF"),
    (Shown(470, '[>=1000]0.0," mF";0" µF"'), "470 µF"),
    (Shown(0, '"Failed";;"Running"'), "Running"),
    (Shown(0.2, "0.0%"), "20%"),
    (Shown(0.2, '0.0"%"'), "0.2%"),
    (Shown(250.5 / 24, "[h]:mm"), "250:30:00"),
    (Shown(45719.375, "dd.mm.yyyy hh:mm"), "2025-03-03 09:00:00"),
    (Shown(5, '0" pcs"'), 5.0),
    (Shown(1234.5678, "#,##0.0"), 1234.5678),
    (Shown(0.00047, "0.00E+00"), 0.00047),
    (Shown(-3, "0_);[Red](0)"), -3.0),
    (Shown(0, '0.0;-0.0;"-"'), 0.0),
    (Shown(12, '#,##0.00 "€"'), 12.0),
]
"""Each number, and the cell that it must give."""

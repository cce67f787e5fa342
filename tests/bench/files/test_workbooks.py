"""Workbooks give the cells that a user sees, and absurd ones are read or refused at once."""

import io
import random
import tracemalloc
import zipfile
from datetime import datetime, timedelta

import pytest

from bench.errors import InputError
from bench.files import limits
from bench.files.options import ReadOptions
from bench.files.source import Source
from tests.bench.files import makers as make
from tests.bench.files.makers import save

WHEN = datetime.fromisoformat("2025-03-03 09:00")
SEEN = [["unit", "C (µF)"], ["C1", 2200.5, "20%", str(WHEN), "250:30:00"]]
ODS = "urn:oasis:names:tc:opendocument:xmlns"


def xlsx():
    book, stream = pytest.importorskip("openpyxl").Workbook(), io.BytesIO()
    sheet = book.active
    sheet.append(SEEN[0])
    sheet.append(["C1", 2200.5, 0.2, WHEN, timedelta(hours=250.5)])
    sheet["C2"].number_format = "0.0%"
    sheet.merge_cells("A2:A4")
    book.create_sheet("old").sheet_state = "hidden"
    book.save(stream)
    return stream.getvalue()


def xls():
    xlwt = pytest.importorskip("xlwt")
    book, stream = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Sheet")
    for at, name in enumerate(SEEN[0]):
        sheet.write(0, at, name)
    sheet.write_merge(1, 3, 0, 0, "C1")
    cells = {"0.0": 2200.5, "0.0%": 0.2, "yyyy-mm-dd hh:mm": WHEN, "[h]:mm": 250.5 / 24}
    for at, (shown_as, value) in enumerate(cells.items(), 1):
        sheet.write(1, at, value, xlwt.easyxf(num_format_str=shown_as))
    book.add_sheet("old").visibility = 1
    book.save(stream)
    return stream.getvalue()


def ods(more=""):
    def cell(kind, rest, text=""):
        return f'<table:table-cell office:value-type="{kind}" {rest}>{text}</table:table-cell>'

    names = cell("string", "", "<text:p>unit</text:p>")
    names += cell("string", "", "<text:p>C<text:s/><text:span>(µF)</text:span></text:p>")
    values = cell("string", 'table:number-rows-spanned="3"', "<text:p>C1</text:p>")
    values += cell("float", 'office:value="2200.5"') + cell("percentage", 'office:value="0.2"')
    values += cell("date", 'office:date-value="2025-03-03T09:00:00"')
    values += cell("time", 'office:time-value="PT250H30M00S"')
    spaces = " ".join(f'xmlns:{n}="{ODS}:{n}:1.0"' for n in ("office", "style", "table", "text"))
    content = f"""<office:document-content {spaces}><office:automatic-styles>
        <style:style style:name="h" style:family="table">
        <style:table-properties table:display="false"/></style:style></office:automatic-styles>
        <office:body><office:spreadsheet><table:table table:name="Sheet"
        ><table:table-row>{names}</table:table-row><table:table-row>{values}</table:table-row
        >{more}</table:table><table:table table:name="old" table:style-name="h"></table:table>
        </office:spreadsheet></office:body></office:document-content>"""
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<a/>", "content.xml": content})


def zipped(parts):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return stream.getvalue()


def xlsx_with(rows="", after=""):
    with zipfile.ZipFile(io.BytesIO(make.workbook(data=[["a", 1]]))) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    name, end = "xl/worksheets/sheet1.xml", f"{rows}</sheetData>{after}".encode()
    return zipped(parts | {name: parts[name].replace(b"</sheetData>", end)})


def ods_rows(times, columns, value=""):
    cell = f'<table:table-cell table:number-columns-repeated="{columns}" {value}/>'
    return ods(f'<table:table-row table:number-rows-repeated="{times}">{cell}</table:table-row>')


@pytest.mark.parametrize("maker", [xlsx, xls, ods])
def test_each_kind_gives_the_cells_as_shown(maker):
    notes = []
    (grid,) = Source(save(maker()), ReadOptions(note=notes.append)).grids
    assert (grid.rows, grid.lines, grid.merged) == (SEEN, [1, 2], ((2, 4, 0),))
    assert "hidden sheets were left out: 'old'" in notes[0]


@pytest.mark.parametrize("maker", [xlsx, xls, ods])
def test_calamine_finds_the_same_values(maker):
    book = pytest.importorskip("python_calamine").load_workbook(io.BytesIO(maker()))
    names, values, *_ = book.get_sheet_by_index(0).to_python()
    (grid,) = Source(save(maker())).grids
    assert [names[:2], values[:2], str(values[3])] == [grid.rows[0], grid.rows[1][:2], SEEN[1][3]]


def styled(rows):
    return "".join(f'<row r="{r}"><c r="XFD{r}" s="0"/></row>' for r in range(2, rows))


ROOMY = {
    "styled empty cells": lambda: xlsx_with(styled(5000)),
    "a far cell": lambda: xlsx_with('<row r="1048576"><c r="GJH1048576"><v>1</v></c></row>'),
    "all merged": lambda: xlsx_with(
        "", '<mergeCells><mergeCell ref="C1:XFD1048576"/></mergeCells>'
    ),
    "a billion empty cells": lambda: ods_rows(1048576, 16384),
}


@pytest.mark.parametrize("case", ROOMY)
def test_empty_room_costs_nothing(case):
    source = Source(save(ROOMY[case]()))
    tracemalloc.start()
    try:
        (grid,) = source.grids
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert len(grid.rows) <= 2
    assert peak < 50e6


ONE = 'office:value-type="float" office:value="1"'
ABSURD = {
    "row 9: .* 5,000 columns": lambda: xlsx_with('<row r="9"><c r="XFD9"><v>1</v></c></row>'),
    "2,000,000 rows": lambda: xlsx_with('<row r="99999999999"><c><v>1</v></c></row>'),
    "2,000,000 cells": lambda: xlsx_with("<row>" + "<c/>" * 7 * limits.MOST_WORKBOOK_CELLS),
    "limit of 2,000,000 cells": lambda: ods_rows(10**9, 1000, ONE),
    "limit of 5,000 columns": lambda: ods_rows(1, 10**9, ONE),
}


@pytest.mark.parametrize("limit", ABSURD)
def test_absurd_workbooks_are_refused(limit):
    with pytest.raises(InputError, match=limit):
        _ = Source(save(ABSURD[limit]())).grids


def test_a_formula_that_was_never_worked_out_is_not_empty():
    (grid,) = Source(save(make.workbook(data=[["a", "=1+1"]]))).grids
    assert grid.rows == [["a", "=1+1"]]


@pytest.mark.parametrize("maker", [xlsx, xls, ods])
def test_damage_is_refused_or_harmless(maker):
    whole, chance, refused = maker(), random.Random(1), 0
    for _ in range(40):
        data = bytearray(whole)
        for at in chance.sample(range(8, len(data)), 12):
            data[at] = chance.randrange(256)
        try:
            assert Source(save(bytes(data))).grids
        except InputError:
            refused += 1
    assert refused

"""A workbook's number formats and hidden rows, and a text file's quotes and line ends."""

import pytest

from bench.errors import InputError
from bench.files import text
from bench.files.options import ReadOptions
from bench.files.source import Source
from tests.bench.files import sheets
from tests.bench.files.makers import save
from tests.bench.files.sheets import FORMATS, Shown
from tests.bench.files.test_workbooks import ONE, ods

MAKERS = pytest.mark.parametrize("maker", [sheets.xlsx, sheets.xls])
TABLE = [["unit", "old", "hours"], ["C1", 1, 0], ["C1", 2, 250], ["C1", 3, 500]]


def grid_of(content, **options):
    (grid,) = Source(save(content), ReadOptions(**options)).grids
    return grid


@MAKERS
def test_a_number_comes_with_what_its_format_says_of_it(maker):
    (row,) = grid_of(maker([[number for number, _ in FORMATS]])).rows
    assert row == [cell for _, cell in FORMATS]


def test_a_unit_that_the_heading_has_said_is_not_repeated():
    rows = [["C (µF)", "C (mF)"], [Shown(2200, '0" µF"'), Shown(2200, '0" µF"')]]
    assert grid_of(sheets.xlsx(rows)).rows[1] == [2200.0, "2200 µF"]


def test_an_ods_file_with_no_styles_is_read_by_the_text_that_it_shows():
    cell = f"<table:table-cell {ONE}><text:p>1,0 mF</text:p></table:table-cell>"
    assert grid_of(ods(f"<table:table-row>{cell}</table:table-row>")).rows[-1] == ["1 mF"]


@MAKERS
def test_hidden_rows_and_columns_stay_marked_until_the_user_has_said(maker):
    content = maker(TABLE, hidden_rows=[3, 9], hidden_columns="BH")
    grid = grid_of(content)
    assert (grid.rows, grid.hidden_lines, grid.hidden_columns) == (TABLE, {3}, {1})

    notes = []
    grid = grid_of(content, hidden="read", note=notes.append)
    assert (grid.rows, grid.hidden_lines, grid.hidden_columns) == (TABLE, set(), set())
    assert "hidden, and read: row 3; column 2" in notes[0]

    grid = grid_of(content, hidden="skip", note=notes.append)
    assert grid.rows == [["unit", "", "hours"], ["C1", "", 0], ["C1", "", 500]]
    assert grid.lines == [1, 2, 4]
    assert "hidden, and left out: row 3; column 2" in notes[1]


@pytest.mark.parametrize("how", ["collapse", "filter"])
def test_ods_rows_are_hidden_by_hand_or_by_a_filter(how):
    about = f'table:visibility="{how}" table:number-rows-repeated="2"'
    row = f"<table:table-row {about}><table:table-cell {ONE}/></table:table-row>"
    assert grid_of(ods(row)).hidden_lines == {3, 4}


def test_a_merged_name_outlasts_its_hidden_first_row():
    rows = [["unit", "hours"], ["C1", 0], [None, 250]]
    grid = grid_of(sheets.xlsx(rows, hidden_rows=[2], merged=["A2:A3"]), hidden="skip")
    assert grid.rows[1:] == [["C1", 250]]


def test_another_word_for_hidden_is_refused():
    with pytest.raises(InputError, match="--hidden: expected read or skip"):
        grid_of(sheets.xlsx(TABLE), hidden="show")


@pytest.mark.parametrize("gap", [",", ", ", ";", "\t", " "])
@pytest.mark.parametrize(
    ("written", "names"),
    [
        (["'f [Hz]'", "'Cs, series'", "'D'"], ["f [Hz]", "Cs, series", "D"]),
        (["'f'", "'Z'''", "'Z'''''"], ["f", "Z'", "Z''"]),
        (["'f'", "'Z' (Ohm)'", "'Z'' (Ohm)'"], None),
        (["f", "Z'", "Z''"], ["f", "Z'", "Z''"]),
        (['"f"', '"Z\'"', "\"'Z'\""], ["f", "Z'", "'Z'"]),
    ],
    ids=range(5),
)
def test_single_quotes_wrap_cells_and_primes_do_not(gap, written, names):
    if names is None and gap == " ":
        written = [name.replace(" ", "/") for name in written]
    rows = [written, ["20", "'470.5'", "'0.25'"], ["'50'", "'470.5'", "0.75"]]
    grid = grid_of("".join(gap.join(row) + "\n" for row in rows))
    expected = names or [name[1:-1] for name in written]
    assert grid.rows == [expected, ["20", "470.5", "0.25"], ["50", "470.5", "0.75"]]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_text_is_the_same_wherever_its_pieces_are_cut(monkeypatch, encoding, line_end):
    lines = ["C (µF)", "", "2200", ""]
    path = save(line_end.join(lines), encoding=encoding)
    for size in range(1, 9):
        monkeypatch.setattr(text, "MB", size)
        assert text.read_text(path) == "\n".join(lines)

"""Which rows of a file are a spectrum's points, and whether they line up under their names."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from bench.files.grids.grid import Grid, Row, check_spaced, cut_in_last_row, filled_width
from bench.files.instruments.cells import is_out_of_range, is_value, parts_of, uncommented
from bench.files.instruments.doubts import (
    ask_about_row,
    ask_about_row_under_headings,
    take_out_short_lines,
)
from bench.files.instruments.draft import Draft, with_rows_restored
from bench.files.layout.meanings import HEADER, REMARK, SUMMARY, VALUES
from bench.files.notation.numbers import Floats, as_text, is_missing, is_number
from bench.files.notation.vocabulary import is_summary
from bench.files.spectra._columns import FIX, lacking, recognise

_FEWEST_STEPS = 5
_GAMRY_TAGS = ("TABLE", "TOGGLE", "NOTES", "LABEL", "QUANT", "IQUANT")
_PART_OF_A_NUMBER = re.compile(r"[-+]|[-+]?\d[\d.,]*[eE][-+]?")
_COMMENTED, _COMMENT, _LABELLED, _END = "commented", "comment", "labelled", "end"


def sort_rows(draft: Draft) -> None:
    """Fills the draft's body, and sets the other rows aside. It asks about any in doubt."""
    start = draft.header[-1] + 1 if draft.header else 0
    kinds = _kinds(draft, start)
    draft.body = [index for index, kind in kinds.items() if kind == VALUES]
    draft.grid = with_rows_restored(draft.grid, [i for i in draft.rows if draft.rows[i] == VALUES])
    take_out_short_lines(draft, max(draft.meanings) + 1)
    if not draft.body:
        return
    for kind, why in ((_COMMENTED, "commented out"), (SUMMARY, "a summary")):
        draft.note_left_out([index for index in kinds if kinds[index] == kind], why)
    _ask_about_rows(draft, kinds)
    for index in range(draft.body[0], draft.body[-1]):
        if kinds[index] != VALUES:
            draft.rows.setdefault(index, kinds[index] if kinds[index] == HEADER else REMARK)


def _kinds(draft: Draft, start: int) -> dict[int, str]:
    """What each row below the header is. Another table may follow, until the header comes again."""
    grid = draft.grid
    header = [grid.rows[index] for index in draft.header]
    kinds = {}
    has_values = False
    is_closed = False
    for index in range(start, len(grid.rows)):
        row = grid.rows[index]
        if row in header[:1] or str(row[0]).startswith("ZCURVE"):
            is_closed = False
        elif row[1:2] == ["TABLE"] or (has_values and _closes_table(row)):
            is_closed = True
        if row in header:
            kinds[index] = HEADER
        else:
            kinds[index] = _END if is_closed else draft.rows.get(index) or _kind(draft, index)
        has_values = has_values or kinds[index] == VALUES
    return kinds


def _closes_table(row: Row) -> bool:
    """Gamry's next setting, or the end of VersaStudio's segment."""
    return (len(row) > 1 and row[1] in _GAMRY_TAGS) or str(row[0]).startswith("</")


def _kind(draft: Draft, index: int) -> str:
    grid = draft.grid
    row = grid.rows[index]
    if is_number(row[0]):
        return VALUES
    if (restored := uncommented(row, grid.delimiter)) is not None:
        return _COMMENTED if sum(map(is_value, restored[:12])) > 2 else _COMMENT
    if _starts_with_a_value(row) or _is_cut_in_first_number(grid, index):
        return VALUES
    values = sum(bool(parts_of(as_text(cell)).number) for cell in row[:12])
    if values < 3 and not (sum(map(is_value, row)) > 1 and _is_like_a_neighbour(grid, index)):
        return REMARK
    return _kind_by_label(draft, index)


def _starts_with_a_value(row: Row) -> bool:
    first = next(cell for cell in row if cell != "")
    if is_number(first) or is_missing(first):
        return any(is_number(cell) or cell == "" for cell in row) or any(map(is_value, row))
    if not (is_value(first) or is_out_of_range(first)):
        return False
    values = sum(map(is_value, row[:12]))  # alone, "105 C" is a remark
    return values > 1 or (values == 1 and any(map(is_out_of_range, row[1:])))


def _is_cut_in_first_number(grid: Grid, index: int) -> bool:
    text = "".join(map(str, grid.rows[index]))
    return index == len(grid.rows) - 1 and _PART_OF_A_NUMBER.fullmatch(text) is not None


def _is_like_a_neighbour(grid: Grid, index: int) -> bool:
    width = filled_width(grid.rows[index])
    neighbours = grid.rows[max(index - 1, 0) : index + 2]
    return any(filled_width(row) == width and sum(map(is_value, row)) > 2 for row in neighbours)


def _kind_by_label(draft: Draft, index: int) -> str:
    """For a row of numbers that starts with text: a unit's name, a slip, or a word such as Mean."""
    rows = draft.grid.rows
    at, label = next((at, as_text(cell)) for at, cell in enumerate(rows[index]) if cell != "")
    near = [row[at] for row in rows[max(index - 3, 0) : index + 4] if at < len(row)]
    if at in draft.meanings and re.search(r"\d", label) and not is_summary(label):
        return VALUES  # whose cell is asked about
    if is_summary(label) and (at in draft.meanings or near.count(label) == 1):
        return SUMMARY
    return _LABELLED if at in draft.meanings or sum(map(is_number, near)) > 2 else VALUES


def _ask_about_rows(draft: Draft, kinds: dict[int, str]) -> None:
    """Text may stand above the numbers, below them, and above a header that comes again."""
    is_title = True
    for index in reversed(kinds):
        kind = kinds[index]
        if kind in (VALUES, HEADER):
            is_title = kind == HEADER
        elif kind == _LABELLED:
            point = draft.row_answer(index, "It is a point", VALUES)
            ask_about_row(draft, index, f"{draft.quoted(index)} starts with a word.", point)
        elif kind == REMARK and index < draft.body[0]:
            ask_about_row_under_headings(draft, index, draft.meanings)
        elif kind == REMARK and not is_title:
            _ask_about_interruption(draft, index)
    draft.questions.sort(key=lambda question: question.place.line or 0)


def _ask_about_interruption(draft: Draft, index: int) -> None:
    names = [as_text(cell) for cell in draft.grid.rows[index]]
    if names[0].startswith("ZCURVE"):
        return
    if lacking(recognise(names)):
        ask_about_row(draft, index, f"{draft.quoted(index)} stands among the rows of numbers.")
    else:
        draft.ask(index, None, "a table with other columns starts here. Save each by itself.")


def ask_about_stray_ends(draft: Draft, hz: Floats) -> None:
    """A first or last row that is out of step with one sweep may be a result, or a row of factors.

    `hz` has the frequency of each row of the body.
    """
    steps = np.sign(np.diff(hz))
    if steps.size < _FEWEST_STEPS or not (steps[1:-1] == steps[1]).all():
        return
    starts_anew = hz[-1] == hz[0]  # a second sweep, of which the file holds one point
    for end in (0,) if starts_anew else (0, -1):
        index = draft.body[end]
        if steps[end] == -steps[1] != 0 and hz[end] > 0 and index not in draft.rows:
            point = draft.row_answer(index, "It is a point", VALUES)
            sentence = f"{draft.quoted(index)} is out of the order of the other frequencies."
            ask_about_row(draft, index, sentence, point)


def check_rows(grid: Grid, body: Sequence[int], needed: int, named: int | None) -> None:
    """A cell too many or too few shifts the others under the wrong names."""
    if grid.sheet is not None:
        return
    if cut_in_last_row(grid, body):
        raise grid.error(body[-1], "is cut short: the file ends in the middle of this row")
    usual = Counter(_numeric_width(grid.rows[index]) for index in body[:50]).most_common(1)[0][0]
    for index in body:
        row = grid.rows[index]
        if named and len(row) > named and any(map(is_number, row[named:])):
            cause = f"has {filled_width(row)} values under {named} column names"
            raise grid.error(index, f"{cause}. {FIX}")
        if len(row) < max(needed, usual):
            raise grid.error(index, f"is cut short: it has only {len(row)} cells")
    if named:
        check_spaced(grid, body[:1], named)


def _numeric_width(row: Row) -> int:
    return next((at for at in range(len(row), 0, -1) if is_number(row[at - 1])), 0)

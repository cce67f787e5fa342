"""Which rows of a file are a spectrum's points, and whether they line up under their names."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from bench.files.applying.instruments import uncommented
from bench.files.grids.grid import Grid, Row, check_spaced, cut_in_last_row, filled_width
from bench.files.guessing.doubts.instruments import ask_about_row_under_headings
from bench.files.guessing.instruments import COMMENT, COMMENTED_OUT, InstrumentDraft
from bench.files.layout.meanings import HEADER, REMARK, SUMMARY, VALUES
from bench.files.notation.cells import is_out_of_range, is_unmarked_number, parts_of
from bench.files.notation.numbers import Floats, as_text, is_missing, is_number
from bench.files.notation.vocabulary import is_summary
from bench.files.spectra._columns import FIX, lacking, recognise

_FEWEST_STEPS = 5
_GAMRY_TAGS = ("TABLE", "TOGGLE", "NOTES", "LABEL", "QUANT", "IQUANT")
_PART_OF_A_NUMBER = re.compile(r"[-+]|[-+]?\d[\d.,]*[eE][-+]?")
# Further kinds of row.
_LABELLED = "numbers after a word"
_END = "after the table's end"


def sort_rows(draft: InstrumentDraft) -> None:
    """Fills the draft's body, and sets the other rows aside. It asks about any in doubt."""
    kinds = _kinds(draft, draft.header[-1] + 1 if draft.header else 0)
    draft.sort_rows(kinds, max(draft.meanings) + 1)
    if draft.body:
        _ask_about_rows(draft, kinds)


def _kinds(draft: InstrumentDraft, start: int) -> dict[int, str]:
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


def _kind(draft: InstrumentDraft, index: int) -> str:
    grid = draft.grid
    row = grid.rows[index]
    if is_number(row[0]):
        return VALUES
    if (restored := uncommented(row, grid.delimiter)) is not None:
        return COMMENTED_OUT if sum(map(is_unmarked_number, restored[:12])) > 2 else COMMENT
    if _starts_with_a_value(row) or _is_cut_in_first_number(grid, index):
        return VALUES
    values = sum(bool(parts_of(as_text(cell)).number) for cell in row[:12])
    if values < 3 and not (
        sum(map(is_unmarked_number, row)) > 1 and _is_like_a_neighbour(grid, index)
    ):
        return REMARK
    return _kind_by_label(draft, index)


def _starts_with_a_value(row: Row) -> bool:
    first = next(cell for cell in row if cell != "")
    if is_number(first) or is_missing(first):
        return any(is_number(cell) or cell == "" for cell in row) or any(
            map(is_unmarked_number, row)
        )
    if not (is_unmarked_number(first) or is_out_of_range(first)):
        return False
    values = sum(map(is_unmarked_number, row[:12]))  # alone, "105 C" is a remark
    return values > 1 or (values == 1 and any(map(is_out_of_range, row[1:])))


def _is_cut_in_first_number(grid: Grid, index: int) -> bool:
    text = "".join(map(str, grid.rows[index]))
    return index == len(grid.rows) - 1 and _PART_OF_A_NUMBER.fullmatch(text) is not None


def _is_like_a_neighbour(grid: Grid, index: int) -> bool:
    width = filled_width(grid.rows[index])
    neighbours = grid.rows[max(index - 1, 0) : index + 2]
    return any(
        filled_width(row) == width and sum(map(is_unmarked_number, row)) > 2 for row in neighbours
    )


def _kind_by_label(draft: InstrumentDraft, index: int) -> str:
    """For a row of numbers that starts with text: a unit's name, a slip, or a word such as Mean."""
    rows = draft.grid.rows
    at, label = next((at, as_text(cell)) for at, cell in enumerate(rows[index]) if cell != "")
    near = [row[at] for row in rows[max(index - 3, 0) : index + 4] if at < len(row)]
    if at in draft.meanings and re.search(r"\d", label) and not is_summary(label):
        return VALUES  # whose cell is asked about
    if is_summary(label) and (at in draft.meanings or near.count(label) == 1):
        return SUMMARY
    return _LABELLED if at in draft.meanings or sum(map(is_number, near)) > 2 else VALUES


def _ask_about_rows(draft: InstrumentDraft, kinds: dict[int, str]) -> None:
    """Text may stand above the numbers, below them, and above a header that comes again."""
    is_title = True
    for index in reversed(kinds):
        kind = kinds[index]
        if kind in (VALUES, HEADER):
            is_title = kind == HEADER
        elif kind == _LABELLED:
            draft.ask_about_row(
                index, f"{draft.quoted(index)} starts with a word.", "It is a point"
            )
        elif kind == REMARK and index < draft.body[0]:
            ask_about_row_under_headings(draft, index, draft.meanings)
        elif kind == REMARK and not is_title:
            _ask_about_interruption(draft, index)
    draft.guess.questions.sort(key=lambda question: question.place.line or 0)


def _ask_about_interruption(draft: InstrumentDraft, index: int) -> None:
    names = [as_text(cell) for cell in draft.grid.rows[index]]
    if names[0].startswith("ZCURVE"):
        return
    if lacking(recognise(names)):
        draft.ask_about_row(index, f"{draft.quoted(index)} stands among the rows of numbers.")
    else:
        sentence = "a table with other columns starts here. Save each by itself."
        draft.guess.ask(draft.grid.question(index, None, sentence))


def ask_about_stray_ends(draft: InstrumentDraft, hz: Floats) -> None:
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
            sentence = f"{draft.quoted(index)} is out of the order of the other frequencies."
            draft.ask_about_row(index, sentence, "It is a point")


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

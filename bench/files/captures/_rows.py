"""Which rows of a capture's table are samples."""

import re

from bench.files.applying.instruments import uncommented
from bench.files.captures._finding import Top, is_sample
from bench.files.captures._names import COUNTER, TIME
from bench.files.grids.grid import Row, check_spaced, filled_width, too_many_cells
from bench.files.guessing.instruments import COMMENT, COMMENTED_OUT, InstrumentDraft
from bench.files.layout.meanings import HEADER, IGNORED, REMARK, SUMMARY, VALUES
from bench.files.notation.cells import is_out_of_range
from bench.files.notation.numbers import as_text, is_missing, is_number
from bench.files.notation.vocabulary import is_summary

_STARTS_A_NUMBER = re.compile(r"[-+.\d]")


def sort_rows(draft: InstrumentDraft, top: Top) -> None:
    """Fills the draft's body, and sets the other rows aside. It asks about any in doubt."""
    rows = draft.grid.rows
    below = range(top.start, len(rows))
    if top.setting_columns:  # then each row of samples may start with anything
        draft.take_body([index for index in below if draft.rows.get(index) != IGNORED])
        return
    header = [rows[index] for index in draft.header]
    delimiter = draft.grid.delimiter
    kinds = {i: draft.rows.get(i) or _kind(rows[i], header, delimiter) for i in below}
    named = filled_width(top.names)
    last_width = next((len(rows[i]) for i in reversed(below) if kinds[i] == VALUES), 0)
    draft.sort_rows(kinds, min(named, last_width))
    if draft.body:
        _ask_about_gaps(draft, kinds)
        _check_widths(draft, len(top.names))
        check_spaced(draft.grid, draft.body[:-1], named)


def _kind(row: Row, header: list[Row], delimiter: str) -> str:
    first = row[0] or next((cell for cell in row if cell != ""), 0.0)
    if not isinstance(first, str) or _STARTS_A_NUMBER.match(first):
        return HEADER if row in header else VALUES
    if row in header:
        return HEADER
    if (restored := uncommented(row, delimiter)) is not None:
        filled = [cell for cell in restored if cell != ""]
        return COMMENTED_OUT if filled and all(map(is_sample, filled[:2])) else COMMENT
    if not any(map(is_number, row)):
        return VALUES if is_sample(first) or is_out_of_range(first) else REMARK
    return SUMMARY if is_summary(as_text(first)) else VALUES


def _ask_about_gaps(draft: InstrumentDraft, kinds: dict[int, str]) -> None:
    """A row that is left out from among the samples would shift those after it."""
    for index in range(draft.body[0], draft.body[-1]):
        if kinds[index] == COMMENTED_OUT:
            sentence = f"{draft.quoted(index)} is commented out."
            draft.ask_about_row(index, sentence, "Read it as a sample")
        elif kinds[index] in (REMARK, SUMMARY):
            draft.ask_about_row(index, f"{draft.quoted(index)} stands among the samples.")


def ask_about_rows_without_time(draft: InstrumentDraft) -> None:
    """Numbers that follow a word, or no time at all, may be a result rather than a sample."""
    axes = draft.holding(TIME, COUNTER)
    if len(axes) != 1:
        return
    cells = draft.table.cells(axes[0])
    last_timed = next((row for row in reversed(range(len(cells))) if is_sample(cells[row])), 0)
    in_doubt = set()
    for row, cell in enumerate(cells):
        is_word = isinstance(cell, str) and cell[:1].isalpha() and not re.search(r"\d", cell)
        is_last = row > last_timed and is_missing(cell)
        if (is_word and not is_out_of_range(cell)) or is_last:
            in_doubt.add(draft.body[row])
    for index in sorted(in_doubt - draft.rows.keys()):
        if any(is_sample(cell) for cell in draft.grid.rows[index][axes[0] :]):
            draft.ask_about_row(index, f"{draft.quoted(index)} has no time.", "It is a sample")
            draft.rows[index] = REMARK
    draft.take_body([index for index in draft.body if draft.rows.get(index, VALUES) == VALUES])


def _check_widths(draft: InstrumentDraft, named: int) -> None:
    grid = draft.grid
    for index in draft.body if grid.sheet is None else ():
        if len(grid.rows[index]) > named and (found := filled_width(grid.rows[index])) > named:
            raise too_many_cells(grid, index, found, named)

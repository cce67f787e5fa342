"""Which rows of a capture's table are samples."""

import re

from bench.files.captures._finding import Top, is_sample
from bench.files.captures._names import COUNTER, TIME
from bench.files.grids.grid import Row, check_spaced, filled_width
from bench.files.instruments.cells import is_out_of_range, uncommented
from bench.files.instruments.doubts import ask_about_row, take_out_short_lines
from bench.files.instruments.draft import Draft, with_rows_restored
from bench.files.layout.meanings import HEADER, IGNORED, REMARK, SUMMARY, VALUES
from bench.files.notation.numbers import as_text, is_missing, is_number
from bench.files.notation.vocabulary import is_summary

_COMMENTED = "commented"
_COMMENT = "comment"
_STARTS_A_NUMBER = re.compile(r"[-+.\d]")


def sort_rows(draft: Draft, top: Top) -> None:
    """Fills the draft's body, and sets the other rows aside. It asks about any in doubt."""
    rows = draft.grid.rows
    if top.setting_columns:  # then each row of samples may start with anything
        draft.body = [i for i in range(top.start, len(rows)) if draft.rows.get(i) != IGNORED]
        return
    header = [rows[index] for index in draft.header]
    aside = {}
    for index in range(top.start, len(rows)):
        kind = draft.rows.get(index) or _kind(rows[index], header, draft.grid.delimiter)
        if kind == VALUES:
            draft.body.append(index)
        else:
            aside[index] = kind
    draft.grid = with_rows_restored(draft.grid, [i for i in draft.rows if draft.rows[i] == VALUES])
    named = filled_width(top.names)
    take_out_short_lines(draft, min(named, len(rows[draft.body[-1]])) if draft.body else 0)
    if draft.body:
        _set_aside(draft, aside)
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
        return _COMMENTED if filled and all(map(is_sample, filled[:2])) else _COMMENT
    if not any(map(is_number, row)):
        return VALUES if is_sample(first) or is_out_of_range(first) else REMARK
    return SUMMARY if is_summary(as_text(first)) else VALUES


def _set_aside(draft: Draft, aside: dict[int, str]) -> None:
    """A row that is left out from among the samples would shift those after it, so it is asked."""
    for index, kind in aside.items():
        if not draft.body[0] < index < draft.body[-1]:
            continue
        draft.rows.setdefault(index, HEADER if kind == HEADER else REMARK)
        if kind == _COMMENTED:
            sample = draft.row_answer(index, "Read it as a sample", VALUES)
            ask_about_row(draft, index, f"{draft.quoted(index)} is commented out.", sample)
        elif kind in (REMARK, SUMMARY):
            ask_about_row(draft, index, f"{draft.quoted(index)} stands among the samples.")
    for kind, why in ((_COMMENTED, "commented out"), (SUMMARY, "a summary")):
        draft.note_left_out([index for index in aside if aside[index] == kind], why)


def ask_about_rows_without_time(draft: Draft) -> None:
    """Numbers that follow a word, or no time at all, may be a result rather than a sample."""
    axes = draft.holding(TIME, COUNTER)
    if len(axes) != 1:
        return
    cells = draft.table().cells(axes[0])
    last_timed = next((row for row in reversed(range(len(cells))) if is_sample(cells[row])), 0)
    in_doubt = set()
    for row, cell in enumerate(cells):
        is_word = isinstance(cell, str) and cell[:1].isalpha() and not re.search(r"\d", cell)
        is_last = row > last_timed and is_missing(cell)
        if (is_word and not is_out_of_range(cell)) or is_last:
            in_doubt.add(draft.body[row])
    for index in sorted(in_doubt - draft.rows.keys()):
        if any(is_sample(cell) for cell in draft.grid.rows[index][axes[0] :]):
            sample = draft.row_answer(index, "It is a sample", VALUES)
            ask_about_row(draft, index, f"{draft.quoted(index)} has no time.", sample)
            draft.rows[index] = REMARK
    draft.body = [index for index in draft.body if draft.rows.get(index, VALUES) == VALUES]


def _check_widths(draft: Draft, named: int) -> None:
    grid = draft.grid
    for index in draft.body if grid.sheet is None else ():
        if len(grid.rows[index]) > named and (found := filled_width(grid.rows[index])) > named:
            cause = f"has {found} cells, but the header names {named}"
            if grid.delimiter == ",":
                cause += ". A decimal comma needs quotes, or semicolons between the cells."
            raise grid.error(index, cause)

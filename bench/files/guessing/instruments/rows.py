"""Sets aside the rows of an instrument's table that hold no values. `sort_rows` lists the steps.

The order of such a table's rows is part of what they say, so any text among them is asked about.
"""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import takewhile

from bench.files.finding.analyzers import closes_table
from bench.files.finding.rows import is_word, lone_number
from bench.files.grids.grid import Row, filled, filled_width
from bench.files.guessing.instruments.draft import InstrumentDraft
from bench.files.guessing.summaries import leading_labels, summaries_in, unusual_labels
from bench.files.layout.meanings import REMARK, SUMMARY, Meaning
from bench.files.notation.captures import is_sample
from bench.files.notation.cells import is_out_of_range, uncommented
from bench.files.notation.numbers import Cell
from bench.files.notation.spectra import names_a_spectrum
from bench.files.notation.vocabulary import is_summary

_MOST_SHORT_LINES = 3
_PART_OF_A_NUMBER = re.compile(r"[-+]|[-+]?\d[\d.,]*[eE][-+]?|\d[\d/.-]+ [\d:]*")


def sort_rows(draft: InstrumentDraft, needed: Sequence[int]) -> None:
    """Leaves in the table only the rows that may have a number in each `needed` column."""
    _set_summaries_aside(draft, min(needed))
    _set_worded_rows_aside(draft, needed)
    _set_short_lines_aside(draft, max(needed) + 1)
    _ask_about_text_rows(draft, needed)
    _ask_about_other_tables(draft)
    _note_left_out(draft, commented_out(draft), "commented out")
    _take_cut_row(draft)


def commented_out(draft: InstrumentDraft) -> list[int]:
    """The rows below the header that would hold values, but for a comment sign."""
    grid = draft.grid
    found = []
    for index in draft.rows_without_values(draft.block.top, len(grid.rows)):
        restored = filled(uncommented(grid.rows[index], grid.delimiter) or [])
        if restored and all(map(is_sample, restored[:2])):
            found.append(index)
    return found


def _set_summaries_aside(draft: InstrumentDraft, first_needed: int) -> None:
    """A column of names may call a whole sweep `Nominal`, but a summary has one row."""
    labels = leading_labels(draft.table, range(first_needed + 1))
    counts = {at: Counter(cells) for at, cells in labels.items()}

    def says_so(at: int, label: str) -> bool:
        return is_summary(label) and (at == first_needed or counts[at][label] == 1)

    found = summaries_in(draft.guess, draft.table, labels, says_so)
    _note_left_out(draft, [draft.body[row] for row in found], "a summary")
    draft.set_aside({draft.body[row]: summary.meaning for row, summary in found.items()})


def _set_worded_rows_aside(draft: InstrumentDraft, needed: Sequence[int]) -> None:
    """One that lacks a number is a remark. One with a word in place of a number is asked about."""
    table = draft.table
    numeric = {*needed, *(at for at, cell in enumerate(draft.middle_row) if is_sample(cell))}
    remarks = {}
    for at, labels in leading_labels(table, range(min(needed) + 1)).items():
        counts = Counter(labels)
        odd = {word for word in unusual_labels(labels) if at in numeric or counts[word] == 1}
        odd = set(filter(is_word, odd))
        for row in (row for row, label in enumerate(labels) if label in odd):
            if draft.guess.is_stated(table.place(row)):
                continue
            has_numbers = all(_stands_for_a_number(table.cell(row, n)) for n in needed if n != at)
            is_a_slip = re.search(r"\d", str(labels[row]))  # whose cell is asked about
            if has_numbers and (is_a_slip or at not in numeric):
                continue
            remarks[draft.body[row]] = Meaning(REMARK)
            if has_numbers:
                draft.ask_about_row(draft.body[row], "starts with a word.", "It holds values")
    draft.set_aside(remarks)


def _stands_for_a_number(cell: Cell) -> bool:
    return is_sample(cell) or (cell != "" and is_out_of_range(cell))


def _set_short_lines_aside(draft: InstrumentDraft, width: int) -> None:
    """Some programs put the number of points, or a setting or two, right below the headings."""
    rows = draft.grid.rows

    def is_short(index: int) -> bool:
        return len(rows[index]) < width and not draft.guess.is_stated(draft.grid.place(index))

    short = list(takewhile(is_short, draft.body[: _MOST_SHORT_LINES + 1]))
    if len(short) > min(_MOST_SHORT_LINES, len(draft.body) - 2):
        short = []
    for index in short:
        number = lone_number(rows[index])
        if number > 0 and number != 1 and math.log10(number).is_integer():
            draft.ask_about_row(index, "stands alone under the headings. Is it a multiplier?")
    counts = [i for i in draft.block.remarks if i < draft.body[0] and lone_number(rows[i])]
    _note_left_out(draft, [*counts, *short], "too short to hold values")
    draft.set_aside(dict.fromkeys([*counts, *short], Meaning(REMARK)))


def _ask_about_text_rows(draft: InstrumentDraft, needed: Sequence[int]) -> None:
    """Text may stand below the values, and above the header each time that it comes."""
    grid = draft.grid
    header = [grid.rows[index] for index in draft.block.header.rows]
    start = max(draft.block.header.rows, default=draft.body[0] - 1) + 1
    titles: set[int] = set()
    in_doubt = []
    for index in reversed(draft.rows_without_values(start, draft.body[-1])):
        row = grid.rows[index]
        is_a_summary = index in draft.aside and draft.aside[index].holds == SUMMARY
        if row in header or index + 1 in titles:
            titles.add(index)
        elif not (is_a_summary or uncommented(row, grid.delimiter)):
            in_doubt.append(index)
    for index in reversed(in_doubt):
        if index > draft.body[0]:
            draft.ask_about_row(index, "stands among the rows of numbers.")
        elif _has_words(grid.rows[index], needed):
            doubt = "stands under the headings, and is not understood."
            draft.ask_about_row(index, f"{doubt} If it gives a unit, put that in the heading.")


def _has_words(row: Row, columns: Iterable[int]) -> bool:
    """A remark in the first column alone is about no column."""
    cells = (row[at] for at in columns if at < len(row) and filled_width(row) > 1)
    return any(is_word(cell) and re.search(r"\w", str(cell)) for cell in cells)


def _ask_about_other_tables(draft: InstrumentDraft) -> None:
    """One with rows as wide may be the rest of this one, unless an instrument's tag parts them."""
    rows = draft.grid.rows
    first = draft.block.top
    last = draft.body[-1]
    for other in draft.guess.sheets[draft.grid.sheet]:
        start = other.body[0]
        end = other.body[-1]
        if first <= start <= last:
            continue
        is_as_wide = filled_width(rows[end]) == filled_width(rows[last])
        is_alike = is_as_wide and is_sample(filled(rows[end])[0])
        is_parted = is_alike and any(map(closes_table, rows[end:first] or rows[last:start]))
        if (is_alike and not is_parted) or names_a_spectrum(other.header.names):
            doubt = "starts a table with other columns. Save each table by itself."
            draft.ask_about_row(other.top, doubt)


def _take_cut_row(draft: InstrumentDraft) -> None:
    """A file may end inside a row's first number, which then looks like a remark."""
    last = len(draft.grid.rows) - 1
    if draft.body[-1] == last - 1 and _PART_OF_A_NUMBER.fullmatch(draft.grid.text(last)):
        draft.take_body([*draft.body, last])
        draft.aside.pop(last, None)


def _note_left_out(draft: InstrumentDraft, indexes: Sequence[int], why: str) -> None:
    if indexes:
        draft.table.note(f"left out, as {why}: {draft.grid.places(indexes)}")

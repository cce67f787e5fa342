"""Asks about the rows of a table of lives that may be no units, and the text that may be one."""

import math
import re
from collections.abc import Iterator, Sequence
from statistics import fmean

from bench.files.applying.table import Table
from bench.files.grids.grid import filled
from bench.files.guessing.doubts.rows import ask_if_a_unit, name_pattern, unlike_those_above
from bench.files.guessing.lives.draft import OUTCOMES, TIMES, LivesDraft
from bench.files.layout import Place, TableLayout
from bench.files.layout.meanings import IGNORED, LIFE, NAME, VALUES
from bench.files.notation.cells import COMMENT_SIGN
from bench.files.notation.numbers import as_text, is_number
from bench.files.notation.outcomes import outcome_in
from bench.files.notation.times import clock_hours, is_moment
from bench.files.notation.vocabulary import is_result, mentions_a_result

_PERCENTILE = re.compile(r"[BL](?:1|5|10|50|63|90)|R2")
_SO_MANY = re.compile(r"\d[\d.,]*\D{0,4}[x×*(] ?\d[\d.,]*\D{0,8}")  # as in 2000 x3
_HOURS_A_DAY = 24
_LAST_ROWS = 20  # among which results are looked for
_FEWEST_SUMMED = 4  # different lives, for a match with their mean to be no mere chance


def ask_about_rows(draft: LivesDraft, tables: Sequence[TableLayout]) -> None:
    """Asks about each row of values that may be no unit's, and each row of text that may be one."""
    doubts = [*_short_first_row(draft.table), *_rows_after_results(draft.table, tables[-1])]
    for at in draft.holding(NAME):
        names = draft.texts(at)
        if len(set(names) - {""}) > len(names) / 2:
            doubts += [(row, "is unlike those above it") for row in unlike_those_above(names)]
            doubts += _percentiles(names)
    doubts += _results_labelled_after(draft.table)
    doubts += _unlabelled_statistic(draft)
    doubts += _stamps_below_numbers(draft)
    for row, doubt in doubts:
        ask_if_a_unit(draft.guess, draft.table, row, doubt)
    for own in tables:
        _ask_about_unread_units(draft, own)


def _rows_after_results(table: Table, own: TableLayout) -> Iterator[tuple[int, str]]:
    """Below a result, or below a title such as `Weibull fit`, numbers may be more results."""
    results = [
        row.line
        for row in own.rows
        if row.line > own.first_line and mentions_a_result(row.meaning.capacitor or row.text)
    ]
    for row in range(max(len(table) - _LAST_ROWS, 0), len(table)) if results else ():
        if table.place(row).sheet == own.sheet and table.line(row) > results[0]:
            yield row, "is below a result"


def _results_labelled_after(table: Table) -> Iterator[tuple[int, str]]:
    """`2.1, Beta` is a result, but `1200, expected` may be a life with a remark."""
    for row in range(max(len(table) - _LAST_ROWS, 2), len(table)):
        cells = filled(table.grid.rows[table.body[row]])
        if len(cells) == 2 and is_number(cells[0]) and is_result(as_text(cells[1])):
            yield row, "may be a result, and no unit"


def _percentiles(names: list[str]) -> Iterator[tuple[int, str]]:
    """Below C1 to C7, B10 is more likely a percentile than a unit."""
    initials = {name[:1] for name in names if not _PERCENTILE.fullmatch(name)}
    for row in range(max(len(names) - _LAST_ROWS, 2), len(names)):
        if _PERCENTILE.fullmatch(names[row]) and names[row][0] not in initials:
            yield row, "may be a result, and no unit"


def _unlabelled_statistic(draft: LivesDraft) -> Iterator[tuple[int, str]]:
    """A last row with nothing but a time may be a spreadsheet's mean or sum of those above it."""
    last = len(draft.table) - 1
    for at in draft.holding(LIFE):
        lives = draft.numbers(at)
        cell = draft.texts(at)[last]
        is_alone = is_number(cell) and draft.table.text(last) == cell
        if not is_alone or len(set(lives[:-1])) < _FEWEST_SUMMED:
            continue
        for name, statistic in (("mean", fmean), ("sum", math.fsum)):
            if abs(lives[-1] - statistic(lives[:-1])) <= min(0.5, lives[-1] / 1000):  # as rounded
                yield last, f"is the {name} of those above it"


def _stamps_below_numbers(draft: LivesDraft) -> Iterator[tuple[int, str]]:
    """In a closing row such as `Finished, 09:40`, the time of day is no life."""
    for at in draft.holding(LIFE):
        *above, last = draft.texts(at)
        is_stamp = is_moment(last) or (clock_hours(last) or math.inf) < _HOURS_A_DAY
        times = [text for text in above if text]
        if is_stamp and len(times) > 1 and all(map(is_number, times)):
            yield len(above), "has a date or a time of day, where those above it have numbers"


def _short_first_row(table: Table) -> Iterator[tuple[int, str]]:
    """A lone number under the headings may be a count or a setting."""
    widths = [len(table.text(row).split()) for row in range(min(len(table), _LAST_ROWS))]
    if len(widths) > 2 and widths[0] == 1 < min(widths[1:]):
        yield 0, "is shorter than the others"


def _ask_about_unread_units(draft: LivesDraft, own: TableLayout) -> None:
    """A row with no number in it may still be a unit's."""
    grid = draft.guess.grids[own.sheet]
    cells = dict(zip(grid.lines, grid.rows, strict=True))
    for row in own.text_rows:
        if row.line > own.header[-1] and _is_like_a_unit(draft, [*map(as_text, cells[row.line])]):
            place = Place(own.sheet, row.line)
            draft.guess.ask_about_row(
                place,
                f"the row {row.text[:40]!r} is like a unit's, but has no plain time.",
                place.answer("It is a remark", IGNORED),
                place.answer("It is a unit", VALUES),
            )


def _is_like_a_unit(draft: LivesDraft, texts: list[str]) -> bool:
    own = dict(enumerate(texts))
    if COMMENT_SIGN.match(texts[0]):
        return False
    if any(outcome_in(own.get(at, "")) for at in draft.holding(*OUTCOMES) if at):
        return True
    times = [own[at] for at in draft.holding(*TIMES) if own.get(at)]
    if not times:
        return False
    for at in draft.holding(NAME):
        return name_pattern(own.get(at, "")) in map(name_pattern, draft.texts(at)[:5])
    return bool(re.fullmatch(r"(?i)(?:[sfc]|susp\w*|cens\w*)\W{0,2}\d[\d.,]+", times[0])) or bool(
        _SO_MANY.fullmatch(times[0])
    )

"""Guesses the layout of a table that holds a capture. `guess_table` lists the steps."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from bench.errors import suggest
from bench.files.applying.instruments import Typed, with_bare_numbers
from bench.files.applying.table import Table
from bench.files.captures import _names
from bench.files.captures._applying import CaptureTable, numeric_columns, typed_scale
from bench.files.captures._finding import Top, find_top
from bench.files.captures._names import CHANNEL, COUNTER, SETTING, TIME, seconds_in, time_unit_of
from bench.files.captures._rows import ask_about_rows_without_time, sort_rows
from bench.files.grids.grid import Grid, cut_in_last_row
from bench.files.guessing.doubts.headings import ask_about_heading
from bench.files.guessing.doubts.instruments import (
    ask_about_bare_cell,
    ask_about_row_under_headings,
    ask_about_surroundings,
    ask_about_typed_marks,
    ask_about_typed_units,
    ask_about_unit,
)
from bench.files.guessing.doubts.rows import ask_about_hidden
from bench.files.guessing.instruments import InstrumentDraft, choose_sheet
from bench.files.layout import Meaning
from bench.files.layout.meanings import IGNORED, OTHER, REMARK
from bench.files.notation.cells import is_unmarked_number
from bench.files.notation.headings import multiplier_in
from bench.files.notation.numbers import Floats
from bench.files.notation.units import PREFIXES, is_unit, scale_of
from bench.files.options import ReadOptions

_FEWEST_TO_JUDGE = 20  # rows, to know a column by its values alone
_HOLDINGS = (TIME, COUNTER, CHANNEL, SETTING, IGNORED, OTHER, REMARK)
# A word that follows no number, an A in brackets, or the end of C1mV.
_MAY_BE_A_UNIT = re.compile(r"(?<![^\W_])(?<!\d )[^\W\d_]{2,}|(?<=[(\[])A(?=[)\]])|(?<=[A-Z]\d)mV$")
_SCALED = re.compile(r"V\W{0,3}[/÷] ?\d|\b[Ss]caled\b")
_UNITS = {TIME: ("s", "ms", "us", "ns", "min"), CHANNEL: ("V", "mV", "A", "mA")}


def guess_table(grids: Sequence[Grid], options: ReadOptions) -> CaptureTable:
    """The table's layout, in which whatever is unexplained is a question.

    A table that no answer would make readable raises InputError.
    """
    grid = choose_sheet(grids, lambda each: find_top(each) is not None)
    draft = InstrumentDraft(grid, options)
    top = find_top(grid, draft.guess.stated.header(grid))
    if top is not None:
        draft.take_header(top.header, top.headings)
        sort_rows(draft, top)
    if top is None or not draft.body:
        cause = "found no row of channel names with numbers below it"
        raise grid.error(None, f"{cause}. Add one, such as: time (s),C1 (V)")
    _name_columns(draft, top)
    ask_about_rows_without_time(draft)
    _check_cells(draft)
    _check_headings(draft, top)
    ask_about_hidden(draft, sorted(set(draft.holding(TIME, COUNTER, CHANNEL)) - draft.settled))
    return CaptureTable(grid, draft.layout("capture"), top.settings)


def _name_columns(draft: InstrumentDraft, top: Top) -> None:
    """The columns that the samples are recorded against, and then the channels."""
    _check_stated_columns(draft)
    table = draft.table
    draft.meanings = dict.fromkeys(top.setting_columns, Meaning(SETTING)) | draft.stated_columns
    free = [at for at in range(len(top.names)) if at not in draft.meanings]
    numeric = [at for at in free if any(map(is_unmarked_number, table.cells(at)))]
    times = [] if draft.holding(TIME, COUNTER) else _time_columns(draft, top, free)
    first = min([*numeric, *draft.holding(TIME, COUNTER, CHANNEL)], default=0)
    counters = [
        at
        for at in numeric
        if at not in times and _is_axis(draft, top, at, is_first=at == first and len(numeric) > 1)
    ]
    if not draft.holding(TIME, COUNTER):
        draft.meanings |= {at: _axis_meaning(draft, top, at) for at in times or counters[:1]}
    for at in numeric:
        name = top.names[at]
        is_another_time = seconds_in(time_unit_of(name, top.units[at]) or "")
        if name and not (at in times or at in counters or is_another_time):
            draft.meanings[at] = Meaning(CHANNEL, unit=top.units[at], capacitor=name)


def _check_stated_columns(draft: InstrumentDraft) -> None:
    for meaning in draft.stated_columns.values():
        if meaning.holds not in _HOLDINGS:
            hint = suggest(meaning.holds, _HOLDINGS)
            raise draft.grid.error(None, f"no capture has a column of {meaning.key!r}. {hint}")


def _time_columns(draft: InstrumentDraft, top: Top, free: Sequence[int]) -> list[int]:
    """Each channel may have its own, under the same heading."""
    names = [name if at in free else "" for at, name in enumerate(top.names)]
    if wanted := draft.options.time_column:
        table = Table(draft.grid, names, draft.body, draft.options)
        time: int | None = names.index(table.column(_names.name_and_unit(wanted)[0]))
    else:
        units = [unit if at in free else "" for at, unit in enumerate(top.units)]
        time = _names.time_column(names, units)
    if time is None:
        return []
    return [at for at in free if (names[at], top.units[at]) == (names[time], top.units[time])]


def _is_axis(draft: InstrumentDraft, top: Top, at: int, *, is_first: bool) -> bool:
    """By its name or, under any name, because no signal rises so evenly."""
    name = top.names[at]
    if _names.is_counter_name(name, top.units[at]):
        return True
    if _names.is_x_name(name):
        return is_first or _is_count(_numbers(draft, at))
    if not is_first or _names.is_voltage(name, top.units[at]) or _names.is_voltage(name, ""):
        return False
    if name and len(draft.body) < _FEWEST_TO_JUDGE:
        return False
    values = _numbers(draft, at)
    return _is_count(values) or _is_even(values)


def _axis_meaning(draft: InstrumentDraft, top: Top, at: int) -> Meaning:
    """Time, or a count of the samples, which needs a rate."""
    options = draft.options
    own_unit = time_unit_of(top.names[at], top.units[at])
    unit = options.time_unit or own_unit or top.units[at] or top.settings.x_unit
    time = Meaning(TIME, unit=unit)
    if own_unit or not numeric_columns(draft.grid, draft.body, {at: time}):
        return time
    values = _numbers(draft, at)
    values = values[~np.isnan(values)]
    is_called_time = own_unit is not None or options.time_column or options.time_unit
    counts_stated_intervals = top.settings.interval_s and _is_count(values)
    if counts_stated_intervals or not (is_called_time or (values % 1).any()):
        return Meaning(COUNTER, unit=top.units[at])
    return time


def _whole_rows(draft: InstrumentDraft) -> list[int]:
    """Without a last row in the middle of which the file stops."""
    return draft.body[:-1] if cut_in_last_row(draft.grid, draft.body) else draft.body


def _numbers(draft: InstrumentDraft, at: int) -> Floats:
    body = _whole_rows(draft)
    bare, _ = with_bare_numbers(draft.grid, body, [at], draft.guess.marks)
    return Table(bare, draft.headings, body, draft.options).numbers(at, required=False)


def _is_count(values: Floats) -> bool:
    """Whole numbers that rise, mostly by one."""
    steps = np.diff(values)
    is_rising = steps.size > 0 and (steps > 0).all() and np.median(steps) == 1
    return bool(is_rising and (values == values.round()).all())


def _is_even(values: Floats) -> bool:
    steps = np.diff(values)
    return bool(steps.size and steps[0] > 0 and np.allclose(steps, steps[0], rtol=0.02, atol=0))


def _check_cells(draft: InstrumentDraft) -> None:
    """Asks about their marks, and settles the units that are typed in them."""
    body = _whole_rows(draft)
    used = numeric_columns(draft.grid, body, draft.meanings)
    bare, typed = with_bare_numbers(draft.grid, body, used, draft.guess.marks)
    ask_about_typed_marks(draft, typed)
    table = Table(bare, draft.headings, body, draft.options)
    for at in (at for at in used if typed[at].units):
        _settle_typed_units(draft, table, at, typed[at])


def _settle_typed_units(draft: InstrumentDraft, table: Table, at: int, typed: Typed) -> None:
    meaning = draft.meanings[at]
    whole_units = [unit for unit in typed.units.values() if unit not in PREFIXES]
    if whole_units and not meaning.unit:
        holds = TIME if meaning.holds == COUNTER else meaning.holds
        meaning = draft.meanings[at] = replace(meaning, holds=holds, unit=whole_units[0])
        cells = enumerate(table.cells(at))
        if bare := [row for row, cell in cells if cell != "" and row not in typed.units]:
            ask_about_bare_cell(draft, bare[0], at, _UNITS[holds])
    ask_about_typed_units(draft, at, typed.units, partial(typed_scale, meaning=meaning))


def _check_headings(draft: InstrumentDraft, top: Top) -> None:
    """Asks about whatever in and around the headings could change a column's scale."""
    timed = [] if draft.options.sample_rate else draft.holding(TIME)
    used = [*timed, *draft.holding(CHANNEL)]
    numeric = numeric_columns(draft.grid, draft.body, draft.meanings)
    for at in (at for at in used if at in numeric and at not in draft.stated_columns):
        if multiplier_in(draft.headings[at])[0] != 1:
            ask_about_heading(draft, at)
        elif at in timed:
            _check_time_heading(draft, top, at)
        else:
            _check_channel_heading(draft, top, at)
    for index in range(max(draft.header, default=top.start) + 1, top.start):
        if index not in draft.rows:
            ask_about_row_under_headings(draft, index, used)

    def rescales(at: int, word: str) -> bool:
        scale = scale_of(word, "V") if draft.meanings[at].holds == CHANNEL else seconds_in(word)
        return scale is not None and scale < 1

    unitless = [at for at in used if at in numeric and not draft.meanings[at].unit]
    # An oscilloscope's settings name units of their own, such as those of its screen.
    ask_about_surroundings(draft, used, [] if top.settings.is_a_scopes else unitless, rescales)


def _check_time_heading(draft: InstrumentDraft, top: Top, at: int) -> None:
    unit = draft.meanings[at].unit
    if unit and not (seconds_in(unit) or is_unit(unit)):
        sentence = f"{unit!r} in {top.names[at]!r} is not a unit of time."
        ask_about_unit(draft, at, _UNITS[TIME], f"{sentence} Name one, or use --sample-rate.")
    is_named_time = time_unit_of(top.names[at], "") is not None
    is_unchecked = not unit and not top.settings.interval_s and is_named_time
    if is_unchecked and _names.unknown_words_of_time(top.names[at]):
        sentence = f"the heading {draft.label(at)} has words that are not known, and no unit."
        ask_about_unit(draft, at, _UNITS[TIME], sentence)


def _check_channel_heading(draft: InstrumentDraft, top: Top, at: int) -> None:
    """A channel may have any name. But with no unit it is volts, which `C1 (mV) raw` is not."""
    unit = draft.meanings[at].unit
    if is_unit(unit):
        return
    words = _MAY_BE_A_UNIT.findall(unit or top.names[at])
    units = [word for word in words if scale_of(word, "A") or scale_of(word, "V") not in (None, 1)]
    if units or _SCALED.search(draft.headings[at]):
        sentence = f"the heading {draft.label(at)} has words beside its unit that are not known."
        ask_about_unit(draft, at, (*units[:1], "V", "mV"), sentence)

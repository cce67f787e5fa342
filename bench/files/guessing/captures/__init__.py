"""Guesses the layout of a table that holds a capture. `guess_capture` lists the steps."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile

import numpy as np

from bench.errors import InputError
from bench.files.applying.table import Table
from bench.files.converting.samples import numeric_columns, size_beside
from bench.files.finding.scopes import panels_of
from bench.files.finding.widths import check_widths, cut_in_last_row
from bench.files.grids.grid import filled_width
from bench.files.guessing.captures.draft import CaptureDraft, capture_drafts
from bench.files.guessing.doubts.headings import ask_about_heading
from bench.files.guessing.doubts.rows import ask_about_hidden
from bench.files.guessing.guess import Guess
from bench.files.guessing.instruments.draft import on_one_sheet
from bench.files.guessing.instruments.rows import commented_out, sort_rows
from bench.files.layout import Meaning
from bench.files.layout.choices import column_choices
from bench.files.layout.meanings import CHANNEL, COUNTER, CUT_SHORT, SETTING, TIME
from bench.files.layout.tables import Layout
from bench.files.notation.captures import (
    is_counter_name,
    is_sample,
    is_voltage,
    is_x_name,
    name_and_unit,
    seconds_in,
    time_column,
    time_unit_of,
    unknown_words_of_time,
)
from bench.files.notation.cells import is_unmarked_number, split_suffix
from bench.files.notation.headings import multiplier_in
from bench.files.notation.numbers import Floats, is_missing, is_number
from bench.files.notation.units import PREFIXES, is_unit, scale_of

_FEWEST_TO_JUDGE = 20  # rows, to know a column by its values alone
# A word that follows no number, an A in brackets, or the end of C1mV.
_MAY_BE_A_UNIT = re.compile(r"(?<![^\W_])(?<!\d )[^\W\d_]{2,}|(?<=[(\[])A(?=[)\]])|(?<=[A-Z]\d)mV$")
_SCALED = re.compile(r"V\W{0,3}[/÷] ?\d|\b[Ss]caled\b")
_UNITS = {choice.key: choice.units for choice in column_choices("capture")}


def guess_capture(guess: Guess) -> Layout:
    """A table that no answer would make readable raises InputError."""
    drafts = capture_drafts(guess)
    if not drafts:
        cause = "found no row of channel names with numbers below it"
        raise InputError(f"{guess.path}: {cause}. Add one, such as: time (s),C1 (V)")
    on_one_sheet([draft.block for draft in drafts])
    draft = drafts[0]
    _find_samples(draft)
    _name_columns(draft)
    _ask_about_last_rows(draft)
    _check_cells(draft)
    _check_headings(draft)
    ask_about_hidden(draft, sorted(set(draft.holding(TIME, COUNTER, CHANNEL)) - draft.settled))
    return draft.layout("capture")


def _find_samples(draft: CaptureDraft) -> None:
    """A row that is left out from among the samples would shift those after it."""
    sort_rows(draft, [at for at, cell in enumerate(draft.middle_row) if is_sample(cell)] or [0])
    if cut_in_last_row(draft.grid, draft.body):
        draft.set_aside({draft.body[-1]: Meaning(CUT_SHORT)})
    check_widths(draft.grid, draft.body, filled_width(draft.headings) or len(draft.headings))
    for index in commented_out(draft):
        if draft.body[0] < index < draft.body[-1]:
            draft.ask_about_row(index, "is commented out.", "Read it as a sample")


def _ask_about_last_rows(draft: CaptureDraft) -> None:
    """Numbers with no time beside them may be a result rather than a sample."""
    axes = draft.holding(TIME, COUNTER)
    if len(axes) != 1:
        return
    rows = reversed(range(1, len(draft.table)))
    untimed = takewhile(lambda row: is_missing(draft.table.cell(row, axes[0])), rows)
    for index in sorted(draft.body[row] for row in untimed):
        if any(map(is_sample, draft.grid.rows[index][axes[0] :])):
            draft.ask_about_row(index, "has no time.", "It is a sample")


def _name_columns(draft: CaptureDraft) -> None:
    """The columns that the samples are recorded against, and then the channels."""
    table = draft.table
    for panel in panels_of(draft.guess.grids[draft.grid.sheet]):
        draft.meanings |= dict.fromkeys(panel.columns, Meaning(SETTING))
    for at, meaning in draft.stated.items():
        name = draft.names[at] if meaning.holds == CHANNEL else ""
        draft.meanings[at] = replace(meaning, capacitor=meaning.capacitor or name)
    free = [at for at in range(len(draft.names)) if at not in draft.meanings]
    numeric = [at for at in free if any(map(is_unmarked_number, table.cells(at)))]
    times = [] if draft.holding(TIME, COUNTER) else _time_columns(draft, free)
    first = min([*numeric, *draft.holding(TIME, COUNTER, CHANNEL)], default=0)
    counters = [
        at
        for at in numeric
        if at not in times and _is_axis(draft, at, is_first=at == first and len(numeric) > 1)
    ]
    if not draft.holding(TIME, COUNTER):
        draft.meanings |= {at: _axis_meaning(draft, at) for at in times or counters[:1]}
    for at in numeric:
        name = draft.names[at]
        is_another_time = seconds_in(time_unit_of(name, draft.units[at]) or "")
        if name and not (at in times or at in counters or is_another_time):
            draft.meanings[at] = Meaning(CHANNEL, unit=draft.units[at], capacitor=name)


def _time_columns(draft: CaptureDraft, free: Sequence[int]) -> list[int]:
    """Each channel may have its own, under the same heading."""
    names = [name if at in free else "" for at, name in enumerate(draft.names)]
    if wanted := draft.guess.options.time_column:
        table = Table(draft.grid, names, draft.body, draft.guess.options)
        time: int | None = names.index(table.column(name_and_unit(wanted)[0]))
    else:
        units = [unit if at in free else "" for at, unit in enumerate(draft.units)]
        time = time_column(names, units)
    if time is None:
        return []
    return [at for at in free if (names[at], draft.units[at]) == (names[time], draft.units[time])]


def _is_axis(draft: CaptureDraft, at: int, *, is_first: bool) -> bool:
    """By its name or, under any name, because no signal rises so evenly."""
    name = draft.names[at]
    if is_counter_name(name, draft.units[at]):
        return True
    if is_x_name(name):
        return is_first or _is_count(draft.numbers(at))
    if not is_first or is_voltage(name, draft.units[at]) or is_voltage(name, ""):
        return False
    if name and len(draft.body) < _FEWEST_TO_JUDGE:
        return False
    values = draft.numbers(at)
    return _is_count(values) or _is_even(values)


def _axis_meaning(draft: CaptureDraft, at: int) -> Meaning:
    """Time, or a count of the samples, which needs a rate."""
    options = draft.guess.options
    own_unit = time_unit_of(draft.names[at], draft.units[at])
    unit = options.time_unit or own_unit or draft.units[at] or draft.settings.x_unit
    time = Meaning(TIME, unit=unit)
    if own_unit or not numeric_columns(draft.table, {at: time}):
        return time
    values = draft.numbers(at)
    values = values[~np.isnan(values)]
    is_called_time = own_unit is not None or options.time_column or options.time_unit
    counts_stated_intervals = draft.settings.interval_s and _is_count(values)
    if counts_stated_intervals or not (is_called_time or (values % 1).any()):
        return Meaning(COUNTER, unit=draft.units[at])
    return time


def _is_count(values: Floats) -> bool:
    """Whole numbers that rise, mostly by one."""
    steps = np.diff(values)
    is_rising = steps.size > 0 and (steps > 0).all() and np.median(steps) == 1
    return bool(is_rising and (values == values.round()).all())


def _is_even(values: Floats) -> bool:
    steps = np.diff(values)
    return bool(steps.size and steps[0] > 0 and np.allclose(steps, steps[0], rtol=0.02, atol=0))


def _check_cells(draft: CaptureDraft) -> None:
    """Settles the units that are typed in them, and asks about their marks."""
    used = numeric_columns(draft.table, draft.meanings)
    for at in used:
        _take_typed_unit(draft, at)
    draft.ask_about_cells(used, lambda at, unit: size_beside(draft.meanings[at], unit))


def _take_typed_unit(draft: CaptureDraft, at: int) -> None:
    """A column with no unit has the first that is typed in it."""
    meaning = draft.meanings[at]
    typed = (split_suffix(cell)[1] for cell in draft.table.worded(at).values())
    unit = next((unit for unit in typed if is_unit(unit) and unit not in PREFIXES), "")
    if meaning.unit or not unit:
        return
    holds = TIME if meaning.holds == COUNTER else meaning.holds
    draft.meanings[at] = replace(meaning, holds=holds, unit=unit)
    for index, cell in zip(draft.body, draft.table.cells(at), strict=True):
        if is_number(cell):
            draft.ask_about_bare_cell(index, at, _UNITS[holds])
            return


def _check_headings(draft: CaptureDraft) -> None:
    """Asks about whatever in and around the headings could change a column's scale."""
    timed = [] if draft.guess.options.sample_rate else draft.holding(TIME)
    used = [*timed, *draft.holding(CHANNEL)]
    numeric = numeric_columns(draft.table, draft.meanings)
    for at in (at for at in used if at in numeric and at not in draft.stated):
        if multiplier_in(draft.headings[at])[0] != 1:
            ask_about_heading(draft, at)
        elif at in timed:
            _check_time_heading(draft, at)
        else:
            _check_channel_heading(draft, at)

    def rescales(at: int, word: str) -> bool:
        scale = scale_of(word, "V") if draft.meanings[at].holds == CHANNEL else seconds_in(word)
        return scale is not None and scale < 1

    unitless = [at for at in used if at in numeric and not draft.meanings[at].unit]
    # An oscilloscope's settings name units of their own, such as those of its screen.
    draft.ask_about_surroundings(used, [] if draft.settings.is_a_scopes else unitless, rescales)


def _check_time_heading(draft: CaptureDraft, at: int) -> None:
    unit = draft.meanings[at].unit
    if unit and not (seconds_in(unit) or is_unit(unit)):
        sentence = f"{unit!r} in {draft.names[at]!r} is not a unit of time."
        draft.ask_about_unit(at, _UNITS[TIME], f"{sentence} Name one, or use --sample-rate.")
    is_named_time = time_unit_of(draft.names[at], "") is not None
    is_unchecked = not unit and not draft.settings.interval_s and is_named_time
    if is_unchecked and unknown_words_of_time(draft.names[at]):
        sentence = f"the heading {draft.label(at)} has words that are not known, and no unit."
        draft.ask_about_unit(at, _UNITS[TIME], sentence)


def _check_channel_heading(draft: CaptureDraft, at: int) -> None:
    """A channel may have any name. But with no unit it is volts, which `C1 (mV) raw` is not."""
    unit = draft.meanings[at].unit
    if is_unit(unit):
        return
    words = _MAY_BE_A_UNIT.findall(unit or draft.names[at])
    units = [word for word in words if scale_of(word, "A") or scale_of(word, "V") not in (None, 1)]
    if units or _SCALED.search(draft.headings[at]):
        sentence = f"the heading {draft.label(at)} has words beside its unit that are not known."
        draft.ask_about_unit(at, (*units[:1], "V", "mV"), sentence)

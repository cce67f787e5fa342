"""Guesses the columns that say which capacitor, age and quantity a row is of."""

import re
from collections.abc import Sequence

from bench.files.applying.table import Table
from bench.files.converting.labels import names_in
from bench.files.finding.header import Heading
from bench.files.finding.rows import is_value
from bench.files.guessing.aging.draft import AgingDraft, lowest
from bench.files.layout.meanings import (
    AGE,
    NAME,
    OTHER,
    QUANTITY_NAME,
    REPEATED,
    TIME_OF_DAY,
    UNIT_SYMBOL,
    WITH_QUANTITY,
    Meaning,
)
from bench.files.notation.headings import key, multiplier_in, split_header, words
from bench.files.notation.lexicon import lexicon_of
from bench.files.notation.numbers import Cell, as_text, is_missing, is_number, to_float
from bench.files.notation.quantities import is_value_unit, lettered, meaning
from bench.files.notation.times import clock_hours, duration_hours, is_moment
from bench.files.notation.units import hours_in
from bench.files.notation.vocabulary import is_aside, is_date, time_rank, time_unit, unit_rank

# The ranks of a time of day and of a date, as a column of aging time. Durations rank higher.
_CLOCK = 1
_DATE = 2

Names = dict[int, str]
"""By index, the last row of the headings of some columns."""


def panels(headings: Sequence[Heading]) -> list[list[int]]:
    """The columns of each table, where several stand side by side."""
    own = [key(lowest(heading)) for heading in headings]
    for at, heading in enumerate(map(lowest, headings)):
        is_key = time_rank(heading) > 1 or unit_rank(heading) > 2 or is_date(heading)
        if is_key and at not in lettered(list(map(lowest, headings))):
            starts = [each for each, name in enumerate(own) if name == own[at]]
            ends = [*starts[1:], len(own)]
            if all(end - start > 1 for start, end in zip(starts, ends, strict=True)):
                return [[*range(at), *range(*span)] for span in zip(starts, ends, strict=True)]
            break
    return [list(range(len(own)))]


def find_keys(draft: AgingDraft) -> None:
    """Give a meaning to the columns of names, ages, quantities' names and units of measurement."""
    table = draft.sample
    names = {at: lowest(draft.headings[at]) for at in draft.columns}
    for at in lettered(list(names.values())):
        names[draft.columns[at]] = ""
    _take_flags(draft, names)
    for at in draft.free:
        if _holds_measures(table, at, names[at]):
            draft.meanings[at] = Meaning(UNIT_SYMBOL)
    labelling = {at: name for at, name in names.items() if at not in draft.holding(UNIT_SYMBOL)}
    across = not draft.holding(AGE) and _has_ages_across(table, draft.headings, labelling)
    if not draft.holding(NAME):
        _find_names(draft, names)
    if not draft.holding(QUANTITY_NAME):
        for at in [at for at in draft.free if _holds_quantities(table, at)][:1]:
            draft.meanings[at] = Meaning(QUANTITY_NAME)
    if not across:
        _find_time(draft, names)
    _review_names(draft, labelling, across)


def named(table: Table, names: Names, wanted: str) -> int:
    """The column that a flag names, also by the last row of its heading or by its number."""
    if wanted.isdecimal() and not table.find(wanted) and int(wanted[:9]) - 1 in names:
        return int(wanted) - 1
    own = [
        at for at, name in names.items() if key(wanted) in (key(name), key(split_header(name)[0]))
    ]
    return own[0] if len(own) == 1 and key(wanted) else table.index(wanted)


def _take_flags(draft: AgingDraft, names: Names) -> None:
    table = draft.table
    options = draft.guess.options
    if wanted := options.unit_column:  # `lot+unit` names two, unless one column is called so
        for part in [wanted] if table.find(wanted) else wanted.split("+"):
            draft.settle(named(table, names, part), Meaning(NAME, REPEATED))
    if options.time_column:
        at = named(table, names, options.time_column)
        if at not in draft.holding(AGE):
            draft.settle(at, _age(table, at))
            if multiplier_in(table.names[at])[0] != 1:  # of which the flag says nothing
                draft.settled.discard(at)
    for at in draft.holding(AGE):
        draft.meanings[at] = draft.meanings[at].under(_age(table, at))


def _age(table: Table, at: int) -> Meaning:
    return Meaning(AGE, unit=time_unit(multiplier_in(table.names[at])[1]))


def _find_time(draft: AgingDraft, names: Names) -> None:
    ranks = {at: _time_rank(draft.sample, at, names[at]) for at in draft.free}
    if not draft.holding(AGE):
        choices = {at: _age(draft.table, at) for at in ranks}
        if (time := draft.best(ranks, choices, "the aging time", "--time-column")) is not None:
            draft.meanings[time] = choices[time]
    if not draft.holding(TIME_OF_DAY):
        for at in [at for at in draft.free if ranks[at] == _CLOCK][:1]:
            draft.meanings[at] = Meaning(TIME_OF_DAY)


def _find_names(draft: AgingDraft, names: Names) -> None:
    table = draft.sample
    ranks = {at: unit_rank(names[at]) for at in draft.free}
    cells = {at: set(map(as_text, table.cells(at))) - {""} for at in ranks if ranks[at]}
    ranks = {at: ranks[at] for at in cells if _may_name(table, at, names[at], cells[at])}
    if any(len(cells[at]) > 1 for at in ranks):  # then one that never changes is a part number
        ranks = {at: rank for at, rank in ranks.items() if rank > 3 or len(cells[at]) > 1}
    choices = dict.fromkeys(ranks, Meaning(NAME))
    if (found := draft.best(ranks, choices, "the capacitors' names", "--unit-column")) is not None:
        draft.meanings[found] = Meaning(NAME)


def _may_name(table: Table, at: int, heading: str, cells: set[str]) -> bool:
    if not cells or _holds_ages(table, at):
        return False
    if "cap" not in words(heading) or not all(map(is_value, cells)):
        return True
    # "Cap" may be the capacitance.
    if not all(cell.isdigit() for cell in cells):
        return False
    return key(heading) != "cap" or all(int(cell) <= len(table) for cell in cells)


def _review_names(draft: AgingDraft, names: Names, across: bool) -> None:
    """Whether a column names the capacitors depends on whether the rows have ages."""
    table = draft.sample
    found = draft.holding(NAME)
    if draft.holding(AGE):
        is_guessed = len(found) == 1 and found[0] not in draft.settled
        if is_guessed and _counts_rows(table, found[0], names[found[0]]):
            draft.meanings[found[0]] = Meaning(OTHER)
        return
    first = next((at for at in names if any(cell != "" for cell in table.cells(at))), None)
    if found or first is None or first not in draft.free:
        return
    if (across or _holds_names(table, first)) and meaning(names[first]).age_h is None:
        draft.meanings[first] = Meaning(NAME)


def mark_names_with_quantities(draft: AgingDraft) -> None:
    """For rows that are called `C1 (µF)` and `C1 ESR (mΩ)`."""
    columns = draft.holding(NAME)
    if not columns or draft.holding(AGE, QUANTITY_NAME):
        return
    lexicon = lexicon_of(draft.guess.options)
    found = {name: lexicon.meaning(name, False) for name in set(names_in(draft.table, columns))}
    has_units = any(said.is_measured and said.unit for said in found.values())
    has_esr = any(said.holds == "esr" and "esr" in key(name) for name, said in found.items())
    if (has_units or has_esr) and all(said.capacitor for said in found.values()):
        draft.meanings[columns[-1]] = Meaning(NAME, WITH_QUANTITY)


def _time_rank(table: Table, at: int, name: str) -> int:
    """Hours beat other durations, those beat dates, and those beat the time of day."""
    cells = table.cells(at)
    if any(map(is_moment, cells)):
        return _DATE + (is_date(name) or time_rank(name) > 0)
    latest_h = max((hours for hours in map(clock_hours, cells) if hours), default=0)
    if 0 < latest_h < 24 and key(name) in ("time", "zeit", "uhrzeit", "clock", "timeofday"):
        return _CLOCK
    if is_date(name):
        return _DATE + 1 if any(map(is_number, cells)) else 0
    heading = multiplier_in(table.names[at])[1]
    rank = time_rank(name) or time_rank(heading) or _holds_ages(table, at)
    if not (rank and any(map(_is_time, cells))):
        return 0
    return _DATE + 2 * rank + (hours_in(time_unit(name)) == 1)


def _holds_ages(table: Table, at: int) -> bool:
    """Typed with their unit, so that no heading is needed."""
    cells = {cell for cell in table.cells(at) if cell != ""}
    typed = (str(cell) for cell in cells if not is_number(cell))
    return 2 * sum(duration_hours(text) is not None for text in typed) > len(cells)


def _is_time(cell: Cell) -> bool:
    return is_value(cell) or duration_hours(str(cell)) is not None


def _counts_rows(table: Table, at: int, name: str) -> bool:
    cells = [cell for cell in table.cells(at) if cell != ""]
    return unit_rank(name) == 1 and len(set(cells)) == len(cells) > len(table) / 2


def _holds_measures(table: Table, at: int, name: str) -> bool:
    if not key(name).startswith(("unit", "einheit", "uom")) and name:
        return False
    cells = {as_text(cell) for cell in table.cells(at) if not is_missing(cell)}
    lexicon = lexicon_of(table.options)
    if not all(is_value_unit(cell) or lexicon.is_unit(cell) for cell in cells):
        return False
    return any(len(cell) > 1 or lexicon.is_unit(cell) for cell in cells)


def _holds_quantities(table: Table, at: int) -> bool:
    cells = {cell for cell in table.cells(at) if isinstance(cell, str) and not is_missing(cell)}
    if len(cells) > 30 or any(map(is_value, cells)) or lettered(sorted(cells)):
        return False
    meanings = map(lexicon_of(table.options).meaning, cells)
    known = [said for said in meanings if said.is_measured and not said.capacitor]
    if not known or 2 * len(known) < len(cells):
        return False
    if key(table.names[at]) in ("parameter", "quantity", "measurement"):
        return True
    if {"mode", "model", "circuit"}.intersection(words(table.names[at])):  # of the meter
        return False
    return len(cells) > 1 and any(said.holds == "capacitance" for said in known)


def _holds_names(table: Table, at: int) -> bool:
    cells = [cell for cell in table.cells(at) if cell != ""]
    is_distinct = len(set(cells)) == len(cells) and not is_aside(table.names[at])
    return is_distinct and not any(map(is_value, cells))


def _has_ages_across(table: Table, headings: Sequence[Heading], names: Names) -> bool:
    """`Hours, 1, 2, 3` heads either units or ages. Ages start at 0, and units count up by one."""
    texts = {text for at in names for text in headings[at] if text}
    ages = {meaning(text).age_h for text in texts if not re.fullmatch(r"\d+[A-Z]", text)} - {None}
    if len(ages) > 1 or sum(map(is_moment, texts)) > 1:
        return True
    numbers = sorted({number for text in texts if (number := to_float(text)) is not None})
    if len(numbers) + len(ages) < 2:
        return False
    first = next((at for at in names if any(cell != "" for cell in table.cells(at))), 0)
    if not any(_has_ages_down(table, at, name, at == first) for at, name in names.items()):
        return True
    down = [to_float(cell) for cell in table.cells(first) if cell != ""]
    return down == list(range(1, len(down) + 1)) and (numbers[0] == 0 or ages == {0})


def _has_ages_down(table: Table, at: int, name: str, is_first: bool) -> bool:
    is_named = time_rank(name) > 1 or (is_first and (is_date(name) or _holds_ages(table, at)))
    cells = table.cells(at)
    return is_named and 2 * sum(map(_is_time, cells)) > len(set(cells) - {""})

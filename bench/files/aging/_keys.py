"""The columns that say which capacitor, age and quantity a row is of."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from bench.files._numbers import Cell, as_text, is_missing, is_number, to_float
from bench.files.aging import _names
from bench.files.aging._lexicon import lexicon_of
from bench.files.aging._names import meaning
from bench.files.finding.header import Heading
from bench.files.finding.rows import is_value
from bench.files.headers import hours_in, key, split_header, words
from bench.files.table import Table
from bench.files.times import clock_hours, duration_hours, is_moment
from bench.files.vocabulary import is_aside, is_date, is_stress, time_rank, time_unit, unit_rank

_SAMPLE_ROWS = 200
_CLOCK, _DATE = 1, 2


@dataclass(frozen=True)
class Keys:
    time: int | None
    clock: int | None  # the time of day, beside a date
    names: list[int]  # several, as in lot+unit
    parameter: int | None
    measure: list[int]  # units of measurement

    @property
    def columns(self) -> list[int]:
        single = (at for at in (self.time, self.clock, self.parameter) if at is not None)
        return [*self.names, *single, *self.measure]


def lowest(heading: Heading) -> str:
    """Its last row, but for one that labels a row of temperatures or the like."""
    texts = [text for text in heading if text]
    return next((text for text in reversed(texts) if not is_stress(text)), "".join(texts[-1:]))


def panels(headings: Sequence[Heading]) -> list[list[int]]:
    """The columns of each table, where several stand side by side."""
    own = [key(lowest(heading)) for heading in headings]
    for at, heading in enumerate(map(lowest, headings)):
        is_key = time_rank(heading) > 1 or unit_rank(heading) > 2 or is_date(heading)
        if is_key and at not in _names.lettered(list(map(lowest, headings))):
            starts = [each for each, name in enumerate(own) if name == own[at]]
            ends = [*starts[1:], len(own)]
            if all(end - start > 1 for start, end in zip(starts, ends, strict=True)):
                return [[*range(at), *range(*span)] for span in zip(starts, ends, strict=True)]
            break
    return [list(range(len(own)))]


def find_keys(table: Table, headings: Sequence[Heading], columns: list[int]) -> Keys:
    """`table` is a sample of the rows."""
    names = {at: lowest(headings[at]) for at in columns}
    literal = {columns[at] for at in _names.lettered(list(names.values()))}
    names = {at: "" if at in literal else name for at, name in names.items()}
    measure = [at for at in columns if _holds_measures(table, at, names[at])]
    free = {at: name for at, name in names.items() if at not in measure}
    units = _unit_columns(table, free)
    parameter = next((at for at in free if at not in units and _holds_quantities(table, at)), None)
    across = _has_ages_across(table, headings, free) and not table.options.time_column
    time, clock = (None, None) if across else _time_columns(table, free, units)
    if time is None and not units:
        first = next((at for at in free if any(cell != "" for cell in table.cells(at))), None)
        if first is not None and first != parameter and (across or _holds_names(table, first)):
            units = [] if meaning(names[first]).age_h is not None else [first]
    if time is not None and len(units) == 1 and _counts_rows(table, units[0], names[units[0]]):
        units = []
    return Keys(time, clock, units, parameter, measure)


def best(table: Table, ranks: dict[int, int], what: str, flag: str) -> int | None:
    top = max(ranks.values(), default=0)
    found = [at for at, rank in ranks.items() if rank and rank == top]
    for other in found[1:]:
        if table.cells(other) != table.cells(found[0]):
            both = f"{table.label(found[0])!r} and {table.label(other)!r}"
            raise table.error(None, f"{both} could both be {what}. Choose with {flag}.")
    return found[0] if found else None


def named(table: Table, names: dict[int, str], wanted: str) -> int:
    """The column that a flag names, also by the last row of its heading or by its number."""
    if wanted.isdecimal() and not table.find(wanted) and int(wanted[:9]) - 1 in names:
        return int(wanted) - 1
    own = [
        at for at, name in names.items() if key(wanted) in (key(name), key(split_header(name)[0]))
    ]
    return own[0] if len(own) == 1 and key(wanted) else table.index(wanted)


def sample_of(table: Table) -> Table:
    return table.only(range(min(len(table), _SAMPLE_ROWS)))


def _time_columns(
    table: Table, names: dict[int, str], units: list[int]
) -> tuple[int | None, int | None]:
    free = [at for at in names if at not in units]
    ranks = {at: _time_rank(table, at, names[at]) for at in free}
    if wanted := table.options.time_column:
        time: int | None = named(table, names, wanted)
    else:
        time = best(table, ranks, "the aging time", "--time-column")
    return time, next((at for at in free if ranks[at] == _CLOCK and at != time), None)


def _time_rank(table: Table, at: int, name: str) -> int:
    """Hours beat other durations, those beat dates, and those beat the time of day."""
    cells = table.cells(at)
    if any(map(is_moment, cells)):
        return _DATE + (is_date(name) or time_rank(name) > 0)
    latest_h = max((hours for hours in map(clock_hours, cells) if hours), default=0)
    if 0 < latest_h < 24 and key(name) in ("time", "zeit", "uhrzeit", "clock", "timeofday"):
        return _CLOCK
    if is_date(name):
        return (_DATE + 1) * any(map(is_number, cells))
    rank = time_rank(name) or time_rank(table.names[at]) or _holds_ages(table, at)
    if not (rank and any(map(_is_time, cells))):
        return 0
    return _DATE + 2 * rank + (hours_in(time_unit(name)) == 1)


def _holds_ages(table: Table, at: int) -> bool:
    """Typed with their unit, so that no heading is needed."""
    cells = {cell for cell in table.cells(at) if cell != ""}
    typed = (str(cell) for cell in cells if not is_number(cell))
    return 2 * sum(duration_hours(text) is not None for text in typed) > len(cells)


def _unit_columns(table: Table, names: dict[int, str]) -> list[int]:
    if wanted := table.options.unit_column:  # `lot+unit` names two, unless one column is called so
        parts = [wanted] if table.find(wanted) else wanted.split("+")
        return [named(table, names, part) for part in parts]
    ranks = {at: unit_rank(name) for at, name in names.items()}
    distinct = {}
    for at in (at for at, rank in ranks.items() if rank):
        distinct[at] = cells = {as_text(cell) for cell in table.cells(at)} - {""}
        # "Cap" may be the capacitance.
        is_measured = all(map(is_value, cells)) and "cap" in words(names[at])
        is_measured = is_measured and (
            any(not cell.isdigit() for cell in cells)
            or (key(names[at]) == "cap" and any(int(cell) > len(table) for cell in cells))
        )
        if not cells or is_measured or _holds_ages(table, at):
            ranks[at] = 0
    if any(ranks[at] and len(cells) > 1 for at, cells in distinct.items()):  # not a part number
        ranks = {
            at: rank * (rank > 3 or len(distinct.get(at, ())) > 1) for at, rank in ranks.items()
        }
    found = best(table, ranks, "the capacitors' names", "--unit-column")
    return [] if found is None else [found]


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
    if not all(_names.is_value_unit(cell) or lexicon.is_unit(cell) for cell in cells):
        return False
    return any(len(cell) > 1 or lexicon.is_unit(cell) for cell in cells)


def _holds_quantities(table: Table, at: int) -> bool:
    cells = {cell for cell in table.cells(at) if isinstance(cell, str) and not is_missing(cell)}
    if len(cells) > 30 or any(map(is_value, cells)) or _names.lettered(sorted(cells)):
        return False
    meanings = map(lexicon_of(table.options).meaning, cells)
    known = [said for said in meanings if said.is_measured and not said.owner]
    if not known or 2 * len(known) < len(cells):
        return False
    if key(table.names[at]) in ("parameter", "quantity", "measurement"):
        return True
    return len(cells) > 1 and any(said.quantity == "capacitance" for said in known)


def _holds_names(table: Table, at: int) -> bool:
    cells = [cell for cell in table.cells(at) if cell != ""]
    is_distinct = len(set(cells)) == len(cells) and not is_aside(table.names[at])
    return is_distinct and not any(map(is_value, cells))


def _has_ages_across(table: Table, headings: Sequence[Heading], names: dict[int, str]) -> bool:
    """`Hours, 1, 2, 3` heads either units or ages. Ages start at 0, and units count up by one."""
    texts = [text for at in names for text in headings[at] if text]
    first = next((at for at in names if any(cell != "" for cell in table.cells(at))), 0)
    down = [cell for cell in table.cells(first) if cell != ""]
    is_timed = any(
        (time_rank(name) > 1 or (at == first and (is_date(name) or _holds_ages(table, at))))
        and 2 * sum(map(_is_time, table.cells(at))) > len(set(table.cells(at)) - {""})
        for at, name in names.items()
    )
    ages = {meaning(text).age_h for text in texts if not re.fullmatch(r"\d+[A-Z]", text)} - {None}
    if len(ages) > 1 or sum(map(is_moment, set(texts))) > 1:
        return True
    numbers = sorted({number for text in texts if (number := to_float(text)) is not None})
    if len(numbers) + len(ages) < 2:
        return False
    is_counted = [to_float(cell) for cell in down] == list(range(1, len(down) + 1))
    return not is_timed or (is_counted and (numbers[0] == 0 or ages == {0}))

"""Which columns of an aging table hold the time, the capacitors' names and the values."""

import re

from bench.files._numbers import is_missing, is_number
from bench.files.aging import _names
from bench.files.aging._names import Meaning
from bench.files.headers import hours_in, key, split_header, words
from bench.files.options import ReadOptions
from bench.files.table import Table, as_text


def time_column(table: Table, options: ReadOptions) -> int | None:
    if options.time_column:
        return table.names.index(table.column(options.time_column))
    units = _names.lettered(table.names)
    ranks = [_names.time_rank(name) * (at not in units) for at, name in enumerate(table.names)]
    ranks = [rank and rank * any(map(is_number, table.cells(at))) for at, rank in enumerate(ranks)]
    in_hours = [hours_in(_names.time_unit(name)) == 1 for name in table.names]
    ranks = [rank and 2 * rank + hours for rank, hours in zip(ranks, in_hours, strict=True)]
    return _best(table, ranks, "the aging time", "--time-column")


def unit_column(table: Table, options: ReadOptions) -> int | None:
    if options.unit_column:
        return _named_unit_columns(table, options.unit_column)[-1]
    ranks = [_names.unit_rank(name) for name in table.names]
    for at in (at for at, rank in enumerate(ranks) if rank):
        cells = {as_text(cell) for cell in table.cells(at)} - {""}
        # "Unit" may be the unit of measurement, and "Cap" the capacitance.
        measured = all(map(is_number, cells)) and any(re.search("[.,]", cell) for cell in cells)
        measured &= "cap" in words(table.names[at])
        if not cells or measured or (len(cells) < 3 and all(map(_is_unit_of_value, cells))):
            ranks[at] = 0
    return _best(table, ranks, "the capacitors' names", "--unit-column")


def _named_unit_columns(table: Table, text: str) -> list[int]:
    """`lot+unit` names two, unless one column is called so."""
    names = [text] if table.find(text) else text.split("+")
    return [table.names.index(table.column(name)) for name in names]


def unit_names(table: Table, options: ReadOptions, unit: int) -> list[str]:
    named = options.unit_column
    parts = [table.texts(at) for at in (_named_unit_columns(table, named) if named else [unit])]
    return [" ".join(each) if all(each) else "" for each in zip(*parts, strict=True)]


def _is_unit_of_value(cell: str) -> bool:
    return len(cell) > 1 and _names.is_value_unit(cell)


def _best(table: Table, ranks: list[int], what: str, flag: str) -> int | None:
    best = [at for at, rank in enumerate(ranks) if rank and rank == max(ranks)]
    for other in best[1:]:
        if table.cells(other) != table.cells(best[0]):
            both = f"{table.names[best[0]]!r} and {table.names[other]!r}"
            raise table.error(None, f"{both} could both be {what}. Choose with {flag}.")
    return best[0] if best else None


def value_columns(
    table: Table, options: ReadOptions, columns: list[int]
) -> list[tuple[int, Meaning] | None]:
    """The capacitance and the ESR of a long table. A measured value beats a derived percent."""
    said = _names.meanings(table.names)
    chosen: list[tuple[int, Meaning] | None] = []
    for quantity, named, flag in (
        ("capacitance", options.capacitance_column or options.loss_column, "--capacitance-column"),
        ("esr", options.esr_column, "--esr-column"),
    ):
        ranks = [0] * len(said)
        for at in (at for at in columns if said[at].quantity == quantity):
            if not said[at].owner and not {"initial", "c0"} & set(words(table.names[at])[:1]):
                has_values = not all(map(is_missing, table.cells(at)))
                ranks[at] = has_values * (1 + (not said[at].form and said[at].unit != "%"))
        what = f"the {quantity}"
        best = table.names.index(table.column(named)) if named else _best(table, ranks, what, flag)
        if best is None:
            chosen.append(None)
            continue
        form = "loss" if named and named == options.loss_column else said[best].form
        unit = said[best].unit or split_header(table.names[best])[1]
        unit = unit or _unit_beside(table, best)
        chosen.append((best, Meaning(quantity, form, unit, "")))
    return chosen


def _unit_beside(table: Table, at: int) -> str:
    """From a column of units of measurement, just after that of the values."""
    if at + 1 == len(table.names) or not key(table.names[at + 1]).startswith(("unit", "einheit")):
        return ""
    units = sorted({as_text(cell) for cell in table.cells(at + 1)} - {""})
    if not units or not all(map(_names.is_value_unit, units)):
        return ""
    if len(units) > 1:
        cause = f"column {table.names[at]!r} mixes {units[0]} and {units[1]}"
        raise table.error(None, f"{cause}. Give all its values in one unit.")
    return units[0]

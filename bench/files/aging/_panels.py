"""Gives every column and row of one table its role, and reads its values."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from bench.errors import InputError
from bench.files._numbers import is_missing
from bench.files.aging._cataloged import measuring_temperature, remark_on_unread
from bench.files.aging._columns import level, value_columns
from bench.files.aging._keys import Keys, find_keys, sample_of
from bench.files.aging._labels import Labels, label_rows
from bench.files.aging._names import BASES, OTHER, Meaning
from bench.files.aging._parts import parts_of, with_corner
from bench.files.aging._repeats import check_repeats, stress_in_names
from bench.files.aging._strips import Part, Strip, cut
from bench.files.aging._titles import Title
from bench.files.aging._values import Column, at_the_rows_frequency, read_column, side_columns
from bench.files.finding.blocks import Block
from bench.files.table import Table
from bench.files.vocabulary import is_date, is_remark

_FLAGS = {"aging time": "--time-column", "capacitance": "--capacitance-column or --loss-column"}

Values = dict[int, Meaning]


class NoReadingsError(InputError):
    """The block is some other table."""


def read_panel(
    block: Block, table: Table, columns: list[int], title: Title
) -> tuple[list[Strip], Title]:
    """The strips, and the title that holds at the end."""
    headings, sample = block.header.headings, sample_of(table)
    keys = find_keys(sample, headings, columns)
    if title.age_is_sure and _dates_each_unit_once(sample, keys, len(block.sections[0].body)):
        keys = replace(keys, time=None, clock=None)
    values, dated = value_columns(sample, headings, columns, keys, title)
    title = with_corner(title, [headings[at] for at in keys.columns], keys)
    has_ages = keys.time is not None or any(said.age_h is not None for said in values.values())
    if not has_ages and (title.said.age_h is None or not keys.names):
        raise _lacking(block, table, "aging time")
    values = _like_their_neighbours(sample, values, title.said)
    is_told = keys.parameter is not None or title.said.quantity or table.options.values
    if keys.names and keys.time is not None and not is_told:
        values = {at: said for at, said in values.items() if said.quantity or said.form}
    if all(said.quantity == "status" for said in values.values()):
        raise _lacking(block, table, "capacitance")

    labels = label_rows(table, keys, columns)
    parts = list(parts_of(block, labels, title))
    if not has_ages and not title.age_is_sure and _repeats_a_unit(labels, parts):
        raise _lacking(block, table, "aging time")
    others = [at for at in columns if at not in values and at not in keys.columns]
    if parts and (stress := stress_in_names(labels, keys, parts[0][1], others)) is not None:
        table.note(f"a name at another {table.label(stress)!r} was read as another capacitor.")
        keys, others = (
            replace(keys, names=[stress, *keys.names]),
            [a for a in others if a != stress],
        )
        labels = label_rows(table, keys, columns)
    table = labels.table
    sides = side_columns(table, [*others, *keys.names])
    values = at_the_rows_frequency(values, sides)
    if any(said.owner for said in values.values()):
        values = _owned(table, values)
    else:
        values |= {at: Meaning("status", "remark") for at in others if is_remark(table.names[at])}
        values |= measuring_temperature(table, others)
    for _, rows in parts:
        check_repeats(labels, keys, rows, others)

    read, strips = list(_columns(labels, keys, values)), list[Strip]()
    for part in (Part(table, rows, own, sides) for own, rows in parts):
        strips += (
            s for column in read for s in cut(part, labels, column, values[column.at], dated)
        )
    _record(table, keys, [at for at in others if not values.get(at, Meaning()).is_cataloged])
    return strips, parts[-1][0] if parts else title


def _columns(labels: Labels, keys: Keys, values: Values) -> Iterator[Column]:
    unread = {row for row, said in enumerate(labels.said) if said.quantity == OTHER}
    worded = {row for row, said in enumerate(labels.said) if said.quantity == "status"}
    for at, said in values.items():
        rows = range(len(labels.table)) if said.quantity == "status" else worded
        yield read_column(labels.table, at, keys, unread, rows)


def _dates_each_unit_once(table: Table, keys: Keys, rows: int) -> bool:
    """Under a title that gives the age, the date of the readout is no aging time."""
    if keys.time is None or not keys.names or not is_date(table.names[keys.time]):
        return False
    names = table.cells(keys.names[-1])[:rows]
    return len(set(names)) == len(names) and not table.options.time_column


def _repeats_a_unit(labels: Labels, parts: list[tuple[Title, range]]) -> bool:
    return any(len(set(map(labels.key, rows))) < len(rows) for _, rows in parts)


def _like_their_neighbours(table: Table, values: Values, title: Meaning) -> Values:
    """In `Initial (µF), 250 h, 500 h` only the first heading names the quantity."""
    told = {at: said for at, said in values.items() if said.quantity in BASES}
    told = told or {at: said for at, said in values.items() if said.is_cataloged}
    kinds = {(said.quantity, said.form, said.unit) for said in told.values()}
    if len(kinds) != 1 or title.quantity:
        return values
    usual, kind = level(table, min(told)), Meaning(*kinds.pop())
    if kind.is_cataloged:
        kind = replace(kind, conditions=told[min(told)].conditions)
    return {
        at: said.under(kind) if not said.quantity and 0.5 < level(table, at) / usual < 2 else said
        for at, said in values.items()
    }


def _owned(table: Table, values: Values) -> Values:
    """A name that is centred over its columns would otherwise be given to the wrong ones."""
    table.check_spelling([said.owner for said in values.values()])
    owners = {said.owner for said in values.values()} - {""}
    repeats = Counter(said for said in values.values() if not said.owner)
    found: Values = {}
    for at, said in values.items():
        if said.owner:
            found[at] = said
        elif found and repeats[said] == len(owners):  # `C1, ESR, C2, ESR`
            found[at] = replace(said, owner=found[max(found)].owner)
        elif said.quantity == "status":
            table.account.leave("no one unit's status", f"column {table.label(at)!r}")
        elif said.is_cataloged:
            remark_on_unread(table, [at], {at: "no one unit's values"})
            table.account.leave("no unit's readings", f"column {table.label(at)!r}")
        else:
            raise table.error(None, f"column {at + 1} has values, but no unit's name above them")
    return found


def _record(table: Table, keys: Keys, others: list[int]) -> None:
    roles: dict[str, list[int | None]]
    roles = {"unit": [*keys.names], "time": [keys.time, keys.clock], "quantity": [keys.parameter]}
    for role, columns in roles.items():
        for at in (at for at in columns if at is not None):
            table.account.use(role, table.label(at))
    for at in keys.measure:
        table.account.use("unit of measurement", table.label(at))
    for at in (at for at in others if not all(map(is_missing, table.cells(at)))):
        table.account.leave("no unit's readings", f"column {table.label(at)!r}")


def _lacking(block: Block, table: Table, what: str) -> NoReadingsError:
    fix = f"Give its name or number with {_FLAGS[what]}."
    cause = f"no column of {what} is among {table.listed()}. {fix}"
    return NoReadingsError(str(block.grid.error(block.header.rows[-1], cause)))

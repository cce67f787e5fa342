"""Two groups to compare: from files, from a column of one file, or from stored campaigns."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from bench.errors import InputError
from bench.files.guessing.plain import read_plain_table
from bench.files.notation.headings import matching
from bench.files.notation.numbers import as_text
from bench.files.options import ReadOptions
from bench.life.fits.differing import Group
from bench.life.sources import stored
from bench.life.sources.curves import curves_of_campaigns, curves_of_file
from bench.life.sources.sample import Criterion
from bench.life.tables.aging_units import picked_units
from bench.life.tables.files import file_sample
from bench.store import Connection


def of_file(
    name: str, path: Path, options: ReadOptions, where: Mapping[str, str], criterion: Criterion
) -> Group:
    """The units of one table that `where` keeps, with their curves if it is an aging table."""
    sample = file_sample(path, options, (), where, criterion)
    if not sample.from_readings:
        return Group(name, sample)
    curves = curves_of_file(path, _quiet(options), (), where, criterion)
    return Group(name, sample, curves.units, curves.limits)


def of_column(
    path: Path,
    options: ReadOptions,
    column: str,
    picked: Sequence[str],
    where: Mapping[str, str],
    criterion: Criterion,
) -> list[Group]:
    """The two groups that a column names, in the order picked or else in the file's."""
    texts = _values_of(path, _quiet(options), column)
    names = list({text.casefold(): text for text in texts if text}.values())
    if len({name.casefold() for name in picked or names}) != 2 or len(picked or names) != 2:
        raise InputError(
            f"{path}: name two values of {column} with --group, twice. "
            f"It holds: {', '.join(names[:12])}"
        )
    labels = {n: f"{column} {n}" if n[:1].isdigit() else n for n in picked or names}
    return [of_file(labels[n], path, options, {**where, column: n}, criterion) for n in labels]


def of_campaigns(
    connection: Connection, patterns: Sequence[str], criterion: Criterion
) -> tuple[list[Group], list[str]]:
    """The two groups that two patterns match, with notes on what else sets them apart.

    One pattern must match just two campaigns.
    """
    found = {each: stored.campaigns_matching(connection, [each]) for each in patterns}
    rows = [row for own in found.values() for row in own]
    if len(patterns) == 1:
        found = {row.name: [row] for row in rows}
    if len(found) != 2 or len({row.id for row in rows}) < len(rows):
        names = ", ".join(row.name for row in rows)
        raise InputError(f"--campaign must name two groups with no campaign in both, not: {names}")
    limits, limit_notes = stored.common_limits(rows, criterion)
    criterion = replace(criterion, common=tuple(limits))
    groups = [
        Group(
            name,
            stored.stored_sample(connection, own, (), criterion),
            curves_of_campaigns(connection, own, (), criterion).units,
            limits,
        )
        for name, own in found.items()
    ]
    return groups, [*stored.mixing_notes(rows, ()), *limit_notes]


def within_campaign(
    connection: Connection, pattern: str, picked: Sequence[str], criterion: Criterion
) -> list[Group]:
    """Two of one campaign's `[[groups]]`."""
    row, *others = stored.campaigns_matching(connection, [pattern])
    members = {group["name"]: group["units"] for group in row.settings.get("groups", ())}
    if others or len(picked) != 2 or len({*picked} & members.keys()) != 2:
        raise InputError(
            f"name one campaign, and two of its groups with --group. {row.name} has: "
            f"{', '.join(members) or 'none'}"
        )
    curves = curves_of_campaigns(connection, [row], (), criterion)
    return [
        Group(
            name,
            stored.stored_sample(connection, [row], (), criterion, members[name]),
            [curve for curve in curves.units if curve.unit in members[name]],
            curves.limits,
        )
        for name in picked
    ]


def _values_of(path: Path, options: ReadOptions, column: str) -> Sequence[str]:
    with suppress(InputError):  # an aging table may name its lots in the titles of its blocks
        conditions = picked_units(path, options).units.values()
        cells = [c for own in conditions for n in matching(list(own), column) for c in own[n]]
        if cells:
            return [as_text(cell) for cell in cells]
    return read_plain_table(path, options).texts(column)


def _quiet(options: ReadOptions) -> ReadOptions:
    """Options for reading a file once more, which repeat no note."""
    return replace(options, note=ReadOptions.note, tell=ReadOptions.tell)

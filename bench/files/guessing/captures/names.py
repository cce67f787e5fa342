"""The name and the unit of each column of a capture, from its heading and the scope's settings."""

import re
from typing import NamedTuple

from bench.files.finding.blocks import Block
from bench.files.finding.scopes import Panel, Settings
from bench.files.grids.grid import Row, filled_columns
from bench.files.notation.captures import is_axis_name, lone_unit, name_and_unit
from bench.files.notation.headings import key, multiplier_in
from bench.files.notation.numbers import to_float


class Named(NamedTuple):
    """Either is empty where nothing gives it."""

    name: str
    unit: str


def named_columns(
    block: Block, sample: Row, settings: Settings, panels: list[Panel]
) -> list[Named]:
    """One for each heading. `sample` is a row of values, which shows the columns in use."""
    headings = [multiplier_in(heading)[1] for heading in block.header.names]
    columns = [_name_and_unit(heading) for heading in headings]
    if _are_all_units(columns):
        columns = [Named(name, lone_unit(name) or unit) for name, unit in columns]
    used = filled_columns(sample)
    spans = [(panel.samples, panel.settings) for panel in panels if len(panel.rows) > 2]
    if not spans and (block.header.rows or settings.is_a_scopes):
        spans = [(range(min(used), max(used) + 1), settings)]
    for number, (span, own) in enumerate(spans, 1):
        within = [at for at in span if at < len(columns) and (at in used or columns[at].name)]
        if len(within) > 1 and not block.header.rows and _rises(block, within[0]):
            columns[within[0]] = Named("time", "")
        _complete(columns, within, own, number)
    return columns


def _name_and_unit(heading: str) -> Named:
    """A row of units may stand below names that have their own, or may have only `Value`."""
    name, unit = name_and_unit(re.sub(r"^[#%!]\s*(?=\w)", "", heading))
    if (known := lone_unit(unit)) is None:
        return Named(name, unit)
    inner_name, inner_unit = name_and_unit(name)
    return Named(inner_name, known or inner_unit)


def _are_all_units(columns: list[Named]) -> bool:
    """As in `Second, Volt, Volt`."""
    names = [name for name, _ in columns if name]
    are_units = 2 * sum(lone_unit(name) is not None for name in names) > len(names)
    return are_units and key(names[0]) not in ("time", "t", "x")


def _rises(block: Block, at: int) -> bool:
    """Whether a column only rises, or holds no numbers. Then it is the time, and no signal."""
    body = block.body
    cells = (block.grid.rows[index][at : at + 1] for index in body[: -1 : len(body) // 50 + 1])
    values = [value for own in cells for value in map(to_float, own) if value is not None]
    return not values or (values == sorted(values) and values[0] < values[-1])


def _complete(columns: list[Named], within: list[int], settings: Settings, number: int) -> None:
    """The settings supply the names and units that these columns lack. `number` is the first's."""
    channels = [at for at in within if not is_axis_name(*columns[at])]
    names = [columns[at].name for at in channels]
    are_nameless = all(not name or lone_unit(name) is not None for name in names)
    if are_nameless and (settings.is_a_scopes or len(set(names)) < len(names)):
        numbered = [f"CH{number + more}" for more in range(len(channels))]
        for at, name in zip(
            channels, settings.channel_names(len(channels)) or numbered, strict=True
        ):
            columns[at] = columns[at]._replace(name=name)
    channels = [at for at in channels if columns[at].name]
    stated = settings.y_units
    if len(stated) == len(channels) or len(set(stated)) == 1:
        for at, unit in zip(channels, stated * len(channels), strict=False):
            # They go before the header's: Siglent writes Volt above a current too.
            columns[at] = columns[at]._replace(unit=unit)

"""LabVIEW Measurement text files: a header, then segments that may each have their own."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from bench.files.account import Account
from bench.files.applying.table import Table
from bench.files.captures._channels import (
    Channel,
    Waveforms,
    checked,
    interval_of,
    recorded_part,
    stated_interval_s,
)
from bench.files.finding.widths import cut_in_last_row
from bench.files.grids.grid import Grid, Row
from bench.files.notation.numbers import as_text, is_number, to_float
from bench.files.options import ReadOptions


@dataclass
class _Segment:
    settings: dict[str, Row]
    names: list[str]
    body: list[int] = field(default_factory=list)

    def setting(self, name: str, column: int) -> str:
        row = self.settings.get(name, [])
        return as_text(row[column]) if column < len(row) else ""


def is_lvm(grid: Grid) -> bool:
    return str(grid.rows[0][0]).startswith("LabVIEW Measurement")


def read_lvm(grid: Grid, options: ReadOptions, account: Account) -> Waveforms:
    segments = list(_segments(grid))
    flags = []
    if segments and cut_in_last_row(grid, segments[-1].body):
        segments[-1].body.pop()
        flags.append("the file is cut short in its last row, which was left out")
    channels: list[Channel] = []
    for number, segment in enumerate(segments, 1):
        group = f"segment {number}" if len(segments) > 1 else ""
        for channel, stated in _channels(grid, segment, group, options):
            # With one header for many writes, the count is that of each write.
            if stated and (channel.values.size % stated or not channel.values.size):
                whole = stated * (channel.values.size // stated + 1)
                flags.append(
                    f"{channel.name!r} is cut short: {channel.values.size} of {whole} samples"
                )
            if channel.values.size:
                channels.append(checked(channel, grid.path))
    commented = [i for each in segments for i in each.body if _has_comment(grid.rows[i], each)]
    if commented:
        account.leave("remarks", f"the comment in {grid.places(commented)}")
    return Waveforms(channels, "LabVIEW", tuple(flags))


def _has_comment(row: Row, segment: _Segment) -> bool:
    return segment.names[-1] == "Comment" and any(row[len(segment.names) - 1 :])


def _segments(grid: Grid) -> Iterator[_Segment]:
    settings: dict[str, Row] = {}
    segment = None
    special = False
    for index, row in enumerate(grid.rows):
        first = as_text(row[0])
        if special or first == "***Start_Special***":
            special = first != "***End_Special***"
        elif first == "X_Value":
            if segment:
                yield segment
            segment = _Segment(dict(settings), [as_text(cell) for cell in row])
        elif segment and (not first or is_number(first)):
            segment.body.append(index)
        elif re.fullmatch(r"[A-Z*][\w*]+( .*)?", first) or not segment:
            settings[first] = row
        else:
            raise grid.error(index, f"{first[:40]!r} is not a number")
    if segment:
        yield segment


def _channels(
    grid: Grid, segment: _Segment, group: str, options: ReadOptions
) -> Iterator[tuple[Channel, int]]:
    """Each with the number of samples that its header promises."""
    mark = "comma" if segment.setting("Decimal_Separator", 1) == "," else None
    own_options = replace(options, decimal=options.decimal or mark)
    table = Table(grid, segment.names, segment.body, own_options)
    time_column = 0
    for at, name in enumerate(segment.names):
        if name == "X_Value":
            time_column = at
        elif name not in ("Comment", ""):
            promised = int(to_float(segment.setting("Samples", at)) or 0)
            yield replace(_channel(table, segment, at, time_column), group=group), max(promised, 0)


def _channel(table: Table, segment: _Segment, at: int, time_column: int) -> Channel:
    name = segment.names[at]
    if (dimension := segment.setting("X_Dimension", at)).casefold().startswith("freq"):
        raise table.error(None, f"{name!r} is recorded against {dimension}, not against time")
    skipped, values = recorded_part(table, at, table.numbers(at, required=False))
    time_s = table.numbers(time_column, required=False)[skipped : skipped + values.size]
    interval_s = to_float(segment.setting("Delta_X", at)) or 0.0
    if table.options.sample_rate:
        interval_s = stated_interval_s(table.options, table.path)
    elif values.size > 1 and not np.isnan(time_s).all():
        # Delta_X is 1 when single points were written in a loop, and the times are the truth.
        measured_s = interval_of(table, time_s)
        if abs(measured_s - interval_s) >= 0.03 * measured_s:
            interval_s = measured_s
    if np.isnan(time_s[:1]).all():
        start_s = (to_float(segment.setting("X0", at)) or 0.0) + skipped * interval_s
    else:
        start_s = float(time_s[0])
    return Channel(name, segment.setting("Y_Unit_Label", at), interval_s, values, start_s=start_s)

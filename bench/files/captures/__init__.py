"""Voltages against time, from LabVIEW's .tdms and .lvm files, oscilloscopes and plain tables.

Start at `capture_in`. LabVIEW's `formats` say what their numbers are. Any other file is a
`_table`, which is read by its layout.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

from bench.errors import InputError
from bench.files.account import Account, some
from bench.files.captures._channels import Channel, Waveforms
from bench.files.captures._table import waveforms_in_table
from bench.files.captures.formats.lvm import is_lvm, read_lvm
from bench.files.captures.formats.tdms import TDMS_MAGIC, read_tdms
from bench.files.options import ReadOptions
from bench.files.source import Source

__all__ = ["Channel", "Waveforms", "capture_in", "read_capture"]

_MOST_TOLD = 10


def read_capture(path: Path, options: ReadOptions | None = None) -> Waveforms:
    """Every channel as it was recorded. What a truncated file lacks is flagged, never padded."""
    return capture_in(Source(path, options))


def capture_in(source: Source) -> Waveforms:
    """The channels, each group's from 0 s. `options.tell` hears how they were read."""
    found, account = _waveforms(source)
    if not found.channels:
        cause = "".join(f": {flag}" for flag in found.flags[:1])
        raise InputError(f"{source.path}: holds no samples{cause}")
    zero_s: dict[str, float] = {}
    for each in found.channels:
        zero_s[each.group] = min(each.start_s, zero_s.get(each.group, each.start_s))
    channels = [replace(c, start_s=c.start_s - zero_s[c.group]) for c in found.channels]
    timed = "by --sample-rate" if source.options.sample_rate else found.timed
    intervals = some(f"{each.interval_s:.6g}" for each in channels)
    account.holds = f"a capture ({found.instrument}); samples {intervals} s apart, {timed}"
    for each in channels:
        account.use("channel", each.name)
    source.options.tell(account)
    for line in islice(_irregularities(channels), _MOST_TOLD):
        source.options.note(f"{source.path}: {line}")
    return replace(found, channels=channels)


def _waveforms(source: Source) -> tuple[Waveforms, Account]:
    account = Account(source.path)
    if source.data.startswith(TDMS_MAGIC):
        return read_tdms(source, account), account
    if is_lvm(source.grids[0]):
        return read_lvm(source.grids[0], source.options, account), account
    return waveforms_in_table(source)


def _irregularities(channels: list[Channel]) -> Iterator[str]:
    earlier: dict[tuple[str, str], Channel] = {}
    for each in channels:
        last = earlier.get((each.group, each.name))
        earlier[each.group, each.name] = each
        if last and last.start_s != each.start_s:
            what = "its clock jumps" if last.interval_s == each.interval_s else "its rate changes"
            yield f"{each.name!r} is read in parts: {what} at {each.start_s:.6g} s"
        elif each.start_s > each.interval_s / 2:
            yield f"{each.name!r} starts {each.start_s:.6g} s after the first channel"

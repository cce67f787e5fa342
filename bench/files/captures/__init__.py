"""Voltages against time, from LabVIEW's .tdms and .lvm files and from plain tables."""

from pathlib import Path

from bench.errors import InputError
from bench.files._grid import Grid
from bench.files.captures._channels import Channel, Waveforms
from bench.files.captures._lvm import is_lvm, read_lvm
from bench.files.captures._tables import is_sampled, read_sampled
from bench.files.captures._tdms import TDMS_MAGIC, read_tdms
from bench.files.options import ReadOptions
from bench.files.source import Source

__all__ = ["Channel", "Waveforms", "capture_in", "looks_like_capture", "read_capture"]


def read_capture(path: Path, options: ReadOptions | None = None) -> Waveforms:
    """Every channel as it was recorded. What a truncated file lacks is flagged, never padded."""
    return capture_in(Source(path, options))


def capture_in(source: Source) -> Waveforms:
    if source.data.startswith(TDMS_MAGIC):
        found = read_tdms(source)
    elif is_lvm(source.grids[0]):
        found = read_lvm(source.grids[0], source.options)
    else:
        found = read_sampled(source.grids, source.options)
    if not found.channels:
        cause = "".join(f": {flag}" for flag in found.flags[:1])
        raise InputError(f"{source.path}: holds no samples{cause}")
    return found


def looks_like_capture(grid: Grid) -> bool:
    return is_lvm(grid) or is_sampled(grid)

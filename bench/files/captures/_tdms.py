"""NI's TDMS files, through npTDMS."""

import io
import logging
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any

import numpy as np

from bench.errors import InputError
from bench.files._libraries import library, reading_with
from bench.files.captures._channels import (
    Channel,
    Waveforms,
    checked,
    stated_interval_s,
    uneven_at,
)
from bench.files.headers import hours_in, key, split_header
from bench.files.limits import MOST_CELLS
from bench.files.source import Source

TDMS_MAGIC = b"TDSm"

_LEAD_IN = 28  # bytes before each segment
_BIG_ENDIAN = 0x40
_LOGGERS = ("base_segment", "reader", "scaling", "tdms_segment", "types")
_TRUNCATED = "the file is cut short: its last segment is incomplete"


def read_tdms(source: Source) -> Waveforms:
    nptdms, path = library("nptdms", source.path), source.path
    with reading_with(path, "a TDMS file"), _warnings() as warned, np.errstate(all="ignore"):
        listed = nptdms.TdmsFile.read_metadata(io.BytesIO(source.data))
        if sum(len(each) for group in listed.groups() for each in group.channels()) > MOST_CELLS:
            raise InputError(f"{path}: has more than the limit of {MOST_CELLS:,} samples")
        file = nptdms.TdmsFile.read(io.BytesIO(source.data))
        channels = [channel for group in file.groups() for channel in _channels(group, source)]
        started_at = _start(file)
        is_cut = _is_cut(source.data) or any("chunk size" in message for message in warned)
    # npTDMS would go on with the converter's raw counts.
    if unscaled := [message for message in warned if "scale" in message]:
        raise InputError(f"{path}: its values cannot be scaled. {unscaled[0]}")
    return Waveforms(channels, "TDMS", (_TRUNCATED,) if is_cut else (), started_at)


def _channels(group: Any, source: Source) -> Iterator[Channel]:
    filled = [each for each in group.channels() if len(each)]
    clocks = [each for each in filled if key(split_header(each.name)[0]) in ("time", "t")]
    for channel in filled:
        if channel in clocks or channel.dtype.kind not in "biuf":
            continue
        said = channel.properties
        unit = str(said.get("unit_string") or said.get("NI_UnitDescription") or "")
        x_unit = str(said.get("wf_xunit_string") or "s")
        if (hours := hours_in(x_unit)) is None and not source.options.sample_rate:
            cause = f"{channel.name!r} is recorded against {x_unit}, not against time"
            raise InputError(f"{source.path}: {cause}. If it is time, use --sample-rate.")
        interval_s = float(said.get("wf_increment", 0)) * (3600 * (hours or 0))
        if source.options.sample_rate or not interval_s:
            interval_s = _clock_interval_s(clocks, source)
        found = Channel(channel.name, unit, interval_s, channel[:].astype(float), group.name)
        yield checked(found, source.path)


def _clock_interval_s(clocks: list[Any], source: Source) -> float:
    if source.options.sample_rate or not clocks or len(clocks[0]) < 2:
        return stated_interval_s(source.options, source.path)
    times = clocks[0][:]
    if times.dtype.kind == "M":
        time_s = (times - times[0]) / np.timedelta64(1, "s")
    else:
        unit = clocks[0].properties.get("unit_string") or split_header(clocks[0].name)[1]
        time_s = times.astype(float) * 3600 * (hours_in(unit or "s") or np.nan)
    if (sample := uneven_at(time_s)) is not None:
        raise InputError(f"{source.path}: sample {sample + 1} is not evenly spaced in time")
    return float(f"{(time_s[-1] - time_s[0]) / (time_s.size - 1):.10g}")


def _start(file: Any) -> datetime | None:
    for channel in (each for group in file.groups() for each in group.channels()):
        stamp = channel.properties.get("wf_start_time")
        moment = stamp.astype("datetime64[us]").item() if isinstance(stamp, np.datetime64) else None
        if isinstance(moment, datetime) and 1980 < moment.year < 3000:  # 1904 means "not set"
            return moment.replace(tzinfo=UTC)
    return None


def _is_cut(data: bytes) -> bool:
    """npTDMS passes over a cut inside a lead-in, so the segments' lengths are added up here."""
    at = 0
    while at + _LEAD_IN <= len(data):
        order = ">" if data[at + 4] & _BIG_ENDIAN else "<"
        at += _LEAD_IN + struct.unpack_from(f"{order}Q", data, at + 12)[0]
    return at != len(data)


@contextmanager
def _warnings() -> Iterator[list[str]]:
    """npTDMS tells of damage only through its log."""
    messages: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        messages.append(record.getMessage())
        return False

    loggers = [logging.getLogger(f"nptdms.{name}") for name in _LOGGERS]
    for logger in loggers:
        logger.addFilter(keep)
    try:
        yield messages
    finally:
        for logger in loggers:
            logger.removeFilter(keep)

"""NI's TDMS files, through npTDMS."""

import io
import logging
import math
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

import numpy as np

from bench.errors import InputError
from bench.files.account import Account
from bench.files.captures._channels import (
    Channel,
    Waveforms,
    checked,
    stated_interval_s,
    uneven_at,
)
from bench.files.captures.formats.tdms_survey import History, survey
from bench.files.grids.libraries import library, reading_with
from bench.files.notation.captures import name_and_unit, seconds_in, time_unit_of
from bench.files.source import Source

TDMS_MAGIC = b"TDSm"

_LEAD_IN = 28  # bytes before each segment
_BIG_ENDIAN = 0x40
_LOGGERS = ("base_segment", "reader", "scaling", "tdms_segment", "types")
_TRUNCATED = "the file is cut short: its last segment is incomplete"
_EPOCH = datetime(1904, 1, 1, tzinfo=UTC)
_SET = range(2_400_000_000, 30_000_000_000)  # seconds since 1904; before 1980, no clock was read


class _Stretch(NamedTuple):
    first: int
    interval_s: float
    start_s: float


def read_tdms(source: Source, account: Account) -> Waveforms:
    nptdms = library("nptdms", source.path)
    path = source.path
    with reading_with(path, "a TDMS file"), _warnings() as warned, np.errstate(all="ignore"):
        history = survey(source.data, path)
        file = nptdms.TdmsFile.read(io.BytesIO(source.data))
        zero = _first_second(history)
        channels = [c for group in file.groups() for c in _channels(group, history, zero, source)]
        started_at = _EPOCH + timedelta(seconds=zero) if zero else None
        read = {(each.group, each.name) for each in channels}
        others = [
            each.name
            for group in file.groups()
            for each in group.channels()
            if (group.name, each.name) not in read and not (len(each) and _is_clock(each))
        ]
        is_cut = _is_cut(source.data) or any("chunk size" in message for message in warned)
    # npTDMS would go on with the converter's raw counts.
    if unscaled := [message for message in warned if "scale" in message]:
        raise InputError(f"{path}: its values cannot be scaled. {unscaled[0]}")
    for name in others:
        account.leave("empty or not numbers", f"channel {name!r}")
    return Waveforms(channels, "TDMS", (_TRUNCATED,) if is_cut else (), started_at)


def _channels(group: Any, history: History, zero: int, source: Source) -> Iterator[Channel]:
    """One for each stretch of a channel that was sampled evenly."""
    filled = [each for each in group.channels() if len(each)]
    clocks = [each for each in filled if _is_clock(each)]
    for channel in filled:
        if channel in clocks or channel.dtype.kind not in "biuf":
            continue
        stretches = _timed_stretches(channel, history, zero, source)
        parts = np.split(channel[:].astype(float), [each.first for each in stretches[1:]])
        for stretch, values in zip(stretches, parts, strict=True):
            interval_s = _interval_s(stretch, clocks, source)
            unit = _unit(channel)
            found = Channel(channel.name, unit, interval_s, values, group.name, stretch.start_s)
            yield checked(found, source.path)


def _timed_stretches(channel: Any, history: History, zero: int, source: Source) -> list[_Stretch]:
    """Refuses a channel that is not against time, or to which --sample-rate cannot apply."""
    has_stated_rate = bool(source.options.sample_rate)
    x_unit = str(channel.properties.get("wf_xunit_string") or "s")
    scale = seconds_in(x_unit)
    if scale is None and not has_stated_rate:
        cause = f"{channel.name!r} is recorded against {x_unit}, not against time"
        raise InputError(f"{source.path}: {cause}. If it is time, use --sample-rate.")
    stretches = _stretches(history.get(channel.path, {}), len(channel), scale or 0.0, zero)
    if has_stated_rate and len({each.interval_s for each in stretches}) > 1:
        cause = f"the rate of {channel.name!r} changes, so --sample-rate cannot hold for it"
        raise InputError(f"{source.path}: {cause}. Leave that out.")
    return stretches


def _interval_s(stretch: _Stretch, clocks: list[Any], source: Source) -> float:
    # LabVIEW writes an increment of 1 for values that came with no timing.
    is_untimed = not stretch.interval_s or (stretch.interval_s == 1 and clocks)
    if source.options.sample_rate or is_untimed:
        return _clock_interval_s(clocks, source)
    return stretch.interval_s


def _stretches(
    changes: dict[int, dict[str, Any]], samples: int, scale: float, zero: int
) -> list[_Stretch]:
    """A new one starts with a new increment, or with a start that does not follow on the last."""
    said: dict[str, Any] = {}
    for each in changes.values():  # a value that is first given late holds from the start
        said = each | said
    if changes.keys() <= {0, samples}:  # and one given after all samples is a correction
        said |= changes.get(samples, {})

    def stretch(first: int) -> _Stretch:
        start_s = float(said.get("wf_start_offset", 0)) * scale
        if hasattr(stamp := said.get("wf_start_time", ""), "seconds"):
            whole = int(stamp.seconds)
            if whole in _SET:
                whole -= zero
            start_s += whole + int(stamp.second_fractions) / 2**64
        return _Stretch(first, float(said.get("wf_increment", 0)) * scale, start_s)

    found = [stretch(0)]
    stated_s = found[0].start_s
    for first in (each for each in changes if 0 < each < samples):
        said |= changes[first]
        last = found[-1]
        new = stretch(first)
        due_s = last.start_s + (first - last.first) * last.interval_s
        jumps = new.start_s != stated_s and abs(new.start_s - due_s) > 1.5 * last.interval_s + 2e-6
        stated_s = new.start_s
        if (jumps and last.interval_s) or not math.isclose(new.interval_s, last.interval_s):
            found.append(new if jumps else new._replace(start_s=due_s))
    return found


def _unit(channel: Any) -> str:
    said = channel.properties
    return str(said.get("unit_string") or said.get("NI_UnitDescription") or "")


def _time_unit(channel: Any) -> str | None:
    name, unit = name_and_unit(channel.name)
    return time_unit_of(name, _unit(channel) or unit)


def _is_clock(channel: Any) -> bool:
    kind = channel.dtype.kind
    return bool(kind == "M" or (kind in "iuf" and _time_unit(channel) is not None))


def _clock_interval_s(clocks: list[Any], source: Source) -> float:
    if source.options.sample_rate or not clocks or len(clocks[0]) < 2:
        return stated_interval_s(source.options, source.path)
    times = clocks[0][:]
    if times.dtype.kind == "M":
        time_s = (times - times[0]) / np.timedelta64(1, "s")
    else:
        time_s = times.astype(float) * (seconds_in(_time_unit(clocks[0]) or "s") or np.nan)
    if (sample := uneven_at(time_s)) is not None:
        raise InputError(f"{source.path}: sample {sample + 1} is not evenly spaced in time")
    return float(f"{(time_s[-1] - time_s[0]) / (time_s.size - 1):.10g}")


def _first_second(history: History) -> int:
    """Since 1904. Times are counted from it, so that they keep their fractions of a microsecond."""
    stamps = (said.get("wf_start_time") for each in history.values() for said in each.values())
    seconds = (int(getattr(stamp, "seconds", 0)) for stamp in stamps)
    return min((each for each in seconds if each in _SET), default=0)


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

"""Maps the channels of a waveform file to the source and the units, as captures that can be stored.

A channel's *role* is "source" or a unit's name. Roles come from `--channel`, or else from the
channels' own names. The file has been read already, so all of this is pure.
"""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bench.errors import InputError, suggest
from bench.files.captures import Channel, Waveforms
from bench.files.notation.headings import key, words
from bench.store.measured.raw import StoredCapture
from drivers.protocols import Trace

_SOURCE = "source"
_SOURCE_NAMES = ("source", "vsource", "sourcev", "vin", "input", "supply", "generator", "drive")
_NO_VOLTAGE = {"derivative", "current", "temperature", "temp", "humidity", "power", "trigger"}
_NO_VOLTAGE |= {"i", "t"}
_NO_NAME = {"value", "voltage", "volt", "volts", "v", "u", "vc", "vout", "vcap", "signal"}
_NO_NAME |= {"untitled", "ampl"}


def map_channels(
    waveforms: Waveforms,
    path: Path,
    mapping: Sequence[str],
    only_unit: str | None,
    resistance_ohm: float | None,
    note: Callable[[str], None],
) -> list[StoredCapture]:
    """Make one capture of each set of channels that were recorded together.

    `mapping` holds the texts of `--channel`, and `only_unit` names the unit if the file has just
    one. The captures' numbers and ages are left at 0.
    """
    if mapping:
        roles = [pair for text in mapping for pair in _stated(waveforms.channels, text, path)]
    else:
        roles = _by_name(waveforms.channels, path, only_unit, note)
    sources = [channel for role, channel in roles if role == _SOURCE]
    groups = _recorded_together(roles, path, is_cut=bool(waveforms.flags))
    paired = [_with_source(group, sources) for group in groups]
    if sources and not any(_SOURCE in group for group in paired):
        cause = "no unit was recorded together with the source, at its rate and in its time"
        raise InputError(f"{path}: {cause}. Leave the source out with --channel.")
    captures = []
    for group in paired:
        if sources and _SOURCE not in group:
            note(f"{path}: {', '.join(map(repr, group))} was not recorded together with the source")
        captures.append(_capture(waveforms, group, path, resistance_ohm, note))
    return captures


def _capture(
    waveforms: Waveforms,
    group: dict[str, Channel],
    path: Path,
    resistance_ohm: float | None,
    note: Callable[[str], None],
) -> StoredCapture:
    """Make a capture of the time that these channels share."""
    traces = {role: _trace(group[role], span) for role, span in _shared_spans(group).items()}
    losses = []
    for role, channel in group.items():
        if lost := channel.values.size - traces[role].volts.size:
            losses.append(f"{lost} of {channel.name!r}")
    if losses:
        note(
            f"{path}: kept the time that the channels share. Samples left out: {', '.join(losses)}"
        )

    settings: dict[str, Any] = {
        "file": path.name,
        "channels": {role: channel.name for role, channel in group.items()},
        "flags": list(waveforms.flags),
    }
    if resistance_ohm:
        settings["resistance_ohm"] = resistance_ohm
    rate_hz = 1 / next(iter(group.values())).interval_s
    source = traces.pop(_SOURCE, None)
    return StoredCapture(
        number=0,
        aging_h=0.0,
        measured_at=waveforms.measured_at,
        instrument=waveforms.instrument,
        rate_hz=float(f"{rate_hz:.12g}"),
        source=source,
        units=traces,
        settings=settings,
    )


def _recorded_together(
    roles: Sequence[tuple[str, Channel]], path: Path, *, is_cut: bool
) -> list[dict[str, Channel]]:
    """Group the units' channels by their rate and their span of time.

    A file that was cut off leaves some channels a little longer than others, so its lengths do not
    count.
    """
    together: dict[tuple[str, float, int, int], dict[str, Channel]] = {}
    for role, each in roles:
        first_sample = round(each.start_s / each.interval_s)
        samples = 0 if is_cut else each.values.size
        group = together.setdefault((each.group, each.interval_s, first_sample, samples), {})
        if group.setdefault(role, each) is not each:
            raise InputError(f"{path}: two channels would be {role!r}. Choose with --channel.")
    for group in together.values():
        group.pop(_SOURCE, None)
    return [group for group in together.values() if group]


def _with_source(group: dict[str, Channel], sources: Sequence[Channel]) -> dict[str, Channel]:
    """Add the source channel that shares the most samples with these units, if any shares two."""
    unit = next(iter(group.values()))
    best = group
    most_samples = 1
    for source in sources:
        if (source.group, source.interval_s) != (unit.group, unit.interval_s):
            continue
        candidate = {_SOURCE: source} | group
        samples = len(_shared_spans(candidate)[_SOURCE])
        if samples > most_samples:
            best = candidate
            most_samples = samples
    return best


def _shared_spans(group: dict[str, Channel]) -> dict[str, range]:
    """Find each channel's samples in the time that all of them cover, to the nearest sample."""
    start_s = max(each.start_s for each in group.values())
    firsts = {
        role: round((start_s - channel.start_s) / channel.interval_s)
        for role, channel in group.items()
    }
    samples = min(group[role].values.size - first for role, first in firsts.items())
    return {role: range(first, first + samples) for role, first in firsts.items()}


def _stated(channels: Sequence[Channel], text: str, path: Path) -> list[tuple[str, Channel]]:
    """Find the channels that one `--channel ROLE=NAME` means, each with its role."""
    role, _, name = (part.strip() for part in text.partition("="))
    if not role or not name:
        raise InputError(f"--channel: expected UNIT=CHANNEL or source=CHANNEL, not {text!r}")
    exact = [each for each in channels if name in _spellings(each)]
    found = exact or [each for each in channels if key(name) in map(key, _spellings(each))]
    if not found:
        hint = suggest(name, (each.name for each in channels))
        raise InputError(f"{path}: has no channel {name!r}. {hint}")
    if wrong := [each for each in found if each.volts_per_unit is None]:
        raise InputError(f"{path}: channel {name!r} is in {wrong[0].unit}, not in volts")
    if role.casefold() == _SOURCE:
        role = _SOURCE
    return [(role, each) for each in found]


def _spellings(channel: Channel) -> tuple[str, ...]:
    return channel.name, f"{channel.group}/{channel.name}", f"{channel.name} ({channel.unit})"


def _by_name(
    channels: Sequence[Channel], path: Path, only_unit: str | None, note: Callable[[str], None]
) -> list[tuple[str, Channel]]:
    """Give each channel in volts the role that its name suggests."""
    volts = _in_volts(channels, path, note)
    names = {each.name for each in volts if key(each.name) not in _SOURCE_NAMES}
    roles = {name: " ".join(name.split()) for name in names}
    if len(names) == 1:
        [name] = names
        if only_unit or key(name) in _NO_NAME:
            roles[name] = only_unit or path.stem
    return [(roles.get(each.name, _SOURCE), each) for each in volts]


def _in_volts(
    channels: Sequence[Channel], path: Path, note: Callable[[str], None]
) -> list[Channel]:
    """Keep the channels that are, or may be, voltages, and say which are left out."""
    volts = []
    others: dict[str, None] = {}
    for each in channels:
        if each.volts_per_unit and (each.unit or not _NO_VOLTAGE.intersection(words(each.name))):
            volts.append(each)
        else:
            others[f"{each.name!r} ({each.unit or 'no unit'})"] = None
    if not volts:
        raise InputError(f"{path}: has no channel in volts, only {', '.join(others)}")
    if others:
        note(f"{path}: left out, as not in volts: {', '.join(others)}")
    if not all(each.unit for each in volts):
        note(f"{path}: channels with no unit were read as volts")
    return volts


def _trace(channel: Channel, span: range) -> Trace:
    """Cut out a channel's samples in volts, and choose the step in which they are stored.

    That is the file's last decimal or, if it has none, a step far below any noise.
    """
    volts = channel.values[span.start : span.stop] * (channel.volts_per_unit or 1.0)
    finest_v = max(float(abs(volts).max()), 1e-6) * 2.0**-32
    for step_v in (10.0**-decimals for decimals in range(3, 10)):
        counts = volts / step_v
        if step_v > finest_v and abs(counts - counts.round()).max() < 1e-5:
            return Trace(volts, step_v)
    return Trace(np.asarray(volts), finest_v)

"""Maps a file's channels to the source and the units, as captures that can be stored."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from bench.errors import InputError, suggest
from bench.files.captures import Channel, Waveforms
from bench.files.headers import key, words
from bench.store.raw import StoredCapture
from drivers.protocols import Trace

_SOURCE = "source"
_SOURCE_NAMES = ("source", "vsource", "sourcev", "vin", "input", "supply", "generator", "drive")
_NO_VOLTAGE = {"derivative", "current", "temperature", "temp", "humidity", "power", "trigger"}
_NO_NAME = ("value", "voltage", "volts", "v", "u", "vc", "vout", "vcap", "signal", "untitled")


def map_channels(
    waveforms: Waveforms,
    path: Path,
    mapping: Sequence[str],
    only_unit: str | None,
    resistance_ohm: float | None,
    note: Callable[[str], None],
) -> list[StoredCapture]:
    """One capture for each set of channels that were recorded together. Ages are left at 0."""
    if mapping:
        roles = [pair for text in mapping for pair in _stated(waveforms.channels, text, path)]
    else:
        roles = _by_name(waveforms.channels, path, only_unit, note)
    together: dict[tuple[str, float, int], dict[str, Channel]] = {}
    for role, channel in roles:
        length = 0 if waveforms.flags else channel.values.size
        group = together.setdefault((channel.group, channel.interval_s, length), {})
        if group.setdefault(role, channel) is not channel:
            raise InputError(f"{path}: two channels would be {role!r}. Choose with --channel.")
    captures = []
    for group in together.values():
        # A cut leaves some channels a little longer than others.
        samples = min(channel.values.size for channel in group.values())
        traces = {role: _trace(channel, samples) for role, channel in group.items()}
        settings = {
            "file": path.name,
            "channels": {role: channel.name for role, channel in group.items()},
            "flags": list(waveforms.flags),
        } | ({"resistance_ohm": resistance_ohm} if resistance_ohm else {})
        source, rate_hz = traces.pop(_SOURCE, None), 1 / next(iter(group.values())).interval_s
        if not traces:
            raise InputError(f"{path}: no unit was recorded together with the source")
        head = (0, 0.0, waveforms.measured_at, waveforms.instrument, float(f"{rate_hz:.12g}"))
        captures.append(StoredCapture(*head, source, traces, settings))
    return captures


def _stated(channels: Sequence[Channel], text: str, path: Path) -> list[tuple[str, Channel]]:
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
    return [(_SOURCE if role.casefold() == _SOURCE else role, each) for each in found]


def _spellings(channel: Channel) -> tuple[str, ...]:
    return channel.name, f"{channel.group}/{channel.name}", f"{channel.name} ({channel.unit})"


def _by_name(
    channels: Sequence[Channel], path: Path, only_unit: str | None, note: Callable[[str], None]
) -> list[tuple[str, Channel]]:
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
    names = {each.name for each in volts if key(each.name) not in _SOURCE_NAMES}
    roles = {name: " ".join(name.split()) for name in names}
    if len(names) == 1 and (only_unit or key(min(names)) in _NO_NAME):
        roles = {min(names): only_unit or path.stem}
    return [(roles.get(each.name, _SOURCE), each) for each in volts]


def _trace(channel: Channel, samples: int) -> Trace:
    """Stored in steps of the file's last decimal or, if it has none, far below any noise."""
    volts = channel.values[:samples] * (channel.volts_per_unit or 1.0)
    finest_v = max(float(abs(volts).max()), 1e-6) * 2.0**-32
    for step_v in (10.0**-decimals for decimals in range(3, 10)):
        counts = volts / step_v
        if step_v > finest_v and abs(counts - counts.round()).max() < 1e-5:
            return Trace(volts, step_v)
    return Trace(np.asarray(volts), finest_v)

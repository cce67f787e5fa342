"""Maps a file's channels to the source and the units, as captures that can be stored."""

from collections.abc import Callable, Sequence
from pathlib import Path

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
    """One capture for each set of channels that were recorded together. Ages are left at 0."""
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
        spans = _shared_spans(group)
        traces = {role: _trace(group[role], span) for role, span in spans.items()}
        lost = {role: group[role].values.size - traces[role].volts.size for role in group}
        if counts := ", ".join(f"{n} of {group[role].name!r}" for role, n in lost.items() if n):
            note(f"{path}: kept the time that the channels share. Samples left out: {counts}")
        settings = {
            "file": path.name,
            "channels": {role: channel.name for role, channel in group.items()},
            "flags": list(waveforms.flags),
        } | ({"resistance_ohm": resistance_ohm} if resistance_ohm else {})
        source, rate_hz = traces.pop(_SOURCE, None), 1 / next(iter(group.values())).interval_s
        head = (0, 0.0, waveforms.measured_at, waveforms.instrument, float(f"{rate_hz:.12g}"))
        captures.append(StoredCapture(*head, source, traces, settings))
    return captures


def _recorded_together(
    roles: Sequence[tuple[str, Channel]], path: Path, *, is_cut: bool
) -> list[dict[str, Channel]]:
    """The units, by their rate and span. A cut leaves some a little longer than others."""
    together: dict[tuple[str, float, int, int], dict[str, Channel]] = {}
    for role, each in roles:
        span = (round(each.start_s / each.interval_s), 0 if is_cut else each.values.size)
        group = together.setdefault((each.group, each.interval_s, *span), {})
        if group.setdefault(role, each) is not each:
            raise InputError(f"{path}: two channels would be {role!r}. Choose with --channel.")
    units = ({r: c for r, c in group.items() if r != _SOURCE} for group in together.values())
    return [group for group in units if group]


def _with_source(group: dict[str, Channel], sources: Sequence[Channel]) -> dict[str, Channel]:
    unit = next(iter(group.values()))
    alike = (s for s in sources if (s.group, s.interval_s) == (unit.group, unit.interval_s))
    candidates = [{_SOURCE: source} | group for source in alike]
    sizes = [len(_shared_spans(each)[_SOURCE]) for each in candidates]
    return candidates[sizes.index(max(sizes))] if max(sizes, default=0) > 1 else group


def _shared_spans(group: dict[str, Channel]) -> dict[str, range]:
    """Each channel's samples in the time that all of them cover, to the nearest sample."""
    start_s = max(each.start_s for each in group.values())
    firsts = {role: round((start_s - c.start_s) / c.interval_s) for role, c in group.items()}
    samples = min(group[role].values.size - first for role, first in firsts.items())
    return {role: range(first, first + samples) for role, first in firsts.items()}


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


def _trace(channel: Channel, span: range) -> Trace:
    """Stored in steps of the file's last decimal or, if it has none, far below any noise."""
    volts = channel.values[span.start : span.stop] * (channel.volts_per_unit or 1.0)
    finest_v = max(float(abs(volts).max()), 1e-6) * 2.0**-32
    for step_v in (10.0**-decimals for decimals in range(3, 10)):
        counts = volts / step_v
        if step_v > finest_v and abs(counts - counts.round()).max() < 1e-5:
            return Trace(volts, step_v)
    return Trace(np.asarray(volts), finest_v)

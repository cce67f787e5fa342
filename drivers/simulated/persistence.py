"""Keeps the simulated hardware in a file, so that it outlives the process as real hardware does.

A source that a crash left on is still on at the next start, and its units have aged meanwhile. This
reads and replaces the one JSON file that the caller names. Files of earlier releases must still
load, so a key that was added later may be absent.
"""

import json
import time
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from drivers._held_files import patiently
from drivers.clock import SimulatedClock
from drivers.protocols import Dc, Ripple, SquareWave
from drivers.roles import ONLY_SOURCE
from drivers.simulated.capacitor import Wear
from drivers.simulated.oven import Oven
from drivers.simulated.world import SourceSetting, World, WorldSpec


def open_world(
    path: Path, spec: WorldSpec, positions: Iterable[int], speed: float, not_before_s: float = 0.0
) -> World:
    """Load the world that is saved at `path`, or make a new one. It is saved after every change.

    While no process runs, it ages at real speed. `not_before_s` is the latest simulated time
    that the caller knows to have passed: waiting changes nothing, so it is not saved here.
    """
    if not path.exists():
        clock = SimulatedClock(speed, elapsed_s=not_before_s)
        world = World(spec, clock, positions)
    else:
        saved = json.loads(patiently(path.read_text, encoding="utf-8"))
        downtime_s = max(time.time() - saved["saved_at"], 0.0)
        elapsed_s = max(saved["time_s"], not_before_s) + downtime_s
        clock = SimulatedClock(speed, datetime.fromisoformat(saved["origin"]), elapsed_s)
        world = World(spec, clock, positions)
        _restore(world, saved)
    world.on_change = lambda changed: _save(changed, clock.origin, path)
    return world


def _restore(world: World, saved: dict[str, Any]) -> None:
    world.time_s = saved["time_s"]
    # A bench's only source has its keys at the top of the file.
    sources = {ONLY_SOURCE: saved, **saved.get("sources", {})}
    world.sources = {role: _decode_source(keys) for role, keys in sources.items() if keys["wave"]}
    ripples = saved.get("ripples", {})
    world.ripples = {int(position): Ripple(**keys) for position, keys in ripples.items()}
    world.stress_relays = frozenset(saved["stress_relays"])
    world.analyzer_relays = frozenset(saved["analyzer_relays"])
    world.oven = Oven(**saved["oven"])
    world.violations = saved["violations"]
    for position, wear in saved["wear"].items():
        world.capacitor(int(position)).wear = Wear(**wear)


def _save(world: World, origin: datetime, path: Path) -> None:
    state = {
        "saved_at": time.time(),
        "origin": origin.isoformat(),
        "time_s": world.time_s,
        **_encode_source(world.sources.get(ONLY_SOURCE)),
        "stress_relays": sorted(world.stress_relays),
        "analyzer_relays": sorted(world.analyzer_relays),
        "oven": vars(world.oven),
        "violations": world.violations,
        "wear": {position: vars(part.wear) for position, part in world.capacitors.items()},
    }
    named_sources = {
        role: _encode_source(setting)
        for role, setting in world.sources.items()
        if role != ONLY_SOURCE
    }
    if named_sources:
        state["sources"] = named_sources
    if world.ripples:
        state["ripples"] = {position: vars(each) for position, each in world.ripples.items()}
    draft = path.with_suffix(".tmp")
    # Real instruments go on working when the PC's disk is full. The next change saves again.
    with suppress(OSError):
        draft.write_text(json.dumps(state), encoding="utf-8")
        patiently(draft.replace, path)


def _encode_source(setting: SourceSetting | None) -> dict[str, Any]:
    """Give the keys of one source, which is off for None. DC is saved as two equal levels."""
    if setting is None:
        return {"wave": None, "wave_started_s": 0.0}
    wave = setting.voltage
    if isinstance(wave, Dc):
        wave = SquareWave(wave.voltage_v, wave.voltage_v, 1.0)
    saved = {"wave": vars(wave), "wave_started_s": setting.started_s}
    if setting.current_limit_a is not None:
        saved["current_limit_a"] = setting.current_limit_a
    return saved


def _decode_source(saved: dict[str, Any]) -> SourceSetting:
    wave = SquareWave(**saved["wave"])
    voltage = Dc(wave.high_v) if wave.low_v == wave.high_v else wave
    return SourceSetting(voltage, saved["wave_started_s"], saved.get("current_limit_a"))

"""Keeps the simulated hardware in a file, so that it outlives the process as real hardware does."""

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
from drivers.simulated.world import Setting, World, WorldSpec


def open_world(
    path: Path, spec: WorldSpec, positions: Iterable[int], speed: float, not_before_s: float = 0.0
) -> World:
    """The world saved at `path`, or a new one, saved there after every change.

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
        world.time_s = saved["time_s"]
        sources = {ONLY_SOURCE: saved, **saved.get("sources", {})}
        world.sources = {role: _loaded(each) for role, each in sources.items() if each["wave"]}
        world.ripples = {int(p): Ripple(**each) for p, each in saved.get("ripples", {}).items()}
        world.stress_relays = frozenset(saved["stress_relays"])
        world.analyzer_relays = frozenset(saved["analyzer_relays"])
        world.oven = Oven(**saved["oven"])
        world.violations = saved["violations"]
        for position, wear in saved["wear"].items():
            world.capacitor(int(position)).wear = Wear(**wear)
    world.on_change = lambda changed: _save(changed, clock.origin, path)
    return world


def _save(world: World, origin: datetime, path: Path) -> None:
    state = {
        "saved_at": time.time(),
        "origin": origin.isoformat(),
        "time_s": world.time_s,
        **_saved(world.sources.get(ONLY_SOURCE)),
        "stress_relays": sorted(world.stress_relays),
        "analyzer_relays": sorted(world.analyzer_relays),
        "oven": vars(world.oven),
        "violations": world.violations,
        "wear": {position: vars(part.wear) for position, part in world.capacitors.items()},
    }
    if several := {role: _saved(s) for role, s in world.sources.items() if role != ONLY_SOURCE}:
        state["sources"] = several
    if world.ripples:
        state["ripples"] = {position: vars(each) for position, each in world.ripples.items()}
    draft = path.with_suffix(".tmp")
    # Real instruments go on working when the PC's disk is full. The next change saves again.
    with suppress(OSError):
        draft.write_text(json.dumps(state), encoding="utf-8")
        patiently(draft.replace, path)


def _saved(setting: Setting | None) -> dict[str, Any]:
    """The file gives DC as two equal levels."""
    if setting is None:
        return {"wave": None, "wave_started_s": 0.0}
    wave = setting.voltage
    if isinstance(wave, Dc):
        wave = SquareWave(wave.voltage_v, wave.voltage_v, 1.0)
    saved = {"wave": vars(wave), "wave_started_s": setting.started_s}
    if setting.current_limit_a is not None:
        saved["current_limit_a"] = setting.current_limit_a
    return saved


def _loaded(saved: dict[str, Any]) -> Setting:
    wave = SquareWave(**saved["wave"])
    voltage = Dc(wave.high_v) if wave.low_v == wave.high_v else wave
    return Setting(voltage, saved["wave_started_s"], saved.get("current_limit_a"))

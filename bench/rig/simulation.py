"""Builds the simulated hardware that a bench file describes.

It reads the simulator's saved state, and any recorded aging that it is to replay.
"""

import math
from collections.abc import Sequence
from contextlib import AbstractContextManager
from pathlib import Path

import numpy as np

from bench.errors import InputError, suggest
from bench.files.aging import read_aging
from bench.resources import CONFIG
from bench.rig.instruments import Rig
from bench.rig.tasks import RIPPLE, TRAY, Task
from bench.settings.bench import Bench
from bench.settings.campaign import Campaign
from drivers.clock import Clock, SimulatedClock
from drivers.context import Context
from drivers.protocols import Dc, DcLevel, SwitchState
from drivers.simulated.capacitor import Recording
from drivers.simulated.hands import Hands
from drivers.simulated.persistence import open_world
from drivers.simulated.world import World, WorldSpec

_PUNCTUAL_SPEED = 20.0  # beyond it, a moment's delay of the PC is seconds on the bench


class SimulatedRig(Rig):
    """A rig with simulated instruments, which also plays the operator and the witness.

    `clock` paces any real instruments among them.
    """

    def __init__(self, bench: Bench, world: World, clock: Clock) -> None:
        super().__init__(bench, Context(world.clock if bench.all_simulated else clock, world=world))
        self.world = world
        self._violations_told = len(world.violations)
        self._hands = Hands(world)

    def done_by_hand(self, task: Task, *, is_on: bool) -> None:
        output = task.output if is_on else None
        if task.name == TRAY and is_on:
            self.world.move_tray(task.temperature_c, task.humidity_pct)
        elif task.name == TRAY:
            self.world.move_tray(None)
        elif task.name == RIPPLE and is_on:
            spec = self.world.spec
            self.world.clock.sleep(5 * spec.resistance_ohm * spec.capacitance_f)  # she waits for DC
            self.world.set_ripples(dict(task.ripples))
        elif task.name == RIPPLE:
            self.world.set_ripples({})
        elif isinstance(output, DcLevel):
            self.world.set_wave(Dc(output.voltage_v), output.current_limit_a, task.name)
        elif task.name in self.sources:
            self.world.set_wave(output, source=task.name)

    def rewired_by_hand(self, state: SwitchState) -> None:
        self.world.set_relays(analyzer=frozenset())
        # Asked to put one unit on the analyzer, an operator leaves the others where they are.
        stress = self.world.stress_relays - state.analyzer if state.analyzer else state.stress
        self.world.set_relays(stress, state.analyzer)

    def drained_by_hand(self, position: int, resistance_ohm: float, seconds: float) -> None:
        self.world.drain_by_hand(position, resistance_ohm, seconds)

    def tray_drained_by_hand(
        self, positions: Sequence[int], resistance_ohm: float, seconds: float, shorted_s: float
    ) -> None:
        self._hands.discharge(positions, resistance_ohm, seconds, shorted_s)

    def clipped_by_hand(self, position: int | None) -> None:
        self._hands.follow(position)

    def punctual(self) -> AbstractContextManager[None]:
        clock = self.clock
        is_simulated = clock is self.world.clock
        if is_simulated and isinstance(clock, SimulatedClock) and clock.speed > _PUNCTUAL_SPEED:
            return clock.stepped()
        return super().punctual()

    def broken_rules(self) -> list[str]:
        new = self.world.violations[self._violations_told :]
        self._violations_told += len(new)
        return new


def empty_rig(bench: Bench, clock: Clock) -> Rig:
    """Build a rig for no campaign. Any simulated instruments have nothing connected."""
    if not bench.any_simulated:
        return Rig(bench, Context(clock))
    return SimulatedRig(bench, World(WorldSpec(), SimulatedClock(math.inf), ()), clock)


def new_world(campaign: Campaign, bench: Bench) -> World:
    """Build a simulated world with new capacitors, which is kept in memory only."""
    spec = world_spec(campaign, bench)
    world = World(spec, SimulatedClock(math.inf), campaign.position_of.values())
    world.faults = list(bench.file.simulation.faults)
    return world


def saved_world(
    campaign: Campaign, bench: Bench, path: Path, speed: float, not_before_s: float
) -> World:
    """Open the simulated world that is kept at `path`, or begin one there."""
    spec = world_spec(campaign, bench)
    try:
        world = open_world(path, spec, campaign.position_of.values(), speed, not_before_s)
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"{path}: the simulated bench's state cannot be read: {error}") from error
    world.faults = list(bench.file.simulation.faults)
    return world


def world_spec(campaign: Campaign, bench: Bench) -> WorldSpec:
    """Describe the campaign's parts and the bench's circuit to the simulator."""
    room = bench.file.room
    return WorldSpec(
        capacitance_f=campaign.part.capacitance_f,
        rated_voltage_v=campaign.part.rated_voltage_v,
        resistance_ohm=bench.file.circuit.resistance_ohm,
        seed=bench.file.simulation.seed,
        settle_s=campaign.thermal.settle_s,
        recordings=_recordings(campaign, bench),
        flaws=bench.file.simulation,
        sweep_safe_v=max(WorldSpec.sweep_safe_v, 2 * bench.file.safety.discharged_v),
        thermometers={room.sensor_position: room.sensor_v} if room.sensor_position else {},
        divider_ohm=bench.file.circuit.divider_ohm or math.inf,
        outside=frozenset(campaign.position_of[unit] for unit in campaign.controls.units),
        parts=_parts(campaign),
        fed_by={p: feed.source for feed in bench.feeds.all for p in feed.positions or ()},
        source_inputs={feed.daq_position: feed.source for feed in reversed(bench.feeds.all)},
        bleed_ohm=bench.file.circuit.bleed_ohm or 0.0,
    )


def _parts(campaign: Campaign) -> dict[int, tuple[float, float]]:
    """Return the capacitance and the rated voltage of the part at each position."""
    position_of = campaign.position_of
    return {
        position_of[unit]: (own.part.capacitance_f, own.part.rated_voltage_v)
        for own, units in campaign.cohorts(campaign.units)
        for unit in units
    }


def _recordings(campaign: Campaign, bench: Bench) -> dict[int, Recording]:
    """Read the aging that each position is to replay, if the bench file names a table."""
    if (name := bench.file.simulation.replay) is None:
        return {}
    path = bench.path.parent / name
    shipped = CONFIG / "data" / Path(name).name
    if not path.exists() and shipped.is_file():
        path = shipped
    curves = {curve.unit: curve for curve in read_aging(path)}
    recordings = {}
    for unit, position in campaign.position_of.items():
        if (curve := curves.get(unit)) is None:
            hint = suggest(unit, curves)
            raise InputError(f"{bench.path}: simulation.replay: has no unit {unit!r}. {hint}")
        loss = _filled(curve.aging_h, curve.loss_pct)
        esr = _filled(curve.aging_h, curve.esr_increase_pct)
        recordings[position] = Recording(curve.aging_h, loss, esr)
    return recordings


def _filled(hours: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Interpolate the missing values. If all are missing, nothing has changed."""
    known = np.isfinite(values)
    if not known.any():
        return np.zeros_like(hours)
    return np.asarray(np.interp(hours, hours[known], values[known]))

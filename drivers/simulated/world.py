"""The simulated hardware: what is switched on, what is connected, and what time does to it."""

import math
import threading
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from drivers.clock import Clock
from drivers.protocols import Dc, Ripple, SquareWave, SweepRequest, Voltage
from drivers.roles import ONLY_SOURCE
from drivers.simulated import witness
from drivers.simulated.capacitor import Capacitor, Recording
from drivers.simulated.circuit import wave_volts
from drivers.simulated.faults import LINK_FAULTS, Fault
from drivers.simulated.flaws import Flaws
from drivers.simulated.oven import RUNAWAYS_C, Oven, room_c

_RAMP_SLICE_S = 120.0
_LONGEST_ARREARS_S = 600.0  # short enough for a part's leakage to stay about the same
_USUAL_ANSWER_S = 0.05
_OFF = Dc(0.0)


@dataclass(frozen=True)
class WorldSpec:
    capacitance_f: float = 2200e-6
    rated_voltage_v: float = 10.0
    resistance_ohm: float = 100.0
    seed: int = 1
    settle_s: float = 900.0
    recordings: Mapping[int, Recording] = field(default_factory=dict)
    flaws: Flaws = field(default_factory=Flaws)
    sweep_safe_v: float = 0.1
    thermometers: Mapping[int, Callable[[float], float]] = field(default_factory=dict)
    """The DAQ inputs that have a sensor in place of a capacitor, and its volts at each °C."""
    divider_ohm: float = math.inf
    outside: frozenset[int] = frozenset()
    """The positions that are in the room, and not in the chamber."""
    parts: Mapping[int, tuple[float, float]] = field(default_factory=dict)
    """The farads and the rated volts of the positions that have a part of their own."""
    fed_by: Mapping[int, str] = field(default_factory=dict)
    """Each position's source, on a bench that has several."""
    source_inputs: Mapping[int | None, str] = field(default_factory=dict)
    """The source that each such DAQ position is wired across. None is the source channel."""
    bleed_ohm: float = 0.0
    """Across each source. With any, a source that is off takes no current itself."""


@dataclass(frozen=True)
class Setting:
    """What a source that is on has been set to."""

    voltage: Voltage
    started_s: float
    current_limit_a: float | None = None


class World:
    """Time is applied lazily: each use first catches up with the clock."""

    def __init__(self, spec: WorldSpec, clock: Clock, positions: Iterable[int]) -> None:
        self.spec = spec
        self.clock = clock
        self.time_s = clock.monotonic()
        self.sources: dict[str, Setting] = {}
        """Those that are on, by role."""
        self.ripples: dict[int, Ripple] = {}
        """What the ripple source is set to, by position; empty while it is off."""
        self.stress_relays: frozenset[int] = frozenset()
        self.analyzer_relays: frozenset[int] = frozenset()
        self.oven = Oven(room_c(spec.flaws, self.time_s))
        self.capacitors: dict[int, Capacitor] = {}
        self.violations: list[str] = []
        self.faults: list[Fault] = []
        self.on_change: Callable[[World], None] | None = None
        self._strikes: Counter[int] = Counter()
        self._lock = threading.RLock()
        for position in positions:
            self.capacitor(position)

    @property
    def wave(self) -> Voltage | None:
        """What the source is set to, or any of several; None while all are off."""
        return next((setting.voltage for setting in list(self.sources.values())), None)

    def source_of(self, position: int) -> str:
        return self.spec.fed_by.get(position, ONLY_SOURCE)

    def capacitor(self, position: int) -> Capacitor:
        if position not in self.capacitors:
            spec = self.spec
            rng = np.random.default_rng([spec.seed, position])
            recording = spec.recordings.get(position)
            part = spec.parts.get(position, (spec.capacitance_f, spec.rated_voltage_v))
            self.capacitors[position] = Capacitor(*part, spec.flaws, rng, recording)
        if self.capacitors[position].wear.isolated_s:
            self._catch_up(position)
        return self.capacitors[position]

    @contextmanager
    def present(self) -> Iterator[None]:
        """Holds the world still, at the clock's time."""
        with self._lock:
            self._advance_to(self.clock.monotonic())
            yield

    def noise(self, *key: int) -> np.random.Generator:
        """Seeded by the time, so that a restart needs no generator state."""
        return np.random.default_rng([self.spec.seed, round(self.time_s * 1000), *key])

    def has_fault(self, kind: str, position: int | None = None) -> bool:
        return bool(self.faults and self.faults_now(kind, position))

    def wait_for_answer(self) -> None:
        """Let the time pass that an instrument takes to answer.

        At full speed there is none unless it is asked for, so that hours come out exact.
        """
        seconds = self.spec.flaws.answer_s
        if seconds is None:
            seconds = 0.0 if math.isinf(self.clock.speed) else _USUAL_ANSWER_S
        if seconds:
            self.clock.sleep(seconds)

    def link_fault(self, role: str) -> str | None:
        """The fault, if any, that strikes this call to an instrument."""
        fault = self._strike(LINK_FAULTS, role)
        return fault.kind if fault else None

    def lateness_s(self, role: str) -> float:
        """The real seconds for which this command to an instrument is held up on its way."""
        fault = self._strike(("late_command",), role)
        return fault.late_s if fault else 0.0

    def setting(self) -> object:
        """Equal for as long as nothing is switched, and no fault begins or ends."""
        now_s = self.clock.monotonic()
        active = [fault for fault in self.faults if fault.start_s <= now_s < fault.end_s]
        return dict(self.sources), self.ripples, self.stress_relays, active

    def set_wave(
        self, wave: Voltage | None, current_limit_a: float | None = None, source: str = ONLY_SOURCE
    ) -> None:
        """None switches the source off."""
        with self.present():
            before = self.sources.get(source)
            if wave is None:
                if self.sources.pop(source, None):
                    self._changed(witness.broken_by_ripple(self))
            elif before and before.voltage == wave:
                self.sources[source] = replace(before, current_limit_a=current_limit_a)
            else:
                self.sources[source] = Setting(wave, self.time_s, current_limit_a)
                self._changed(witness.broken_by_wiring(self))

    def set_ripples(self, ripples: Mapping[int, Ripple]) -> None:
        """With none, the ripple source is off."""
        if ripples == self.ripples:
            return
        with self.present():
            self.ripples = dict(ripples)
            broken = [*witness.broken_by_wiring(self), *witness.broken_by_ripple(self)]
            self._changed(broken if ripples else ())

    def ripple_through(self, position: int) -> Ripple | None:
        """What really flows. It reaches a part through its stress relay."""
        ripple = self.ripples.get(position)
        if ripple is None or position not in self.stress_relays:
            return None
        if self.has_fault("open", position) or self.has_fault("lost_ripple", position):
            return None
        return ripple

    def ripple_volts(self, position: int, ahead_s: NDArray[np.float64]) -> NDArray[np.float64]:
        """What the ripple adds to a position's voltage at these times from now."""
        if (ripple := self.ripple_through(position)) is None:
            return np.zeros_like(ahead_s)
        angle = 2 * np.pi * ripple.frequency_hz * (self.time_s + ahead_s)
        return self.capacitor(position).ripple_peak_v(ripple) * np.sin(angle)

    def set_relays(
        self, stress: frozenset[int] | None = None, analyzer: frozenset[int] | None = None
    ) -> None:
        """Moves the relays of the given side to exactly this set; stuck ones stay."""
        with self.present():
            old_stress, old_analyzer = self.stress_relays, self.analyzer_relays
            if stress is not None:
                self.stress_relays = self._moved(old_stress, stress, "stuck_stress_relay")
            if analyzer is not None:
                self.analyzer_relays = self._moved(old_analyzer, analyzer, "stuck_analyzer_relay")
            closed = (self.stress_relays - old_stress) | (self.analyzer_relays - old_analyzer)
            if (old_stress, old_analyzer) != (self.stress_relays, self.analyzer_relays):
                self._changed(witness.broken_by_wiring(self) if closed else ())

    def set_chamber(self, setpoint_c: float | None) -> None:
        """None stops the chamber."""
        with self.present():
            oven, broken = self.oven, []
            if setpoint_c is not None:
                broken = list(witness.broken_by_setpoint(self, setpoint_c))
                if not oven.running or setpoint_c != oven.setpoint_c:
                    oven.setpoint_c, oven.settled_s = setpoint_c, 0.0
            else:
                oven.humidity_setpoint_pct = None
            oven.running = setpoint_c is not None
            self._changed(broken)

    def set_humidity(self, humidity_pct: float | None) -> None:
        """None switches the humidifier off."""
        with self.present():
            self.oven.humidity_setpoint_pct = humidity_pct
            self._changed(())

    def move_tray(self, oven_c: float | None, humidity_pct: float | None = None) -> None:
        """An operator puts the units in an oven that has this climate. None takes them out."""
        with self.present():
            oven = self.oven
            oven.running = oven_c is not None
            oven.tray_is_out = oven_c is None
            oven.humidity_setpoint_pct = humidity_pct
            oven.added_hpa = 0.0
            if oven_c is not None:
                oven.temperature_c = oven_c
                oven.setpoint_c = oven_c
            self._changed(())

    def cut_power(self) -> None:
        """The generator and the chamber come back switched off; latching relays stay."""
        self.set_ripples({})
        for source in list(self.sources):
            self.set_wave(None, source=source)
        self.set_chamber(None)

    def source_volts(
        self, ahead_s: NDArray[np.float64], source: str | None = None
    ) -> NDArray[np.float64]:
        """A source's output at these times from now; by default that on the source channel."""
        source = source or self.spec.source_inputs.get(None, ONLY_SOURCE)
        return wave_volts(self._output(source), self._running_s(source) + ahead_s)

    def source_amperes(self, source: str = ONLY_SOURCE) -> float:
        """What leaves the source now."""
        with self.present():
            now, spec = np.zeros(1), self.spec
            volts = self.source_volts(now, source)[0]
            drops_v = (volts - self.position_volts(p, now)[0] for p in self._connected(source))
            own_a = volts / spec.divider_ohm + volts / (spec.bleed_ohm or math.inf)
            return float(sum(drops_v) / spec.resistance_ohm + own_a)

    def highest_v(self, source: str = ONLY_SOURCE) -> float:
        """That the current limit allows with the shorted units on. An inrush is not slowed."""
        setting = self.sources.get(source)
        if setting is None or setting.current_limit_a is None or not self.faults:
            return math.inf
        shorts = sum(self.has_fault("short", position) for position in self._connected(source))
        return setting.current_limit_a * self.spec.resistance_ohm / shorts if shorts else math.inf

    def position_volts(self, position: int, ahead_s: NDArray[np.float64]) -> NDArray[np.float64]:
        """The voltage at one position's DAQ input at these times from now."""
        if sensor := self.spec.thermometers.get(position):
            return np.full_like(ahead_s, sensor(self.oven.temperature_c))
        if source := self.spec.source_inputs.get(position):
            return self.source_volts(ahead_s, source)
        return np.asarray(self._node_volts(position, ahead_s)[0])

    def drain_by_hand(self, position: int, resistance_ohm: float, seconds: float) -> None:
        """An operator has had a resistor across this unit for the last `seconds`."""
        with self.present():
            part = self.capacitor(position)
            volts = part.volts_ahead(resistance_ohm, _OFF, 0.0, np.array([seconds]))
            part.wear.volts, *part.wear.absorbed_v = volts[:, 0].tolist()
            self._changed(())

    def analyzer_impedance(
        self, frequency_hz: NDArray[np.float64], seconds: float = 0.0
    ) -> NDArray[np.complex128]:
        """What an analyzer that starts a sweep of this length now finds, without noise."""
        with self.present():
            if broken := list(witness.broken_by_sweep(self, seconds)):
                self._changed(broken)
            admittance = 2j * np.pi * frequency_hz * 100e-12  # the cables alone
            for position in self.analyzer_relays:
                if not self.has_fault("loose_lead", position):
                    contacts = self.faults_now("contact_resistance", position)
                    ohms = self.capacitor(position).impedance_ohm(frequency_hz)
                    admittance = admittance + 1 / (ohms + sum(c.resistance_ohm for c in contacts))
            return np.asarray(1 / admittance, np.complex128)

    def apply_signal(self, request: SweepRequest) -> None:
        with self.present():
            if broken := list(witness.broken_by_signal(self, request)):
                self._changed(broken)

    def _strike(self, kinds: tuple[str, ...], role: str) -> Fault | None:
        now_s = self.clock.monotonic()
        for fault in self.faults:
            strikes = fault.kind in kinds and fault.strikes(role)
            spent = fault.times is not None and self._strikes[id(fault)] >= fault.times
            if strikes and not spent and fault.start_s <= now_s < fault.end_s:
                self._strikes[id(fault)] += 1
                return fault
        return None

    def faults_now(self, kind: str, position: int | None) -> list[Fault]:
        return [
            fault
            for fault in self.faults
            if fault.kind == kind
            and fault.position in (position, None)
            and fault.start_s <= self.time_s < fault.end_s
        ]

    def _connected(self, source: str) -> list[int]:
        return [position for position in self.stress_relays if self.source_of(position) == source]

    def _running_s(self, source: str) -> float:
        setting = self.sources.get(source)
        return self.time_s - setting.started_s if setting else 0.0

    def _node_volts(self, position: int, ahead_s: NDArray[np.float64]) -> NDArray[np.float64]:
        source = self.source_of(position)
        volts = self.capacitor(position).volts_ahead(
            self._series_ohm(position),
            self._output(source),
            self._running_s(source),
            ahead_s,
            self.spec.divider_ohm,
        )
        if self.has_fault("holds_charge", position) and source not in self.sources:
            volts[:] = 0.5 * self.spec.rated_voltage_v
        return volts

    def _series_ohm(self, position: int) -> float:
        """Units that drain together share the bleed resistor, so each sees a multiple of it."""
        if position not in self.stress_relays:
            return math.inf
        source = self.source_of(position)
        if source in self.sources or not self.spec.bleed_ohm:
            return self.spec.resistance_ohm
        return self.spec.resistance_ohm + len(self._connected(source)) * self.spec.bleed_ohm

    def _output(self, source: str) -> Voltage:
        offset_v = self.spec.flaws.source_offset_v
        return _scaled(self._delivered(source) or _OFF, 1.0, offset_v)

    def _delivered(self, source: str) -> Voltage | None:
        setting = self.sources.get(source)
        if setting is None or self._has_source_fault("lost_stress", source):
            return None
        if self._has_source_fault("over_voltage", source):
            return _scaled(setting.voltage, 2.0, 0.0)
        if (highest_v := self.highest_v(source)) < setting.voltage.high_v:
            return Dc(highest_v)
        return setting.voltage

    def _has_source_fault(self, kind: str, source: str) -> bool:
        return any(fault.strikes(source) for fault in self.faults_now(kind, None))

    def _moved(self, old: frozenset[int], wanted: frozenset[int], fault: str) -> frozenset[int]:
        stuck = {position for position in old | wanted if self.has_fault(fault, position)}
        return (wanted - stuck) | (old & stuck)

    def _changed(self, broken: Iterable[str]) -> None:
        self._note(broken)
        if self.on_change is not None:
            self.on_change(self)

    def _note(self, broken: Iterable[str]) -> None:
        self.violations += [f"at {self.time_s / 3600:.3f} h {rule}" for rule in broken]

    def _advance_to(self, end_s: float) -> None:
        self._apply_conditions()
        while self.time_s < end_s:
            runaway_c = next((c for kind, c in RUNAWAYS_C.items() if self.has_fault(kind)), None)
            has_water = not self.has_fault("no_water")
            room_now_c = room_c(self.spec.flaws, self.time_s)
            edges = [t for f in self.faults for t in (f.start_s, f.end_s) if t > self.time_s]
            is_steady = self.oven.is_steady(runaway_c, room_now_c, has_water)
            slice_s = math.inf if is_steady else _RAMP_SLICE_S
            until_s = min(end_s, self.time_s + slice_s, *edges)
            seconds, before_c = until_s - self.time_s, self.oven.temperature_c
            self.oven.advance(seconds, runaway_c, (room_now_c, room_c(self.spec.flaws, until_s)))
            was_dry = not self.oven.dew_s
            self.oven.advance_vapour(seconds, has_water)
            if was_dry and self.oven.dew_s and self.oven.running and runaway_c is None:
                self._note(witness.broken_by_dew(self))
            mean_c = (before_c + self.oven.temperature_c) / 2
            delivered = {source: self._delivered(source) for source in self.sources}
            for position, capacitor in self.capacitors.items():
                wear, connected = capacitor.wear, position in self.stress_relays
                air_c = room_now_c if position in self.spec.outside else mean_c
                applied = delivered.get(self.source_of(position)) if connected else None
                self._age(position, seconds / 3600, applied, air_c)
                if connected or self.has_fault("holds_charge", position):
                    volts = self._node_volts(position, np.array([seconds]))
                    wear.volts, *wear.absorbed_v = volts[:, 0].tolist()
                elif wear.volts:
                    wear.isolated_s += seconds
                    if wear.isolated_s > _LONGEST_ARREARS_S:
                        self._catch_up(position)
            self.time_s = until_s
            self._apply_conditions()

    def _catch_up(self, position: int) -> None:
        """An isolated unit is worked out only now and then, or else a large lot would crawl."""
        with self._lock:
            part = self.capacitors[position]
            wear = part.wear
            ahead_s = np.array([wear.isolated_s])
            volts = part.volts_ahead(math.inf, _OFF, 0.0, ahead_s, self.spec.divider_ohm)
            wear.volts, *wear.absorbed_v = volts[:, 0].tolist()
            wear.isolated_s = 0.0

    def _age(self, position: int, hours: float, applied: Voltage | None, air_c: float) -> None:
        capacitor = self.capacitors[position]
        core_c = air_c
        if ripple := self.ripple_through(position):
            core_c += capacitor.self_heating_k(ripple)
        capacitor.age(hours, applied, core_c)
        if self.oven.added_hpa and position not in self.spec.outside:
            volts = applied.peak_v if applied else 0.0
            capacitor.corrode(hours, volts, air_c, self.oven.humidity_pct)

    def _apply_conditions(self) -> None:
        for position, capacitor in self.capacitors.items():
            if self.faults or capacitor.defect or capacitor.extra_leakage_a:
                defects = (kind for kind in ("short", "open") if self.has_fault(kind, position))
                capacitor.defect = next(defects, None)
                leaks = self.faults_now("leaky", position)
                capacitor.extra_leakage_a = sum(fault.leakage_a for fault in leaks)
            capacitor.temperature_c = self.oven.temperature_c
            if position in self.spec.outside:
                capacitor.temperature_c = room_c(self.spec.flaws, self.time_s)


def _scaled(voltage: Voltage, gain: float, offset_v: float) -> Voltage:
    if isinstance(voltage, Dc):
        return Dc(gain * voltage.voltage_v + offset_v)
    low_v = gain * voltage.low_v + offset_v
    return SquareWave(low_v, gain * voltage.high_v + offset_v, voltage.frequency_hz, voltage.duty)

"""The simulated hardware: what is switched on, what is connected, and what time does to it.

The simulated instruments switch the `World` with its `set_` methods, and ask it for true voltages,
currents and impedances. It ages the capacitors, moves the oven, acts out the planted faults, and
has the witness judge each change. It lives in memory, and `on_change` lets a caller save it.
"""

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

_RAMP_SLICE_S = 120.0  # the longest step of time while the chamber's air is changing
_LONGEST_ARREARS_S = 600.0  # short enough for a part's leakage to stay about the same
_USUAL_ANSWER_S = 0.05
_CABLES_F = 100e-12
_OFF = Dc(0.0)


@dataclass(frozen=True)
class WorldSpec:
    """How the simulated bench is built and loaded. None of it changes while the bench runs."""

    capacitance_f: float = 2200e-6
    rated_voltage_v: float = 10.0
    resistance_ohm: float = 100.0
    """The resistor in series with each position."""
    seed: int = 1
    settle_s: float = 900.0
    """The witness wants the chamber to stay at each set point for this long."""
    recordings: Mapping[int, Recording] = field(default_factory=dict)
    """The measured aging that the part in each of these positions follows."""
    flaws: Flaws = field(default_factory=Flaws)
    sweep_safe_v: float = 0.1
    """The witness wants a unit to stay below this during its sweep."""
    thermometers: Mapping[int, Callable[[float], float]] = field(default_factory=dict)
    """The DAQ inputs that have a sensor in place of a capacitor, and its volts at each °C."""
    divider_ohm: float = math.inf
    """The load that each DAQ input puts on what it measures."""
    outside: frozenset[int] = frozenset()
    """The positions that are in the room, and not in the chamber."""
    parts: Mapping[int, tuple[float, float]] = field(default_factory=dict)
    """The farads and the rated volts of the positions that have a part of their own."""
    fed_by: Mapping[int, str] = field(default_factory=dict)
    """Each position's source, on a bench that has several."""
    source_inputs: Mapping[int | None, str] = field(default_factory=dict)
    """The source that each such DAQ position is wired across. None is the source channel."""
    bleed_ohm: float = 0.0
    """The resistor across each source. With 0, a source that is off drains the units itself."""


@dataclass(frozen=True)
class SourceSetting:
    """What a source that is on has been set to."""

    voltage: Voltage
    started_s: float
    current_limit_a: float | None = None


class World:
    """The state of all the hardware, which the threads of several instruments may use at once.

    Time is applied lazily. Nothing runs in the background, and `present` first catches up with the
    clock. `time_s` is the moment up to which all has been worked out.
    """

    def __init__(self, spec: WorldSpec, clock: Clock, positions: Iterable[int]) -> None:
        self.spec = spec
        self.clock = clock
        self.time_s = clock.monotonic()
        self.sources: dict[str, SourceSetting] = {}
        """The sources that are on, by role."""
        self.ripples: dict[int, Ripple] = {}
        """What the ripple source is set to, by position; empty while it is off."""
        self.stress_relays: frozenset[int] = frozenset()
        self.analyzer_relays: frozenset[int] = frozenset()
        self.oven = Oven(room_c(spec.flaws, self.time_s))
        self.capacitors: dict[int, Capacitor] = {}
        self.violations: list[str] = []
        """Each safety rule that has been broken, with its time."""
        self.faults: list[Fault] = []
        self.on_change: Callable[[World], None] | None = None
        self._strikes: Counter[int] = Counter()  # the calls that each fault has struck, by its id
        self._lock = threading.RLock()
        for position in positions:
            self.capacitor(position)

    @property
    def wave(self) -> Voltage | None:
        """What the source is set to, or any of several; None while all are off."""
        return next((setting.voltage for setting in list(self.sources.values())), None)

    def source_of(self, position: int) -> str:
        """Name the role of the source that feeds this position."""
        return self.spec.fed_by.get(position, ONLY_SOURCE)

    def capacitor(self, position: int) -> Capacitor:
        """Return the part in this position, with its present charge. It is made at first use."""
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
        """Bring the world up to the clock's time, and hold it still for the block."""
        with self._lock:
            self._advance_to(self.clock.monotonic())
            yield

    def noise(self, *key: int) -> np.random.Generator:
        """Make a generator of noise, seeded by the time so that a restart needs no saved state."""
        return np.random.default_rng([self.spec.seed, round(self.time_s * 1000), *key])

    def has_fault(self, kind: str, position: int | None = None) -> bool:
        return bool(self.faults and self.faults_now(kind, position))

    def faults_now(self, kind: str, position: int | None) -> list[Fault]:
        """List the active faults of this kind that are at this position, or at every position."""
        return [
            fault
            for fault in self.faults
            if fault.kind == kind
            and fault.position in (position, None)
            and fault.is_active(self.time_s)
        ]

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
        """Name the kind of fault that strikes this call to an instrument, if any does."""
        fault = self._strike(LINK_FAULTS, role)
        return fault.kind if fault else None

    def lateness_s(self, role: str) -> float:
        """Say for how many real seconds this command to an instrument is held up on its way."""
        fault = self._strike(("late_command",), role)
        return fault.late_s if fault else 0.0

    def switching_state(self) -> object:
        """Return a value that is equal until something is switched, or a fault begins or ends."""
        now_s = self.clock.monotonic()
        active = [fault for fault in self.faults if fault.is_active(now_s)]
        return dict(self.sources), self.ripples, self.stress_relays, active

    def set_wave(
        self, wave: Voltage | None, current_limit_a: float | None = None, source: str = ONLY_SOURCE
    ) -> None:
        """Switch a source on with this voltage, or off with None. The same wave keeps its phase."""
        with self.present():
            before = self.sources.get(source)
            if wave is None:
                if self.sources.pop(source, None):
                    self._changed(witness.broken_by_ripple(self))
            elif before and before.voltage == wave:
                self.sources[source] = replace(before, current_limit_a=current_limit_a)
            else:
                self.sources[source] = SourceSetting(wave, self.time_s, current_limit_a)
                self._changed(witness.broken_by_wiring(self))

    def set_ripples(self, ripples: Mapping[int, Ripple]) -> None:
        """Set the ripple of exactly these positions. With none, the ripple source is off."""
        if ripples == self.ripples:
            return
        with self.present():
            self.ripples = dict(ripples)
            broken = [*witness.broken_by_wiring(self), *witness.broken_by_ripple(self)]
            self._changed(broken if ripples else ())

    def ripple_through(self, position: int) -> Ripple | None:
        """Find the ripple that really flows in a part, which it reaches by the stress relay."""
        ripple = self.ripples.get(position)
        if ripple is None or position not in self.stress_relays:
            return None
        if self.has_fault("open", position) or self.has_fault("lost_ripple", position):
            return None
        return ripple

    def ripple_volts(self, position: int, ahead_s: NDArray[np.float64]) -> NDArray[np.float64]:
        """Find what the ripple adds to a position's voltage at these times from now."""
        if (ripple := self.ripple_through(position)) is None:
            return np.zeros_like(ahead_s)
        angle = 2 * np.pi * ripple.frequency_hz * (self.time_s + ahead_s)
        return self.capacitor(position).ripple_peak_v(ripple) * np.sin(angle)

    def set_relays(
        self, stress: frozenset[int] | None = None, analyzer: frozenset[int] | None = None
    ) -> None:
        """Close exactly these relays on each side that is given. A stuck relay stays as it is."""
        with self.present():
            old_stress = self.stress_relays
            old_analyzer = self.analyzer_relays
            if stress is not None:
                self.stress_relays = self._moved(old_stress, stress, "stuck_stress_relay")
            if analyzer is not None:
                self.analyzer_relays = self._moved(old_analyzer, analyzer, "stuck_analyzer_relay")
            closed = (self.stress_relays - old_stress) | (self.analyzer_relays - old_analyzer)
            if (old_stress, old_analyzer) != (self.stress_relays, self.analyzer_relays):
                self._changed(witness.broken_by_wiring(self) if closed else ())

    def set_chamber(self, setpoint_c: float | None) -> None:
        """Run the chamber at this set point. None stops it, and its humidifier too."""
        with self.present():
            oven = self.oven
            broken = []
            if setpoint_c is not None:
                broken = list(witness.broken_by_setpoint(self, setpoint_c))
                if not oven.running or setpoint_c != oven.setpoint_c:
                    oven.setpoint_c = setpoint_c
                    oven.settled_s = 0.0
            else:
                oven.humidity_setpoint_pct = None
            oven.running = setpoint_c is not None
            self._changed(broken)

    def set_humidity(self, humidity_pct: float | None) -> None:
        """Set the humidity that the chamber holds while it runs. None switches that off."""
        with self.present():
            self.oven.humidity_setpoint_pct = humidity_pct
            self._changed(())

    def move_tray(self, oven_c: float | None, humidity_pct: float | None = None) -> None:
        """Put the units in an operator's oven that has this climate. None takes them out."""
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
        """Cut the mains for a moment. Sources and chamber come back off, and the relays stay."""
        self.set_ripples({})
        for source in list(self.sources):
            self.set_wave(None, source=source)
        self.set_chamber(None)

    def source_volts(
        self, ahead_s: NDArray[np.float64], source: str | None = None
    ) -> NDArray[np.float64]:
        """Find a source's output at these times from now. By default it is the DAQ's source."""
        source = source or self.spec.source_inputs.get(None, ONLY_SOURCE)
        return wave_volts(self._output(source), self._running_s(source) + ahead_s)

    def source_amperes(self, source: str = ONLY_SOURCE) -> float:
        """Find the current that leaves a source now: into its units, its divider and its bleed."""
        with self.present():
            spec = self.spec
            now = np.zeros(1)
            volts = self.source_volts(now, source)[0]
            drops_v = [
                volts - self.position_volts(position, now)[0]
                for position in self._connected(source)
            ]
            own_a = volts / spec.divider_ohm + volts / (spec.bleed_ohm or math.inf)
            return float(sum(drops_v) / spec.resistance_ohm + own_a)

    def highest_v(self, source: str = ONLY_SOURCE) -> float:
        """Find the voltage at which a source reaches its current limit I, with n shorted units.

        That is I R / n, where R is the series resistor. Only shorts count: the limit does not slow
        the charging of sound units.
        """
        setting = self.sources.get(source)
        if setting is None or setting.current_limit_a is None or not self.faults:
            return math.inf
        shorts = sum(self.has_fault("short", position) for position in self._connected(source))
        if not shorts:
            return math.inf
        return setting.current_limit_a * self.spec.resistance_ohm / shorts

    def position_volts(self, position: int, ahead_s: NDArray[np.float64]) -> NDArray[np.float64]:
        """Find the voltage at one position's DAQ input at these times from now."""
        if sensor := self.spec.thermometers.get(position):
            return np.full_like(ahead_s, sensor(self.oven.temperature_c))
        if source := self.spec.source_inputs.get(position):
            return self.source_volts(ahead_s, source)
        return np.asarray(self._node_volts(position, ahead_s)[0])

    def drain_by_hand(self, position: int, resistance_ohm: float, seconds: float) -> None:
        """Drain a unit as if an operator had held a resistor across it for the last `seconds`."""
        with self.present():
            part = self.capacitor(position)
            volts = part.volts_ahead(resistance_ohm, _OFF, 0.0, np.array([seconds]))
            part.charge_to(volts[:, 0])
            self._changed(())

    def analyzer_impedance(
        self, frequency_hz: NDArray[np.float64], seconds: float = 0.0
    ) -> NDArray[np.complex128]:
        """Find the true impedance that an analyzer meets if it starts a sweep of this length now.

        The cables' capacitance is in parallel with each connected unit, and a bad contact is in
        series with its unit.
        """
        with self.present():
            if broken := list(witness.broken_by_sweep(self, seconds)):
                self._changed(broken)
            admittance = 2j * np.pi * frequency_hz * _CABLES_F
            for position in self.analyzer_relays:
                if not self.has_fault("loose_lead", position):
                    contacts = self.faults_now("contact_resistance", position)
                    contact_ohm = sum(contact.resistance_ohm for contact in contacts)
                    unit_ohm = self.capacitor(position).impedance_ohm(frequency_hz)
                    admittance = admittance + 1 / (unit_ohm + contact_ohm)
            return np.asarray(1 / admittance, np.complex128)

    def apply_signal(self, request: SweepRequest) -> None:
        """Have the witness judge the test signal of a sweep that starts now."""
        with self.present():
            if broken := list(witness.broken_by_signal(self, request)):
                self._changed(broken)

    def _strike(self, kinds: tuple[str, ...], role: str) -> Fault | None:
        """Find the fault of these kinds that strikes this call to an instrument, and count it."""
        now_s = self.clock.monotonic()
        for fault in self.faults:
            strikes = fault.kind in kinds and fault.strikes(role)
            spent = fault.times is not None and self._strikes[id(fault)] >= fault.times
            if strikes and not spent and fault.is_active(now_s):
                self._strikes[id(fault)] += 1
                return fault
        return None

    def _connected(self, source: str) -> list[int]:
        """List the positions whose stress relays connect them to this source."""
        return [position for position in self.stress_relays if self.source_of(position) == source]

    def _running_s(self, source: str) -> float:
        """Say how long a source's wave has run, which gives its phase."""
        setting = self.sources.get(source)
        return self.time_s - setting.started_s if setting else 0.0

    def _node_volts(self, position: int, ahead_s: NDArray[np.float64]) -> NDArray[np.float64]:
        """Find a part's voltages ahead: a row for its terminals, and one for each branch."""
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
        """Find the resistance through which a unit charges or drains.

        The n units that drain together share the bleed resistor B, so each of them sees R + n B.
        """
        if position not in self.stress_relays:
            return math.inf
        source = self.source_of(position)
        if source in self.sources or not self.spec.bleed_ohm:
            return self.spec.resistance_ohm
        return self.spec.resistance_ohm + len(self._connected(source)) * self.spec.bleed_ohm

    def _output(self, source: str) -> Voltage:
        """Find the voltage at a source's terminals, with its offset, whether it is on or off."""
        offset_v = self.spec.flaws.source_offset_v
        return _scaled(self._delivered(source) or _OFF, 1.0, offset_v)

    def _delivered(self, source: str) -> Voltage | None:
        """Find what a source really gives, after its faults and its current limit. None is off."""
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
        """Find the closed relays after a move, given the kind of fault that makes one stick."""
        stuck = {position for position in old | wanted if self.has_fault(fault, position)}
        return (wanted - stuck) | (old & stuck)

    def _changed(self, broken: Iterable[str]) -> None:
        """Record the rules that a change has broken, and tell `on_change`."""
        self._note(broken)
        if self.on_change is not None:
            self.on_change(self)

    def _note(self, broken: Iterable[str]) -> None:
        self.violations += [f"at {self.time_s / 3600:.3f} h {rule}" for rule in broken]

    def _advance_to(self, end_s: float) -> None:
        """Let the time pass in steps, in each of which the conditions count as constant."""
        self._apply_conditions()
        while self.time_s < end_s:
            until_s = min(end_s, self._end_of_step_s())
            chamber_c = self._advance_oven(until_s)
            self._advance_parts(until_s - self.time_s, chamber_c)
            self.time_s = until_s
            self._apply_conditions()

    def _end_of_step_s(self) -> float:
        """A step ends when a fault begins or ends, and is short while the air is changing."""
        has_water = not self.has_fault("no_water")
        is_steady = self.oven.is_steady(self._runaway_c(), self._room_c(), has_water)
        slice_s = math.inf if is_steady else _RAMP_SLICE_S
        edges_s = [edge_s for fault in self.faults for edge_s in (fault.start_s, fault.end_s)]
        coming_s = [edge_s for edge_s in edges_s if edge_s > self.time_s]
        return min([self.time_s + slice_s, *coming_s])

    def _advance_oven(self, until_s: float) -> float:
        """Move the chamber's air on by one step, and return its mean temperature in that step."""
        oven = self.oven
        seconds = until_s - self.time_s
        runaway_c = self._runaway_c()
        before_c = oven.temperature_c
        oven.advance(seconds, runaway_c, (self._room_c(), room_c(self.spec.flaws, until_s)))
        was_dry = not oven.dew_s
        oven.advance_vapour(seconds, has_water=not self.has_fault("no_water"))
        if was_dry and oven.dew_s and oven.running and runaway_c is None:
            self._note(witness.broken_by_dew(self))
        return (before_c + oven.temperature_c) / 2

    def _advance_parts(self, seconds: float, chamber_c: float) -> None:
        """Age each part by one step, and move its charge on."""
        room_now_c = self._room_c()
        delivered = {source: self._delivered(source) for source in self.sources}
        for position, capacitor in self.capacitors.items():
            connected = position in self.stress_relays
            air_c = room_now_c if position in self.spec.outside else chamber_c
            applied = delivered.get(self.source_of(position)) if connected else None
            self._age(position, seconds / 3600, applied, air_c)
            if connected or self.has_fault("holds_charge", position):
                volts = self._node_volts(position, np.array([seconds]))
                capacitor.charge_to(volts[:, 0])
            elif capacitor.wear.volts:
                capacitor.wear.isolated_s += seconds
                if capacitor.wear.isolated_s > _LONGEST_ARREARS_S:
                    self._catch_up(position)

    def _runaway_c(self) -> float | None:
        """Find the temperature to which a fault drives the chamber, if one does."""
        for kind, temperature_c in RUNAWAYS_C.items():
            if self.has_fault(kind):
                return temperature_c
        return None

    def _room_c(self) -> float:
        return room_c(self.spec.flaws, self.time_s)

    def _catch_up(self, position: int) -> None:
        """Bring the charge of an isolated unit up to date.

        It is done only now and then, or else a large lot would crawl.
        """
        with self._lock:
            part = self.capacitors[position]
            wear = part.wear
            ahead_s = np.array([wear.isolated_s])
            volts = part.volts_ahead(math.inf, _OFF, 0.0, ahead_s, self.spec.divider_ohm)
            part.charge_to(volts[:, 0])
            wear.isolated_s = 0.0

    def _age(self, position: int, hours: float, applied: Voltage | None, air_c: float) -> None:
        """Age one part at the temperature of its core, and corrode it if the air is damp."""
        capacitor = self.capacitors[position]
        core_c = air_c
        if ripple := self.ripple_through(position):
            core_c += capacitor.self_heating_k(ripple)
        capacitor.age(hours, applied, core_c)
        if self.oven.added_hpa and position not in self.spec.outside:
            volts = applied.peak_v if applied else 0.0
            capacitor.corrode(hours, volts, air_c, self.oven.humidity_pct)

    def _apply_conditions(self) -> None:
        """Give each part its present temperature, and the defects that its faults call for."""
        for position, capacitor in self.capacitors.items():
            if self.faults or capacitor.defect or capacitor.extra_leakage_a:
                defects = (kind for kind in ("short", "open") if self.has_fault(kind, position))
                capacitor.defect = next(defects, None)
                leaks = self.faults_now("leaky", position)
                capacitor.extra_leakage_a = sum(fault.leakage_a for fault in leaks)
            capacitor.temperature_c = self.oven.temperature_c
            if position in self.spec.outside:
                capacitor.temperature_c = self._room_c()


def _scaled(voltage: Voltage, gain: float, offset_v: float) -> Voltage:
    if isinstance(voltage, Dc):
        return Dc(gain * voltage.voltage_v + offset_v)
    low_v = gain * voltage.low_v + offset_v
    high_v = gain * voltage.high_v + offset_v
    return SquareWave(low_v, high_v, voltage.frequency_hz, voltage.duty)

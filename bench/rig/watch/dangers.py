"""Says whether an observation is dangerous. Every function here is pure.

A reading takes time, and the outputs may be switched meanwhile. So each judge is given the
expectation from before the reading and the one from after it, and finds nothing that either
allows.
"""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

from bench.rig import voltages
from bench.rig.instruments import ROOM_C, ReadBack
from bench.rig.outputs import Expectation, relays
from bench.rounding import beside
from bench.settings.bench import Safety
from bench.settings.feeds import Feed
from drivers.protocols import Capture, ChamberState, SwitchState

RIPPLE_TOLERANCE = 0.1
"""The share by which a ripple current may be off. Above is a trip, and below is lost stress."""
_CHILLED_C = 5.0  # only a working cooler takes a chamber below this
_NEARLY_C = 2.0  # a second reading this close to the limit confirms the first
_CLEAN_SAMPLES = 3  # after a bad voltage, before the next one counts as a first again


@dataclass(frozen=True)
class Finding:
    """A danger that one observation shows. This base class needs no second reading."""

    cause: str

    @property
    def identity(self) -> Hashable:
        """Equal for two findings of the same danger, whatever the readings in their causes."""
        return self.cause if type(self) is Finding else type(self).__name__


@dataclass(frozen=True)
class Overheating(Finding):
    """The chamber is hotter than its set point and its past can explain."""

    limit_c: float

    def is_confirmed_by(self, air: ChamberState) -> bool:
        return air.temperature_c > self.limit_c - _NEARLY_C


@dataclass(frozen=True)
class Overcooling(Finding):
    """The chamber is colder than its set point and its past can explain."""

    limit_c: float

    def is_confirmed_by(self, air: ChamberState) -> bool:
        return air.temperature_c < self.limit_c + _NEARLY_C


class UnaskedHeat(Finding):
    """The chamber is heating or cooling, though it was stopped."""


class UnaskedRipple(Finding):
    """The ripple source is on, though it was stopped."""


class ExcessRipple(Finding):
    """A position carries more ripple current than was asked for."""


@dataclass(frozen=True)
class UnaskedSource(Finding):
    """A source says that it is on, though it was stopped."""

    source: str


class BadVoltage(Finding):
    """A voltage that must not be there. Switching off hides it from a second reading."""


class OverVoltage(BadVoltage):
    """The source or a unit is past the wave that was asked for, or past the bench's limit."""


class LiveSource(BadVoltage):
    """The source says that it is off, yet the DAQ sees its voltage."""


@dataclass(frozen=True)
class StrayRelay(Finding):
    """A relay is closed that should be open."""

    side: relays.Side
    position: int

    @property
    def identity(self) -> Hashable:
        return self.side, self.position

    def is_confirmed_by(self, state: SwitchState) -> bool:
        return self.position in relays.closed_on(state, self.side)

    def as_stuck(self) -> "StrayRelay":
        return replace(self, cause=relays.describe_stuck(self.side, self.position, "closed"))


@dataclass(frozen=True)
class Span:
    """What the outputs had been told when a reading was asked for, and when it came."""

    before: Expectation
    after: Expectation
    asked_s: float

    @property
    def same_stress(self) -> bool:
        """Whether the stress was neither started nor ended during the reading."""
        return self.before.stress is self.after.stress

    @property
    def sources_must_be_dead(self) -> bool:
        """Whether the sources had been off for so long that no voltage may show on them."""
        return self.same_stress and self.asked_s > self.before.stress.dead_from_s

    def must_be_dead(self, source: str) -> bool:
        """Say whether no voltage may show on this source. A lost one may be on."""
        return self.sources_must_be_dead and source not in self.before.lost_sources


@dataclass(frozen=True)
class Suspicions:
    """The bad voltages seen lately, each with the clean samples that it takes to forget it.

    A bad voltage counts as confirmed when it comes back soon after the stress has restarted.
    """

    samples_left: Mapping[type[BadVoltage], int] = field(default_factory=dict)

    def confirm(self, finding: BadVoltage) -> bool:
        """Say whether this kind of bad voltage has been seen lately."""
        return self.samples_left.get(type(finding), 0) > 0

    def after_seeing(self, finding: BadVoltage) -> "Suspicions":
        return Suspicions({**self.samples_left, type(finding): _CLEAN_SAMPLES})

    def after_clean_sample(self, kind: type[BadVoltage]) -> "Suspicions":
        left = max(self.samples_left.get(kind, 0) - 1, 0)
        return Suspicions({**self.samples_left, kind: left})


def hottest_explained_c(
    earlier_c: float, last: ChamberState | None, air: ChamberState, span: Span
) -> float:
    """Return the highest temperature that is in order now.

    It is the set point, or the room's for a chamber that is stopped or set to be cold: one that
    loses its cold is no danger. While the chamber cools towards that, it follows the readings down,
    but one low reading does not lower it. `earlier_c` was the result at the `last` reading.
    """
    driven_c = max(_hottest_at(span.before.setpoint_c), _hottest_at(span.after.setpoint_c))
    cooled_c = math.inf if last is None else max(air.temperature_c, last.temperature_c)
    return max(driven_c, min(earlier_c, cooled_c))


def _hottest_at(setpoint_c: float | None) -> float:
    if setpoint_c is None or setpoint_c < ROOM_C[0]:
        return ROOM_C[1]
    return setpoint_c


def coldest_explained_c(
    earlier_c: float, last: ChamberState | None, air: ChamberState, span: Span
) -> float:
    """Return the lowest temperature that is in order now, as `hottest_explained_c` the highest.

    It is infinite unless the chamber is, or was, cold.
    """
    setpoints_c = (span.before.setpoint_c, span.after.setpoint_c)
    driven_c = min((each for each in setpoints_c if each is not None), default=math.inf)
    warmed_c = -math.inf if last is None else min(air.temperature_c, last.temperature_c)
    explained_c = min(driven_c, max(earlier_c, warmed_c))
    return explained_c if explained_c < ROOM_C[0] else math.inf


def judge_cold(air: ChamberState, explained_c: float, safety: Safety) -> Overcooling | None:
    """Find a chamber that is too cold. `explained_c` comes from `coldest_explained_c`."""
    limit_c = safety.min_temperature_c
    if explained_c < math.inf:
        limit_c = max(explained_c - safety.over_temperature_c, limit_c)
    if air.temperature_c >= limit_c:
        return None
    reading = beside(air.temperature_c, round(limit_c, 2), 1)
    return Overcooling(f"the chamber is at {reading} °C, below {round(limit_c, 2):g} °C", limit_c)


def judge_air(air: ChamberState, explained_c: float, span: Span, safety: Safety) -> Finding | None:
    """Find a chamber that is too hot, or that runs although it was stopped.

    `explained_c` comes from `hottest_explained_c`.
    """
    limit_c = min(explained_c + safety.over_temperature_c, safety.max_temperature_c)
    if air.temperature_c > limit_c:
        shown_limit_c: float = round(limit_c)
        if shown_limit_c >= air.temperature_c:  # rounded, the limit would not seem exceeded
            shown_limit_c = round(limit_c, 2)
        reading = beside(air.temperature_c, shown_limit_c, 1)
        cause = f"the chamber is at {reading} °C, above {shown_limit_c:g} °C"
        return Overheating(cause, limit_c)
    stopped_s = max(span.before.heat_off_from_s, span.after.heat_off_from_s)
    if span.asked_s > stopped_s and is_driven(air):
        return UnaskedHeat(
            f"the chamber is heading for {air.setpoint_c:g} °C, and capbench did not start it"
        )
    return None


def is_driven(air: ChamberState) -> bool:
    """Say whether the chamber heats or cools. Some cannot stop, and idle at a low set point."""
    is_cooling = max(air.setpoint_c, air.temperature_c) < _CHILLED_C
    return air.running and (air.setpoint_c > ROOM_C[1] or is_cooling)


def judge_ripple(read_a: Mapping[int, float], span: Span) -> Finding | None:
    """Judge what the ripple source says that it gives, by position."""
    before = span.before
    if before is not span.after:
        return None
    if before.ripple_off and read_a:
        return UnaskedRipple("the ripple source is on, and capbench did not switch it on")
    for position, ripple in before.ripples.items():
        if read_a.get(position, 0.0) > (1 + RIPPLE_TOLERANCE) * ripple.current_a:
            carried = f"position {position} carries {read_a[position]:.3g} A of ripple"
            return ExcessRipple(f"{carried}, not {ripple.current_a:g} A")
    return None


def judge_voltages(
    capture: Capture,
    feed: Feed,
    span: Span,
    safety: Safety,
    *,
    has_source: bool,
    ripple_v: float = 0.0,
) -> BadVoltage | None:
    """Judge one source's share of a capture, or of a block, for voltages that are too high.

    `ripple_v` is what the ripple may add to a unit's voltage while it is on.
    """
    before = span.before
    source = feed.source
    share = feed.share_of(capture)
    # A unit that the source does not feed may hold any charge from before, or get it back.
    fed = before.relays.stress if before.stress.applied else frozenset()
    traces = {position: trace for position, trace in share.positions.items() if position in fed}
    share = replace(share, positions=traces)
    if before.ripple_off and span.after.ripple_off:
        ripple_v = 0.0
    judge = partial(voltages.over_voltage, share, safety=safety, source=source, ripple_v=ripple_v)
    cause = judge(before.stress.voltages.get(source))
    if cause and judge(span.after.stress.voltages.get(source)):
        return OverVoltage(cause)
    if has_source and span.must_be_dead(source) and (cause := voltages.live_source(share, source)):
        return LiveSource(cause)
    return None


def judge_source(source: str, said: ReadBack, span: Span, safety: Safety) -> Finding | None:
    """Judge a source's own word. Even a DAQ needs it: a capture can fall within a low level."""
    name = voltages.in_words(source)
    if said.is_on and span.must_be_dead(source):
        return UnaskedSource(f"{name} is on, and capbench did not switch it on", source)
    if said.voltage_v is None:
        return None
    stresses = (span.before.stress, span.after.stress)
    ceiling_v = max(voltages.bounds_v(each.voltages.get(source), safety)[1] for each in stresses)
    if said.voltage_v > ceiling_v:
        read = f"{name} reads back {said.voltage_v:.2f} V"
        return OverVoltage(f"over-voltage: {read}, above {ceiling_v:.3g} V")
    return None


def judge_relays(state: SwitchState, span: Span) -> list[Finding]:
    """Return a finding for each relay that is closed and should not be."""
    if span.before is not span.after:
        return []
    expected = span.before
    findings: list[Finding] = []
    for side in relays.SIDES:
        strays = relays.closed_on(state, side) - relays.closed_on(expected.relays, side)
        for position in sorted(strays):
            if side == "analyzer" and expected.stress.applied:
                findings.append(Finding(relays.describe_analyzer_under_stress(position)))
            else:
                cause = f"the {side} relay of position {position} closed unasked"
                findings.append(StrayRelay(cause, side, position))
    return findings

"""Says how much faster one stress wears a part than another: between phases, and in service.

It multiplies the factors of the usual laws, whose constants are assumed:

    temperature    exp(Ea / k × (1 / T₀ - 1 / T))        Arrhenius
    voltage        (V / V₀)ⁿ
    humidity       (RH / RH₀)^2.7                        Peck
    ripple         2^(ΔT / 10 K), for a self-heating ΔT that goes with the square of the current
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from bench.errors import InputError
from bench.settings.forecasting import Forecasting
from bench.settings.phases import COLD_BELOW_C, Phase
from prognostics.stress_profile import Stage

ROOM_C = 25.0
_UNRELATED_DOUBT = 2.0  # of the log of the pace, between stresses that wear in other ways
PECK_EXPONENT = 2.7
_SELF_HEATING_K = 5.0  # by the larger of two ripple currents, as by a usual rated one
_RIPPLE_DOUBT = 0.5


@dataclass(frozen=True)
class Conditions:
    """The temperature and the peak voltage of a test or of service, as far as they are known."""

    temperature_c: float | None = None
    voltage_v: float | None = None

    @classmethod
    def of(cls, phase: Phase) -> "Conditions":
        temperature_c = ROOM_C if phase.temperature_c is None else phase.temperature_c
        return cls(temperature_c, phase.voltage.peak_v if phase.voltage else None)


@dataclass(frozen=True)
class Acceleration:
    """How a test's hours turn into hours of milder conditions, and what that assumes."""

    factor: float
    """Hours of the milder conditions that one hour of the test stands for."""
    assumptions: tuple[str, ...]
    draws: tuple[float, ...] = ()
    """Equally likely factors, where a fit has measured their doubt."""


def acceleration(test: Conditions, service: Conditions, laws: Forecasting) -> Acceleration:
    """Relate a test to service. What `service` leaves out is taken to be as in the test."""
    from prognostics.life import arrhenius_factor, power_factor

    factor = 1.0
    assumptions = []
    try:
        if service.temperature_c is not None:
            if test.temperature_c is None:
                raise InputError("a service temperature needs the temperature of the test")
            energy_ev = laws.activation_energy_ev
            heat = arrhenius_factor(
                energy_ev, use_c=service.temperature_c, stress_c=test.temperature_c
            )
            factor *= heat
            assumptions.append(
                f"{test.temperature_c:g} °C in the test, {service.temperature_c:g} °C in service: "
                f"× {heat:.3g} by Arrhenius' law with {energy_ev:g} eV"
            )
        if service.voltage_v is not None:
            if test.voltage_v is None:
                raise InputError("a service voltage needs a test under voltage, and its value")
            power = laws.voltage_exponent
            field = power_factor(power, use=service.voltage_v, stress=test.voltage_v)
            factor *= field
            assumptions.append(
                f"{test.voltage_v:g} V in the test, {service.voltage_v:g} V in service: "
                f"× {field:.3g} by a power law with exponent {power:g}"
            )
    except (ValueError, OverflowError) as error:
        raise InputError(f"service life: {error}") from error
    assumptions.append(
        "The same wear acts in service as in the test, all else is equal, and the laws' constants "
        "are assumed, not measured here. The interval leaves out their uncertainty."
    )
    return Acceleration(factor, tuple(assumptions))


def reference(phases: Sequence[Phase]) -> Phase | None:
    """Give the stress in whose hours a campaign's wear is counted."""
    return next((phase for phase in phases if phase.kind != "rest"), None)


def stages(phases: Sequence[Phase], against: Phase | None, laws: Forecasting) -> list[Stage]:
    """Turn phases into stages, each with the pace expected of it `against` the reference."""
    found = []
    rest_h = 0.0
    for phase in phases:
        if phase.kind == "rest":
            rest_h += phase.duration_h
            continue
        pace, doubt = _expected_pace(phase, against or phase, laws)
        found.append(Stage(phase.duration_h, _conditions(phase), pace, doubt, rest_h))
        rest_h = 0.0
    return found


def _conditions(phase: Phase) -> object:
    return phase.voltage, phase.temperature_c, phase.ripple, phase.humidity_pct


def _way_of_wear(phase: Phase) -> object:
    """Give a value that is equal for two phases whose paces a law relates."""
    is_cold = phase.temperature_c is not None and phase.temperature_c < COLD_BELOW_C
    return phase.high_v is None, phase.voltage_v is None, phase.humidity_pct is None, is_cold


def _ripple_pace(phase: Phase, against: Phase) -> float:
    """Self-heating goes with the square of the current, and each 10 K of it doubles the wear."""
    own_a = phase.ripple_a or 0.0
    other_a = against.ripple_a or 0.0
    if own_a == other_a:
        return 1.0
    warmer_k = _SELF_HEATING_K * (own_a**2 - other_a**2) / max(own_a, other_a) ** 2
    return math.exp2(warmer_k / 10)


def _expected_pace(phase: Phase, against: Phase, laws: Forecasting) -> tuple[float, float]:
    """Give how many times faster a phase should wear, and the standard deviation of its log."""
    if _conditions(phase) == _conditions(against):
        return 1.0, 0.0
    if _way_of_wear(phase) != _way_of_wear(against):
        return 1.0, _UNRELATED_DOUBT
    pace = acceleration(Conditions.of(phase), Conditions.of(against), laws).factor
    pace *= _ripple_pace(phase, against)
    if phase.humidity_pct and against.humidity_pct:
        pace *= (phase.humidity_pct / against.humidity_pct) ** PECK_EXPONENT
    doubt = 0.3 + 0.6 * abs(math.log(pace))
    if phase.ripple != against.ripple:
        doubt += _RIPPLE_DOUBT
    return pace, doubt

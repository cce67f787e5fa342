"""The life of a part from its datasheet, for one condition or a mission profile.

    life = rated life · K_temperature · K_voltage · K_ripple · K_ESR · K_humidity · K_vibration

The model follows Bhargava, Banga and Singh (2018). The manual's page on the six-factor life gives
each factor's formula, and says which of them are reconstructed.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from prognostics.life._models._distributions import need_positive
from prognostics.life._stress._acceleration import ZERO_C_IN_K

RULES = ("bhargava", "jianghai", "rubycon", "chemi-con", "cornell-dubilier")
LONGEST_LIFE_H = 15 * 8760.0  # the seal ages too, and makers promise no more

_COOLEST_C = 40.0
_LOWEST_VOLTAGE_RATIO = 0.6
_HUMIDITY_COEFFICIENT = 0.00044
_LARGEST_VIBRATION_FACTOR = 2.0
_PAIRS = ("voltage_v", "ripple_a", "esr_ohm", "humidity_pct", "vibration_g")


@dataclass(frozen=True)
class Rating:
    """A datasheet life, and the conditions for which it is given."""

    life_h: float
    temperature_c: float
    voltage_v: float | None = None
    ripple_a: float | None = None
    esr_ohm: float | None = None
    humidity_pct: float | None = None
    vibration_g: float | None = None
    core_rise_k: float = 5.0
    """Self-heating at the rated ripple."""
    rule: str = "bhargava"
    voltage_exponent: float | None = None
    """If given, a power law with this exponent replaces the rule's own voltage factor."""
    humidity_exponent: float | None = None
    """Peck's power law in place of the exponential one."""

    def __post_init__(self) -> None:
        given = {name: value for name in _PAIRS if (value := getattr(self, name)) is not None}
        need_positive(life_h=self.life_h, core_rise_k=self.core_rise_k, **given)
        if self.rule not in RULES:
            raise ValueError(f"{self.rule!r} is not one of {', '.join(RULES)}")


@dataclass(frozen=True)
class Condition:
    """One condition in use. `hours` weighs it in a profile.

    A stress that is left out is taken at its rating.
    """

    temperature_c: float
    voltage_v: float | None = None
    ripple_a: float | None = None
    """The current at the rated frequency, as `equivalent_ripple` gives it."""
    esr_ohm: float | None = None
    humidity_pct: float | None = None
    vibration_g: float | None = None
    hours: float = 1.0

    def __post_init__(self) -> None:
        need_positive(hours=self.hours, kelvin=self.temperature_c + ZERO_C_IN_K)
        for name in _PAIRS:
            if not 0 <= (getattr(self, name) or 0) < math.inf:
                raise ValueError(f"{name} must be zero or more")


@dataclass(frozen=True)
class ConditionLife:
    """The life under one condition, with its six factors."""

    condition: Condition
    factors: dict[str, float]
    """The six factors by name. One above 1 lengthens the life."""
    life_h: float


@dataclass(frozen=True)
class ServiceLife:
    """The life under a whole profile, with that under each of its conditions."""

    life_h: float
    conditions: tuple[ConditionLife, ...]
    equivalent_temperature_c: float
    """The steady temperature that ages the part as the profile's temperatures do."""
    warnings: tuple[str, ...]


def equivalent_ripple(currents: Iterable[tuple[float, float]]) -> float:
    """The current at the rated frequency that heats the part as these currents do.

    Each pair is an RMS current and the datasheet's coefficient for its frequency.
    """
    pairs = list(currents)
    for current, coefficient in pairs:
        if not current >= 0:
            raise ValueError("a ripple current must be zero or more")
        need_positive(frequency_coefficient=coefficient)
    return math.hypot(*(current / coefficient for current, coefficient in pairs))


def service_life(rating: Rating, profile: Sequence[Condition]) -> ServiceLife:
    """The life under a profile, in which each condition uses up its share (Miner's rule)."""
    if not profile:
        raise ValueError("a profile needs at least one condition")
    try:
        parts = tuple(_life_at(rating, condition) for condition in profile)
        hours = sum(condition.hours for condition in profile)
        life_h = hours / sum(part.condition.hours / part.life_h for part in parts)
        heat = sum(part.condition.hours / part.factors["temperature"] for part in parts) / hours
    except (OverflowError, ZeroDivisionError):
        raise ValueError("the stresses are too far from the ratings: check their units") from None
    warnings = [warning for condition in profile for warning in _warnings(rating, condition)]
    if life_h > LONGEST_LIFE_H:
        warnings.append("The life is above 15 years, the most that makers allow: plan for 15.")
    steady_c = rating.temperature_c + 10 * math.log2(heat)
    return ServiceLife(life_h, parts, steady_c, tuple(dict.fromkeys(warnings)))


def _life_at(rating: Rating, condition: Condition) -> ConditionLife:
    ratio = _ratios(rating, condition)
    factors = {
        "temperature": 2 ** ((rating.temperature_c - condition.temperature_c) / 10),
        "voltage": _voltage_factor(rating, ratio["voltage_v"]),
        "ripple": _ripple_factor(rating, ratio["ripple_a"]),
        "esr": 1 / ratio["esr_ohm"],
        "humidity": _humidity_factor(rating, ratio["humidity_pct"]),
        "vibration": max(ratio["vibration_g"], _LARGEST_VIBRATION_FACTOR**-2) ** -0.5,
    }
    return ConditionLife(condition, factors, rating.life_h * math.prod(factors.values()))


def _ratios(rating: Rating, condition: Condition) -> dict[str, float]:
    ratios = {}
    for name in _PAIRS:
        applied = getattr(condition, name)
        rated = getattr(rating, name)
        if applied is not None and rated is None:
            raise ValueError(f"{name} is given, so its rated value is needed too")
        ratios[name] = 1.0 if applied is None else applied / rated
    return ratios


def _voltage_factor(rating: Rating, ratio: float) -> float:
    ratio = max(ratio, _LOWEST_VOLTAGE_RATIO)
    exponent = rating.voltage_exponent
    if exponent is None and rating.rule == "cornell-dubilier":
        if ratio >= 1.3:
            raise ValueError("the cornell-dubilier rule ends at 1.3 times the rated voltage")
        return 4.3 - 3.3 * ratio
    if exponent is None:
        exponent = {"bhargava": 1.0, "jianghai": 2.5}.get(rating.rule, 0.0)
    return math.pow(ratio, -exponent)


def _ripple_factor(rating: Rating, ratio: float) -> float:
    rated_k = rating.core_rise_k
    rise_k = rating.core_rise_k * ratio**2
    if rating.rule == "rubycon":
        if max(rise_k, rated_k) >= 40:
            raise ValueError("the rubycon rule ends at 40 K of self-heating")
        return math.exp2(rated_k / (10 - rated_k / 4) - rise_k / (10 - rise_k / 4))
    overloaded = rating.rule == "jianghai" and rating.temperature_c >= 105 and ratio > 1
    halving_k = 5 if overloaded or rating.rule == "chemi-con" else 10
    return math.exp2((rated_k - rise_k) / halving_k)


def _humidity_factor(rating: Rating, ratio: float) -> float:
    if rating.humidity_exponent is not None:
        return 1 / math.pow(ratio, rating.humidity_exponent)
    return math.exp(_HUMIDITY_COEFFICIENT * (rating.humidity_pct or 0.0) ** 2 * (1 - ratio**2))


def _warnings(rating: Rating, condition: Condition) -> Iterator[str]:
    ratio = _ratios(rating, condition)
    beyond = "is above its rating, where the formula does not hold."
    if condition.temperature_c > rating.temperature_c:
        yield f"The temperature {beyond}"
    if condition.temperature_c < _COOLEST_C:
        yield f"Below {_COOLEST_C:g} °C the 10 K rule promises too much."
    for name in ("voltage_v", "ripple_a", "humidity_pct", "vibration_g"):
        if ratio[name] > 1:
            yield f"The {name.partition('_')[0]} {beyond}"
    if ratio["voltage_v"] < _LOWEST_VOLTAGE_RATIO:
        yield "Below 60 % of the rated voltage, the voltage factor grows no further."
    if ratio["vibration_g"] < _LARGEST_VIBRATION_FACTOR**-2:
        yield f"The vibration factor is capped at {_LARGEST_VIBRATION_FACTOR:g}."
    if min(ratio["humidity_pct"], ratio["vibration_g"]) < 1:
        yield "Makers give no extra life for low humidity or vibration; this model does."
    if ratio["esr_ohm"] != 1 and condition.ripple_a is not None:
        yield "The ESR factor and the ripple factor count the same heat twice."

"""The six-factor life of a part in use, from values as people type them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from typing import Any, Literal, TypeVar

from pydantic import Field, ValidationError

from bench.errors import InputError, suggest
from bench.life.findings import Findings, Table, blaming, number, percent
from drivers.options import Amperes, Celsius, Degrees, Hours, Ohms, Options, Percent, Volts
from prognostics import life

_Form = TypeVar("_Form", bound=Options)
_RATED = ("voltage_v", "ripple_a", "esr_ohm", "humidity_pct", "vibration_g")
_FACTORS = ("Temperature", "Voltage", "Ripple", "ESR", "Humidity", "Vibration")
_HOURS_A_YEAR = 8760


class Use(Options):
    """One condition. A stress that is left out is taken at its rating."""

    temperature_c: Celsius | None = Field(None, ge=-100, le=300, title="Ambient temperature (°C)")
    voltage_v: Volts | None = Field(None, ge=0, title="Voltage (V)")
    ripple_a: Amperes | None = Field(None, ge=0, title="Ripple current (A RMS)")
    frequency_coefficient: float | None = Field(
        None, gt=0, title="Datasheet's coefficient for the ripple's frequency"
    )
    esr_ohm: Ohms | None = Field(None, gt=0, title="ESR at the working frequency (Ω)")
    humidity_pct: Percent | None = Field(None, gt=0, le=100, title="Relative humidity (%)")
    vibration_g: float | None = Field(None, ge=0, title="Vibration (g)")


class Step(Use):
    """A row of a profile. What it leaves out comes from the request."""

    hours: Hours = Field(gt=0)


class EstimateRequest(Use):
    """A datasheet, one condition in use, and what is known of the part's state."""

    rated_life_h: Hours = Field(gt=0, le=1e7, title="Datasheet life (h)")
    rated_temperature_c: Celsius = Field(ge=0, le=250, title="Rated temperature (°C)")
    rated_voltage_v: Volts | None = Field(None, gt=0, title="Rated voltage (V)")
    rated_ripple_a: Amperes | None = Field(None, gt=0, title="Rated ripple current (A RMS)")
    rated_esr_ohm: Ohms | None = Field(None, gt=0, title="Rated ESR (Ω)")
    rated_humidity_pct: Percent | None = Field(None, gt=0, le=100, title="Rated humidity (%)")
    rated_vibration_g: float | None = Field(None, gt=0, title="Rated vibration (g)")
    core_rise_k: Degrees = Field(5.0, gt=0, le=30, title="Self-heating at the rated ripple (K)")
    rule: Literal["bhargava", "jianghai", "rubycon", "chemi-con", "cornell-dubilier"] = Field(
        "bhargava", title="Rule for voltage and ripple"
    )
    voltage_exponent: float | None = Field(None, ge=0, le=20, title="Voltage exponent")
    humidity_exponent: float | None = Field(None, gt=0, le=20, title="Peck's humidity exponent")
    served_h: Hours = Field(0.0, ge=0, title="Hours already served")
    loss_pct: Percent | None = Field(None, le=100, title="Measured capacitance loss (%)")
    esr_increase_pct: Percent | None = Field(None, title="Measured ESR rise (%)")
    loss_limit_pct: Percent = Field(20.0, gt=0, lt=100, title="Limit of capacitance loss (%)")
    esr_limit_pct: Percent = Field(100.0, gt=0, title="Limit of ESR rise (%)")


class RateRequest(Options):
    """A finished test, and the temperature at which its failure rate is wanted."""

    test_units: int = Field(ge=1, le=10**9, title="Units tested")
    test_duration_h: Hours = Field(gt=0, le=1e7, title="Hours of the test")
    test_failures: int = Field(ge=0, title="Failures")
    test_temperature_c: Celsius = Field(ge=-100, le=300, title="Test temperature (°C)")
    temperature_c: Celsius = Field(ge=-100, le=300, title="Ambient temperature (°C)")
    energy_ev: float = Field(0.7, ge=0, le=3, title="Activation energy (eV)")
    confidence_pct: Percent = Field(60.0, ge=50, lt=100, title="Confidence (%)")


def filled(
    form: type[_Form], values: Mapping[str, Any], label: Callable[[str], str] | None = None
) -> _Form:
    """Fill a form with typed values, of which blank ones are left out.

    Raises InputError with a line for each mistake, which names the field by its `label`.
    """
    label = label or (lambda key: getattr(form.model_fields.get(key), "title", None) or key)
    try:
        return form.model_validate({k: v for k, v in values.items() if v is not None and v != ""})
    except ValidationError as error:
        problems = []
        for detail in error.errors():
            cause = f"{detail['msg'].removeprefix('Input ')}, not {detail['input']!r}"
            if detail["type"] == "missing":
                cause = "is required"
            elif detail["type"] == "value_error":
                cause = str(detail["ctx"]["error"])
            elif detail["type"] == "extra_forbidden":
                cause = f"is not known. {suggest(str(detail['loc'][0]), form.model_fields)}"
            problems.append(f"{label(str(detail['loc'][0]))}: {cause}")
        raise InputError("\n".join(problems)) from error


def estimate_life(
    request: EstimateRequest, profile: Sequence[Step] = (), history: Sequence[Step] = ()
) -> Findings:
    """The six-factor life, how much of it is used, and a health grade.

    `profile` is the use from now on, and `history` holds the hours served under other conditions.
    """
    with blaming(""):
        rating = life.Rating(
            request.rated_life_h,
            request.rated_temperature_c,
            **{name: getattr(request, f"rated_{name}") for name in _RATED},
            **request.model_dump(
                include={"core_rise_k", "rule", "voltage_exponent", "humidity_exponent"}
            ),
        )
        service = life.service_life(rating, _conditions(request, profile or [Step(hours=1)]))
        used = request.served_h / service.life_h
        notes = list(service.warnings)
        if history:
            past = life.service_life(rating, _conditions(request, history))
            used += sum(step.hours for step in history) / past.life_h
            notes += [f"In the past: {note}" for note in past.warnings if note not in notes]
        health = life.grade_health(_wear(request, used), _stress(rating, service))
    data = {
        "life_h": service.life_h,
        "life_years": service.life_h / _HOURS_A_YEAR,
        "used_share": used,
        "remaining_h": max(1 - used, 0.0) * service.life_h,
        "rule": request.rule,
        "equivalent_temperature_c": service.equivalent_temperature_c,
        "conditions": [
            asdict(part.condition) | {"factors": part.factors, "life_h": part.life_h}
            for part in service.conditions
        ],
        "health": asdict(health),
        "warnings": notes,
    }
    tables = [_factor_table(service, request.rated_life_h), rule_table(health)]
    return Findings(data, _sentences(data, health), tables, notes)


def estimate_rate(request: RateRequest) -> Findings:
    """The failure rate in FIT that a test shows, with its upper bound."""
    confidence = request.confidence_pct / 100
    with blaming(""):
        factor = life.arrhenius_factor(
            request.energy_ev, use_c=request.temperature_c, stress_c=request.test_temperature_c
        )
        test = (request.test_units, request.test_duration_h, request.test_failures)
        rate = life.failure_rate(*test, factor, confidence)
    data = asdict(rate) | {"acceleration_factor": factor, "confidence": confidence}
    data |= {"mean_life_h": rate.mean_life_h, "mean_life_low_h": rate.mean_life_low_h}
    seen = f"{number(rate.fit)} FIT, and " if rate.fit else ""
    sentences = [
        f"The failure rate at {request.temperature_c:g} °C is {seen}at most "
        f"{number(rate.fit_high)} FIT with {percent(confidence)} confidence.",
        f"That is a mean time to failure of at least {number(rate.mean_life_low_h, 3)} h. "
        f"The test's acceleration factor is {number(factor)}.",
    ]
    note = "A FIT rate is that of random failures. It says nothing about when parts wear out."
    return Findings({"failure_rate": data}, sentences, notes=[note])


def rule_table(health: life.Health) -> Table:
    rows = [[rule.text, f"{rule.strength:.2f}"] for rule in health.rules]
    return Table("Rules that fired", ("Rule", "Strength"), rows)


def _conditions(request: EstimateRequest, steps: Sequence[Step]) -> list[life.Condition]:
    conditions = []
    for step in steps:
        values = request.model_dump(include=set(Use.model_fields))
        values |= step.model_dump(exclude_none=True)
        coefficient = values.pop("frequency_coefficient")
        if values["temperature_c"] is None:
            raise ValueError("the ambient temperature is required")
        if coefficient is not None and values["ripple_a"] is None:
            raise ValueError("a frequency coefficient needs a ripple current")
        if coefficient is not None:
            values["ripple_a"] = life.equivalent_ripple([(values["ripple_a"], coefficient)])
        conditions.append(life.Condition(**values))
    for name in _RATED:
        if len({getattr(condition, name) is None for condition in conditions}) > 1:
            raise ValueError(f"{name} is empty on some rows of the profile: fill it in")
    return conditions


def _wear(request: EstimateRequest, used: float) -> dict[str, float]:
    wear = {"used life": used}
    if request.loss_pct is not None:
        wear["capacitance loss"] = request.loss_pct / request.loss_limit_pct
    if request.esr_increase_pct is not None:
        wear["ESR rise"] = request.esr_increase_pct / request.esr_limit_pct
    return wear


def _stress(rating: life.Rating, service: life.ServiceLife) -> dict[str, float]:
    conditions = [part.condition for part in service.conditions]
    stress = {"temperature": max(each.temperature_c for each in conditions) - rating.temperature_c}
    for name in ("voltage_v", "ripple_a", "humidity_pct", "vibration_g"):
        if given := [value for each in conditions if (value := getattr(each, name)) is not None]:
            stress[name.partition("_")[0]] = max(given) / getattr(rating, name)
    return stress


def _sentences(data: dict[str, Any], health: life.Health) -> list[str]:
    life_h = number(data["life_h"], 3)
    years = number(data["life_years"], 3)
    sentences = [f"The estimated life is {life_h} h ({years} years of steady use)."]
    if len(data["conditions"]) > 1:
        steady_c = data["equivalent_temperature_c"]
        sentences.append(f"The profile's temperatures age the part as a steady {steady_c:.1f} °C.")
    if data["used_share"]:
        used = number(100 * data["used_share"], 3)
        left_h = number(data["remaining_h"], 3)
        sentences.append(f"{used} % of it is used, and {left_h} h remain.")
    return [*sentences, f"Health is {health.grade} ({health.score:.0f} of 100): {health.action}."]


def _factor_table(service: life.ServiceLife, rated_life_h: float) -> Table:
    title = f"Factors on the datasheet's {rated_life_h:,g} h"
    if len(service.conditions) == 1:
        factors = service.conditions[0].factors.values()
        rows = [[name, number(factor)] for name, factor in zip(_FACTORS, factors, strict=True)]
        return Table(
            title, ("Factor", "Value"), [*rows, ["All six", number(service.life_h / rated_life_h)]]
        )
    rows = [
        [
            number(v)
            for v in (p.condition.hours, p.condition.temperature_c, *p.factors.values(), p.life_h)
        ]
        for p in service.conditions
    ]
    return Table(title, ("Hours", "°C", *_FACTORS, "Life (h)"), rows)

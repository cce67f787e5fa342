"""Life from all units' curves: the question, its fit, and the JSON of `capbench life degrade`."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from bench.errors import InputError, suggest
from bench.life.findings import blaming
from bench.life.fits.analysis import Law, Question
from bench.life.fits.summary import MOST_LEVELS_SHOWN, functions_at
from bench.life.sources.curves import Curves
from bench.life.sources.judged import UnitCurve
from bench.life.sources.sample import Floats
from bench.quantities.limits import Limit
from prognostics import life

Data = dict[str, Any]
_MOST_UNITS = 5000
_FAR_BEFORE = 2  # times earlier than the first reading
_LEVELS_OFF = "too many of the paths level off below the limit"
_TOO_EARLY = "it lies before the first reading, and nothing shows the path there"


@dataclass(frozen=True)
class PathQuestion:
    measure: str = "capacitance"
    """The name of the limit whose curves are fitted."""
    path: str | None = None
    laws: tuple[Law, ...] = ()
    use: Mapping[str, float] = field(default_factory=dict)
    confidence: float = 0.9
    percents: tuple[float, ...] = (1.0, 10.0, 50.0)
    times: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        # What a fit of lives would refuse is wrong here too.
        Question(laws=self.laws, use=self.use, percents=self.percents, times=self.times)


@dataclass(frozen=True)
class Unit:
    name: str
    aging_h: Floats
    value_pct: Floats
    condition: dict[str, float]
    has_reached: bool
    """It has been seen to reach the limit."""


@dataclass(frozen=True)
class Degradation:
    curves: Curves
    question: PathQuestion
    limit: Limit
    units: list[Unit]
    """Those with a reading after the start, in the fit's order."""
    stresses: tuple[life.Stress, ...]
    fit: life.DegradationFit | None = None
    explanation: str | None = None
    """Why there is no fit."""

    @property
    def threshold_pct(self) -> float:
        return self.limit.full_wear

    @property
    def use(self) -> Mapping[str, float] | None:
        """Where lives are given: without laws that is the test's own condition."""
        return self.question.use or (None if self.stresses else {})

    @property
    def levels(self) -> list[tuple[dict[str, float], list[Unit]]]:
        found: dict[tuple[float, ...], list[Unit]] = {}
        for unit in self.units:
            found.setdefault(tuple(unit.condition.values()), []).append(unit)
        return [(units[0].condition, units) for _, units in sorted(found.items())]


def wear_words(limit: Limit) -> str:
    """What the percents on a curve towards this limit are of, such as "ESR rise"."""
    if limit.name == "capacitance":
        return "loss"
    if limit.basis == "change":
        return f"{limit.quantity.noun} {'rise' if limit.is_ceiling else 'loss'}"
    return f"progress to {limit.describe()}"


def measure_of(limit: Limit, among: Sequence[Limit]) -> str:
    """What `--measure` calls it: its name, unless that is shared by another limit."""
    is_alone = sum(each.name == limit.name for each in among) == 1
    return limit.name if is_alone else limit.key


def degrade(curves: Curves, question: PathQuestion) -> Degradation:
    limit = _limit_named(question.measure, curves.limits)
    if len(curves.units) > _MOST_UNITS:
        raise InputError(f"{curves.source}: up to {_MOST_UNITS:,} units can be fitted at once")
    units = []
    for index, curve in enumerate(curves.units):
        aging_h, wear = curve.towards(limit)
        if (aging_h > 0).any():
            own = {law.column: float(curves.stresses[law.column][index]) for law in question.laws}
            units.append(Unit(curve.unit, aging_h, wear, own, _has_reached(curve, limit)))
    with blaming(curves.source):
        stresses = tuple(
            life.Stress(law.column, law.name, [u.condition[law.column] for u in units], law.assumed)
            for law in question.laws
        )
        asked = (curves, question, limit, units, stresses)
        for stress in stresses if question.use else ():
            stress.covariate(question.use[stress.name])
        try:
            fit = life.fit_degradation(
                [(unit.aging_h, unit.value_pct) for unit in units],
                limit.full_wear,
                stresses,
                path=question.path,
                confidence=question.confidence,
            )
        except life.NoFitError as error:
            return Degradation(*asked, explanation=str(error))
        if question.use:
            factor = fit.acceleration(units[0].condition, question.use).value
            if not 1e-20 < factor < 1e20:
                raise ValueError("the acceleration factor is out of range: check the units of --at")
    return Degradation(*asked, fit)


def _limit_named(measure: str, limits: Sequence[Limit]) -> Limit:
    by_measure = {measure_of(limit, limits).lower(): limit for limit in limits}
    if measure.lower() not in by_measure:
        raise InputError(f"{measure!r} is not a measure. {suggest(measure, by_measure)}")
    return by_measure[measure.lower()]


def _has_reached(curve: UnitCurve, limit: Limit) -> bool:
    """Whether the unit failed by this limit, or failed otherwise and has since ended past it."""
    if not curve.life.cause:
        return False
    _, wear = curve.towards(limit)
    if curve.life.cause == limit.name:
        return bool(wear.max() >= limit.full_wear)
    return bool(wear[-1] >= limit.full_wear)


def summarize(found: Degradation) -> Data:
    curves, question, fit = found.curves, found.question, found.fit
    levels = found.levels if found.stresses and len(found.levels) <= MOST_LEVELS_SHOWN else []
    return {
        "source": curves.source,
        "simulated": curves.simulated,
        "time_unit": "h",
        "measure": question.measure,
        "threshold_pct": found.threshold_pct,
        **_counts(found.units),
        "confidence": question.confidence,
        "path": fit.path if fit else question.path,
        "log_likelihood": fit and fit.log_likelihood,
        "parameters": fit and {name: each._asdict() for name, each in fit.parameters.items()},
        "use": dict(question.use) or None,
        "life": fit and _life(fit, found),
        "stresses": _stresses(fit, found),
        "stress_correlation": fit and fit.correlation.tolist(),
        "levels": [_level(condition, units, found) for condition, units in levels],
        "paths": [_path(each, found) for each in fit.alternatives] if fit else [],
        "shape_check": fit and fit.shape_check and asdict(fit.shape_check),
        "law_check": fit and fit.law_check and asdict(fit.law_check),
        "explanation": found.explanation,
    }


def _counts(units: list[Unit]) -> Data:
    return {
        "units": len(units),
        "failures": sum(unit.has_reached for unit in units),
        "tested_h": max((float(unit.aging_h[-1]) for unit in units), default=0.0),
    }


def _life(fit: life.DegradationFit, found: Degradation) -> Data | None:
    if (use := found.use) is None:
        return None
    question, mean = found.question, fit.mean_life(use)
    b_lives = {f"B{each:g}": fit.b_life(each, use) for each in question.percents}
    first_h = min(
        fit.acceleration(at, use).value * min(unit.aging_h[unit.aging_h > 0][0] for unit in units)
        for at, units in found.levels
    )
    reasons = {
        key: _LEVELS_OFF if each.value == np.inf else _TOO_EARLY
        for key, each in (b_lives | {"mean": mean}).items()
        if not first_h / _FAR_BEFORE < each.value < np.inf
    }
    return {
        "b_lives": {key: each._asdict() for key, each in b_lives.items()},
        "mean": mean._asdict(),
        "meaningless": reasons,
        "at_times": [
            functions_at(fit.distribution(use), time)
            | {"reliability": fit.reliability(time, use)._asdict()}
            for time in question.times
        ],
    }


def _stresses(fit: life.DegradationFit | None, found: Degradation) -> list[Data]:
    return [
        {"column": s.name, "law": s.law, "assumed": s.assumed is not None}
        | {life.LAWS[s.law]: fit and fit.constants[s.name]._asdict()}
        for s in found.stresses
    ]


def _level(condition: dict[str, float], units: list[Unit], found: Degradation) -> Data:
    data: Data = {"condition": condition, **_counts(units)}
    if fit := found.fit:
        data |= {f"B{each}": fit.b_life(each, condition)._asdict() for each in (10, 50)}
        if found.use:
            factor = fit.acceleration(condition, found.use)
            data |= {"acceleration_factor": factor.value, "acceleration": factor._asdict()}
    return data


def _path(own: life.DegradationFit, found: Degradation) -> Data:
    """One shape by itself. Without a use condition its B10 is that of the first level."""
    assert found.fit is not None
    return {
        "path": own.path,
        "weight": found.fit.weights[own.path],
        "log_likelihood": own.log_likelihood,
        "bic": own.bic,
        "residual_pct": own.residual,
        "stresses": _stresses(own, found),
        "B10": own.b_life(10, found.use or found.levels[0][0])._asdict(),
    }

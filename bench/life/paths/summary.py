"""A lifetime as plain data. Its keys are the JSON of `capbench life degrade`."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from bench.life.fits.summary import MOST_LEVELS_SHOWN, functions_at
from bench.life.paths.degradation import Degradation, Unit, measure_of
from bench.life.paths.lifetime import Lifetime, name_of
from bench.life.paths.outright import Outright
from prognostics import life
from prognostics.life.first_limit import Condition, ExposureFit

Data = dict[str, Any]
_FAR_BEFORE = 2  # times earlier than the first reading
_LEVELS_OFF = "too many of the paths level off below the limit"
_TOO_EARLY = "it lies before the first reading, and nothing shows the path there"


def summarize(found: Lifetime) -> Data:
    """The lifetime as JSON. Its lives count every limit, and its path is the leading one."""
    curves = found.curves
    question = found.question
    leading = found.leading
    fit = leading.fit
    has_levels = question.laws and len(found.levels) <= MOST_LEVELS_SHOWN
    return {
        "source": curves.source,
        "simulated": curves.simulated,
        "time_unit": "h",
        "measure": measure_of(leading.limit, curves.limits),
        "threshold_pct": leading.threshold_pct,
        **_counts(leading.units),
        "confidence": question.confidence,
        "path": fit.path if fit else question.path,
        "log_likelihood": fit and fit.log_likelihood,
        "parameters": fit and {name: each._asdict() for name, each in fit.parameters.items()},
        "use": dict(question.use) or None,
        "mission": question.mission and mission_data(question.mission),
        "life": _life(found),
        "limited_by": found.limited_by,
        "limits": [_end(each, found) for each in (*found.paths, found.outright) if each],
        "stresses": _laws_of(found),
        "stress_correlation": fit and fit.correlation.tolist(),
        "levels": [_level(condition, found) for condition in found.levels] if has_levels else [],
        "paths": paths_data(leading, found.condition),
        "shape_check": fit and fit.shape_check and asdict(fit.shape_check),
        "law_check": fit and fit.law_check and asdict(fit.law_check),
        "pooled": [each.as_data() for each in found.pooled],
        "explanation": found.explanation,
    }


def mission_data(mission: life.StressProfile) -> list[Data]:
    steps = zip(mission.hours, mission.steps, strict=True)
    return [{"hours": hours, **step} for hours, step in steps]


def _counts(units: Sequence[Unit]) -> Data:
    return {
        "units": len(units),
        "failures": sum(unit.has_reached for unit in units),
        "tested_h": max((float(unit.aging_h[-1]) for unit in units), default=0.0),
    }


def _life(found: Lifetime) -> Data | None:
    model = found.model
    use = found.use
    if model is None or use is None:
        return None
    mean = model.mean_life(use)
    b_lives = {f"B{each:g}": model.b_life(each, use) for each in found.question.percents}
    earliest_h = _first_reading_h(found, use) / _FAR_BEFORE
    reasons = {
        key: _LEVELS_OFF if each.value == np.inf else _TOO_EARLY
        for key, each in (b_lives | {"mean": mean}).items()
        if not earliest_h < each.value < np.inf
    }
    return {
        "b_lives": {key: each._asdict() for key, each in b_lives.items()},
        "mean": mean._asdict(),
        "meaningless": reasons,
        "at_times": [
            functions_at(model.distribution(use), time)
            | {"reliability": model.reliability(time, use)._asdict()}
            for time in found.question.times
        ],
    }


def _first_reading_h(found: Lifetime, use: Condition) -> float:
    """The hours in service that the least aged reading stands for, if a path ends life."""
    path = found.first_end()
    if not isinstance(path, Degradation):
        return 0.0
    alike = {(unit.profile, unit.aging_h[unit.aging_h > 0][0]): unit for unit in path.units}
    hours = np.concatenate([path.equivalent_h(unit, use) for unit in alike.values()])
    return float(hours[hours > 0].min())


def _end(end: Degradation | Outright, found: Lifetime) -> Data:
    """One way of failing by itself."""
    data: Data = {"name": name_of(end), "description": found.describe(end)}
    if isinstance(end, Degradation):
        data["failures"] = _counts(end.units)["failures"]
        data["model"] = end.fit and f"{end.fit.path} path"
        data["stresses"] = laws_data(end.stresses, end.fit)
    else:
        data["failures"] = len(end.failed)
        data["model"] = end.fit and end.fit.name
        data["stresses"] = laws_data(end.fit.stresses, end.fit) if end.fit else []
    data["B10"] = end.fit and end.fit.b_life(10, found.condition)._asdict()
    return data | {"explanation": end.explanation}


def _laws_of(found: Lifetime) -> list[Data]:
    """The laws of the leading path, or those of the failures where no path has a fit."""
    if not found.leading.fit and found.outright and found.outright.fit:
        return laws_data(found.outright.fit.stresses, found.outright.fit)
    return laws_data(found.leading.stresses, found.leading.fit)


def laws_data(
    stresses: Sequence[life.Stress], fit: life.DegradationFit | ExposureFit | None
) -> list[Data]:
    """Each law as JSON, with its constant if there is a fit."""
    return [
        {"column": s.name, "law": s.law, "assumed": s.assumed is not None}
        | {life.LAWS[s.law]: fit and fit.constants[s.name]._asdict()}
        for s in stresses
    ]


def _level(condition: dict[str, float], found: Lifetime) -> Data:
    leading = found.leading
    units = [unit for unit in leading.units if condition in unit.profile.steps]
    data: Data = {"condition": condition, **_counts(units)}
    if end := found.first_end(condition):
        data |= {f"B{each}": found.b_life(each, condition)._asdict() for each in (10, 50)}
        data["limited_by"] = name_of(end)
    if leading.fit and found.use:
        factor = leading.fit.acceleration(condition, found.use)
        data |= {"acceleration_factor": factor.value, "acceleration": factor._asdict()}
    return data


def paths_data(path: Degradation, condition: Condition) -> list[Data]:
    """Each shape by itself, best first, with its B10 under this condition."""
    if path.fit is None:
        return []
    return [
        {
            "path": own.path,
            "weight": path.fit.weights[own.path],
            "log_likelihood": own.log_likelihood,
            "bic": own.bic,
            "residual_pct": own.residual,
            "stresses": laws_data(path.stresses, own),
            "B10": own.b_life(10, condition)._asdict(),
        }
        for own in path.fit.alternatives
    ]

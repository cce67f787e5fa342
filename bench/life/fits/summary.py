"""An analysis as plain data. Its keys are the JSON of `capbench life fit`."""

import contextlib
from dataclasses import asdict
from typing import Any

import numpy as np
from scipy import special

from bench.life.fits.analysis import Analysis, Question
from bench.life.fits.meaning import limited_population, meaningless
from prognostics import life
from prognostics.life.first_limit import ExposureFit

Data = dict[str, Any]
MOST_LEVELS_SHOWN = 40


def summarize(analysis: Analysis) -> Data:
    """The JSON of `life fit`, before `wording` adds its cautions and the pooled groups."""
    sample = analysis.sample
    question = analysis.question
    fit = analysis.fit
    model = analysis.across_stresses or fit
    data: Data = {
        "source": sample.source,
        "simulated": sample.simulated,
        "time_unit": sample.time_unit,
        **_counts(sample.lives),
        "distribution": model.name if model else question.distribution,
        "given_shape": question.shape,
        "method": question.method,
        "confidence": question.confidence,
        "bounds": _kind_of_bounds(analysis),
        "log_likelihood": model and model.log_likelihood,
        "aic": model and model.aic,
        "parameters": model and _each(model.parameters),
        "use": dict(question.use) or None,
        "life": fit and _life(fit, question),
        "explanation": analysis.explanation,
        "bound": None if model else _bound_in_use(analysis),
        "pooled": [each.as_data() for each in sample.pooled],
        "notes": sample.remarks,
    }
    if analysis.stresses:
        return data | _acceleration(analysis)
    if fit:
        data["limited_population"] = limited = limited_population(sample.lives, fit, question)
        data["life"]["meaningless"] = meaningless(sample, fit, data["life"], bool(limited))
        data["goodness"] = asdict(life.goodness(sample.lives, fit.distribution))
        data["unbiased_shape"] = _unbiased_shape(sample.lives, fit, question)
    return data


def _kind_of_bounds(analysis: Analysis) -> str | None:
    if analysis.stepped:
        return "posterior"
    if analysis.fit:
        return analysis.fit.bounds
    return analysis.question.bounds if analysis.accelerated else None


def _counts(lives: life.Lives) -> Data:
    return {"units": lives.units, "failures": lives.failures}


def _each(estimates: dict[str, life.Estimate]) -> Data:
    return {name: estimate._asdict() for name, estimate in estimates.items()}


def _life(fit: life.Fit, question: Question) -> Data:
    data: Data = {
        "b_lives": _each({f"B{each:g}": fit.b_life(each) for each in question.percents}),
        "mean": fit.mean_life()._asdict(),
        "at_times": [
            functions_at(fit.distribution, time) | {"reliability": fit.reliability(time)._asdict()}
            for time in question.times
        ],
    }
    if question.use:
        data["parameters"] = _each(fit.parameters)
    if size := question.bank:
        # A bank has failed once a fixed share of units has, so the units' bounds carry over.
        needed = question.needed or size
        shares = special.betaincinv(size - needed + 1, needed, np.array(question.percents) / 100)
        pairs = zip(question.percents, shares.tolist(), strict=True)
        b_lives = _each({f"B{each:g}": fit.b_life(100 * share) for each, share in pairs})
        data["bank"] = {"units": size, "needed": needed, "b_lives": b_lives}
    return data


def functions_at(distribution: life.Distribution, time: float) -> Data:
    """The reliability, the share failed, the density and the hazards at one time."""
    names = ("reliability", "cdf", "pdf", "hazard", "cumulative_hazard")
    return {"time": time} | {name: float(getattr(distribution, name)(time)) for name in names}


def _unbiased_shape(lives: life.Lives, fit: life.Fit, question: Question) -> Data | None:
    suits = question.method == "ml" or question.plotting_positions in ("expected", "approximate")
    free = fit.name == "weibull" and question.shape is None
    if not (suits and free and lives.exact.all() and lives.units >= 4):
        return None
    factor, deviation = life.unbiasing(lives.units, question.method)  # type: ignore[arg-type]
    shape = factor * fit.parameters["shape"].value
    return {"value": shape, "standard_deviation": deviation * shape}


def _bound(lives: life.Lives, question: Question) -> Data | None:
    survival = life.survival_bound(lives, question.confidence)
    if survival is None:
        return None
    data = asdict(survival)
    shape = 1.0 if question.distribution == "exponential" else question.shape
    if shape and (least := life.weibull_bound(lives, shape, question.confidence)):
        b_lives = {f"B{each:g}": least.b_life(each) for each in question.percents}
        data |= {"shape": shape, "b_lives": b_lives, "mean": least.mean}
    return data


def _bound_in_use(analysis: Analysis) -> Data | None:
    """Hours under stress count towards use only where every law's constant is given."""
    lives = analysis.sample.lives
    use = analysis.question.use
    stresses = analysis.stresses
    if analysis.sample.histories:
        return None
    if stresses and not (use and all(s.assumed is not None and s.law != "ramp" for s in stresses)):
        return None
    shifts = (
        s.assumed_slope * (s.covariate(use[s.name]) - s.covariate(s.values)) for s in stresses
    )
    with np.errstate(over="ignore"):
        factor = np.exp(sum(shifts))
    carried = life.Lives(lives.lower * factor, lives.upper * factor, lives.count)
    return _bound(carried, analysis.question)


def _acceleration(analysis: Analysis) -> Data:
    model = analysis.across_stresses
    # A unit that went through several levels belongs to none of them.
    is_stepped = analysis.sample.histories is not None
    levels = [] if is_stepped else life.split_levels(analysis.sample.lives, analysis.stresses)
    data: Data = {
        "stresses": [
            {"column": s.name, "law": s.law, "assumed": s.assumed is not None}
            | {life.LAWS[s.law]: model and model.constants[s.name]._asdict()}
            for s in analysis.stresses
        ],
        "levels": [
            _level(level.condition, level.lives, analysis)
            for level in (levels if len(levels) <= MOST_LEVELS_SHOWN else ())
        ],
    }
    if model:
        data["coefficients"] = [model.parameters["intercept"].value, *_slopes(model)]
        data["shape_check"] = model.shape_check and asdict(model.shape_check)
        data["law_check"] = model.law_check and asdict(model.law_check)
    return data


def _slopes(model: life.AcceleratedFit | ExposureFit) -> list[float]:
    """The slopes of log life on 1/kT, on ln x or on x, as regression programs print them."""
    slopes = []
    for stress in model.stresses:
        constant = model.constants[stress.name].value
        slope = constant / (constant + 1) if stress.law == "ramp" else constant
        slopes.append(slope if stress.law == "arrhenius" else -slope)
    return slopes


def _level(condition: dict[str, float], lives: life.Lives, analysis: Analysis) -> Data:
    question = analysis.question
    model = analysis.accelerated
    data: Data = {"condition": condition, **_counts(lives), "own_fit": None}
    with contextlib.suppress(life.NoFitError):
        own = life.fit(lives, question.distribution, **question.settings)
        data["own_fit"] = {
            "log_likelihood": own.log_likelihood,
            "parameters": _each(own.parameters),
            "B10": own.b_life(10)._asdict(),
            "B50": own.b_life(50)._asdict(),
        }
    if model is None:
        return data | {"bound": None if data["own_fit"] else _bound(lives, question)}
    tested = model.as_tested(condition)
    data |= _each({"B10": tested.b_life(10), "B50": tested.b_life(50)})
    if analysis.fit:
        data["acceleration_factor"] = analysis.fit.distribution.b_life(50) / data["B50"]["value"]
    return data

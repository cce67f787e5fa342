"""Fits every distribution to one sample, and ranks them."""

from dataclasses import asdict, replace
from typing import Any

from bench.life.findings import Findings, Table, describe_condition, number, simulated_notes
from bench.life.fits.analysis import Analysis, Question, analyse
from bench.life.fits.wording import SIGNIFICANT, model_name
from bench.life.sources.sample import Sample
from prognostics import life

_UNDER_STRESS = ("weibull", "lognormal", "exponential")
_UNDECIDED_AIC = 2.0
_GOODNESS_COLUMNS = {"Distance": "distance", "p": "p_value", "Σ residual²": "squared_residuals"}


def compare(sample: Sample, question: Question) -> Findings:
    """Rank the distributions by their AIC, and say which of them the data reject."""
    names = _UNDER_STRESS if question.laws else life.DISTRIBUTIONS
    if any(law.name == "ramp" for law in question.laws):
        names = names[:2]
    sample = analyse(sample, question).sample  # the same lives for all, so that AICs compare
    fixed = replace(sample, interpolated=None)
    analyses = {name: analyse(fixed, replace(question, distribution=name)) for name in names}
    fitted = sorted(
        (_scores(a) for a in analyses.values() if not a.explanation), key=lambda s: s["aic"]
    )
    refused = {name: a.explanation for name, a in analyses.items() if a.explanation}
    notes = simulated_notes(sample.simulated) + sample.remarks
    data = {"source": sample.source, "simulated": sample.simulated, "time_unit": sample.time_unit}
    data |= {"models": fitted, "not_fitted": refused}
    if not fitted:
        return Findings(data, [f"There is no fit: {refused['weibull']}."], notes=notes)
    notes += [f"No {model_name(name)}: {why}." for name, why in refused.items()]
    return Findings(data, _verdict(fitted), [_table(fitted, sample, question)], notes)


def _scores(analysis: Analysis) -> dict[str, Any]:
    model = analysis.across_stresses or analysis.fit
    fit = analysis.fit
    lives = analysis.sample.lives
    assert model is not None
    scores: dict[str, Any] = {
        "distribution": model.name,
        "free_parameters": model.free_parameters,
        "log_likelihood": model.log_likelihood,
        "aic": model.aic,
        "B10": fit and fit.b_life(10)._asdict(),
    }
    if fit and not analysis.stresses:
        scores = asdict(life.goodness(lives, fit.distribution)) | scores
        scores["p_value"] = life.fit_p_value(lives, fit.name)
    return scores


def _verdict(fitted: list[dict[str, Any]]) -> list[str]:
    best, *others = fitted
    close = [
        model_name(s["distribution"]) for s in others if s["aic"] < best["aic"] + _UNDECIDED_AIC
    ]
    sentences = [f"Lowest AIC: {model_name(best['distribution'])}."]
    if close:
        sentences.append(f"The data cannot tell it from: {', '.join(close)}.")
    if poor := [
        model_name(s["distribution"]) for s in fitted if (s.get("p_value") or 1) < SIGNIFICANT
    ]:
        sentences.append(f"The goodness-of-fit test rejects: {', '.join(poor)}.")
    return sentences


def _table(fitted: list[dict[str, Any]], sample: Sample, question: Question) -> Table:
    headers = ["Model", "Parameters", "ln L", "AIC"]
    extra = {} if question.laws else _GOODNESS_COLUMNS
    rows = [
        [model_name(s["distribution"]), str(s["free_parameters"])]
        + [f"{s['log_likelihood']:.2f}", f"{s['aic']:.1f}"]
        + [number(s[key], 2) for key in extra.values()]
        + [number(value) for value in (s["B10"] or {}).values()]
        for s in fitted
    ]
    unit = f" ({sample.time_unit})" if sample.time_unit else ""
    headers += extra
    if fitted[0]["B10"]:
        headers += [f"B10{unit}", "Low", "High"]
    where = f", with B10 at {describe_condition(question.use)}" if question.use else ""
    return Table(f"Models{where}", headers, rows)

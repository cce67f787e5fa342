"""The summary of a life fit as sentences, tables and notes."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from bench.life.findings import (
    Findings,
    Table,
    blaming,
    counted,
    describe_condition,
    number,
    percent,
    simulated_notes,
)
from bench.life.fits.analysis import Analysis, analyse_apart
from bench.life.fits.summary import summarize
from prognostics.life import LAWS

Data = dict[str, Any]
SIGNIFICANT = 0.05
_FEW_FAILURES = 20
_FAR = 10  # times the longest tested life
_METHODS = {"ml": "maximum likelihood", "ls": "least squares", "wls": "weighted least squares"}
_BOUNDS = {
    "adjusted": "adjusted likelihood-ratio",
    "likelihood": "likelihood-ratio",
    "fisher": "Fisher-matrix",
    "posterior": "Bayesian",
}
_NAMES = {
    "weibull3": "three-parameter Weibull",
    "competing": "two competing Weibulls",
    "mixture": "mixture of two Weibulls",
    "bathtub": "bath-tub curve",
    "limited": "limited failure population",
}
_CONSTANTS = {"activation_energy_ev": "activation energy (eV)"}


def put_in_words(data: Data) -> Findings:
    """The sentences, tables and notes for what `summarize` gives."""
    notes = [*simulated_notes(data["simulated"]), *data["notes"], *_cautions(data)]
    return Findings(data | {"notes": notes}, list(_sentences(data)), list(_tables(data)), notes)


def model_name(name: str) -> str:
    return _NAMES.get(name, name.replace("weibull", "Weibull"))


def constant_name(key: str) -> str:
    return _CONSTANTS.get(key, key)


def _sentences(data: Data) -> Iterator[str]:
    unit = _spaced(data["time_unit"])
    level = percent(data["confidence"])
    where = _at_use(data)
    tally = f"{data['failures']:,} of {counted(data['units'], 'unit')} failed."
    if data["explanation"]:
        yield f"{tally} There is no fit: {data['explanation']}."
        yield from _bound_sentences(data["bound"], data, where)
        for each in data.get("levels", ()):
            there = f" at {describe_condition(each['condition'])}"
            if own := each["own_fit"]:
                yield f"B10 life is {within(own['B10'], unit, level, there)}."
            yield from _bound_sentences(each["bound"], data, there)
        return
    yield from headlines(data)
    bounds = f", with {_BOUNDS[data['bounds']]} bounds" if data["bounds"] else ""
    yield (
        f"{tally} Model: {model_name(data['distribution'])} by {_METHODS[data['method']]}{bounds}; "
        f"log-likelihood {data['log_likelihood']:.2f}, AIC {data['aic']:.1f}."
    )
    yield from _check_sentences(data)


def headlines(data: Data) -> Iterator[str]:
    """The sentences that give the life and any activation energy."""
    unit = _spaced(data["time_unit"])
    level = percent(data["confidence"])
    where = _at_use(data)
    if life := data["life"]:
        key = "B10" if "B10" in life["b_lives"] else next(iter(life["b_lives"]))
        if why := life.get("meaningless", {}).get(key):
            yield f"These data give no {key} life: {why}."
        else:
            yield f"{key} life is {within(life['b_lives'][key], unit, level, where)}."
    if data.get("distribution") == "limited":
        share = {key: 100 * each for key, each in data["parameters"]["share"].items()}
        yield f"The share of units that can fail is {within(share, ' %', level)}."
    yield from energy_sentences(data)


def energy_sentences(data: Data) -> Iterator[str]:
    level = percent(data["confidence"])
    for stress in data.get("stresses", ()):
        constant = stress[LAWS[stress["law"]]]
        if stress["law"] == "arrhenius" and not stress["assumed"]:
            yield f"The activation energy is {within(constant, ' eV', level)}."


def _bound_sentences(bound: Data | None, data: Data, where: str) -> Iterator[str]:
    if bound is None:
        return
    unit = _spaced(data["time_unit"])
    sure = f"with {percent(data['confidence'])} confidence"
    share = math.floor(1000 * bound["reliability"]) / 10
    yield f"At least {share:g} % of such units last {bound['time']:,.6g}{unit}{where}, {sure}."
    if "shape" in bound:
        lives = ", ".join(f"{key} ≥ {number(t, 3)}{unit}" for key, t in bound["b_lives"].items())
        yield f"If the Weibull shape is {bound['shape']:g}, then{where} {lives}, {sure}."


def _check_sentences(data: Data) -> Iterator[str]:
    if data["bounds"] == "posterior":
        yield "The stress changed in steps, whose hours are added up by cumulative exposure."
        return
    if "shape_check" not in data or len(data["levels"]) == 1:
        return
    if check := data["shape_check"]:
        verdict = "differs between" if check["p_value"] < SIGNIFICANT else "may be the same at all"
        yield f"The shape {verdict} levels (p = {check['p_value']:.2g})."
    elif data["given_shape"] is None and data["distribution"] != "exponential":
        yield "Too few levels show a shape of their own to check that it stays the same."
    if check := data["law_check"]:
        verdict = "depart from" if check["p_value"] < SIGNIFICANT else "agree with"
        yield f"The levels {verdict} the law (p = {check['p_value']:.2g})."
    else:
        yield "Too few levels have failures to check the law."


def assumed_constants(data: Data) -> Iterator[str]:
    for stress in data.get("stresses", ()):
        if stress["assumed"]:
            name = constant_name(LAWS[stress["law"]])
            yield f"The {name} is assumed, and the bounds take it as certain."


def _cautions(data: Data) -> Iterator[str]:
    if data["given_shape"] is not None:
        yield "The shape is assumed, and the bounds take it as certain."
    yield from assumed_constants(data)
    for stress in data.get("stresses", ()):
        constant = stress[LAWS[stress["law"]]]
        if constant and not stress["assumed"] and constant["low"] <= 0:
            yield f"The data do not show that {stress['column']} shortens life."
    if data["explanation"]:
        return
    if limited := data.get("limited_population"):
        yield (
            f"Failures die out: they fit better if only {number(100 * limited['share'], 2)} % of "
            f"the units can fail (log-likelihood {limited['log_likelihood']:.2f}). "
            "Use --distribution limited."
        )
    reasons = (data["life"] or {}).get("meaningless", {})
    for why in dict.fromkeys(reasons.values()):
        names = ", ".join(key for key in reasons if reasons[key] == why)
        yield f"Do not quote {names}: {why}."
    if data["bounds"] in ("likelihood", "fisher") and data["failures"] < _FEW_FAILURES:
        yield f"With {counted(data['failures'], 'failure')} these bounds are too narrow."
    checks = [data.get("shape_check"), data.get("law_check")]
    if any(check and check["p_value"] < SIGNIFICANT for check in checks):
        yield "A check failed: stress may change how units fail, so do not trust an extrapolation."
    factors = [e.get("acceleration_factor", 0) for e in data.get("levels", ()) if e["failures"]]
    if factors and min(factors) > _FAR:
        yield (
            f"Life in use is {number(min(factors), 2)} times that at the mildest level with "
            "failures. The bounds hold only if the law does, and no other process takes over."
        )


def _tables(data: Data) -> Iterator[Table]:
    where = _at_use(data)
    yield from estimate_tables(data, where)
    if data.get("levels"):
        yield _level_table(data, _bracketed(data["time_unit"]))


def estimate_tables(data: Data, where: str) -> Iterator[Table]:
    """The tables of the parameters and the lives. `where` is such as " at 55 °C"."""
    level = percent(data["confidence"])
    headers = ("Estimate", f"{level} low", f"{level} high")
    unit = _bracketed(data["time_unit"])
    if data["parameters"]:
        yield Table("Parameters", ("Parameter", *headers), list(_parameter_rows(data, unit)))
    if life := data["life"]:
        yield Table(f"Life{where}", (f"Life{unit}", *headers), list(_life_rows(life)))
        if life["at_times"]:
            columns = (f"Time{unit}", "R", *headers[1:], "F", "f", "h", "H")
            yield Table("Reliability", columns, [_time_row(each) for each in life["at_times"]])


def _life_rows(life: Data) -> Iterator[list[str]]:
    for key, each in (life["b_lives"] | {"mean": life["mean"]}).items():
        name = "Mean" if key == "mean" else key
        if key in life.get("meaningless", ()):
            name += " (means nothing)"
        yield estimate_row(name, each)
    if bank := life.get("bank"):
        of_bank = f"of a bank that needs {bank['needed']} of {bank['units']}"
        for key, each in bank["b_lives"].items():
            yield estimate_row(f"{key} {of_bank}", each)


def _time_row(at_time: Data) -> list[str]:
    row = estimate_row(number(at_time["time"], 6), at_time["reliability"])
    return row + [number(at_time[key]) for key in ("cdf", "pdf", "hazard", "cumulative_hazard")]


def _parameter_rows(data: Data, unit: str) -> Iterator[list[str]]:
    for stress in data.get("stresses", ()):
        key = LAWS[stress["law"]]
        yield estimate_row(f"{stress['column']}: {constant_name(key)}", stress[key])
    for name, estimate in data["parameters"].items():
        label = name.replace("_pct", " (%)").replace("_", " ")
        if name.endswith(("scale", "location")) or data.get("distribution") == "normal":
            label += unit
        yield estimate_row(label, estimate)
    if unbiased := data.get("unbiased_shape"):
        yield ["shape, unbiased", number(unbiased["value"]), "-", "-"]


def _level_table(data: Data, unit: str) -> Table:
    spread = "sigma" if data["distribution"] == "lognormal" else "shape"
    headers = ["Level", "Units", "Failed", f"Own {spread}", f"Own B50{unit}"]
    headers += [f"Law's B50{unit}", f"Law's B10{unit}"]
    if data["use"]:
        headers.append("Acceleration")
    rows = []
    for level in data["levels"]:
        own = level["own_fit"] or {}
        own_spread = own.get("parameters", {}).get(spread)
        row = [describe_condition(level["condition"]), str(level["units"]), str(level["failures"])]
        for estimate in (own_spread, own.get("B50"), level.get("B50"), level.get("B10")):
            row.append(number(estimate["value"] if estimate else None))
        if data["use"]:
            row.append(number(level.get("acceleration_factor"), 3))
        rows.append(row)
    return Table("Stress levels", headers, rows)


def estimate_row(name: str, estimate: Data) -> list[str]:
    return [name, *(number(estimate[key]) for key in ("value", "low", "high"))]


def within(estimate: Data, unit: str, level: str, where: str = "") -> str:
    """An estimate in words, such as "900 h at 55 °C (90 % bounds: 700 to 1,200 h)"."""
    value, low, high = (number(estimate[key], 3) for key in ("value", "low", "high"))
    if math.isnan(estimate["low"]):
        return f"{value}{unit}{where}"
    if math.isinf(estimate["high"]):
        return f"{value}{unit}{where} ({level} bounds: {low}{unit} to {high})"
    return f"{value}{unit}{where} ({level} bounds: {low} to {high}{unit})"


def _at_use(data: Data) -> str:
    return f" at {describe_condition(data['use'])}" if data["use"] else ""


def _bracketed(unit: str) -> str:
    return f" ({unit})" if unit else ""


def _spaced(unit: str) -> str:
    return f" {unit}" if unit else ""


def findings_of(analysis: Analysis) -> Findings:
    """The answer of `life fit`. Where it pools groups that differ, their own lives come first."""
    with blaming(analysis.sample.source):
        pooled = put_in_words(summarize(analysis))
        groups = [_group_data(name, own) for name, own in analyse_apart(analysis).items()]
    data = pooled.data | {"groups": groups}
    if not groups:
        return replace(pooled, data=data)
    first, *rest = pooled.sentences
    sentences = [*(_group_sentence(each, data) for each in groups), f"All pooled: {first}", *rest]
    return replace(pooled, data=data, sentences=sentences)


def _group_data(name: str, analysis: Analysis) -> Data:
    lives = analysis.sample.lives
    return {
        "name": name,
        "units": lives.units,
        "failures": lives.failures,
        "B10": analysis.fit and analysis.fit.b_life(10)._asdict(),
        "explanation": analysis.explanation,
    }


def _group_sentence(group: Data, data: Data) -> str:
    tally = f"{group['name']}: {group['failures']:,} of {counted(group['units'], 'unit')} failed"
    if group["B10"] is None:
        return f"{tally}."
    where = _at_use(data)
    life = within(group["B10"], _spaced(data["time_unit"]), percent(data["confidence"]), where)
    return f"{tally}, and B10 life is {life}."

"""What the results of a plan say: main effects, a regression and a neural network."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from bench.errors import missing_extra
from bench.life.findings import Findings, Table, blaming, describe_condition, number
from bench.life.fits.wording import SIGNIFICANT
from bench.life.tables.results import Results
from prognostics import life


def find_effects(results: Results) -> tuple[Findings, list[life.MainEffect]]:
    """The answer of `life effects`, and the effects themselves for its plot."""
    with blaming(results.source):
        effects = life.main_effects(results.factors, results.life)
    notes = list(results.notes)
    unit = f" ({results.time_unit})" if results.time_unit else ""
    if not (balanced := life.is_balanced(results.factors)):
        notes.append(
            "The runs are not balanced, so one factor's effect leaks into the others'. "
            "`capbench life regress` allows for that."
        )
    ranking = [
        [e.factor, number(e.life_ratio, 3), f"{100 * e.share_of_variation:.1f}"] for e in effects
    ]
    levels = [
        [effect.factor, f"{level:g}", number(mean), f"{decibels:.2f}"]
        for effect in effects
        for level, mean, decibels in zip(
            effect.levels, effect.mean_life, effect.signal_to_noise_db, strict=True
        )
    ]
    tables = [
        Table("Main effects", ("Factor", "Best / worst life", "Variation (%)"), ranking),
        Table("Levels", ("Factor", "Level", f"Mean life{unit}", "S/N (dB)"), levels),
    ]
    top = effects[0]
    sentence = f"{top.factor} matters most: it changes life {number(top.life_ratio, 3)}-fold."
    data = _head(results, notes) | {"balanced": balanced, "effects": [asdict(e) for e in effects]}
    return Findings(data, [sentence], tables, notes), effects


def fit_surrogates(results: Results, network: bool, use: Mapping[str, float]) -> Findings:
    """The answer of `life regress`. With `use`, each model also predicts the life there."""
    with blaming(results.source):
        regression = life.regress(results.factors, results.life)
        models: dict[str, Any] = {"regression": regression}
        if network:
            models["network"] = _network(results)
        scores = {
            name: {
                "held_out_error_pct": model.held_out_error_pct,
                "held_out_r_squared": model.held_out_r_squared,
            }
            | ({"predicted_life": model.predict(use)} if use else {})
            for name, model in models.items()
        }
    outside = [
        n for n, at in use.items() if not results.factors[n].min() <= at <= results.factors[n].max()
    ]
    notes = results.notes + [
        f"{name} lies outside the tested range: an extrapolation." for name in outside
    ]
    headers = ["Model", "Mean error (%)", "R² of ln life"]
    if use:
        headers.append(f"Life at {describe_condition(use)}")
    terms = [
        [t.name, *(number(v, 3) for v in list(asdict(t).values())[1:])] for t in regression.terms
    ]
    tables = [
        Table("Regression of ln life", ("Term", "Coefficient", "Standard error", "t", "p"), terms),
        Table(
            "Scores on held-out runs",
            headers,
            [[name, *(number(value) for value in row.values())] for name, row in scores.items()],
        ),
    ]
    strong = [term.name for term in regression.terms[1:] if term.p_value < SIGNIFICANT]
    sentences = [
        f"The regression has R² = {regression.r_squared:.3f} "
        f"({regression.adjusted_r_squared:.3f} adjusted).",
        f"Significant at 5 %: {', '.join(strong) or 'no factor'}.",
    ]
    data = _head(results, notes) | scores
    data["regression"] = scores["regression"] | {
        "terms": [asdict(term) for term in regression.terms],
        "r_squared": regression.r_squared,
        "adjusted_r_squared": regression.adjusted_r_squared,
    }
    return Findings(data, sentences, tables, notes)


def _network(results: Results) -> Any:
    try:
        return life.train_network(results.factors, results.life)
    except ImportError as error:
        raise missing_extra("--network", "learn") from error


def _head(results: Results, notes: list[str]) -> dict[str, Any]:
    head = {"source": results.source, "simulated": results.simulated, "runs": results.life.size}
    return head | {"time_unit": results.time_unit, "notes": notes}

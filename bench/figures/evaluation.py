"""Plots of leave-one-out forecasts against what happened."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from bench.errors import InputError
from bench.figures import theme
from bench.figures.theme import Figure, Trace
from prognostics.evaluation import Knowledge, Trial
from prognostics.remaining import Curve

Trials = Mapping[tuple[str, Knowledge], Sequence[Trial]]

_KNOWN = {"history": "with the other units as history", "first": "as a first campaign"}
_MOST_UNITS = 12


def write_evaluation(
    path: Path,
    source: str,
    lot: Mapping[str, Curve],
    threshold: float,
    trials: Trials,
    alpha: float,
) -> None:
    """Write a file of plots: the readings, each model's accuracy, and each unit's forecasts.

    `alpha` is the half-width of the cone around the true remaining life, as a share of that.
    """
    figures = [("The readings", _readings(lot, threshold))]
    for knowledge, phrase in _KNOWN.items():
        failed = {
            model: [trial for trial in own if not trial.censored]
            for (model, known), own in trials.items()
            if known == knowledge
        }
        units = list(dict.fromkeys(trial.unit for own in failed.values() for trial in own))
        if units:
            figures.append((f"Accuracy through life, {phrase}", _accuracy(failed)))
        for unit in units[:_MOST_UNITS]:
            of_unit = {model: [t for t in own if t.unit == unit] for model, own in failed.items()}
            figures.append((f"{unit}, {phrase}", _cone(of_unit, alpha)))
    note = (
        f"End of life is {threshold:g} % capacitance loss. Each unit is left out in turn. Units "
        f"that never failed have no true life to plot; of the rest, up to {_MOST_UNITS} are shown."
    )
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        theme.write_figures(path, f"Remaining-life models on {source}", figures, note)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from error


def _readings(lot: Mapping[str, Curve], threshold: float) -> Figure:
    data: list[Trace] = [
        {"x": hours, "y": loss, "name": theme.label(unit), "mode": "lines+markers"}
        | theme.series_style(n)
        for n, (unit, (hours, loss)) in enumerate(lot.items())
    ]
    end_h = max(hours[-1] for hours, _ in lot.values())
    line = {"color": theme.LIMIT, "dash": "dash", "width": 1.2}
    data.append(
        {"x": [0, end_h], "y": [threshold] * 2, "name": "limit", "mode": "lines", "line": line}
    )
    return {"data": data, "layout": theme.layout("Aging time (h)", "Capacitance loss (%)")}


def _accuracy(models: Mapping[str, Sequence[Trial]]) -> Figure:
    data = [
        {
            "x": [100 * t.aging_h / (t.aging_h + t.true_rul_h) for t in own],
            "y": [t.accuracy_pct for t in own],
            "text": [theme.label(t.unit) for t in own],
            "name": theme.label(model),
            "mode": "markers",
        }
        | theme.series_style(n)
        for n, (model, own) in enumerate(models.items())
    ]
    x = theme.axis("Share of life used (%)", range=[0, 102])
    return {
        "data": data,
        "layout": theme.layout(x, theme.axis("Relative accuracy (%)", range=[-4, 104])),
    }


def _cone(models: Mapping[str, Sequence[Trial]], alpha: float) -> Figure:
    """Draw the α-λ plot, with the interval of the first model that has one."""
    first = next(iter(models.values()))[0]
    hours = [first.aging_h, first.aging_h + first.true_rul_h]
    true = [first.true_rul_h, 0.0]
    low = [(1 - alpha) * each for each in true]
    high = [(1 + alpha) * each for each in true]
    top_h = 2.2 * first.true_rul_h
    data = [
        theme.band(hours, low, high, theme.MUTED, f"±{alpha:.0%}", 0.25),
        {"x": hours, "y": true, "name": "true", "mode": "lines", "line": {"color": theme.INK}},
    ]
    has_interval = False
    for index, (model, trials) in enumerate(models.items()):
        ranged = [trial for trial in trials if trial.rul_low_h is not None]
        if ranged and not has_interval:
            data.insert(0, _interval(theme.label(model), ranged, index, highest_h=2 * top_h))
            has_interval = True
        curve = {
            "x": [trial.aging_h for trial in trials],
            "y": [trial.rul_h for trial in trials],
            "name": theme.label(model),
            "mode": "lines+markers",
        }
        data.append(curve | theme.series_style(index))
    y = theme.axis("Remaining life (h)", range=[0, top_h])
    return {"data": data, "layout": theme.layout("Aging time (h)", y)}


def _interval(model: str, trials: Sequence[Trial], index: int, highest_h: float) -> Trace:
    ages_h = [trial.aging_h for trial in trials]
    lows = [min(trial.ends_h[0], highest_h) for trial in trials]
    highs = [min(trial.ends_h[1], highest_h) for trial in trials]
    return theme.band(ages_h, lows, highs, theme.colour(index), f"{model}, 90 %", 0.13)

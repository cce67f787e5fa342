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
    """The α-λ plot, with the interval of the first model that has one."""
    first = next(iter(models.values()))[0]
    hours, true = [first.aging_h, first.aging_h + first.true_rul_h], [first.true_rul_h, 0.0]
    low, high = ([factor * each for each in true] for factor in (1 - alpha, 1 + alpha))
    top_h = 2.2 * first.true_rul_h
    data = [
        theme.band(hours, low, high, theme.MUTED, f"±{alpha:.0%}", 0.25),
        {"x": hours, "y": true, "name": "true", "mode": "lines", "line": {"color": theme.INK}},
    ]
    banded = False
    for n, (model, own) in enumerate(models.items()):
        label = theme.label(model)
        if not banded and (ranged := [t for t in own if t.rul_low_h is not None]):
            lows, highs = ([min(t.ends_h[end], 2 * top_h) for t in ranged] for end in (0, 1))
            ages = [t.aging_h for t in ranged]
            data.insert(0, theme.band(ages, lows, highs, theme.colour(n), f"{label}, 90 %", 0.13))
            banded = True
        points = {"x": [t.aging_h for t in own], "y": [t.rul_h for t in own]}
        data.append(points | {"name": label, "mode": "lines+markers"} | theme.series_style(n))
    y = theme.axis("Remaining life (h)", range=[0, top_h])
    return {"data": data, "layout": theme.layout("Aging time (h)", y)}

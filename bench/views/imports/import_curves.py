"""The curves of readings that are not stored yet, with the limits by which they would fail."""

from collections.abc import Sequence

from bench.figures import aging, grouping, theme
from bench.figures.theme import Figure
from bench.quantities.catalog import CAPACITANCE, ESR, Quantity
from bench.quantities.readings import Reading
from bench.settings.study import Study
from bench.views.plot import Plot

_MOST_UNITS = 100
_MOST_POINTS = 5000
_MOST_PLOTS = 6
_MOST_GROUPS = 12


def curves_of(readings: Sequence[Reading], units: Sequence[str], study: Study) -> list[Plot]:
    """A plot for the loss, the ESR's rise and each other quantity that these units have.

    The `readings` are in order of age, and have their changes.
    """
    drawn = units[:_MOST_UNITS]
    rows = _thinned(readings, drawn)
    figures = {}
    ends = study.end_of_life
    for heading, column, limit in (
        ("Capacitance loss", aging.LOSS, ends.capacitance_loss_pct),
        ("ESR rise", aging.ESR, ends.esr_increase_pct),
    ):
        if any(getattr(each, column) is not None for each in rows):
            figures[heading] = aging.degradation(rows, drawn, column, limit, study.phases)
    for quantity in _other_quantities(rows, study):
        figures[quantity.full_label] = _values(rows, drawn, quantity)
    note = ""
    if len(units) > len(drawn):
        note = f"The first {len(drawn)} of {len(units)} units are drawn."
    plots = [Plot(name, _coloured(each, drawn, study), note) for name, each in figures.items()]
    return plots[:_MOST_PLOTS]


def _thinned(readings: Sequence[Reading], units: Sequence[str]) -> list[Reading]:
    """Keep few enough readings to draw, with each unit's first and last."""
    by_unit = aging.by_unit(readings)
    most = _MOST_POINTS // max(len(units), 1)
    rows = []
    for own in (by_unit.get(unit, []) for unit in units):
        stride = len(own) // most + 1
        rows += own[:-1:stride]
        rows += own[-1:]
    return rows


def _other_quantities(rows: Sequence[Reading], study: Study) -> list[Quantity]:
    """List what a table gave beside the capacitance and the ESR. A sweep gives too many."""
    given = (
        name for row in rows for name, value in row.values.items() if value.origin.how == "file"
    )
    quantities = (study.catalog[name] for name in dict.fromkeys(given))
    return [
        each
        for each in quantities
        if each not in (CAPACITANCE, ESR) and not (each.stands_in_for or each.is_circumstance)
    ]


def _values(rows: Sequence[Reading], units: Sequence[str], quantity: Quantity) -> Figure:
    by_unit = aging.by_unit(row for row in rows if row.number(quantity.name) is not None)
    data = [
        {
            "type": "scatter",
            "mode": "lines+markers",
            "name": theme.label(unit),
            "uid": f"unit{index}",
            "x": [row.aging_h for row in by_unit[unit]],
            "y": [quantity.scale * row.number(quantity.name) for row in by_unit[unit]],
            "hovertemplate": "%{y:.4~g} at %{x:.1f} h",
            **theme.series_style(index),
        }
        for index, unit in enumerate(units)
        if unit in by_unit
    ]
    title = f"{quantity.label} ({quantity.usual_unit})" if quantity.usual_unit else quantity.label
    axes = (theme.axis(aging.AGING_AXIS), theme.axis(theme.label(title)))
    return {"data": data, "layout": theme.layout(*axes, showlegend=aging.legend_fits(units))}


def _coloured(figure: Figure, units: Sequence[str], study: Study) -> Figure:
    """Colour the curves by maker, lot and stress, where the units differ in those."""
    words = [study.details_of(unit).describe() or "others" for unit in units]
    groups = list(dict.fromkeys(words))
    if not 1 < len(groups) <= _MOST_GROUPS:
        return figure
    return grouping.by_group(figure, groups, dict(enumerate(map(groups.index, words))))

"""A campaign's measured values as a datasheet gives them: their table, and their plots."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

from bench.analysis.verdicts import criteria
from bench.analysis.verdicts.datasheet import SAME_H, Measured, UnitRecord
from bench.figures.aging import by_unit
from bench.figures.datasheet import Point, against_age
from bench.life.findings import Table
from bench.quantities.catalog import CAPACITANCE, ESR, LEAKAGE, TEMPERATURE, frequency_label
from bench.quantities.limits import Limit
from bench.quantities.readings import Reading, entered_quantities
from bench.settings.study import Study
from bench.store.measured import excerpts, measurements
from bench.views.campaign.indicator import Indicator
from bench.views.campaign.plots import coloured, thinning_note, with_excluded
from bench.views.campaign.view import CampaignView
from bench.views.plot import Plot
from bench.views.wording import NOTHING, fixed

_MOST_POINTS = 1200  # in a plot


def indicators(study: Study, readings: Collection[Reading]) -> list[Indicator]:
    """Each quantity that these readings hold, and its change where that is judged.

    What a sweep gives at the other mains frequency, and its fit, are left to other pages.
    Of each spot frequency it shows the usual two.
    """
    capacitance = study.datasheet["capacitance_f"]
    limits = [*_limits(study), *study.acceptance_limits("initial")]
    judged_changes = {capacitance, *(limit.quantity for limit in limits if limit.basis == "change")}
    wanted = {*study.datasheet.values(), *(limit.quantity for limit in limits)}
    if study.spots:
        wanted |= set(study.spots.usual_quantities)
        if study.spots.capacitance_hz:
            judged_changes.add(study.spots.curves[CAPACITANCE.name])
    labels = {quantity.label for quantity in study.datasheet.values()}
    entered = entered_quantities(readings) - {CAPACITANCE.name}
    found = []
    for quantity in study.catalog.values():
        is_shown = quantity in wanted or quantity.name in entered or quantity.label not in labels
        if is_shown and not quantity.is_circumstance:
            found.append(Indicator.of(study, quantity))
            if quantity in judged_changes:
                found.append(Indicator.of(study, quantity, "change"))
    return found


def conditions(study: Study) -> str:
    """Say at what frequencies, and after what time, the values are read."""
    how = study.measured_as
    words = f"C and tan δ at {how.frequency_hz:g} Hz, ESR at 100 kHz"
    if study.spots:
        words = f"Read directly at {', '.join(map(frequency_label, study.spots.frequencies_hz))}"
    if LEAKAGE in study.limited_quantities():
        words += f", leakage after {how.leakage_after_s / 60:g} min"
    return words


def age(aging_h: float, required_h: float, decimals: int) -> str:
    """Write aging hours, so that they read as the test's own hours only if they count as those."""
    if abs(aging_h - required_h) <= SAME_H:
        return fixed(required_h, decimals)
    return fixed(aging_h, decimals, limits=[required_h])


def sampled(view: CampaignView, most: int = _MOST_POINTS) -> tuple[list[Reading], int]:
    """Load about `most` readings, evenly spread, with each unit's last and its baseline.

    It also gives the stride: one characterization in so many is taken.
    """
    count = view.characterizations
    stride = max(math.ceil(count * len(view.analysed) / most), 1)
    lasts = (unit.characterization or 0 for unit in view.analysed)
    numbers = {*range(0, count, stride), *lasts, *view.chosen_baselines.values()}
    if stride > 1:
        numbers |= _seldom_read(view, math.ceil(count / stride))
    found = measurements.readings(view.connection, view.row.id, numbers if stride > 1 else None)
    return found, stride


def _seldom_read(view: CampaignView, most: int) -> set[int]:
    """The characterizations that keep a quantity in sight which is read only now and then."""
    numbers: set[int] = set()
    for quantity in view.study.catalog.values():
        if quantity.is_of_impedance or quantity.is_circumstance:
            continue
        own = excerpts.characterizations_with(view.connection, view.row.id, quantity)
        if own:
            numbers.update(own[:: math.ceil(len(own) / most)], own[-1:])
    return numbers


def table(
    view: CampaignView, units: Sequence[str], readings: Sequence[Reading], last: bool = False
) -> Table:
    """List unit by unit every reading, or the `last` of each quantity, with no empty column."""
    study = view.study
    columns = indicators(study, readings)
    limits = [*_limits(study), *study.acceptance_limits("initial")]
    records = _records(view, readings)
    rows = []
    for unit in units:
        record = records.get(unit)
        if record is None:
            continue
        own = [limit.for_unit(unit) for limit in limits]
        bounds = {column: list(_bounds_of_unit(own, column, record)) for column in columns}
        for reading in _latest(record.readings) if last else record.readings:
            hours = age(reading.aging_h, criteria.required_h(study), 1)
            cells = [_cell(record, reading, column, bounds[column]) for column in columns]
            remark = _remark(study, record, reading) or NOTHING
            rows.append([unit, hours, *cells, fixed(reading.temperature_c), remark])
    headers = ["Unit", "At h", *(column.header for column in columns), "°C", "Remark"]
    return without_empty_columns(Table(conditions(study), headers, rows))


def without_empty_columns(whole: Table) -> Table:
    kept = [
        index
        for index in range(len(whole.headers))
        if any(row[index] != NOTHING for row in whole.rows)
    ]
    headers = [whole.headers[index] for index in kept]
    rows = [[row[index] for index in kept] for row in whole.rows]
    return Table(whole.title, headers, rows)


def excluded_table(view: CampaignView) -> Table:
    """List the excluded readings as `table` does the others, each with the operator's reason."""
    in_order = [each for unit in view.unit_names for each in view.excluded_of(unit)]
    listed = table(view, view.unit_names, [each.reading for each in in_order])
    rows = [[*row, each.why] for row, each in zip(listed.rows, in_order, strict=True)]
    return replace(listed, headers=[*listed.headers, "Why"], rows=rows)


def _latest(in_order: Sequence[Reading]) -> list[Reading]:
    """A unit's last reading, and any earlier one that has the last of a typed or imported value."""
    kept = [in_order[-1]]
    seen = set(in_order[-1].values)
    for reading in reversed(in_order[:-1]):
        if entered_quantities([reading]) - seen - {TEMPERATURE.name}:
            kept.append(reading)
        seen.update(reading.values)
    return kept[::-1]


def plots(view: CampaignView, readings: Sequence[Reading], stride: int = 1) -> list[Plot]:
    """Draw each indicator that has values. The capacitance is drawn as its change alone."""
    return _plots(view, indicators(view.study, readings), readings, stride)


def further_plots(view: CampaignView, unit: str | None = None) -> list[Plot]:
    """Draw what was typed, imported or limited, beside the capacitance and the ESR.

    They are of every unit, or of one. What ends that one's life is left to its forecast's plot.
    """
    study = view.study
    if view.state != "imported" and not view.limited.columns:
        return []
    readings, stride = sampled(view)
    names = entered_quantities(readings) | {each.quantity.name for each in view.limited.columns}
    if unit is not None:
        names -= {limit.quantity.name for limit in study.life_limits()}
        readings = [each for each in readings if each.unit == unit]
    shown = [
        indicator
        for indicator in indicators(study, readings)
        if indicator.quantity.name in names
        if indicator.quantity.label not in (CAPACITANCE.label, ESR.label)
    ]
    return _plots(view, shown, readings, stride, unit)


def _plots(
    view: CampaignView,
    shown: Sequence[Indicator],
    readings: Sequence[Reading],
    stride: int,
    only_unit: str | None = None,
) -> list[Plot]:
    study = view.study
    records = _records(view, readings)
    limits = _limits(study)
    drawn = []
    for indicator in shown:
        lines = list(_lines(study, indicator))
        is_limited = any(_is_about(limit, indicator) for limit in limits)
        has_change = Indicator.of(study, indicator.quantity, "change") in shown
        if indicator.basis == "value" and has_change and not is_limited:
            continue
        curves = {
            _in_legend(study, unit): _points(indicator, records.get(unit))
            for unit in view.unit_names
        }
        if points := [point for own in curves.values() for point in own]:
            note = thinning_note(stride, "characterization")
            if any(not point.sure for point in points):
                note += "A hollow marker is in doubt."
            # A mass or a size changes by a few percent, which an axis from zero would hide.
            from_zero = indicator.basis == "change" or indicator.quantity.worse == "higher"
            curved = against_age(curves, indicator.axis_title, lines, from_zero=from_zero)
            plot = Plot(_heading(indicator), coloured(view, curved), note)
            drawn.append(with_excluded(view, plot, partial(_on_axis, study, indicator), only_unit))
    return drawn


def _in_legend(study: Study, unit: str) -> str:
    return f"{unit} (control)" if unit in study.controls.units else unit


def _on_axis(study: Study, indicator: Indicator, reading: Reading) -> float | None:
    found = _measured(indicator, UnitRecord(study, [reading], None), reading)
    return indicator.scale * found.value if found else None


def _limits(study: Study) -> list[Limit]:
    """List the verdict's final limits, and the ends of life that have no plot elsewhere."""
    return [*study.acceptance_limits("final"), *study.life_limits()[2:]]


def _records(view: CampaignView, readings: Sequence[Reading]) -> Mapping[str, UnitRecord]:
    chosen = view.chosen_baselines
    grouped = by_unit(readings)
    return {unit: UnitRecord(view.study, own, chosen.get(unit)) for unit, own in grouped.items()}


def _measured(indicator: Indicator, record: UnitRecord, reading: Reading) -> Measured | None:
    if indicator.basis == "change":
        return record.change_pct(reading, indicator.quantity)
    if indicator.quantity == ESR and not _has_plain_esr(reading):
        return None
    return record.value(reading, indicator.quantity)


def _has_plain_esr(reading: Reading) -> bool:
    value = reading.values.get(ESR.name)
    return value is not None and value.origin.how != "stand-in"


def _is_about(limit: Limit, indicator: Indicator) -> bool:
    is_change = limit.basis == "change"
    return limit.quantity == indicator.quantity and is_change == (indicator.basis == "change")


def _bounds_of_unit(
    limits: Sequence[Limit], indicator: Indicator, record: UnitRecord
) -> Iterator[float]:
    """Every bound that a reader may hold one unit's values of this indicator against."""
    for limit in (limit for limit in limits if _is_about(limit, indicator)):
        for bound in filter(math.isfinite, criteria.bounds(record, limit) or ()):
            yield bound if limit.nominal is None else limit.nominal * (1 + bound / 100)


def _cell(
    record: UnitRecord, reading: Reading, indicator: Indicator, bounds: Sequence[float]
) -> str:
    if indicator.basis == "value" and record.is_overload(reading, indicator.quantity):
        return "OL"
    if (found := _measured(indicator, record, reading)) is None:
        return NOTHING
    return indicator.number(found.value, signed=indicator.basis == "change", limits=bounds)


def _remark(study: Study, record: UnitRecord, reading: Reading) -> str:
    remarks = []
    if reading.unit in study.controls.units:
        remarks.append("control")
    if defect := reading.detail.get("defect"):
        remarks.append(defect)
    elif reading.quality != "good":
        remarks.append("doubtful" if reading.quality == "doubtful" else "unusable")
    if record.is_overload(reading, TEMPERATURE):
        remarks.append("the thermometer showed OL")
    if (leakage := record.value(reading, LEAKAGE)) and not _is_sure(leakage):
        remarks.append(f"leakage: {leakage.doubt}")
    return "; ".join(remarks)


def _is_sure(found: Measured) -> bool:
    return found.is_bounded and (found.low > 0 or not found.doubt)


def _points(indicator: Indicator, record: UnitRecord | None) -> list[Point]:
    if record is None:
        return []
    return [
        Point(reading.aging_h, indicator.scale * found.value, _is_sure(found))
        for reading in record.readings
        if (found := _measured(indicator, record, reading))
    ]


def _lines(study: Study, indicator: Indicator) -> Iterator[tuple[float, str]]:
    """The bounds that hold for every unit, or for every unit of a group, with their labels."""
    uses = {"limit": study.acceptance_limits("final"), "end of life": study.life_limits()[2:]}
    words: dict[float, str] = {}
    for use, limits in uses.items():
        for limit in limits:
            if limit.basis == indicator.basis and _is_about(limit, indicator):
                for bound, groups in _bounds_by_group(limit).items():
                    whose = f" for {', '.join(groups)}" if groups else ""
                    words.setdefault(bound, f"{use} {indicator.amount(bound)}{whose}")
    for bound, label in words.items():
        yield indicator.scale * bound, label


def _bounds_by_group(limit: Limit) -> dict[float, list[str]]:
    """Each bound, with the groups that it holds for. Those of a common limit name none."""
    found: dict[float, list[str]] = {}
    for each in limit.by_group:
        for bound in filter(math.isfinite, (each.limit.low, each.limit.high)):
            found.setdefault(bound, []).append(each.name)
    return found or {bound: [] for bound in (limit.low, limit.high) if math.isfinite(bound)}


def _heading(indicator: Indicator) -> str:
    quantity = indicator.quantity
    if indicator.basis == "change":
        return f"Change of {quantity.full_label.replace(quantity.label, quantity.noun, 1)}"
    return indicator.label if quantity == ESR else quantity.full_label

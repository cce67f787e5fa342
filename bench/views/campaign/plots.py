"""The plots of a stored campaign, each with its heading, or with the reason that it is empty."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from operator import attrgetter

from markupsafe import Markup

from bench.analysis.forecasting.projection import projections
from bench.figures import aging, excluded, forecast, grouping, live, spectra
from bench.figures.datasheet import Point
from bench.figures.theme import Figure
from bench.life.sources.judged_campaigns import LotAsStored
from bench.quantities.limits import Limit
from bench.quantities.readings import Reading
from bench.store.campaigns.stored import StoredUnit
from bench.store.measured import excerpts, live_trace, measurements
from bench.store.measured.points import ReadingPoint
from bench.store.measured.raw import StoredCapture
from bench.views import wording
from bench.views.campaign.view import CampaignView
from bench.views.plot import Plot
from drivers.roles import is_source

# Points in a figure, whatever the campaign's length.
_READING_POINTS = 600
_TRANSIENT_POINTS = 1000
_CLIMATE_POINTS = 240
_UNIT_READINGS = 60
_AGES = 6  # at which a unit's spectra are drawn

_NO_READING = "No reading yet. The first comes with the baseline characterization."


def coloured(view: CampaignView, figure: Figure) -> Figure:
    """A figure with a curve for each unit, in the colours that the tables give them."""
    if not view.colouring:
        return figure
    numbers = dict(enumerate(map(view.series_of, view.unit_names)))
    return grouping.by_group(figure, list(view.series), numbers)


def with_excluded(
    view: CampaignView,
    plot: Plot,
    value_of: Callable[[Reading], float | None],
    unit: str | None = None,
) -> Plot:
    """Mark on a plot the excluded readings of all units, or of one.

    `value_of` gives a reading's place on the y axis, or None if it has none.
    """
    readings = (each.reading for each in (view.excluded_of(unit) if unit else view.excluded))
    marks = [
        excluded.Mark(reading.unit, reading.aging_h, value)
        for reading in readings
        if (value := value_of(reading)) is not None
    ]
    if plot.figure is None or not marks:
        return plot
    figure, is_off_scale = excluded.with_marks(plot.figure, marks)
    note = " A grey crossed circle is an excluded reading."
    if is_off_scale:
        note = " Excluded readings are grey: a crossed circle, or an arrow if off the scale."
    return Plot(plot.heading, figure, plot.note + note)


def _readings(view: CampaignView, points: int | None) -> excerpts.Thinned[ReadingPoint]:
    most = points and max(points // max(len(view.analysed), 1), 20)
    return excerpts.readings(view.connection, view.row.id, view.analysed, most)


def thinning_note(stride: int, noun: str) -> str:
    """Say that only one in `stride` is drawn, if that is so."""
    return f"One {noun} in {stride} is drawn. " if stride > 1 else ""


def _reading_note(readings: excerpts.Thinned[ReadingPoint]) -> str:
    note = thinning_note(readings.stride, "characterization")
    if note:
        note = Markup('{}<a href="?every=1">Draw them all</a>. ').format(note)
    if any(row.quality == "doubtful" for row in readings.rows):
        note += "A hollow marker is a doubtful reading."
    return note


def _has(rows: Sequence[object], column: str) -> bool:
    return any(getattr(row, column) is not None for row in rows)


def degradation(view: CampaignView, whole: bool = False) -> list[Plot]:
    """Draw the loss of capacitance and the rise of ESR. Unless `whole`, long ones are thinned."""
    readings = _readings(view, None if whole else _READING_POINTS)
    study = view.study
    plots = []
    for heading, column in (("Capacitance loss", aging.LOSS), ("ESR rise", aging.ESR)):
        if _has(readings.rows, column):
            limit = getattr(study.end_of_life, column)
            figure = aging.degradation(readings.rows, view.unit_names, column, limit, study.phases)
            plot = Plot(heading, coloured(view, figure), _reading_note(readings))
            plots.append(with_excluded(view, plot, attrgetter(column)))
        else:
            note = "The readings hold no such values." if readings.rows else _NO_READING
            plots.append(Plot(heading, None, note))
    return plots


def _awaiting_captures(view: CampaignView, heading: str, note: str) -> list[Plot]:
    """Hold a plot's place, if the campaign will yet store captures."""
    if view.ended or not any(phase.square_wave for phase in view.study.phases):
        return []
    return [Plot(heading, None, note)]


def waveforms(view: CampaignView) -> list[Plot]:
    """Draw the voltages: the watch's latest sample, or else each source's newest capture."""
    kinds = {phase.kind for phase in view.study.phases if phase.voltage}
    heading = "Voltage" if kinds == {"dc"} else "Charge and discharge"
    if view.sampled_at and (sample := live_trace.latest(view.connection, view.row.id)):
        when = Markup("Live: the watch's last sample, {}, at {} h.").format(
            wording.moment(sample.measured_at, seconds=True), wording.fixed(sample.aging_h)
        )
        return [Plot(heading, coloured(view, live.waveforms(sample, view.unit_names)), when)]
    if view.newest.capture is None:
        note = "No capture yet. One is stored as the stress begins."
        return _awaiting_captures(view, heading, note)
    captures = _newest_captures(view, view.newest.capture)
    if len(captures) == 1:
        return [_waveform(view, heading, captures[0])]
    return [_waveform(view, f"{heading}: {_whose(view, each)}", each) for each in captures]


def _source_count(view: CampaignView) -> int:
    """Count the bench's sources. Imported captures have no bench, and count as of one."""
    tables = view.row.bench_settings or {}
    return sum(is_source(role) and bool(table) for role, table in tables.items()) or 1


def _newest_captures(view: CampaignView, newest: int) -> list[StoredCapture]:
    """The last one, and those of the other sources that were taken with it."""
    numbers = range(max(newest + 1 - _source_count(view), 0), newest + 1)
    captures = [measurements.capture(view.connection, view.row.id, each) for each in numbers]
    return [each for each in captures if each.measured_at == captures[-1].measured_at]


def _whose(view: CampaignView, capture: StoredCapture) -> str:
    groups = view.study.group_names(capture.units)
    return ", ".join(groups) or f"the source of {next(iter(capture.units))}"


def _waveform(view: CampaignView, heading: str, capture: StoredCapture) -> Plot:
    note = Markup("The newest capture, at {} h").format(wording.fixed(capture.aging_h))
    if capture.measured_at:
        note += Markup(", {}").format(wording.moment(capture.measured_at))
    if any(trace.clipped for trace in capture.units.values()):
        note += ". It clips the DAQ's input"
    return Plot(heading, coloured(view, live.waveforms(capture, view.unit_names)), note + ".")


def between_sweeps(view: CampaignView) -> list[Plot]:
    """Draw the capacitance, and any high leakage, as each capture's waveform gives them."""
    heading = "Capacitance between sweeps"
    units = view.unit_names
    if view.newest.transient is None:
        return _awaiting_captures(view, heading, "No estimate yet. Each capture gives one.")
    most = max(_TRANSIENT_POINTS // max(len(units), 1), 20)
    found = excerpts.transients(
        view.connection, view.row.id, view.newest.transient, most, _source_count(view)
    )
    if not _has(found.rows, "capacitance_f"):
        return [Plot(heading, None, "No capture could be fitted.")]
    thinned = thinning_note(found.stride, "capture")
    figure = aging.between_sweeps(found.rows, units, "capacitance_f", "Capacitance (µF)", 1e6)
    note = f"From each capture's time constant. {thinned}"
    plots = [Plot(heading, coloured(view, figure), note)]
    if _has(found.rows, "leakage_a"):
        figure = aging.between_sweeps(found.rows, units, "leakage_a", "Leakage current (µA)", 1e6)
        note = f"At the high level, and only where it is far above its error. {thinned}"
        plots.append(Plot("Leakage between sweeps", coloured(view, figure), note))
    return plots


def chamber(view: CampaignView) -> list[Plot]:
    """Draw the chamber's log. A long one gets two plots: its latest part, and the whole."""
    heading = "Chamber"
    connection = view.connection
    if view.newest.climate is None:
        if view.ended or all(phase.temperature_c is None for phase in view.study.phases):
            return []
        return [Plot(heading, None, "No temperature is logged yet.")]
    recent = excerpts.recent_climate(connection, view.row.id, _CLIMATE_POINTS)
    last = recent[-1]
    target = "off" if last.setpoint_c is None else f"set to {last.setpoint_c:g} °C"
    note = Markup("Last {} °C, {}, at {}.").format(
        wording.fixed(last.temperature_c), target, wording.moment(last.measured_at)
    )
    if len(recent) < _CLIMATE_POINTS:
        return [Plot(heading, live.chamber(recent), note)]
    whole = excerpts.spread_climate(connection, view.row.id, last.id, _CLIMATE_POINTS)
    return [
        Plot("Chamber, latest", live.chamber(recent), note),
        Plot(
            "Chamber, whole campaign",
            live.chamber([*whole, last]),
            "Evenly spread samples, which can miss a short dip. The event log has every excursion.",
        ),
    ]


def of_unit(view: CampaignView, name: str, whole: bool = False) -> list[Plot]:
    """Draw a unit's forecasts, its remaining life over time, its ESR and its impedance."""
    unit = view.analysed[view.unit_names.index(name)]
    most = None if whole else _UNIT_READINGS
    model = view.study.forecast.models[0]
    history = excerpts.readings(view.connection, view.row.id, [unit], most, model)
    if not history.rows:
        return [Plot("Forecast", None, _NO_READING)]
    # Where the ESR has a forecast plot, a second of it would only take a report's page over.
    esr = [] if view.unit(name)["limited_by"] == "esr" else _esr(view, name, history)
    return [
        *_forecasts(view, name, history),
        _remaining_life(view, unit, history),
        *esr,
        *_impedance(view, name, history.rows),
    ]


def _forecasts(
    view: CampaignView, name: str, history: excerpts.Thinned[ReadingPoint]
) -> Iterator[Plot]:
    """Draw each end of life that the unit was read for, but the ESR only if it comes first."""
    made = projections(view.connection, view.row, name)
    numbers = [row.characterization for row in history.rows]
    is_typed = not all(limit.quantity.is_electrical for limit in view.study.life_limits())
    # It may be weighed only at times.
    is_whole = history.stride == 1 or view.state == "imported" or is_typed
    readings = measurements.readings_of(
        view.connection, view.row.id, name, None if is_whole else numbers
    )
    for limit in view.study.life_limits():
        if limit.name == "esr" and view.unit(name)["limited_by"] != limit.name:
            continue
        points = [
            Point(reading.aging_h, wear, reading.quality == "good")
            for reading in readings
            if (wear := limit.wear(reading)) is not None
        ]
        if not points:
            continue
        known = next(each for each in readings if limit.wear(each) is not None)
        subject, axis = _wear_axis(limit.for_unit(name), known)
        projection = made.get(limit.key)
        note = f"By the {projection.model} model. " if projection else "No forecast so far. "
        figure = forecast.track(points, projection, axis)
        plot = Plot(f"{subject} and forecast", figure, note + _reading_note(history))
        yield with_excluded(view, plot, partial(_on_wear_axis, limit, axis), name)


def _on_wear_axis(limit: Limit, axis: forecast.WearAxis, reading: Reading) -> float | None:
    wear = limit.wear(reading)
    return None if wear is None else axis.shown(wear)


def _wear_axis(limit: Limit, reading: Reading) -> tuple[str, forecast.WearAxis]:
    """What the plot of this limit shows, in words, and its axis. The `reading` is the unit's."""
    quantity = limit.quantity
    subject = quantity.full_label.replace(quantity.label, quantity.noun, 1)
    if quantity.label[0].isupper():
        subject = subject[0].upper() + subject[1:]
    if limit.basis == "change":
        subject += " rise" if limit.is_ceiling else " loss"
        return subject, forecast.WearAxis(
            f"{subject} (%)", f"{limit.full_wear:g} %", limit.full_wear
        )

    def shown(wear: float) -> float:
        return quantity.scale * limit.number_at(wear, reading)

    title = f"{subject} ({quantity.usual_unit})" if quantity.usual_unit else subject
    return subject, forecast.WearAxis(title, quantity.amount(limit.bound), limit.full_wear, shown)


def _remaining_life(
    view: CampaignView, unit: StoredUnit, history: excerpts.Thinned[ReadingPoint]
) -> Plot:
    heading = "Remaining life over time"
    if not any(row.rul_h or row.rul_low_h for row in history.rows):
        return Plot(heading, None, "No forecast so far: the readings cannot say yet.")
    life_h = _true_life_h(view, unit) if unit.status == "failed" else None
    note = "Each forecast used only the readings up to it."
    if any(row.rul_h and row.rul_low_h is not None for row in history.rows):
        note += " Bars are 90\u00a0% ranges."
    if any(row.rul_h is None and row.rul_low_h for row in history.rows):
        note += " A triangle is a lower bound: no measurable aging, or no end in sight."
    if life_h is not None:
        cone = f"The cone is ±{100 * forecast.ALPHA:g} %"
        note += f" {cone} of the true remainder: its life ended at about {wording.fixed(life_h)} h."
    return Plot(heading, forecast.remaining_life(history.rows, life_h), note)


def _esr(view: CampaignView, name: str, history: excerpts.Thinned[ReadingPoint]) -> list[Plot]:
    rows = history.rows
    limit = view.study.end_of_life.esr_increase_pct
    if _has(rows, "esr_ohm"):
        scale, _ = aging.esr_unit(rows)
        plot = Plot("ESR", aging.esr_of_unit(rows, limit), _reading_note(history))
        return [with_excluded(view, plot, lambda each: each.esr_ohm and scale * each.esr_ohm, name)]
    if _has(rows, aging.ESR):  # a table may give only the rise
        figure = aging.degradation(rows, [name], aging.ESR, limit, view.study.phases)
        plot = Plot("ESR rise", figure, _reading_note(history))
        return [with_excluded(view, plot, attrgetter(aging.ESR), name)]
    return []


def _true_life_h(view: CampaignView, unit: StoredUnit) -> float | None:
    """Give the age at which the readings cross a limit, or else when the failure was seen."""
    if unit.name in view.study.controls.units:
        return unit.ended_aging_h
    life = LotAsStored(view.connection, view.row.id, view.study).life(unit.name)
    return life.interpolated().upper_h if life.cause else None


def _impedance(view: CampaignView, name: str, history: Sequence[ReadingPoint]) -> list[Plot]:
    numbers = [row.characterization for row in history]
    first = numbers[0]
    last = numbers[-1]
    marks = (first + (last - first) * step / (_AGES - 1) for step in range(_AGES))
    chosen = {min(numbers, key=lambda number: abs(number - mark)) for mark in marks}
    found = excerpts.sweeps(view.connection, view.row.id, name, sorted(chosen))
    if not (sweeps := [spectra.Sweep.of(*pair) for pair in found]):
        return [Plot("Impedance", None, "No spectrum is stored for this unit.")]
    if spots := view.study.spots:
        figure = spectra.at_spots(sweeps, spots.frequencies_hz)
        return [Plot("Impedance at the spot frequencies", figure, "As measured, with no fit.")]
    key = f"Markers are measured; lines are the {view.study.fit.circuit} circuit."
    plots = [
        Plot("Nyquist", spectra.nyquist(sweeps), "The knee. Lower frequencies lie above."),
        Plot("Bode", spectra.bode(sweeps), key),
    ]
    if any(sweep.fitted_ohm is not None for sweep in sweeps):
        plots.append(
            Plot("Fit residuals", spectra.residuals(sweeps), "Measured less fitted, in % of |Z|.")
        )
    return plots

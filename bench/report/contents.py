"""The report's facts: how the test was set up, and where it left its plan."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import PureWindowsPath
from typing import Any

from bench.analysis.verdicts.datasheet import SAME_H
from bench.store.campaigns import log, queries
from bench.store.campaigns.records import Characterization, SourceFile
from bench.store.measured import measurements
from bench.views.campaign import datasheet
from bench.views.campaign.view import CampaignView
from bench.views.wording import plural, quantity

_MOST_EVENTS = 500
# These are never cut short.
_DECIDED = (
    "amended",
    "corrected",
    "exclude",
    "baseline",
    "retire",
    "reinstate",
    "confirmed_as_typed",
)
_LATE_S = 600.0
# Any other kind of event is a deviation, so that a new kind cannot go unreported.
_AS_PLANNED = (
    *("started", "finished", "phase", "characterization", "operator_needed", "confirm"),
    *("near_limit", "unit_failed", "note", "imported", "entered", "treatment", "recovery"),
    *("archive", "unarchive", "rename", "preflight", "typing_due"),
)


@dataclass(frozen=True)
class Deviations:
    """Where a test left its plan: in totals, and event by event."""

    totals: list[str]
    events: list[log.LoggedEvent]  # oldest first
    cut_short: bool


def is_unfinished(view: CampaignView) -> bool:
    """Whether it is under way, or stands short of its planned hours with units left to test."""
    if not view.ended:
        return True
    is_short = view.row.aging_h < view.study.planned_aging_h - SAME_H
    tested = (unit for unit in view.analysed if unit.name not in view.study.controls.units)
    return view.state != "finished" and is_short and any(unit.status == "active" for unit in tested)


def method(view: CampaignView) -> list[tuple[str, str]]:
    """Say how the units were stressed, measured and judged, as pairs of a name and its words."""
    return [*_stresses(view), *_measuring(view), *_judging(view)]


def _stresses(view: CampaignView) -> Iterator[tuple[str, str]]:
    study = view.study
    if study.acceptance:
        yield "Specification", study.acceptance.specification or "not named"
    for index, phase in enumerate(study.phases):
        words = study.describe_phase(index)
        is_by_group = ";" in words
        if phase.square_wave:
            words += f", {phase.duty_pct:g} % duty"
        if is_by_group:
            words += ","
        words += f" for {phase.duration_h:g} h"
        if phase.characterize_every_h:
            words += f", characterized every {phase.characterize_every_h:g} h"
        yield f"Phase {index + 1}", words
    if hours := study.preparation.treatment_h:
        yield "Voltage treatment", f"{hours:g} h at rated voltage, after storage"
    if hours := study.preparation.recovery_h:
        yield "Recovery", f"{hours:g} h at room temperature, before measuring"
    circuit = (view.row.bench_settings or {}).get("circuit")
    has_voltage = study.preparation.treatment_h or any(phase.voltage for phase in study.phases)
    if circuit and has_voltage:
        yield "Series resistor", quantity(circuit["resistance_ohm"], "Ω")


def _measuring(view: CampaignView) -> Iterator[tuple[str, str]]:
    settings = view.row.settings
    if "schedule" in settings:
        yield "Characterized", "; ".join(_schedule(settings["schedule"]))
    if spots := view.study.spots:
        yield "Spot frequencies", f"{_sweep(settings['sweep'])}. {spots.describe()}"
    elif "sweep" in settings:
        yield "Sweep", _sweep(settings["sweep"])


def _judging(view: CampaignView) -> Iterator[tuple[str, str]]:
    study = view.study
    if study.acceptance:
        yield "Measured", datasheet.conditions(study)
        return
    if not study.spots:
        words = f"{study.fit.circuit} circuit"
        if study.fit.min_hz:
            words += f", from {quantity(study.fit.min_hz, 'Hz')}"
        if study.fit.max_hz:
            words += f", up to {quantity(study.fit.max_hz, 'Hz')}"
        yield "Fit", words
    yield "End of life", f"At {view.limited.ends_of_life}; changes count from the baseline"
    yield "Forecast model", study.forecast.models[0]


def measured_at(view: CampaignView) -> str:
    """Say at what temperatures the units were measured, and whether that is corrected for."""
    low_c, high_c, unknown = queries.sweep_temperatures(view.connection, view.row.id)
    if low_c is None:
        return "room temperature, which is unknown; not corrected for it"
    fit = view.study.fit
    slopes = {"C": fit.capacitance_pct_per_c, "ESR": fit.esr_pct_per_c}
    used = " and ".join(f"{name} by {slope:g} %/°C" for name, slope in slopes.items() if slope)
    text = f"{low_c:.1f} to {high_c:.1f} °C"
    if used and view.study.acceptance is None:  # datasheet values are never corrected
        text += f"; corrected to {fit.reference_c:g} °C, {used}"
    else:
        text += "; not corrected for it"
    if unknown:
        text += f"; unknown for {plural(unknown, 'reading')}"
    return text


def _schedule(schedule: Mapping[str, Any]) -> Iterator[str]:
    yield "at the start"
    if every_h := schedule.get("every_h"):
        yield f"every {every_h:g} h"
    if at_h := schedule.get("at_h"):
        yield f"at {', '.join(f'{hours:g}' for hours in at_h)} h"
    if calendar := schedule.get("calendar"):
        yield f"{', '.join(calendar['days'])} at {calendar['at'][:5]} {calendar['time_zone']}"
    if schedule.get("near_limit"):
        yield "more often near a limit"


def _sweep(sweep: Mapping[str, Any]) -> str:
    if sweep["mode"] == "galvanostatic":
        size = quantity(sweep["amplitude_a"], "A")
    else:
        size = quantity(sweep["amplitude_v"], "V")
    if spots_hz := sweep.get("frequencies_hz"):
        return f"{', '.join(quantity(hz, 'Hz') for hz in spots_hz)}; {size} {sweep['mode']}"
    band = f"{quantity(sweep['start_hz'], 'Hz')} to {quantity(sweep['stop_hz'], 'Hz')}"
    return f"{band}, {sweep['points']} points, {size} {sweep['mode']}"


def source_files(view: CampaignView) -> list[tuple[str, str]]:
    """The name and SHA-256 of each imported file."""
    files = SourceFile.all_of(view.connection, view.row.id)
    return [(PureWindowsPath(each.path).name, each.sha256) for each in files]


def deviations(view: CampaignView) -> Deviations:
    """List the latest events that were not in the plan, and every decision of an operator."""
    events = log.events(view.connection, view.row.id, _MOST_EVENTS + 1, apart_from=_AS_PLANNED)
    listed = {event.id: event for event in events[:_MOST_EVENTS]}
    for kind in _DECIDED:
        decided = log.events(view.connection, view.row.id, None, kind=kind)
        listed |= {event.id: event for event in decided}
    in_order = [listed[number] for number in sorted(listed)]
    return Deviations(list(_totals(view)), in_order, len(events) > _MOST_EVENTS)


def _totals(view: CampaignView) -> Iterator[str]:
    if hours := view.progress.get("unobserved_h"):
        yield f"{hours:.2f} of the aging hours passed with nothing watching the bench."
    if hours := view.progress.get("uncertain_h"):
        yield f"For up to {hours:.2f} h more the stress may have been on. They are not counted."
    taken = Characterization.all_of(view.connection, view.row.id)
    if late_s := [each.late_s for each in taken if each.late_s > _LATE_S]:
        count = plural(len(late_s), "characterization")
        yield f"{count} ran late, by up to {max(late_s) / 3600:.2f} h."
    if total := measurements.count_poor_readings(view.connection, view.row.id):
        yield f"Doubtful or unusable: {plural(total, 'reading')}."


def notes(view: CampaignView) -> list[log.LoggedEvent]:
    """List the operators' notes, oldest first."""
    return log.events(view.connection, view.row.id, None, kind="note")[::-1]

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
    study, settings, acceptance = view.study, view.row.settings, view.study.acceptance
    facts = [("Specification", acceptance.specification or "not named")] if acceptance else []
    for number, phase in enumerate(study.phases, 1):
        duty = f", {phase.duty_pct:g} % duty" if phase.square_wave else ""
        every_h = phase.characterize_every_h
        own = f", characterized every {every_h:g} h" if every_h else ""
        stress = study.describe_phase(number - 1)
        pause = "," if ";" in stress else ""
        facts.append((f"Phase {number}", f"{stress}{duty}{pause} for {phase.duration_h:g} h{own}"))
    if hours := study.preparation.treatment_h:
        facts.append(("Voltage treatment", f"{hours:g} h at rated voltage, after storage"))
    if hours := study.preparation.recovery_h:
        facts.append(("Recovery", f"{hours:g} h at room temperature, before measuring"))
    circuit = (view.row.bench_settings or {}).get("circuit")
    if circuit and (study.preparation.treatment_h or any(p.voltage for p in study.phases)):
        facts.append(("Series resistor", quantity(circuit["resistance_ohm"], "Ω")))
    if "schedule" in settings:
        facts.append(("Characterized", "; ".join(_schedule(settings["schedule"]))))
    if study.spots:
        facts.append(("Spot frequencies", f"{_sweep(settings['sweep'])}. {study.spots.describe()}"))
    elif "sweep" in settings:
        facts.append(("Sweep", _sweep(settings["sweep"])))
    if acceptance:
        return [*facts, ("Measured", datasheet.conditions(study))]
    fit = study.fit
    band = (
        f", {word} {quantity(hz, 'Hz')}"
        for word, hz in (("from", fit.min_hz), ("up to", fit.max_hz))
        if hz
    )
    if not study.spots:
        facts.append(("Fit", f"{fit.circuit} circuit{''.join(band)}"))
    return [
        *facts,
        ("End of life", f"At {view.limited.ends_of_life}; changes count from the baseline"),
        ("Forecast model", study.forecast.models[0]),
    ]


def measured_at(view: CampaignView) -> str:
    low_c, high_c, unknown = queries.sweep_temperatures(view.connection, view.row.id)
    if low_c is None:
        return "room temperature, which is unknown; not corrected for it"
    fit, text = view.study.fit, f"{low_c:.1f} to {high_c:.1f} °C"
    slopes = {"C": fit.capacitance_pct_per_c, "ESR": fit.esr_pct_per_c}
    used = " and ".join(f"{name} by {slope:g} %/°C" for name, slope in slopes.items() if slope)
    used *= view.study.acceptance is None  # datasheet values are never corrected
    text += f"; corrected to {fit.reference_c:g} °C, {used}" if used else "; not corrected for it"
    return text + f"; unknown for {plural(unknown, 'reading')}" * bool(unknown)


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
    by_current = sweep["mode"] == "galvanostatic"
    size = (
        quantity(sweep["amplitude_a"], "A") if by_current else quantity(sweep["amplitude_v"], "V")
    )
    if spots_hz := sweep.get("frequencies_hz"):
        return f"{', '.join(quantity(hz, 'Hz') for hz in spots_hz)}; {size} {sweep['mode']}"
    band = f"{quantity(sweep['start_hz'], 'Hz')} to {quantity(sweep['stop_hz'], 'Hz')}"
    return f"{band}, {sweep['points']} points, {size} {sweep['mode']}"


def source_files(view: CampaignView) -> list[tuple[str, str]]:
    """The name and SHA-256 of each imported file."""
    files = SourceFile.all_of(view.connection, view.row.id)
    return [(PureWindowsPath(each.path).name, each.sha256) for each in files]


def deviations(view: CampaignView) -> Deviations:
    events = log.events(view.connection, view.row.id, _MOST_EVENTS + 1, apart_from=_AS_PLANNED)
    decided = (
        e for kind in _DECIDED for e in log.events(view.connection, view.row.id, None, kind=kind)
    )
    listed = {event.id: event for event in (*events[:_MOST_EVENTS], *decided)}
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
    return log.events(view.connection, view.row.id, None, kind="note")[::-1]

"""The steps that begin a characterization, and that sweep each of its units.

They switch through the interlock, run the analyzer, and commit through the journal. Each spectrum
is stored before it is fitted. `conclude` ends the characterization.
"""

from collections.abc import Generator, Mapping, Sequence
from dataclasses import asdict, replace
from datetime import datetime

from bench.analysis.measuring import readings
from bench.analysis.records.opening import Opening
from bench.campaign import plan
from bench.campaign.desk import ask
from bench.campaign.station import Station
from bench.campaign.steps import leakage
from bench.campaign.steps.aging import withdraw
from bench.campaign.steps.preparing import come_to_rest
from bench.quantities.limits import share_used
from bench.quantities.readings import Reading
from bench.rig import thermometer
from bench.rig.errors import InstrumentFault
from bench.rig.waits import Procedure, Wait
from bench.settings.measuring import sweep_request, why_signal_is_lowered
from bench.store.campaigns.records import Characterization
from bench.store.measured import measurements
from bench.store.measured.raw import StoredSpectrum
from drivers.errors import InstrumentError, SetupError
from drivers.protocols import Spectrum, SweepRequest

_ATTEMPTS = 2  # sweeps of one unit, if the first is doubtful
_ANALYZER_TRIES = 3  # for one sweep, if the analyzer fails
_LATE_S = 600.0  # a shorter delay is not worth telling
_EARLY_H = 2.0  # a reading that is taken so much too soon is not asked for again


def begin(station: Station, step: plan.Characterize) -> Procedure:
    """End the stress, and record the characterization with the units that it has to measure."""
    due_h = station.journal.progress.aging_h
    yield from withdraw(station)
    if station.bench.manual:  # the stress went on until the operator ended it
        ended_h = station.journal.progress.aging_h
        step = replace(step, late_s=max(step.late_s + 3600 * (ended_h - due_h), 0.0))
        station.journal.update(served_h=min(due_h, ended_h + _EARLY_H))
    if step.units and (question := station.journal.progress.question):
        yield from ask(station.journal, question)
    journal = station.journal
    now = station.clock.now()
    progress = journal.progress
    journal.batch.add(
        Characterization(
            progress.characterizations,
            round(progress.aging_h, 6),
            step.reason,
            round(progress.rest_h, 6),
            round(step.late_s, 3),
            progress.phase + 1,
            now,
        )
    )
    late = f", {step.late_s / 3600:.2f} h late" if step.late_s > _LATE_S else ""
    message = f"Characterization {progress.characterizations} ({step.reason}{late})"
    journal.event("info", "characterization", message, late_s=step.late_s)
    if progress.characterizations == 0 and (why := why_signal_is_lowered(station.campaign)):
        journal.event("info", "signal_lowered", why)
    journal.update(
        characterizations=progress.characterizations + 1,
        pending=step.units or tuple(station.serving),
        looks=progress.looks if step.units else 0,
        preparing=tuple(plan.preparation_h(station.campaign, progress)),
        treated_s=0.0,
        leakages=progress.leakages if step.units else {},
        recovering=None,
        characterized_aging_h=progress.aging_h,
        characterized_rest_h=progress.rest_h,
        characterized_at=now,
        requested=progress.requested and bool(step.units),
    )
    journal.commit()


def measure(station: Station, step: plan.Measure) -> Procedure:
    """Measure one unit, and commit its reading.

    Sweeps that were stored before a crash are used, and not repeated.
    """
    journal = station.journal
    unit = step.unit
    number = journal.progress.characterizations - 1
    with journal.read() as connection:
        spectra = measurements.sweeps(connection, journal.campaign_id, unit, number)
    if not spectra and unit not in journal.progress.leakages and leakage.can_be_read(station, unit):
        yield from leakage.take(station, unit)
    attempts = [readings.read_spectrum(spectrum, station.campaign) for spectrum in spectra]
    while len(attempts) < _ATTEMPTS and not is_enough(station, attempts):
        spectrum = yield from _sweep(station, unit, len(attempts) + 1)
        if spectrum is None:
            break
        attempts.append(readings.read_spectrum(spectrum, station.campaign))
    if attempts:
        reading = with_changes(station, readings.best_of(attempts))
        journal.batch.add(reading)
        leakage.warn_of(station, reading)
        if reading.quality != "good":
            problems = "; ".join(reading.detail["problems"])
            journal.event("warning", "doubtful_sweep", f"{unit} was swept twice: {problems}", unit)
    pending = tuple(other for other in journal.progress.pending or () if other != unit)
    journal.update(pending=pending)
    station.working_again()
    journal.commit()


def is_enough(station: Station, attempts: Sequence[Reading]) -> bool:
    """Say whether these sweeps settle the unit's reading.

    A sweep that is doubtful, or that would fail the unit, is followed by another.
    """
    if not attempts or attempts[-1].quality != "good":
        return False
    reading = with_changes(station, attempts[-1])
    has_failed = reading.unit in station.journal.progress.failed
    return has_failed or share_used(station.campaign.life_limits(), reading) < 1


def with_changes(station: Station, reading: Reading) -> Reading:
    """Return the reading with its changes from the unit's baseline."""
    journal = station.journal
    with journal.read() as connection:
        opening = Opening.load(connection, journal.campaign_id, reading.unit, list(reading.values))
    earlier = [
        each for each in opening.readings if each.characterization < reading.characterization
    ]
    return replace(opening, readings=earlier).with_changes(reading)


def _sweep(
    station: Station, unit: str, attempt: int
) -> Generator[Wait, None, StoredSpectrum | None]:
    """Drain the unit, sweep it, and commit the spectrum.

    Returns None when the unit will not discharge, or cannot be drained.
    """
    journal = station.journal
    position = station.campaign.position_of[unit]
    if unit not in station.within_reach:
        message = f"{unit} was not measured: it drains into a source that does not answer"
        journal.event("warning", "not_discharged", message, unit, alert=False)
        return None
    yield from come_to_rest(station)
    request = sweep_request(station.campaign, position)
    # A try that fails has used up the time for which the unit would stay discharged.
    for tries_left in reversed(range(_ANALYZER_TRIES)):
        journal.show(f"draining {unit}")
        held_v = yield from station.interlock.connect_analyzer(unit, request)
        if held_v is not None:
            message = f"{unit} still holds {held_v:.2f} V, so it was not connected to the analyzer"
            journal.event("warning", "not_discharged", message, unit)
            return None
        if not station.thermostat.at_room():  # an operator may have taken hours to connect it
            raise InstrumentFault("chamber", "it has left room temperature")
        journal.show(f"sweeping {unit}")
        started_at = station.clock.now()
        temperature = temperature_notes(station, unit, attempt)
        try:
            measured = _run_analyzer(station, unit, request)
            break
        except InstrumentError as error:
            if isinstance(error, SetupError) or not tries_left:
                raise
            station.rig.end_sweep(station.cancel)
    spectrum = as_stored(station, unit, attempt, request, measured, started_at, temperature)
    journal.batch.add(spectrum)
    journal.commit()
    station.interlock.release_analyzer()
    return spectrum


def as_stored(
    station: Station,
    unit: str,
    attempt: int,
    request: SweepRequest,
    measured: Spectrum,
    started_at: datetime,
    temperature: Mapping[str, float | str],
) -> StoredSpectrum:
    """Describe a sweep of the characterization under way, with all that is known about it."""
    journal = station.journal
    settings = asdict(request) | dict(measured.settings) | dict(temperature)
    if raw_leakage := journal.progress.leakages.get(unit):
        settings["raw_leakage"] = raw_leakage
    return StoredSpectrum(
        unit,
        journal.progress.characterizations - 1,
        attempt,
        round(journal.progress.age_h(unit), 6),
        round(journal.progress.rest_h, 6),
        started_at,
        station.rig.analyzer.identity,
        measured.frequency_hz,
        measured.impedance_ohm,
        measured.flags,
        settings,
    )


def temperature_notes(station: Station, unit: str, attempt: int) -> dict[str, float | str]:
    """Read the unit's temperature, for its spectrum's settings. Empty if it is unknown."""
    campaign = station.campaign
    means = thermometer.means_of(campaign, station.bench, unit)
    temperature_c = thermometer.read_temperature_c(
        station.rig, campaign, station.bench, unit, station.cancel
    )
    if means and temperature_c is not None:
        return {"temperature_c": temperature_c, "temperature_by": means}
    is_first = attempt == 1 and unit == next(iter(station.serving))
    if is_first and (means or campaign.fit.corrects_temperature):
        cause = "Check the room's sensor" if means else "Give it under [room] in the bench file"
        message = f"The temperature is unknown, so these readings are not corrected. {cause}"
        station.journal.event("warning", "temperature_unknown", message)
    return {}


def _run_analyzer(station: Station, unit: str, request: SweepRequest) -> Spectrum:
    """Sweep the unit that is connected, and show how far the sweep has come."""
    display = station.journal.display

    def go_on(done: float) -> bool:
        display.activity = f"sweeping {unit} ({100 * done:.0f} %)"
        station.watch.take_due_polls()
        return not station.watch.alarms

    with station.interruptions.yielding_to("stop"):
        return station.rig.sweep(request, go_on, station.cancel)

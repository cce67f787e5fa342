"""The end of a characterization: judge its readings, repeat those in doubt, and forecast.

It reads and writes the store, and raises warnings. It touches no instrument.
"""

import logging
from collections.abc import Mapping, Sequence

from bench.analysis.forecasting.forecasts import Assessment, Finding, assess
from bench.analysis.records import judging
from bench.analysis.records.ledger import Ledger, Standing
from bench.analysis.records.opening import Opening
from bench.analysis.records.review import Review, review
from bench.analysis.records.revision import revise
from bench.analysis.verdicts.datasheet import SAME_H, UnitRecord
from bench.analysis.verdicts.witnesses import control_drift
from bench.campaign.station import Station
from bench.errors import StoreUnavailableError
from bench.quantities.limits import share_used
from bench.quantities.readings import Reading
from bench.store import Connection
from bench.store.measured import measurements

log = logging.getLogger("capbench")
_NEAR_SHARE = 0.8  # of a limit


def conclude(station: Station) -> None:
    """Judge the latest readings, forecast from them, warn, and close the characterization."""
    journal = station.journal
    number = journal.progress.characterizations - 1
    with journal.read() as connection:
        latest = measurements.readings(connection, journal.campaign_id, [number])
    # Going through every reading costs more with each month, so it is done only with a reason.
    if journal.progress.unsettled or not all(_as_expected(station, each) for each in latest):
        judged = judge_again(station).readings
        latest = [each for each in judged if each.characterization == number]
    _warn_of_drift(station, latest)
    assessment = _assess(station, number)
    journal.batch.add(*assessment.forecasts)
    journal.update(pending=None)
    for finding in assessment.findings:
        journal.event(finding.level, finding.kind, finding.message, finding.unit)
    _plan_repeat(station, latest)
    _warn_of_limits(station, latest)
    _remind_of_typing(station, latest)
    journal.update(nearest_rul_h=_nearest_rul_h(station, assessment))
    journal.commit()


def judge_again(station: Station, first: int | None = None, *, ended: bool = False) -> Review:
    """Derive the campaign's baselines, failures and forecasts anew, and store what changes.

    Forecasts are made again from characterization `first` on. This is harmless to repeat, so it
    needs no commit in common with the progress.
    """
    journal = station.journal

    def draft(connection: Connection) -> tuple[Review, Review]:
        ledger = Ledger.load(connection, journal.as_stored(connection), station.campaign)
        outcome = review(ledger, ended=ended)
        outcome.forecast(connection, first)
        return outcome, outcome

    outcome = revise(journal, draft)
    adopt(station, outcome.standings)
    for _, finding in outcome.changes:
        if finding.kind == "failure_revised":
            journal.event("info", finding.kind, finding.message, finding.unit, alert=True)
    _tell_of_new_baselines(station, outcome)
    last = {each.unit: each for each in outcome.readings if each.unit in station.serving}
    journal.update(unsettled=any(each.quality != "good" for each in last.values()))
    return outcome


def adopt(station: Station, standings: Mapping[str, Standing]) -> None:
    """Bring the progress into line with how the units stand in the store."""
    journal = station.journal
    was = journal.progress
    failed = tuple(unit for unit, each in standings.items() if each.status == "failed")
    removed = tuple(unit for unit, each in standings.items() if not each.in_service)
    for unit, each in standings.items():
        if unit in failed and unit not in was.failed:
            journal.event("warning", "unit_failed", f"{unit} has failed: {each.reason}", unit)
        if unit in removed and unit not in was.removed:
            journal.event("info", "unit_removed", f"{unit} is out of service: {each.reason}", unit)
    pending = was.pending and tuple(unit for unit in was.pending if unit not in removed)
    journal.update(failed=failed, removed=removed, pending=pending)


def tell_of_missed_hours(station: Station) -> None:
    """Tell, at the campaign's end, of the units whose source was out for a time."""
    progress = station.journal.progress
    by_age: dict[str, list[str]] = {}
    for unit in station.stressed:
        if progress.missed_h.get(unit, 0.0) > SAME_H:
            by_age.setdefault(f"{progress.age_h(unit):.2f}", []).append(unit)
    lost = "source or ripple" if station.campaign.has_ripple else "source"
    for hours, units in by_age.items():
        message = (
            f"{', '.join(units)} had only {hours} h of the {progress.aging_h:.2f} h of stress, "
            f"because their {lost} was out. To make that up, lengthen the last phase"
        )
        station.journal.event("warning", "hours_missed", message)


def _as_expected(station: Station, reading: Reading) -> bool:
    """Say whether a reading is good, and agrees with whether its unit counts as failed."""
    past = share_used(station.campaign.life_limits(), reading) >= 1
    return reading.quality == "good" and past == (reading.unit in station.journal.progress.failed)


def _assess(station: Station, number: int) -> Assessment:
    """Forecast every unit. A forecast that fails becomes a warning."""
    journal = station.journal
    # Outside the connection's block, which is where a failed statement becomes an outage.
    try:
        with journal.read() as connection:
            return assess(connection, journal.campaign_id, station.campaign, number)
    except StoreUnavailableError:
        raise
    except Exception as error:  # the raw data is stored, so the campaign can go on
        log.exception("the forecast failed")
        failure = Finding("warning", "forecast_failed", f"The forecast failed: {error}")
        return Assessment(findings=[failure])


def _nearest_rul_h(station: Station, assessment: Assessment) -> float | None:
    """Return the shortest remaining life of a working unit, by the campaign's first model."""
    working = set(station.serving) - set(station.journal.progress.failed)
    lives_h = [
        forecast.rul_h
        for forecast in assessment.forecasts
        if forecast.model == station.campaign.forecast.models[0]
        and forecast.unit in working
        and forecast.rul_h is not None
    ]
    return min(lives_h, default=None)


def _plan_repeat(station: Station, latest: Sequence[Reading]) -> None:
    """Choose the units that are measured again at once.

    The first repeat needs nobody. If most units still read wrong then, the next one waits until
    a person has checked the bench.
    """
    journal = station.journal
    progress = journal.progress
    repeats = progress.looks
    again = [each.unit for each in latest if judging.doubt_of(each) == judging.BENCH]
    question = None
    if again:
        names = ", ".join(again)
        problem = _problem(latest, again[0])
        message = f"{names} went wrong together ({problem}), so the bench is suspected"
        journal.event("warning", "bench_suspected", f"{message}. They are measured again")
        if repeats:
            question = (
                f"Check the analyzer's leads and contacts: {names} read wrong twice ({problem}). "
                "They are then measured again, and taken at their word."
            )
    if progress.characterizations - repeats == 1:  # the baseline, or a repeat of it
        good = {each.unit for each in latest if each.quality == "good"}
        asked = progress.again if repeats else station.serving
        lacking = [unit for unit in asked if unit in station.serving and unit not in good]
        if not repeats:
            again = lacking
        _warn_of_baselines(station, latest, [unit for unit in lacking if unit not in again])
    journal.update(again=tuple(again), question=question, looks=repeats + 1 if again else 0)
    if question:
        journal.update(wired=None)  # the same question may have been answered before


def _warn_of_baselines(station: Station, latest: Sequence[Reading], units: list[str]) -> None:
    for unit in units:
        message = (
            f"{unit} has no good baseline ({_problem(latest, unit)}). Its loss will count from "
            "its first good reading, unless you choose one with `capbench baseline`"
        )
        station.journal.event("warning", "doubtful_baseline", message, unit)


def _problem(latest: Sequence[Reading], unit: str) -> str:
    """Say in words what is wrong with this unit's latest reading."""
    reading = next((each for each in latest if each.unit == unit), None)
    if reading is None:
        return "it was not swept"
    problems = judging.as_read(reading).detail["problems"]
    return "; ".join(problems) or f"ESR up {reading.esr_increase_pct:.0f} % at once"


def _warn_of_limits(station: Station, latest: Sequence[Reading]) -> None:
    """Warn of each unit that is near a limit, or past one by a reading that is in doubt."""
    journal = station.journal
    limits = station.campaign.life_limits()
    jumped = [each for each in latest if judging.doubt_of(each) == judging.UNCONFIRMED]
    together = len(jumped) > max(len(latest) / 2, 1)
    for reading in latest:
        unit = reading.unit
        share = share_used(limits, reading)
        if unit in journal.progress.failed or unit in journal.progress.again:
            continue
        if reading.quality != "good" and share >= 1:
            why = "only a good reading can fail it"
            if reading in jumped:
                why = "it fails if the next reading agrees"
                if together:
                    why += ". Most units jumped together: check the bench"
            reached = judging.limit_reached(reading, limits).describe_reading(reading)
            message = f"{unit} reads past a limit ({reached}); {why}"
            journal.event("warning", "unconfirmed", message, unit)
        elif share >= _NEAR_SHARE and unit not in journal.progress.warned:
            journal.update(warned=(*journal.progress.warned, unit))
            message = f"{unit} is near its end of life, at {int(100 * share)} % of a limit"
            journal.event("warning", "near_limit", message, unit)


def _remind_of_typing(station: Station, latest: Sequence[Reading]) -> None:
    """Ask for the quantities that are typed in, once for each age and after any repeat."""
    campaign = station.campaign
    quantities = campaign.typed_quantities
    if not quantities or not latest or station.journal.progress.again:
        return
    hours = latest[0].aging_h
    labels = " and ".join(each.noun for each in quantities)
    message = (
        f"Read each unit's {labels} for {hours:g} h, and type the values under Enter readings, or "
        f'with `capbench enter "{campaign.name}" --at-h {hours:g}`'
    )
    station.journal.event("info", "typing_due", message, alert=True)


def _warn_of_drift(station: Station, latest: Sequence[Reading]) -> None:
    """Warn once of each control that has drifted, which puts the meter in doubt."""
    journal = station.journal
    campaign = station.campaign
    untold = set(campaign.controls.units) - set(journal.progress.drifted)
    for reading in (each for each in latest if each.unit in untold):
        unit = reading.unit
        with journal.read() as connection:
            opening = Opening.load(connection, journal.campaign_id, unit, list(reading.values))
        record = UnitRecord(campaign, [*opening.readings, reading], opening.chosen)
        if warning := control_drift(campaign, unit, record).warning:
            journal.update(drifted=(*journal.progress.drifted, unit))
            journal.event("warning", "control_drift", warning, unit)


def _tell_of_new_baselines(station: Station, outcome: Review) -> None:
    """Tell of each unit whose first good reading has come only now, after some stress."""
    number = station.journal.progress.characterizations - 1
    first_good: dict[str, Reading] = {}
    for reading in outcome.readings:
        if reading.quality == "good":
            first_good.setdefault(reading.unit, reading)
    for unit, reading in first_good.items():
        is_own_baseline = reading.capacitance_loss_pct == 0 and reading.aging_h > 0
        if is_own_baseline and reading.characterization == number:
            message = f"{unit}'s loss counts from this, its first good reading"
            station.journal.event("warning", "late_baseline", message, unit)

"""The end of a characterization: judge its readings, look again where in doubt, and forecast."""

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
    journal, campaign = station.journal, station.campaign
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
    _plan_another_look(station, latest)
    _warn(station, latest)
    _remind_of_typing(station, latest)
    working = set(station.serving) - set(journal.progress.failed)
    first = [f for f in assessment.forecasts if f.model == campaign.forecast.models[0]]
    lives = [f.rul_h for f in first if f.unit in working and f.rul_h is not None]
    journal.update(nearest_rul_h=min(lives, default=None))
    journal.commit()


def judge_again(station: Station, first: int | None = None, *, ended: bool = False) -> Review:
    """Harmless to repeat, so it needs no commit in common with the progress."""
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
    """Brings the progress into line with how the units stand in the store."""
    journal, was = station.journal, station.journal.progress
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
    """At the campaign's end, for the units whose source was out for a time."""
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
    past = share_used(station.campaign.life_limits(), reading) >= 1
    return reading.quality == "good" and past == (reading.unit in station.journal.progress.failed)


def _assess(station: Station, number: int) -> Assessment:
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


def _plan_another_look(station: Station, latest: Sequence[Reading]) -> None:
    """Once unasked. If most units still look wrong then, only after a person has checked."""
    journal, progress = station.journal, station.journal.progress
    suspects = [each.unit for each in latest if judging.doubt_of(each) == judging.BENCH]
    again, question = suspects, None
    if suspects:
        names, problem = ", ".join(suspects), _problem(latest, suspects[0])
        message = f"{names} went wrong together ({problem}), so the bench is suspected"
        journal.event("warning", "bench_suspected", f"{message}. They are measured again")
        if progress.looks:
            question = (
                f"Check the analyzer's leads and contacts: {names} read wrong twice ({problem}). "
                "They are then measured again, and taken at their word."
            )
    if progress.characterizations - progress.looks == 1:  # the baseline, or a repeat of it
        good = {each.unit for each in latest if each.quality == "good"}
        asked = progress.again if progress.looks else station.serving
        lacking = [unit for unit in asked if unit in station.serving and unit not in good]
        again = again if progress.looks else lacking
        for unit in (unit for unit in lacking if unit not in again):
            message = (
                f"{unit} has no good baseline ({_problem(latest, unit)}). Its loss will count from "
                "its first good reading, unless you choose one with `capbench baseline`"
            )
            journal.event("warning", "doubtful_baseline", message, unit)
    looks = progress.looks + 1 if again else 0
    journal.update(again=tuple(again), question=question, looks=looks)
    if question:
        journal.update(wired=None)  # the same question may have been answered before


def _problem(latest: Sequence[Reading], unit: str) -> str:
    reading = next((each for each in latest if each.unit == unit), None)
    if reading is None:
        return "it was not swept"
    problems = judging.as_read(reading).detail["problems"]
    return "; ".join(problems) or f"ESR up {reading.esr_increase_pct:.0f} % at once"


def _warn(station: Station, latest: Sequence[Reading]) -> None:
    journal = station.journal
    limits = station.campaign.life_limits()
    jumped = [each for each in latest if judging.doubt_of(each) == judging.UNCONFIRMED]
    together = len(jumped) > max(len(latest) / 2, 1)
    for reading in latest:
        unit, share = reading.unit, share_used(limits, reading)
        if unit in journal.progress.failed or unit in journal.progress.again:
            continue
        if reading.quality != "good" and share >= 1:
            why = "only a good reading can fail it"
            if reading in jumped:
                why = "it fails if the next reading agrees"
                why += ". Most units jumped together: check the bench" * together
            reached = judging.limit_reached(reading, limits).describe_reading(reading)
            message = f"{unit} reads past a limit ({reached}); {why}"
            journal.event("warning", "unconfirmed", message, unit)
        elif share >= _NEAR_SHARE and unit not in journal.progress.warned:
            journal.update(warned=(*journal.progress.warned, unit))
            message = f"{unit} is near its end of life, at {int(100 * share)} % of a limit"
            journal.event("warning", "near_limit", message, unit)


def _remind_of_typing(station: Station, latest: Sequence[Reading]) -> None:
    """Once for each age: after the second look, if there is to be one."""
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
    journal, campaign = station.journal, station.campaign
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
    """When a unit's first good reading comes only after some stress."""
    number, seen = station.journal.progress.characterizations - 1, set()
    for each in outcome.readings:
        if each.quality == "good" and each.unit not in seen:
            seen.add(each.unit)
            own_baseline = each.capacitance_loss_pct == 0 and each.aging_h > 0
            if own_baseline and each.characterization == number:
                message = f"{each.unit}'s loss counts from this, its first good reading"
                station.journal.event("warning", "late_baseline", message, each.unit)

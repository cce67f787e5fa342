"""Works out a campaign's verdict afresh from its current readings and settings.

A unit's verdict is the worst of its criteria. A group fails if more of its units fail than are
allowed, or all do, and the campaign has the verdict of its worst group. `verdict_of` only reads the
store. The fields of its records are the keys of `capbench verdict --json`.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from bench.analysis.records.opening import chosen_baselines
from bench.analysis.verdicts import criteria
from bench.analysis.verdicts.criteria import INTACT, Criterion, Judge, Outcome, worst
from bench.analysis.verdicts.datasheet import SAME_H, UnitRecord
from bench.analysis.verdicts.witnesses import Comparison, Control, compare_groups, control_drift
from bench.errors import InputError
from bench.files.account import some
from bench.quantities.catalog import CAPACITANCE
from bench.quantities.readings import Reading
from bench.rounding import beside
from bench.settings import doubts
from bench.settings.acceptance import Acceptance
from bench.settings.study import Study
from bench.store import Connection
from bench.store.campaigns import queries
from bench.store.campaigns.records import Decision, Event
from bench.store.campaigns.stored import StoredCampaign, StoredUnit
from bench.store.measured import excerpts, measurements


@dataclass(frozen=True)
class UnitVerdict:
    """One unit's outcome, with the criteria that decide it."""

    unit: str
    verdict: Outcome
    criteria: list[Criterion]
    group: str | None
    serial_number: str | None


@dataclass(frozen=True)
class GroupVerdict:
    """One group's outcome, with the number of its `units` and of the `failures` among them."""

    group: str
    verdict: Outcome
    units: int
    failures: int


@dataclass(frozen=True)
class Verdict:
    """A campaign's outcome, with all that a report shows beside it."""

    campaign: str
    simulated: bool
    verdict: Outcome
    required_h: float | None
    frequency_hz: float
    failures: int
    allowed_failures: int
    units: list[UnitVerdict]
    groups: list[GroupVerdict]
    comparisons: list[Comparison]
    controls: list[Control]
    warnings: list[str]
    interim: bool
    """Whether the test is unfinished: it is under way, or units lack their last readings."""


@dataclass
class _History:
    """What the store has on one unit."""

    unit: StoredUnit
    readings: list[Reading] = field(default_factory=list)
    defects: list[tuple[float, str]] = field(default_factory=list)  # when, and how
    missed_h: float = 0.0  # of the stress, while it was out of service


def verdict_of(connection: Connection, campaign: StoredCampaign) -> Verdict:
    """Judge a campaign, or raise InputError if it states no limits."""
    study = Study.from_stored(campaign.settings)
    if (acceptance := study.acceptance) is None:
        command = "enter" if campaign.state == "imported" else "run"
        raise InputError(
            f"{campaign.name} has no limits to be judged by. Add [acceptance] to its campaign "
            f"file, and adopt it with `capbench {command} --amend`."
        )
    histories = _histories(connection, campaign.id)
    chosen = chosen_baselines(connection, campaign.id)
    records = {
        unit: UnitRecord(study, history.readings, chosen.get(unit))
        for unit, history in histories.items()
    }

    # Only a bench counts the hours of rest, and they belong to the end of the phases.
    rest_h = 0.0 if campaign.state == "imported" or acceptance.after_h else study.planned_rest_h
    judged = _unit_verdicts(study, histories, records, rest_h)
    lots: dict[str | None, list[UnitVerdict]] = {}
    for each in judged:
        lots.setdefault(each.group, []).append(each)
    groups = [_lot_verdict(name or "", own, acceptance) for name, own in lots.items()]

    controls = [
        control_drift(study, unit, records[unit])
        for unit in study.controls.units
        if unit in records
    ]
    required_h = criteria.required_h(study)
    warnings = [
        *(f"Check the set-up. {doubt.sentence}" for doubt in doubts.unconfirmed(study)),
        *(control.warning for control in controls if control.warning),
        *_assumptions(records, acceptance),
        *_pooling(study, lots.values()),
        *_late_failures(judged, histories, required_h),
    ]
    return Verdict(
        campaign=campaign.name,
        simulated=campaign.simulated,
        verdict=worst(group.verdict for group in groups),
        required_h=required_h or None,
        frequency_hz=acceptance.frequency_hz,
        failures=sum(group.failures for group in groups),
        allowed_failures=acceptance.allowed_failures,
        units=judged,
        groups=groups if study.groups else [],
        comparisons=compare_groups(study, records),
        controls=controls,
        warnings=warnings,
        interim=_is_interim(campaign, judged, histories, required_h),
    )


def _unit_verdicts(
    study: Study,
    histories: Mapping[str, _History],
    records: Mapping[str, UnitRecord],
    rest_h: float,
) -> list[UnitVerdict]:
    """Judge each unit but the controls, by the limits for its own part."""
    judges: dict[str, Judge] = {}
    for own, units in study.cohorts(histories):
        judges |= dict.fromkeys(units, Judge(own))
    return [
        _unit_verdict(study, judges[unit], history, records[unit], rest_h)
        for unit, history in histories.items()
        if unit not in study.controls.units
    ]


def _pooling(study: Study, lots: Iterable[Sequence[UnitVerdict]]) -> Iterator[str]:
    """Warn where units that an imported table sets apart are counted as one lot."""
    for lot in lots:
        kinds = dict.fromkeys(study.details_of(each.unit).describe() or "others" for each in lot)
        if len(kinds) > 1:
            yield (
                f"Units that differ are judged as one lot: {some(map(repr, kinds), 6)}. "
                "List them under [[groups]] to judge each by itself."
            )


def _is_interim(
    campaign: StoredCampaign,
    units: Sequence[UnitVerdict],
    histories: Mapping[str, _History],
    required_h: float,
) -> bool:
    """Say whether the test is unfinished. Unless a bench has finished it, its readings tell."""
    if campaign.state not in queries.ENDED_STATES:
        return True
    if campaign.state == "finished":
        return False
    in_test = (unit for unit in units if histories[unit.unit].unit.status != "retired")
    return any(_awaits_reading(unit, required_h) for unit in in_test)


def _awaits_reading(unit: UnitVerdict, required_h: float) -> bool:
    """Say whether a value after the test is still to come. A broken unit gives no more."""
    final = [each for each in unit.criteria if each.stage == "final"]
    if any(each.name == INTACT for each in final):
        return False
    return any(
        each.value is None or (each.aging_h or 0.0) < required_h - SAME_H
        for each in final
        if each.verdict == "incomplete"
    )


def _late_failures(
    units: Sequence[UnitVerdict], histories: Mapping[str, _History], required_h: float
) -> Iterator[str]:
    """Warn if a unit fails by a reading that was taken after more hours than the limits are for."""
    for unit in units:
        due_h = required_h + histories[unit.unit].missed_h + SAME_H
        failed = (each for each in unit.criteria if each.verdict == "fail")
        if required_h and any((each.aging_h or 0.0) > due_h for each in failed):
            yield (
                f"The limits are for {required_h:g} h. A unit that fails by a later reading "
                "may still have met them then."
            )
            return


def _lot_verdict(name: str, units: Sequence[UnitVerdict], acceptance: Acceptance) -> GroupVerdict:
    outcomes = [unit.verdict for unit in units]
    failures = outcomes.count("fail")
    verdict = worst(outcome for outcome in outcomes if outcome != "fail")
    if failures > acceptance.allowed_failures or failures == len(units):
        verdict = "fail"
    return GroupVerdict(name, verdict, len(units), failures)


def _histories(connection: Connection, campaign_id: int) -> dict[str, _History]:
    """Fetch each unit's readings, its defects and the hours of stress that it missed."""
    histories = {
        unit.name: _History(unit) for unit in excerpts.stored_units(connection, campaign_id)
    }
    for reading in measurements.readings(connection, campaign_id):
        histories[reading.unit].readings.append(reading)
        if defect := reading.detail.get("defect"):
            histories[reading.unit].defects.append((reading.aging_h, defect))
    decisions = Decision.all_of(connection, campaign_id)
    for each in decisions:
        if each.kind == "isolate":
            histories[each.unit].defects.append((each.aging_h, each.why))
    if any(each.kind == "reinstate" for each in decisions):
        for event in Event.all_of(connection, campaign_id):
            if event.kind == "reinstate" and event.unit:
                histories[event.unit].missed_h += event.detail.get("missed_h", 0.0)
    return histories


def _unit_verdict(
    study: Study, judge: Judge, history: _History, record: UnitRecord, rest_h: float
) -> UnitVerdict:
    """Judge one unit at the start, and at the test's end or else at its latest reading."""
    unit = history.unit
    readings = history.readings
    required_h = criteria.required_h(study)
    found = judge.initial(record)
    judged_h = math.inf
    if required_h and (end := criteria.at_end(readings, required_h + history.missed_h, rest_h)):
        found += judge.final(record, end)
        judged_h = end[-1].aging_h + SAME_H
    else:
        last_h = max((each.aging_h for each in readings), default=0.0)
        latest = criteria.at_end(readings, last_h, 0.0) if last_h > SAME_H else []
        found += (_interim(each, history, required_h) for each in judge.final(record, latest))
    # The status waits for the review, which knows a loose lead from a lot that has opened.
    if unit.status == "failed" and history.defects:
        aging_h, how = min(history.defects)
        if aging_h <= judged_h:
            found.append(Criterion(INTACT, "final", "fail", aging_h=aging_h, note=how))
    group = study.group_of(unit.name)
    return UnitVerdict(
        unit.name,
        worst(each.verdict for each in found),
        found,
        group.name if group else None,
        study.serial_numbers.get(unit.name),
    )


def _interim(criterion: Criterion, history: _History, required_h: float) -> Criterion:
    """Turn a criterion that was judged before the test's end into an incomplete one.

    Before the hours are done nothing passes, and only a unit at its end of life fails.
    """
    unit = history.unit
    read_h = criterion.aging_h or 0.0
    if criterion.verdict == "fail" and unit.status == "failed":
        return criterion
    if not required_h:
        note = "the test's hours are not stated: give `acceptance.after_h`"
    elif unit.status == "retired":
        note = f"retired at {beside(unit.ended_aging_h or 0.0, required_h, 0)} of {required_h:g} h"
    elif history.missed_h > SAME_H:
        note = f"it missed {history.missed_h:.1f} h of stress while out of service"
    elif read_h >= required_h - SAME_H:
        note = "not yet read after the rest"
    else:
        note = f"no reading at {required_h:g} h"
    if criterion.value is not None:
        state = "already outside the limit" if criterion.verdict == "fail" else "shown"
        note += f"; {state} at {beside(read_h, required_h, 0)} h"
    return replace(criterion, verdict="incomplete", note=note)


def _assumptions(records: Mapping[str, UnitRecord], limits: Acceptance) -> Iterator[str]:
    """Say what the verdict rests on that a reader would not expect."""
    if any(each.names_no_frequency for each in records.values()):
        yield (
            "A table's capacitance names no frequency. It is taken to have been read at "
            f"{limits.frequency_hz:g} Hz."
        )
    baselines = (each.baseline(CAPACITANCE) for each in records.values())
    late = [each.reading for each in baselines if each and each.is_chosen]
    if ages_h := sorted({each.aging_h for each in late if each.aging_h > SAME_H}):
        yield (
            "An operator has chosen a later baseline, so changes count from the reading at "
            f"{', '.join(f'{hours:g}' for hours in ages_h)} h and not from 0 h."
        )

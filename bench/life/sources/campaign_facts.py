"""The labels and the stress of a stored campaign's units: by its phases, and by imported tables."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from bench.analysis.forecasting.stress import ROOM_C
from bench.errors import InputError, suggest
from bench.life.sources.cohorts import described_units, narrowed, settings_by_unit
from bench.life.sources.facts import (
    USUAL_STRESSES,
    UnitFacts,
    column_named,
    columns_of,
    history_of,
    units_where,
)
from bench.settings.study import Study
from bench.settings.unit_details import StressStep, UnitDetails
from bench.store.campaigns.stored import StoredCampaign

STRESSES = (*USUAL_STRESSES, "frequency_hz", "duty_pct", "ripple_hz")


def facts_of(
    campaign: StoredCampaign, reached_h: Mapping[str, float], needed: Sequence[str] = ()
) -> list[UnitFacts]:
    """The labels of these units, and their steps of stress up to the age that each has reached.

    Raises InputError if a `needed` stress is not known for one of them.
    """
    study = Study.from_stored(campaign.settings)
    settings = settings_by_unit(campaign.settings)
    facts = []
    for unit, until_h in reached_h.items():
        history = history_of(_steps_of(settings[unit], study.details_of(unit)))
        known = list(history.steps[0])
        if missing := [name for name in needed if name not in known]:
            raise _unknown_stress(campaign.name, missing[0], known)
        labels = _labels_of(study, unit, settings[unit]) | {"campaign": campaign.name}
        facts.append(UnitFacts(labels, history.reduced(known, until_h)))
    return facts


def facts_so_far(campaigns: Sequence[StoredCampaign]) -> list[UnitFacts]:
    """Every kind of unit that these campaigns hold, from their settings alone.

    Phases that a campaign has not reached are left out.
    """
    facts = []
    for row in campaigns:
        units = described_units(Study.from_stored(row.settings)) or [""]
        facts += facts_of(row, dict.fromkeys(units, row.aging_h or math.inf))
    return facts


def picked(campaign: StoredCampaign, where: Mapping[str, str]) -> StoredCampaign:
    """The campaign, narrowed to the units that have these labels or stresses."""
    units = described_units(Study.from_stored(campaign.settings))
    facts = facts_of(campaign, dict.fromkeys(units or [""], math.inf))
    for name, value in where.items():
        if name == "group" and value not in (groups := columns_of(facts).get("group_name", [])):
            advice = suggest(value, dict.fromkeys(groups))
            raise InputError(f"{campaign.name} has no group named {value!r}. {advice}")
        column_named(name, facts, campaign.name)
    kept = units_where(facts, where, campaign.name)
    return narrowed(campaign, [units[index] for index in kept]) if units else campaign


def phase_stresses(settings: Mapping[str, Any]) -> list[dict[str, float]]:
    """The level of each of the STRESSES in each phase but a rest. Dry air counts as 0 %RH."""
    room_c = settings.get("thermal", {}).get("room_c", ROOM_C)
    found = []
    for phase in _stressed_phases(settings):
        levels = {name: phase.get(name) or 0.0 for name in STRESSES}
        if phase.get("temperature_c") is None:
            levels["temperature_c"] = room_c
        if phase.get("high_v") is None:
            levels |= {"frequency_hz": 0.0, "duty_pct": 0.0}
        else:
            levels["voltage_v"] = max(phase["high_v"], -phase["low_v"])
        if phase.get("ripple_a") is None:
            levels["ripple_hz"] = 0.0
        found.append(levels)
    return found


def _stressed_phases(settings: Mapping[str, Any]) -> list[Mapping[str, Any]]:
    return [phase for phase in settings.get("phases", ()) if phase["kind"] != "rest"]


def _steps_of(settings: Mapping[str, Any], details: UnitDetails) -> list[StressStep]:
    """The phases as steps over the aging hours. A stress that a table gives overrules theirs."""
    steps = []
    until_h = 0.0
    for phase, levels in zip(_stressed_phases(settings), phase_stresses(settings), strict=True):
        until_h += phase["duration_h"]
        steps.append(StressStep(until_h, levels))
    planned = UnitDetails(stress_history=tuple(steps))
    ends_h = sorted({step.until_h for step in (*steps, *details.stress_history)})
    return [StressStep(h, {**planned.levels_at(h), **details.levels_at(h)}) for h in ends_h]


def _labels_of(study: Study, unit: str, settings: Mapping[str, Any]) -> dict[str, str]:
    labels = {**study.details_of(unit).labels, **vars(study.origin_of(unit))}
    labels["group_name"] = study.group_name_of(unit)
    if part := settings.get("part"):
        labels["rating"] = f"{1e6 * part['capacitance_f']:g} µF {part['rated_voltage_v']:g} V"
    return {name: text for name, text in labels.items() if text}


def _unknown_stress(campaign: str, name: str, known: Sequence[str]) -> InputError:
    if name in STRESSES:
        return InputError(f"{campaign}: has no {name}, since no phase or column gives it")
    return InputError(
        f"a campaign has no stress named {name!r}. {suggest(name, known or STRESSES)}"
    )

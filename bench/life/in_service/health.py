"""The fuzzy health grade of a stored unit."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from itertools import chain
from typing import Any

from bench.analysis.forecasting.tracks import believed_wear
from bench.life.findings import Findings, Table, simulated_notes
from bench.life.paths.degradation import sign_of_age
from bench.life.sources.campaign_facts import phase_stresses
from bench.life.sources.cohorts import settings_by_unit
from bench.quantities.limits import Limit
from bench.settings.study import Study
from bench.store import Connection
from bench.store.campaigns.queries import unit_summaries
from bench.store.campaigns.stored import StoredCampaign
from bench.store.measured import deciding, excerpts
from prognostics.life import Health, grade_health

# A unit under test is meant to wear out, so it is described and nobody is told to change it.
_UNDER_TEST = {"plan replacement": "worn", "replace": "worn out"}


def latest_wear(
    connection: Connection, campaign_id: int, limits: Sequence[Limit]
) -> dict[str, dict[str, float]]:
    """By unit and sign of age, the share of that limit at the latest value that is believed."""
    found: dict[str, dict[str, float]] = {}
    for at, limit in enumerate(limits):
        for unit, latest in excerpts.latest_of(connection, campaign_id, limit.quantity).items():
            if limit.wear(latest) is None:
                continue
            readings = chain([latest], deciding.newest_first(connection, campaign_id, unit))
            values = (believed_wear(each, limits)[at] for each in readings)
            wear = next((each for each in values if each is not None), None)
            if wear is not None:
                found.setdefault(unit, {})[sign_of_age(limit)] = wear / limit.full_wear
    return found


def unit_health(
    settings: Mapping[str, Any], unit: Mapping[str, Any], wear: Mapping[str, float]
) -> Health | None:
    """The health of a unit under test, or None if it has no reading.

    It takes the unit's own settings, its row of `unit_summaries`, and its `latest_wear`.
    """
    if (health := _as_in_service(settings, unit, wear)) is None:
        return None
    ends = (rule.text.rpartition(", ") for rule in health.rules)
    texts = (f"{condition}, {_UNDER_TEST.get(action, action)}" for condition, _, action in ends)
    rules = tuple(replace(rule, text=text) for rule, text in zip(health.rules, texts, strict=True))
    return replace(health, action=_UNDER_TEST.get(health.action, health.action), rules=rules)


def _as_in_service(
    settings: Mapping[str, Any], unit: Mapping[str, Any], shares: Mapping[str, float]
) -> Health | None:
    wear = dict(shares)
    if unit["status"] == "failed" and max(wear.values(), default=0.0) < 1:
        wear = {"the unit": 1.0}
    elif unit["outlook"] == "forecast" and unit["rul_h"] and unit["aging_h"]:
        wear["used life"] = unit["aging_h"] / (unit["aging_h"] + unit["rul_h"])
    return grade_health(wear, _harshest_stress(settings)) if wear else None


def campaign_health(connection: Connection, campaign: StoredCampaign) -> Findings:
    """Grade each unit, and say what to do with such a unit in service.

    The units of an acceptance test are only test pieces, so those are just described.
    """
    grade = unit_health if campaign.settings.get("acceptance") else _as_in_service
    limits = Study.from_stored(campaign.settings).life_limits()
    wear = latest_wear(connection, campaign.id, limits)
    settings = settings_by_unit(campaign.settings)
    units = []
    rows = []
    for unit in unit_summaries(connection, campaign):
        health = grade(settings[unit["unit"]], unit, wear.get(unit["unit"], {}))
        units.append({"unit": unit["unit"], "health": health and asdict(health)})
        if health is None:
            rows.append([unit["unit"], "-", "-", "-", "-", "No reading yet"])
            continue
        head = [unit["unit"], f"{health.score:.0f}", health.grade, health.action]
        for rule in health.rules:
            rows.append([*head, f"{rule.strength:.2f}", rule.text])
            head = [""] * len(head)
    headers = ("Unit", "Score", "Grade", "Action", "Strength", "Rule")
    data = {"campaign": campaign.name, "simulated": campaign.simulated, "units": units}
    table = Table(f"Health in {campaign.name}", headers, rows)
    return Findings(data, [], [table], simulated_notes(campaign.simulated))


def _harshest_stress(settings: Mapping[str, Any]) -> dict[str, float]:
    part = settings.get("part")
    phases = phase_stresses(settings)
    if not (part and phases):
        return {}
    stress = {"voltage": max(phase["voltage_v"] for phase in phases) / part["rated_voltage_v"]}
    if (rated_c := part.get("rated_temperature_c")) is not None:
        stress["temperature"] = max(phase["temperature_c"] for phase in phases) - rated_c
    return stress

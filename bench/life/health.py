"""The fuzzy health grade of a stored unit."""

from collections.abc import Mapping
from typing import Any

from bench.life.stored import phase_stresses
from prognostics.life import Health, grade_health


def unit_health(settings: Mapping[str, Any], unit: Mapping[str, Any]) -> Health | None:
    """From a campaign's stored settings and a row of `unit_summaries`. None before any reading."""
    limits, wear = settings["end_of_life"], {}
    for name, key in (
        ("capacitance loss", "capacitance_loss_pct"),
        ("ESR rise", "esr_increase_pct"),
    ):
        if unit[key] is not None:
            wear[name] = unit[key] / limits[key]
    if unit["status"] == "failed" and max(wear.values(), default=0.0) < 1:
        wear = {"the unit": 1.0}
    elif unit["outlook"] == "forecast" and unit["rul_h"] and unit["aging_h"]:
        wear["used life"] = unit["aging_h"] / (unit["aging_h"] + unit["rul_h"])
    return grade_health(wear, _harshest_stress(settings)) if wear else None


def _harshest_stress(settings: Mapping[str, Any]) -> dict[str, float]:
    part, phases = settings.get("part"), phase_stresses(settings)
    if not (part and phases):
        return {}
    stress = {"voltage": max(phase["voltage_v"] for phase in phases) / part["rated_voltage_v"]}
    if (rated_c := part.get("rated_temperature_c")) is not None:
        stress["temperature"] = max(phase["temperature_c"] for phase in phases) - rated_c
    return stress

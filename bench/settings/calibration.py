"""Every instrument of a test, with the dates of its calibration."""

from collections.abc import Mapping
from typing import Any

from bench.settings.identity import Calibrated
from bench.settings.study import Study
from drivers.roles import ROLES, is_source


def of_bench(record: Mapping[str, Any] | None) -> dict[str, Calibrated]:
    """By role, from a bench's settings as they are stored."""
    record = record or {}
    roles = dict.fromkeys([*filter(is_source, record), *ROLES])
    tables = {role: table for role in roles if (table := record.get(role))}
    keys = Calibrated.model_fields
    return {role: Calibrated(**{k: table.get(k) for k in keys}) for role, table in tables.items()}


def of_all(study: Study, record: Mapping[str, Any] | None) -> list[tuple[str, Calibrated]]:
    return [*of_bench(record).items(), *((each.name, each) for each in study.equipment)]

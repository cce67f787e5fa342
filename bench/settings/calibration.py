"""Lists the instruments of a test with the dates of their calibration. It does no I/O."""

from collections.abc import Mapping
from typing import Any

from bench.settings.identity import Calibrated
from bench.settings.study import Study
from drivers.roles import ROLES, is_source


def of_bench(record: Mapping[str, Any] | None) -> dict[str, Calibrated]:
    """The dates of each instrument by its role, from a bench's settings as they are stored."""
    record = record or {}
    roles = dict.fromkeys([*filter(is_source, record), *ROLES])
    return {role: _dates_in(record[role]) for role in roles if record.get(role)}


def _dates_in(table: Mapping[str, Any]) -> Calibrated:
    return Calibrated(**{key: table.get(key) for key in Calibrated.model_fields})


def of_all(study: Study, record: Mapping[str, Any] | None) -> list[tuple[str, Calibrated]]:
    """The dates of the bench's instruments by role, and then of `[[equipment]]` by name."""
    equipment = [(each.name, each) for each in study.equipment]
    return [*of_bench(record).items(), *equipment]

"""Turns a table's stress columns into each unit's stress history.

A row's stress is the one that held since the row before, and a blank cell means no change. An
oven's logged temperature wanders, so values that lie close together count as one level, which is
the same for all units. Close means within 2 K of a neighbouring temperature, or within 2 % for any
other stress, and the level is their median. All of it is pure.
"""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from statistics import median

from bench.files.aging import UnitSeries
from bench.settings.unit_details import StressStep, UnitDetails

LevelsByAge = dict[float, dict[str, float]]
"""One unit's stresses by name, at each age at which it was read."""

_WANDER_K = 2.0
_WANDER_SHARE = 0.02  # of any stress but a temperature
_WIDEST_LEVEL = 3.0  # times the wander. Values that spread further are a ramp, and stay apart.


def details_in(lot: Sequence[UnitSeries]) -> dict[str, UnitDetails]:
    """Collect what one table says of each unit: its labels and its stress history."""
    levels = steadied({series.unit: levels_of(series) for series in lot})
    return {
        series.unit: UnitDetails(dict(series.labels), history_of(levels[series.unit]))
        for series in lot
    }


def levels_of(series: UnitSeries) -> LevelsByAge:
    """Collect the stresses that a unit's rows give. The result is empty if the table has none."""
    columns = {name: values.tolist() for name, values in series.stresses.items()}
    if not columns:
        return {}
    by_age: LevelsByAge = {}
    for row, hours in enumerate(series.aging_h.tolist()):
        given = {name: own[row] for name, own in columns.items() if math.isfinite(own[row])}
        by_age.setdefault(round(hours, 6), {}).update(given)
    return by_age


def steadied(
    by_unit: Mapping[str, LevelsByAge], known: Iterable[UnitDetails] = ()
) -> dict[str, LevelsByAge]:
    """Replace each value by the level about which it wanders. The `known` levels stay as such."""
    values = _by_stress(row for rows in by_unit.values() for row in rows.values())
    fixed = _by_stress(step.levels for details in known for step in details.stress_history)
    levels = {name: _level_of_each(name, own, fixed.get(name, ())) for name, own in values.items()}

    def at_levels(row: Mapping[str, float]) -> dict[str, float]:
        return {name: levels[name][value] for name, value in row.items()}

    return {
        unit: {hours: at_levels(row) for hours, row in rows.items()}
        for unit, rows in by_unit.items()
    }


def history_of(by_age: LevelsByAge) -> tuple[StressStep, ...]:
    """Join the rows that have the same stresses into steps."""
    steps: list[StressStep] = []
    levels: dict[str, float] = {}
    for hours in sorted(by_age):
        levels = dict(sorted((levels | by_age[hours]).items()))
        # What the row at 0 h says held for no time, and is often just the room's temperature.
        if steps and (steps[-1].levels == levels or steps[-1].until_h == 0):
            steps.pop()
        steps.append(StressStep(hours, levels))
    return tuple(steps) if levels else ()


def _by_stress(rows: Iterable[Mapping[str, float]]) -> dict[str, list[float]]:
    found: dict[str, list[float]] = {}
    for row in rows:
        for name, value in row.items():
            found.setdefault(name, []).append(value)
    return found


def _level_of_each(
    stress: str, values: Sequence[float], fixed: Collection[float]
) -> dict[float, float]:
    """Map each value of a stress to the level that it counts as."""
    levels: dict[float, float] = {}
    for run in _close_together(stress, [*values, *fixed]):
        already = set(fixed).intersection(run)
        is_ramp = run[-1] - run[0] > _WIDEST_LEVEL * wander_of(stress, run[-1])
        if run[0] == run[-1] or is_ramp or len(already) > 1:
            levels |= {value: value for value in run}
        else:
            level = already.pop() if already else float(f"{median(run):.3g}")
            levels |= dict.fromkeys(run, level)
    return levels


def _close_together(stress: str, values: Iterable[float]) -> list[list[float]]:
    """Sort the values, and cut them wherever neighbours differ by more than a stress wanders."""
    runs: list[list[float]] = []
    for value in sorted(values):
        if runs and value - runs[-1][-1] <= wander_of(stress, value):
            runs[-1].append(value)
        else:
            runs.append([value])
    return runs


def wander_of(stress: str, level: float) -> float:
    """How far a logged stress may stray at one set point."""
    return _WANDER_K if stress == "temperature_c" else _WANDER_SHARE * abs(level)

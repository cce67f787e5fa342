"""What other units say of a result: unstressed controls, and other groups in the same oven.

A control that drifts points to the meter. Two groups are compared by the difference of their means,
with Welch's 95 % bounds, which do not assume that they scatter alike. For the means m, the
variances s² and the sizes n of the groups, and with v = s² / n:

    bounds = m₁ − m₂ ± t(0.975, ν) · √(v₁ + v₂)
    ν = (v₁ + v₂)² / (v₁² / (n₁ − 1) + v₂² / (n₂ − 1))

t is Student's quantile. See B. L. Welch, Biometrika 34 (1947), 28-35. All of it is pure.
"""

import math
import statistics
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from bench.analysis.verdicts import criteria
from bench.analysis.verdicts.datasheet import SAME_H, UnitRecord
from bench.quantities.catalog import Quantity
from bench.quantities.limits import Limit
from bench.rounding import decimals_beside
from bench.settings.limiting import CHANGE
from bench.settings.study import Study

CONFIDENCE = 0.95


@dataclass(frozen=True)
class Control:
    """How an unstressed unit has drifted. Each drift is the largest since 0 h."""

    unit: str
    capacitance_drift_pct: float | None
    tan_delta_drift_pct: float | None
    esr_drift_pct: float | None
    warning: str | None


@dataclass(frozen=True)
class Comparison:
    """The mean of `group` less that of `against`, with Welch's bounds."""

    name: str
    aging_h: float
    group: str
    against: str
    mean: float
    against_mean: float
    difference: float
    low: float
    high: float
    differs: bool
    """Whether the bounds leave out zero."""


def control_drift(study: Study, unit: str, record: UnitRecord) -> Control:
    """Find a control's drifts, and warn of those that exceed what the settings allow."""
    allowed = study.controls
    most_pct = {
        "capacitance_f": allowed.capacitance_drift_pct,
        "tan_delta": allowed.esr_drift_pct,
        "esr_ohm": allowed.esr_drift_pct,
    }
    drifts_pct = []
    excesses = []
    for key, limit_pct in most_pct.items():
        quantity = study.datasheet[key]
        drift_pct, at_h = _largest_drift(record, quantity)
        drifts_pct.append(drift_pct)
        if drift_pct is not None and abs(drift_pct) > limit_pct:
            decimals = decimals_beside(abs(drift_pct), [limit_pct], 1)
            excesses.append(f"{quantity.noun} by {drift_pct:+.{decimals}f} % at {at_h:.0f} h")
    warning = None
    if excesses:
        warning = (
            f"Control {unit} was never stressed, yet has drifted: {', '.join(excesses)}. Check "
            "the meter, the leads and the room's temperature."
        )
    capacitance_pct, tan_delta_pct, esr_pct = drifts_pct
    return Control(unit, capacitance_pct, tan_delta_pct, esr_pct, warning)


def _largest_drift(record: UnitRecord, quantity: Quantity) -> tuple[float | None, float]:
    """Give the largest change that is not in doubt, and its aging hours."""
    later = (each for each in record.readings if each.aging_h > SAME_H)
    changes = ((record.change_in_test_pct(each, quantity), each.aging_h) for each in later)
    sure = [(change.value, hours) for change, hours in changes if change and not change.doubt]
    return max(sure, key=lambda each: abs(each[0]), default=(None, 0.0))


def figures_compared(study: Study) -> list[Limit]:
    """List what groups are compared by: the datasheet's four figures, and all that is limited."""
    figures = {key: Limit(key, quantity, "value") for key, quantity in study.datasheet.items()}
    capacitance = figures.pop("capacitance_f").quantity
    figures = {CHANGE: Limit(CHANGE, capacitance, "change"), **figures}
    figures |= {limit.name: limit for limit in study.acceptance_limits("final")}
    return list(figures.values())


def compare_groups(study: Study, records: Mapping[str, UnitRecord]) -> list[Comparison]:
    """Compare each group with the first, at the test's end or else at their latest common age."""
    tested = {unit: each for unit, each in records.items() if unit not in study.controls.units}
    members = {
        group.name: [tested[unit] for unit in group.units if unit in tested]
        for group in study.groups
    }
    parts = {group.name: study.for_group(group).part for group in study.groups}
    found = []
    for name in list(members)[1:]:
        first = study.groups[0].name
        pair = (members[name], members[first])
        if (aging_h := _age_to_compare(study, *pair)) is None:
            continue
        is_same_part = parts[name] == parts[first]
        for figure in figures_compared(study):
            if figure.basis != "change" and not is_same_part:
                continue  # two parts differ in their values from the start
            own, other = (_values(group, aging_h, figure) for group in pair)
            if _can_be_compared(own, other):
                found.append(Comparison(figure.name, aging_h, name, first, *_welch(own, other)))
    return found


def _can_be_compared(own: Sequence[float], other: Sequence[float]) -> bool:
    """Say whether each group has two values or more, and at least one has any scatter."""
    has_scatter = len(set(own)) > 1 or len(set(other)) > 1
    return len(own) >= 2 and len(other) >= 2 and has_scatter


def _age_to_compare(study: Study, *groups: Sequence[UnitRecord]) -> float | None:
    ages_h = (
        {reading.aging_h for record in group for reading in record.readings} for group in groups
    )
    shared_h = set.intersection(*ages_h) - {0.0}
    end_h = (criteria.required_h(study) or math.inf) - SAME_H
    if completing_h := [hours for hours in shared_h if hours >= end_h]:
        return min(completing_h)
    return max(shared_h, default=None)


def _values(group: Sequence[UnitRecord], aging_h: float, figure: Limit) -> list[float]:
    """List the figure of each unit in a group at one age, leaving out those in doubt."""
    values = []
    for record in group:
        then = [each for each in record.readings if each.aging_h == aging_h]
        found = criteria.figure(record, then, figure)
        if found and found.is_bounded:
            values.append(found.value)
    return values


def _welch(own: list[float], other: list[float]) -> tuple[float, float, float, float, float, bool]:
    """Give the last six fields of a `Comparison`."""
    from scipy.stats import ttest_ind

    with warnings.catch_warnings():  # a meter's last digit can make a group's values all alike
        warnings.simplefilter("ignore", RuntimeWarning)
        low, high = ttest_ind(own, other, equal_var=False).confidence_interval(CONFIDENCE)
    mean = statistics.fmean(own)
    other_mean = statistics.fmean(other)
    differs = bool(low > 0 or high < 0)
    return mean, other_mean, mean - other_mean, float(low), float(high), differs

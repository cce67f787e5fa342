"""What sets a campaign's groups apart, in words and in colours."""

from collections.abc import Sequence

from bench.settings.study import Study, for_each_group
from bench.views.wording import NOTHING, quantity

_MOST_TOLD_APART = 32  # units, by their colours and dashes


def ratings(study: Study) -> str:
    """Name the ratings, such as "2200 µF, 10 V", and for each group if they differ."""
    own = {group.name: _ratings(study.for_group(group)) for group in study.groups}
    return for_each_group(own) or _ratings(study)


def differences(study: Study) -> dict[str, dict[str, str]]:
    """Give each group's ratings and stress by a table's header, where the groups differ in them."""
    own = {group.name: study.for_group(group) for group in study.groups}
    columns = {
        "Ratings": {name: _ratings(each) for name, each in own.items()},
        "Stress": {name: _stress(each) for name, each in own.items()},
    }
    return {header: texts for header, texts in columns.items() if len(set(texts.values())) > 1}


def _ratings(study: Study) -> str:
    if study.part is None:
        return NOTHING
    return f"{quantity(study.part.capacitance_f, 'F')}, {quantity(study.part.rated_voltage_v, 'V')}"


def _stress(study: Study) -> str:
    return "; ".join(dict.fromkeys(phase.describe() for phase in study.phases))


def colouring(study: Study, units: Sequence[str]) -> dict[str, str]:
    """By unit, the group whose colour it is drawn in. Empty if each unit has a colour of its own.

    Groups are drawn as such if they differ, or if there are too many units to tell apart.
    Imported units are grouped by what their tables say of them.
    """
    told = {unit: study.details_of(unit).describe() for unit in units}
    if 1 < len(set(told.values())) < len(units):
        return {unit: words or "not described" for unit, words in told.items()}
    if len(study.groups) < 2 or (len(study.tested_cohorts) < 2 and len(units) <= _MOST_TOLD_APART):
        return {}
    names = {unit: group.name for group in study.groups for unit in group.units}
    names |= dict.fromkeys(study.controls.units, "controls")
    return {unit: names.get(unit, "no group") for unit in units}

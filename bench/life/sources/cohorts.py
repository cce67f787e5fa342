"""A stored campaign's units, gathered by their part and their stresses."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

from bench.settings.study import Study
from bench.settings.unit_details import STORED_AS
from bench.store.campaigns.stored import StoredCampaign

Settings = Mapping[str, Any]


@dataclass(frozen=True)
class Cohort:
    """The groups that hold the same part under the same stresses."""

    groups: tuple[str, ...]
    """Their names. For imported units, the words for their maker, part and stress."""
    units: tuple[str, ...]
    settings: Settings
    """The campaign's stored settings, but with the part and the phases of these units."""


def cohorts_of(settings: Settings) -> list[Cohort]:
    """The campaign's cohorts, without the controls.

    A campaign that sets no units apart is one cohort, with no unit listed.
    """
    whole = [Cohort((), (), settings)]
    if not (settings.get("groups") or settings.get(STORED_AS)):
        return whole
    study = Study.from_stored(settings)
    found = []
    for own, units in study.cohorts(described_units(study)):
        differing = own.model_dump(mode="json", include={"part", "phases"})
        names = (*study.group_names(units), *filter(None, [study.details_of(units[0]).cohort]))
        found.append(Cohort(names, tuple(units), {**settings, **differing}))
    return found or whole


def described_units(study: Study) -> list[str]:
    """The units that a group lists or that a table has described, without the controls."""
    grouped = (unit for group in study.groups for unit in group.units)
    controls = set(study.controls.units)
    return [unit for unit in dict.fromkeys([*grouped, *study.unit_details]) if unit not in controls]


def settings_by_unit(settings: Settings) -> Mapping[str, Settings]:
    """The settings as each unit meets them. Any unit may be looked up."""
    own = {unit: each.settings for each in cohorts_of(settings) for unit in each.units}
    return defaultdict(lambda: settings, own)


def narrowed(campaign: StoredCampaign, units: Collection[str]) -> StoredCampaign:
    """The campaign with its other groups' units as controls, which no life fit takes in."""
    settings = campaign.settings
    controls = settings.get("controls", {})
    kept = set(units)
    others = (unit for unit in described_units(Study.from_stored(settings)) if unit not in kept)
    left_out = list(dict.fromkeys([*controls.get("units", ()), *others]))
    return replace(campaign, settings={**settings, "controls": {**controls, "units": left_out}})

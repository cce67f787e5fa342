"""A stored campaign's units, gathered by their part and their stresses."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

from bench.errors import InputError, suggest
from bench.settings.study import Study
from bench.store.campaigns.stored import StoredCampaign

Settings = Mapping[str, Any]


@dataclass(frozen=True)
class Cohort:
    """The groups that hold the same part under the same stresses."""

    groups: tuple[str, ...]
    units: tuple[str, ...]
    settings: Settings
    """As they are stored, but with the part and the phases of these units."""


def cohorts_of(settings: Settings) -> list[Cohort]:
    """Without the controls. A campaign that has no groups is one cohort, which lists no units."""
    whole = [Cohort((), (), settings)]
    if not settings.get("groups"):
        return whole
    study = Study.from_stored(settings)
    found = []
    for own, units in study.tested_cohorts:
        differing = own.model_dump(mode="json", include={"part", "phases"})
        found.append(Cohort(study.group_names(units), tuple(units), {**settings, **differing}))
    return found or whole


def settings_by_unit(settings: Settings) -> Mapping[str, Settings]:
    """Each unit's own. Any unit may be looked up."""
    own = {unit: each.settings for each in cohorts_of(settings) for unit in each.units}
    return defaultdict(lambda: settings, own)


def narrowed(campaign: StoredCampaign, units: Collection[str]) -> StoredCampaign:
    """The campaign with its other groups' units as controls, which no life fit takes in."""
    settings = campaign.settings
    controls = settings.get("controls", {})
    kept = set(units)
    others = (unit for group in settings["groups"] for unit in group["units"] if unit not in kept)
    left_out = list(dict.fromkeys([*controls.get("units", ()), *others]))
    return replace(campaign, settings={**settings, "controls": {**controls, "units": left_out}})


def one_group(campaign: StoredCampaign, name: str) -> StoredCampaign:
    """The campaign, narrowed to the group of this name. Raises InputError if it has none."""
    members = {group["name"]: group["units"] for group in campaign.settings.get("groups", ())}
    if name not in members:
        raise InputError(f"{campaign.name} has no group named {name!r}. {suggest(name, members)}")
    return narrowed(campaign, members[name])

"""Says how campaigns got their curves of capacitance and ESR, so that unlike curves are not mixed.

A curve is fitted to sweeps, or read at a spot frequency, and the two give different numbers for one
part. Only `stored_method` reads the store.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from bench.quantities.catalog import BUILT_IN, CAPACITANCE, ESR
from bench.quantities.readings import Reading
from bench.settings.by_eye import curves_by_eye
from bench.settings.study import Study
from bench.store import Connection
from bench.store.campaigns.stored import StoredCampaign
from bench.store.measured import measurements

Method = Mapping[str, str]
"""What gives each curve, in words, by the curve's quantity. An unknown one is left out."""

FITTED: Method = {CAPACITANCE.name: "the fitted C", ESR.name: "the fitted ESR"}


def planned_method(study: Study) -> Method:
    """Give the method of a campaign that an automatic analyzer measures."""
    if study.spots is None:
        return FITTED
    return {name: quantity.full_label for name, quantity in study.spots.curves.items()}


def _method_of_its_bench(campaign: StoredCampaign) -> Method:
    study = Study.from_stored(campaign.settings)
    if campaign.has_manual_analyzer:
        return {name: quantity.full_label for name, quantity in curves_by_eye(study).items()}
    return planned_method(study)


def stored_method(connection: Connection, campaign: StoredCampaign) -> Method:
    """Give the method of any stored campaign.

    Without a bench, its first readings tell. A curve whose table names no frequency is left out.
    """
    if campaign.state != "imported":
        return _method_of_its_bench(campaign)
    method = {}
    for reading in measurements.readings(connection, campaign.id, [0]):
        for name in FITTED.keys() & reading.values.keys():
            origin = reading.values[name].origin
            if origin.how == "sweep":
                method[name] = FITTED[name]
            elif origin.how == "stand-in":
                method[name] = BUILT_IN[origin.name].full_label
    return method


def difference(one: Method, other: Method) -> tuple[str, str] | None:
    """Give each method's words for the first curve in which they are known to differ."""
    for name in FITTED:
        if name in one and name in other and one[name] != other[name]:
            return one[name], other[name]
    return None


def is_by_spots(settings: Mapping[str, Any]) -> bool:
    """Say whether these stored settings measure at spot frequencies, in place of a sweep."""
    return bool(settings.get("sweep", {}).get("frequencies_hz"))


def unlike_methods(campaigns: Sequence[StoredCampaign]) -> str | None:
    """Warn whoever compares or pools these campaigns, if spots make their curves differ."""
    by_method: dict[str, list[str]] = {}
    for campaign in campaigns:
        by_method.setdefault(_in_words(campaign), []).append(campaign.name)
    has_spots = any(is_by_spots(each.settings) or each.has_manual_analyzer for each in campaigns)
    if len(by_method) < 2 or not has_spots:
        return None
    told = "; ".join(f"{words} in {', '.join(names)}" for words, names in by_method.items())
    return (
        f"The campaigns were not measured alike: {told}. A value at a spot frequency is not the "
        "fitted one, nor that at another frequency, so their losses and lives may differ by that."
    )


def remarks_on_spot_values(readings: Sequence[Reading], units: Collection[str]) -> list[str]:
    """Say so if one of these units has sweeps, and spot values that stay out of its curves."""
    own = [each for each in readings if each.unit in units]
    swept = {each.unit for each in own if each.attempt is not None}
    entered = [each for each in own if each.unit in swept and each.attempt is None]
    quantities = [BUILT_IN[name] for each in entered for name in each.values if name in BUILT_IN]
    apart = dict.fromkeys(each.full_label for each in quantities if each.stands_in_for)
    return [
        f"{label} is not the value that is fitted to a sweep. For a unit that has sweeps it is "
        "stored, and stays out of the fitted curve and its forecast."
        for label in apart
    ]


def _in_words(campaign: StoredCampaign) -> str:
    if campaign.state == "imported":
        return "imported or typed values"
    return " and ".join(_method_of_its_bench(campaign).values())

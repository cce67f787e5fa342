"""A stored campaign as the use that the six-factor model is asked about."""

from typing import Any

from bench.analysis.forecasting.stress import ROOM_C
from bench.errors import InputError, suggest
from bench.life.in_service.estimate import EstimateRequest, Step
from bench.settings.study import Study
from bench.store.campaigns.stored import StoredCampaign


def study_of(campaign: StoredCampaign, group: str | None) -> Study:
    """The campaign's settings as this group meets them. No group is needed if all are alike."""
    study = Study.from_stored(campaign.settings)
    own = {each.name: study.for_group(each) for each in study.groups}
    if group is not None:
        if group not in own:
            raise InputError(f"{campaign.name} has no group named {group!r}. {suggest(group, own)}")
        return own[group]
    if len({(each.part, each.phases) for each in own.values()}) > 1:
        raise InputError(f"{campaign.name}: its groups differ. Give --group: {', '.join(own)}")
    return next(iter(own.values()), study)


def ratings_of(study: Study) -> dict[str, Any]:
    """The keys of an `EstimateRequest` that the campaign's part gives."""
    if study.part is None:
        return {}
    stated = {"rated_voltage_v", "rated_temperature_c"}
    return study.part.model_dump(include=stated, exclude_none=True)


def steps_of(study: Study, request: EstimateRequest) -> list[Step]:
    """A step of the profile for each phase of stress.

    A phase without voltage, or with dry air, is taken at that rating: makers give no extra life for
    either. A phase without ripple has none.
    """
    phases = [phase for phase in study.phases if phase.kind != "rest"]
    if not phases:
        raise InputError(f"{study.name}: has no phase of stress")
    if request.rated_ripple_a is None and any(phase.ripple for phase in phases):
        raise InputError(f"{study.name}: has ripple, so give --rated-ripple at its frequency")
    if request.rated_humidity_pct is None and any(phase.humidity_pct for phase in phases):
        raise InputError(f"{study.name}: has humidity, so give --rated-humidity")
    no_ripple_a = None if request.rated_ripple_a is None else 0.0
    return [
        Step(
            hours=phase.duration_h,
            temperature_c=ROOM_C if phase.temperature_c is None else phase.temperature_c,
            voltage_v=phase.voltage.peak_v if phase.voltage else request.rated_voltage_v,
            ripple_a=phase.ripple_a or no_ripple_a,
            humidity_pct=phase.humidity_pct or request.rated_humidity_pct,
        )
        for phase in phases
    ]

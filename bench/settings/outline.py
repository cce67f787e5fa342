"""Says in a few lines what a campaign was understood to be, for a pre-flight. It does no I/O."""

from bench.quantities.catalog import CAPACITANCE
from bench.settings.campaign import Campaign
from bench.settings.identity import Group, Origin
from bench.settings.study import Part, for_each_group
from bench.settings.unit_ranges import in_short

_PHASES_SHOWN = 8


def outline(campaign: Campaign) -> dict[str, list[str]]:
    """The lines about its units, its part and its stress, under those three headings."""
    return {"Units": _units(campaign), "Part": [_parts(campaign)], "Stress": _stresses(campaign)}


def _units(campaign: Campaign) -> list[str]:
    lines = [in_short(campaign.units)]
    lines += (f"Group {group.name}, {in_short(group.units)}" for group in campaign.groups)
    if campaign.controls.units:
        lines.append(f"Unstressed controls, {in_short(campaign.controls.units)}")
    return lines


def _parts(campaign: Campaign) -> str:
    by_group = {
        group.name: _part(campaign.for_group(group).part.model_copy(update=_origin(group)))
        for group in campaign.groups
    }
    return for_each_group(by_group) or _part(campaign.part)


def _origin(group: Group) -> dict[str, str]:
    return group.model_dump(include=set(Origin.model_fields), exclude_defaults=True)


def _part(part: Part) -> str:
    farads = part.capacitance_f
    size = CAPACITANCE.amount(farads) if farads < 0.1 else f"{farads:g} F"
    rating = f"rated {part.rated_voltage_v:g} V"
    if part.rated_temperature_c is not None:
        rating += f" and {part.rated_temperature_c:g} °C"
    lot = f"lot {part.lot}" if part.lot else ""
    words = [size, rating, part.maker, part.part_number, lot]
    return ", ".join(filter(None, words))


def _stresses(campaign: Campaign) -> list[str]:
    lines = [
        f"{phase.duration_h:g} h of {campaign.describe_phase(index)}"
        for index, phase in enumerate(campaign.phases[:_PHASES_SHOWN])
    ]
    if len(campaign.phases) > _PHASES_SHOWN:
        lines.append(f"and {len(campaign.phases) - _PHASES_SHOWN} more")
    return lines

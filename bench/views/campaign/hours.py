"""Each group's own aging hours, which fall behind the campaign's while its source is out."""

from dataclasses import dataclass

from bench.store.campaigns import queries
from bench.store.campaigns.stored import StoredCampaign

_LEAST_SHOWN_H = 0.05


@dataclass(frozen=True)
class OwnHours:
    """The hours of the units in service that are in one group and have missed the same."""

    group: str | None
    units: list[str]
    aging_h: float
    missed_h: float
    source_out: bool

    @property
    def name(self) -> str:
        """Whose hours these are, such as "12 V (8 units)" or "C3, C4"."""
        count = len(self.units)
        if self.group and count > 1:
            return f"{self.group} ({count} units)"
        if count > 3:
            return f"{self.units[0]} and others ({count} units)"
        return ", ".join(self.units)

    @property
    def words(self) -> str:
        """The hours in words, such as "31.0 h, 9.0 h missed, its source is out"."""
        parts = [f"{self.aging_h:.1f} h"]
        if self.missed_h >= _LEAST_SHOWN_H:
            parts.append(f"{self.missed_h:.1f} h missed")
        if self.source_out:
            parts.append("its source is out")
        return ", ".join(parts)


def own_hours(row: StoredCampaign) -> list[OwnHours]:
    """List the units' own hours. It is empty while all are fed and have had the campaign's."""
    progress = row.progress or {}
    missed_h = progress.get("missed_h", {})
    unfed = set(progress.get("unfed", ()) if row.state in queries.LIVE_STATES else ())
    if not (missed_h or unfed):
        return []
    settings = row.settings
    group_of = {unit: each["name"] for each in settings["groups"] for unit in each["units"]}
    unstressed = {*settings["controls"]["units"], *progress["removed"]}
    alike: dict[tuple[str | None, float, bool], list[str]] = {}
    for unit in (unit for unit in settings["units"] if unit not in unstressed):
        key = (group_of.get(unit), round(missed_h.get(unit, 0.0), 3), unit in unfed)
        alike.setdefault(key, []).append(unit)
    found = []
    for (group, own_missed_h, is_out), units in alike.items():
        # The row's hours may be newer than the progress, and those are not an unfed unit's.
        campaign_h = progress["aging_h"] if is_out else row.aging_h
        aging_h = max(campaign_h - own_missed_h, 0.0)
        found.append(OwnHours(group, units, aging_h, own_missed_h, is_out))
    if any(each.source_out or each.missed_h >= _LEAST_SHOWN_H for each in found):
        return found
    return []

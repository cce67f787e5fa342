"""Units' curves with their origin, from a file or from stored campaigns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from bench.files.options import ReadOptions
from bench.life.findings import listed
from bench.life.sources import stored
from bench.life.sources.campaign_facts import facts_of
from bench.life.sources.facts import UnitFacts
from bench.life.sources.judged import UnitCurve
from bench.life.sources.judged_campaigns import judged_campaign
from bench.life.sources.sample import Criterion
from bench.life.tables.aging_units import picked_units
from bench.quantities.limits import Limit
from bench.store import Connection
from bench.store.campaigns.stored import StoredCampaign
from bench.store.measured import measurements


@dataclass(frozen=True)
class Curves:
    """Some units' curves towards each limit. `source` names them in messages."""

    source: str
    units: Sequence[UnitCurve]
    limits: Sequence[Limit]
    facts: Sequence[UnitFacts]
    """The labels and the stress of each of the units."""
    simulated: bool = False
    notes: tuple[str, ...] = ()

    def only(self, indices: Sequence[int]) -> Self:
        """The same, with just these of the units."""
        units = [self.units[index] for index in indices]
        return replace(self, units=units, facts=[self.facts[index] for index in indices])


def curves_of_file(
    path: Path,
    options: ReadOptions,
    stresses: Sequence[str],
    where: Mapping[str, str],
    criterion: Criterion,
    labels: Sequence[str] = (),
) -> Curves:
    """Read the curves of the units that `where` keeps from an aging table.

    Every unit must have a level of each of the `stresses`. `labels` names further columns to keep.
    """
    picked = picked_units(path, options, stresses, where, labels=labels, needs_capacitance=False)
    lot = picked.judged(criterion)
    return Curves(str(path), lot.curves(), lot.limits, picked.facts, picked.simulated, picked.notes)


def curves_of_campaigns(
    connection: Connection,
    campaigns: Sequence[StoredCampaign],
    stresses: Sequence[str],
    criterion: Criterion,
) -> Curves:
    """Read the curves of stored campaigns. Where their limits differ, the tightest holds.

    Every unit must have a level of each of the `stresses`.
    """
    limits, limit_notes = stored.common_limits(campaigns, criterion)
    units: list[UnitCurve] = []
    facts: list[UnitFacts] = []
    excluded = []
    for row in campaigns:
        suffix = f" of {row.name}" if len(campaigns) > 1 else ""
        own = judged_campaign(connection, row, limits).curves()
        units += [replace(curve, unit=curve.unit + suffix) for curve in own]
        reached_h = {curve.unit: curve.tested_h for curve in own}
        facts += facts_of(row, reached_h, stresses)
        for reading in measurements.set_aside(connection, row.id):
            if reading.unit in reached_h:
                excluded.append(f"{reading.unit}{suffix} at {reading.aging_h:.6g} h")
    notes = [*stored.campaign_notes(campaigns), *limit_notes]
    if excluded:
        notes.append(f"Excluded by an operator, and left out: {listed(excluded)}.")
    return Curves(
        ", ".join(row.name for row in campaigns),
        units,
        limits,
        facts,
        any(row.simulated for row in campaigns),
        tuple(notes),
    )

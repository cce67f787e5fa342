"""Units' curves with their origin, from a file or from stored campaigns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from bench.files.options import ReadOptions
from bench.life.sources import stored
from bench.life.sources.judged import UnitCurve
from bench.life.sources.judged_campaigns import judged_campaign
from bench.life.sources.sample import Criterion, Floats
from bench.life.sources.unit_lives import DEFECT
from bench.life.tables.files import picked_units
from bench.quantities.limits import Limit
from bench.store import Connection
from bench.store.campaigns.stored import StoredCampaign


@dataclass(frozen=True)
class Curves:
    source: str
    units: Sequence[UnitCurve]
    limits: Sequence[Limit]
    stresses: Mapping[str, Floats] = field(default_factory=dict)
    """Each with a value for every unit."""
    simulated: bool = False
    notes: tuple[str, ...] = ()


def curves_of_file(
    path: Path,
    options: ReadOptions,
    stresses: Sequence[str],
    where: Mapping[str, str],
    criterion: Criterion,
) -> Curves:
    picked = picked_units(path, options, stresses, where)
    lot = picked.judged(criterion)
    units = lot.curves()
    notes = (*picked.notes, *_broken(units))
    return Curves(str(path), units, lot.limits, picked.stresses, picked.simulated, notes)


def curves_of_campaigns(
    connection: Connection,
    campaigns: Sequence[StoredCampaign],
    stresses: Sequence[str],
    criterion: Criterion,
) -> Curves:
    """Where the campaigns' limits differ, the tightest holds for all."""
    limits, limit_notes = stored.common_limits(campaigns, criterion)
    units: list[UnitCurve] = []
    columns: dict[str, list[float]] = {name: [] for name in stresses}
    for row in campaigns:
        suffix = f" of {row.name}" if len(campaigns) > 1 else ""
        own = judged_campaign(connection, row, limits).curves()
        units += [replace(curve, unit=curve.unit + suffix) for curve in own]
        for name, values in columns.items():
            values += stored.stresses_of(row, name, (curve.unit for curve in own))
    return Curves(
        ", ".join(row.name for row in campaigns),
        units,
        limits,
        {name: np.array(values) for name, values in columns.items()},
        any(row.simulated for row in campaigns),
        (*stored.mixing_notes(campaigns, stresses), *_broken(units), *limit_notes),
    )


def _broken(curves: Sequence[UnitCurve]) -> list[str]:
    names = [curve.unit for curve in curves if curve.life.cause == DEFECT]
    return [f"Failed outright, which no path foresees: {', '.join(names)}."] if names else []

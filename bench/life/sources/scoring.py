"""The curves and true lives of a table's units, against which forecasts are scored."""

from dataclasses import dataclass, field
from pathlib import Path

from bench.analysis.forecasting.tracks import Floats
from bench.files.aging import read_table
from bench.files.options import ReadOptions
from bench.life.sources.judged import judged_table
from bench.life.sources.unit_lives import DEFECT
from bench.quantities.limits import capacitance_loss


@dataclass
class ScoredLot:
    """What happened to each unit that has a reading of capacitance."""

    curves: dict[str, tuple[Floats, Floats]] = field(default_factory=dict)
    """The hours and the loss in percent."""
    lives_h: dict[str, float | None] = field(default_factory=dict)
    """Interpolated; None for a unit that was not seen to wear out."""
    broken: list[str] = field(default_factory=list)
    """The units that shorted or opened first. Their curves end there."""
    left_out: list[str] = field(default_factory=list)
    """The readings that are not believed, such as "C2 at 300 h"."""


def lot_to_score(path: Path, options: ReadOptions, threshold: float) -> ScoredLot:
    """A table, judged by this loss of capacitance alone."""
    limit = capacitance_loss(threshold)
    table = read_table(path, options)
    lot = ScoredLot()
    for curve in judged_table(table, [limit], table.conditions).curves():
        lot.left_out += [f"{curve.unit} at {hours:g} h" for hours in curve.strays_h]
        aging_h, loss_pct = curve.towards(limit)
        if curve.life.cause == DEFECT:
            lot.broken.append(curve.unit)
            is_before = aging_h < curve.life.upper_h
            aging_h = aging_h[is_before]
            loss_pct = loss_pct[is_before]
        if aging_h.size:
            is_worn_out = curve.life.cause == limit.name
            lot.curves[curve.unit] = (aging_h, loss_pct)
            lot.lives_h[curve.unit] = curve.life.interpolated().upper_h if is_worn_out else None
    return lot

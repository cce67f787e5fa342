"""Judges a table of readings by the same rules as a stored campaign.

It serves the commands that work on a file directly. It reads that file, and never a store.
"""

from collections.abc import Sequence
from pathlib import Path

from bench.analysis.forecasting.tracks import Lot
from bench.analysis.records import judging
from bench.analysis.records.judging import Judgement
from bench.analysis.records.table_details import details_in
from bench.files.account import some
from bench.files.aging import AgingTable, read_table
from bench.files.options import ReadOptions
from bench.quantities.limits import Limit
from bench.quantities.readings import Reading


def judge_table(table: AgingTable, limits: Sequence[Limit]) -> Judgement:
    """Judge a table as its import would: mark its stray readings, and find its failures."""
    return judging.judge(table.readings, limits, ended=True, verified=None, reinstated={})


def lot_in(path: Path, options: ReadOptions, limits: Sequence[Limit]) -> Lot:
    """Read a file's units in its own order, with the readings that bear on their lives."""
    table = read_table(path, options)
    cohorts = dict.fromkeys(each.cohort for each in details_in(table.series).values())
    if len(cohorts) > 1:
        options.note(
            f"{path}: its units are taken as one lot, though they differ: "
            f"{some(map(repr, cohorts))}. `capbench import` forecasts each kind by itself."
        )
    judged = judge_table(table, limits).readings
    bearing = (each for each in judged if _bears_on_life(each, limits))
    tracks = Lot.of(bearing, limits).tracks
    return Lot({unit: tracks[unit] for unit in table.conditions if unit in tracks})


def _bears_on_life(reading: Reading, limits: Sequence[Limit]) -> bool:
    return "defect" in reading.detail or any(limit.wear(reading) is not None for limit in limits)

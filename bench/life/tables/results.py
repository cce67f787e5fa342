"""Reads the results of a plan: the factors of each run, and its life."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bench.files.applying.table import Table
from bench.files.guessing.lives.words import (
    COUNT,
    FAILED,
    LIFE,
    NAME,
    STATUS,
    SURVIVED,
    holds_numbers,
    unit_of_life,
)
from bench.files.guessing.plain import read_plain_table
from bench.files.layout import Meaning
from bench.files.notation.outcomes import outcome_in
from bench.files.notation.units import hours_in
from bench.files.options import ReadOptions
from bench.life.findings import counted, listed, simulated_notes
from bench.life.sources.sample import Criterion, Floats
from bench.life.sources.stored import stored_sample
from bench.life.tables.outcomes import failures, is_simulated
from bench.store import Connection
from bench.store.campaigns.queries import campaign_named
from bench.store.campaigns.stored import StoredCampaign
from bench.store.db.database import open_database
from prognostics.life import plot_points

_LABELS = ("run", "campaign", "simulated", "note", "notes", "comment", "comments")


@dataclass(frozen=True)
class Results:
    """The runs of a plan that have a life, with each factor's level in each."""

    source: str
    factors: dict[str, Floats]
    life: Floats
    time_unit: str
    simulated: bool
    notes: list[str]


def read_results(
    path: Path, options: ReadOptions, factors: Sequence[str] = (), db: str | None = None
) -> Results:
    """Read a plan's results. By default each column of numbers is a factor.

    An empty life comes from the row's stored campaign.
    """
    table = read_plain_table(path, options)
    column = table.column(table.find("life", *LIFE) or "life_h")
    life = table.numbers(column, required=False)
    unit = unit_of_life(column)
    if (wrong := np.flatnonzero(life <= 0)).size:
        raise table.error(int(wrong[0]), "a life must be above zero")
    status = table.find(*FAILED, *STATUS, *SURVIVED)
    if _has_survivors(table, status):
        raise table.error(None, "holds survivors, which only `capbench life fit --stress` can use")
    notes = []
    simulated = is_simulated(table)
    if (empty := np.flatnonzero(np.isnan(life))).size and table.find("campaign"):
        stored_h, any_simulated = _stored_lives(table, empty.tolist(), db)
        simulated |= any_simulated
        life[empty] = stored_h / (hours_in(unit) or 1.0)
        if found := int(np.isfinite(stored_h).sum()):
            notes.append(f"The median life of {counted(found, 'run')} comes from the store.")
    if not (known := np.isfinite(life)).any():
        raise table.error(None, f"holds no results yet: fill in {column}, or run the campaigns")
    if not known.all():
        notes.append(
            f"Left out for lack of a life: {counted(int((~known).sum()), 'run')}. If those are the "
            "longest-lived, the effects are understated."
        )
    others = {"", column, status, *map(table.find, (*NAME, *_LABELS, *COUNT))}
    names = factors or [
        name for name in table.names if name not in others and holds_numbers(table, name)
    ]
    rows = np.flatnonzero(known)
    values = {name: table.numbers(name)[rows] for name in names}
    table.tell(f"the lives of {counted(rows.size, 'run')}")
    notes += _pooled_notes(table, rows.tolist(), {*others, *map(table.column, names)})
    notes = simulated_notes(simulated) + notes
    return Results(str(path), values, life[rows], unit, simulated, notes)


def _pooled_notes(table: Table, rows: Sequence[int], used: Collection[str | None]) -> list[str]:
    """Names each other column that sets these runs into groups, such as their maker."""
    notes = []
    for name in table.names:
        if name in used:
            continue
        texts = table.texts(name)
        values = list(dict.fromkeys(texts[row] for row in rows if texts[row]))
        if 1 < len(values) < len(rows):
            notes.append(
                f"Runs of different {name} ({listed(values)}) are pooled, since it is no factor "
                "here. Any difference between them may pass for a factor's effect."
            )
    return notes


def _has_survivors(table: Table, status: str | None) -> bool:
    if status is None:
        columns = (set(map(outcome_in, table.texts(at))) for at in range(len(table.names)))
        return any("survived" in outcomes and "" not in outcomes for outcomes in columns)
    holds = "survived" if status == table.find(*SURVIVED) else "failed"
    failed = failures(table, {table.index(status): Meaning(holds)})
    return failed is not None and not failed.all()


def _stored_lives(table: Table, rows: Sequence[int], db: str | None) -> tuple[Floats, bool]:
    names = table.texts("campaign")
    with open_database(db) as database, database.read() as connection:
        # A name that a spreadsheet would take for a formula is written after an apostrophe.
        found = [
            campaign_named(connection, names[row])
            or campaign_named(connection, names[row].removeprefix("'"))
            for row in rows
        ]
        lives = [np.nan if each is None else _median_life(connection, each) for each in found]
    return np.array(lives), any(each.simulated for each in found if each is not None)


def _median_life(connection: Connection, campaign: StoredCampaign) -> float:
    """The campaign's median life, which is NaN until half its units have failed."""
    sample = stored_sample(connection, [campaign], criterion=Criterion(interpolate=True))
    points = plot_points(sample.lives)
    if points.fraction.max(initial=0.0) < 0.5 - 1e-9:
        return np.nan
    return float(np.interp(0.5, points.fraction, points.time))

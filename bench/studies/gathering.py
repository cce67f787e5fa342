"""Reads the units that a study names, all judged by the same limits, and says where from."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from bench.errors import InputError
from bench.files.account import Account, some
from bench.files.layout.stored import read_layout
from bench.files.options import ReadOptions
from bench.life.findings import blaming
from bench.life.sources import stored
from bench.life.sources.curves import Curves, curves_of_campaigns, curves_of_file
from bench.life.sources.facts import USUAL_STRESSES, units_where
from bench.life.sources.sample import Criterion
from bench.settings.forecasting import Forecasting
from bench.settings.study import EndOfLife, Study
from bench.store import Connection
from bench.store.campaigns.stored import StoredCampaign
from bench.studies.settings import StudySettings


@dataclass(frozen=True)
class Origin:
    """One campaign or table that a study rests on."""

    kind: Literal["campaign", "table"]
    name: str
    """A table's is as the settings give it."""
    identity: str
    """A campaign's uid, or the SHA-256 of a table."""
    units: int
    readings: int
    tested_h: float
    simulated: bool


@dataclass(frozen=True)
class Gathered:
    """All units of a study. Each has the label `campaign` or `table`, which names its origin."""

    curves: Curves
    origins: Sequence[Origin]
    usual: Forecasting
    """Holds the constants that are assumed unless the study gives its own."""


def gather(
    settings: StudySettings, connection: Connection | None, files: Mapping[str, Path]
) -> Gathered:
    """Read the study's units. `files` says where its files lie; only campaigns need the store."""
    parts: list[Curves] = []
    identities: list[tuple[Literal["campaign", "table"], str, str, bool]] = []
    rows = _campaigns(settings, connection)
    criterion = _criterion(settings, rows)
    if rows:
        assert connection is not None
        curves = curves_of_campaigns(connection, rows, (), criterion)
        archived = stored.archived_notes(connection, settings.campaigns)
        parts.append(replace(curves, notes=(*curves.notes, *archived)))
        identities += [("campaign", row.name, row.uid, row.simulated) for row in rows]
        criterion = replace(criterion, common=tuple(curves.limits))
    for name in settings.tables:
        path = file_named(name, files)
        parts.append(_curves_of_table(name, files, settings, criterion, rows))
        checksum = hashlib.sha256(path.read_bytes()).hexdigest()
        identities.append(("table", name, checksum, parts[-1].simulated))
    curves = _joined(settings.name, parts)
    curves = curves.only(units_where(curves.facts, settings.where, f"{settings.name}: where"))
    origins = [_origin(curves, *each) for each in identities]
    return Gathered(curves, [each for each in origins if each.units], _usual_constants(rows))


def file_named(name: str, files: Mapping[str, Path]) -> Path:
    if name not in files:
        raise InputError(f"{name}: the study names this file, but it was not given")
    return files[name]


def _campaigns(settings: StudySettings, connection: Connection | None) -> list[StoredCampaign]:
    if not settings.campaigns:
        return []
    if connection is None:
        raise InputError(f"{settings.name}: campaigns: there is no store to find them in")
    return stored.campaigns_matching(connection, settings.campaigns)


def _criterion(settings: StudySettings, rows: Sequence[StoredCampaign]) -> Criterion:
    """The study's limits. One on a lab's own quantity is understood as its campaign declares it."""
    ends = settings.end_of_life
    studies = [Study.from_stored(row.settings) for row in rows] or [Study(name="table")]
    named = {limit.quantity for limit in ends.limits}
    study = max(studies, key=lambda each: len(named & each.catalog.keys()))
    with blaming(settings.name):
        asked = study.model_copy(update={"end_of_life": EndOfLife(limits=ends.limits)})
        _capacitance, _esr, *further = asked.life_limits()
    return Criterion(ends.capacitance_loss_pct, ends.esr_increase_pct, further=tuple(further))


def _curves_of_table(
    name: str,
    files: Mapping[str, Path],
    settings: StudySettings,
    criterion: Criterion,
    rows: Sequence[StoredCampaign],
) -> Curves:
    """Read one of the study's tables. What the reader assumed or left out becomes a note."""
    assumed: list[str] = []
    path = files[name]
    layout_name = settings.layouts.get(name)
    layout = read_layout(file_named(layout_name, files)) if layout_name else None
    own_stresses = [stress for stress in settings.laws if stress not in USUAL_STRESSES]
    labels = [*filter(None, [settings.compare]), *settings.where]

    def tell(account: Account) -> None:
        for label in labels:
            account.claim("label", label)
        for reason, left_out in account.left_out.items():
            assumed.append(f"{name}: left out, as {reason}: {some(left_out, 8)}.")

    options = ReadOptions(layout=layout, note=assumed.append, tell=tell)
    try:
        curves = curves_of_file(path, options, own_stresses, {}, criterion, labels)
    except InputError as error:
        if type(error) is not InputError:  # it may hold questions that a page can ask
            raise
        raise InputError(str(error).replace(str(path), name)) from error
    is_alone = len(settings.tables) == 1 and not rows
    units = [replace(u, unit=u.unit if is_alone else f"{u.unit} of {name}") for u in curves.units]
    facts = [replace(each, labels={**each.labels, "table": name}) for each in curves.facts]
    notes = tuple(dict.fromkeys(note.replace(str(path), name) for note in assumed))
    return replace(curves, units=units, facts=facts, notes=(*curves.notes, *notes))


def _joined(name: str, parts: Sequence[Curves]) -> Curves:
    notes = [note for part in parts for note in part.notes]
    if len({part.simulated for part in parts}) > 1:
        notes.append("Simulated data are mixed with real ones.")
    return Curves(
        source=name,
        units=[unit for part in parts for unit in part.units],
        limits=parts[0].limits,
        facts=[facts for part in parts for facts in part.facts],
        simulated=any(part.simulated for part in parts),
        notes=tuple(notes),
    )


def _origin(
    curves: Curves, kind: Literal["campaign", "table"], name: str, identity: str, simulated: bool
) -> Origin:
    pairs = zip(curves.units, curves.facts, strict=True)
    units = [unit for unit, facts in pairs if facts.labels.get(kind) == name]
    readings = sum(unit.aging_h.size for unit in units)
    tested_h = max((unit.tested_h for unit in units), default=0.0)
    return Origin(kind, name, identity, len(units), readings, tested_h, simulated)


def _usual_constants(rows: Sequence[StoredCampaign]) -> Forecasting:
    """The constants of the campaigns' `[forecast]` if they all agree, and else the defaults."""
    tables = [Study.from_stored(row.settings).forecast for row in rows]
    constants = {(each.activation_energy_ev, each.voltage_exponent) for each in tables}
    return tables[0] if len(constants) == 1 else Forecasting()

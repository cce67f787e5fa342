"""Adds a data package to a store: all of it or none, and nothing that is there already.

The package is first unpacked into a scratch store. So a bad one never touches the user's store,
and that store is locked only while finished rows are copied.
"""

import hashlib
import json
import os
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path

from bench.datapackage import key_paths, sheets
from bench.datapackage.opening import Package, open_package
from bench.datapackage.packing import PackedCampaign
from bench.datapackage.unpacking import unpack
from bench.errors import InputError
from bench.life.findings import blaming
from bench.settings.names import checked_new_name
from bench.store import Connection, documents
from bench.store.campaigns import queries
from bench.store.campaigns.stored import StoredCampaign
from bench.store.copies.copying import copy_rows
from bench.store.db.database import Database, locate_database, open_database
from bench.studies import keeping
from bench.studies.keeping import KeptStudy
from bench.studies.settings import settings_from

_MOST_STUDY_KEYS = 100_000  # far more than valid settings can have
_VERSION_MARK = "+"  # in a uid, between the campaign's own and that of one state of it


@dataclass(frozen=True)
class RestoredCampaign:
    name: str
    """In the user's store."""
    is_new: bool
    """False if the store held the same data already, perhaps under another name."""
    simulated: bool
    verdict: str | None


@dataclass(frozen=True)
class Restored:
    campaigns: list[RestoredCampaign]
    study: str | None = None
    """The name under which the package's study is kept, if it has one."""
    notes: list[str] = field(default_factory=list)

    def sentences(self, dry_run: bool = False) -> list[str]:
        """What was done, or would be done, for a person."""
        said = []
        for each in self.campaigns:
            name = f"{each.name} (SIMULATED)" if each.simulated else each.name
            if not each.is_new:
                said.append(f"The campaign {name} is in the store already.")
                continue
            verdict = f" Its verdict is {each.verdict.upper()}." if each.verdict else ""
            said.append(f"{'Would add' if dry_run else 'Added'} the campaign {name}.{verdict}")
        if self.study:
            said.append(f"The study {'would be' if dry_run else 'is'} kept as {self.study}.")
        return [*said, *self.notes]


def restore(
    path: Path,
    db: str | os.PathLike[str] | None = None,
    name: str | None = None,
    *,
    dry_run: bool = False,
) -> Restored:
    """Reads a package into the store, which is made if it is new.

    `name` is a new name for the package's campaign, or for its study if it has one.
    """
    with open_package(path) as package, _scratch_store() as scratch:
        with scratch.write() as connection:
            unpack(package, connection)
        with scratch.read() as unpacked:
            arrivals = [PackedCampaign(unpacked, each) for each in queries.all_campaigns(unpacked)]
            delivery = _Delivery(package, unpacked, arrivals, _checked(name))
            if dry_run:
                return _rehearse(delivery, db)
            with open_database(db, create=True) as target, target.write() as writing:
                return delivery.into(writing, dry_run=False)


def _checked(name: str | None) -> str | None:
    try:
        return None if name is None else checked_new_name(name)
    except ValueError as error:
        raise InputError(f"--campaign: {error}") from error


@contextmanager
def _scratch_store() -> Iterator[Database]:
    with (
        tempfile.TemporaryDirectory(prefix="capbench-package-") as folder,
        open_database(Path(folder, "scratch.db"), create=True) as scratch,
    ):
        yield scratch


def _rehearse(delivery: "_Delivery", db: str | os.PathLike[str] | None) -> Restored:
    with locate_database(db) as located:
        is_blank = located.is_blank()
    with _scratch_store() if is_blank else open_database(db) as target, target.read() as reading:
        return delivery.into(reading, dry_run=True)


class _Delivery:
    """A package that is unpacked and checked, and ready to go into a store."""

    def __init__(
        self,
        package: Package,
        unpacked: Connection,
        arrivals: list[PackedCampaign],
        new_name: str | None,
    ) -> None:
        self._package = package
        self._unpacked = unpacked
        self._arrivals = arrivals
        self._new_name = new_name
        self._fingerprints = {each.campaign.name: _fingerprint(each) for each in arrivals}
        self._notes = list(self._changed_verdicts())
        self._study = _study_in(package)
        if not arrivals and self._study is None:
            raise InputError(f"{package.path}: holds neither a campaign nor a study")

    def into(self, store: Connection, dry_run: bool) -> Restored:
        restored = {
            each.campaign.name: self._add_campaign(store, each, dry_run) for each in self._arrivals
        }
        study = None
        if self._study is not None:
            names = {old: campaign.name for old, campaign in restored.items()}
            study = self._add_study(store, self._study, names, dry_run)
        return Restored(list(restored.values()), study, self._notes)

    def _add_campaign(
        self, store: Connection, arrival: PackedCampaign, dry_run: bool
    ) -> RestoredCampaign:
        campaign = arrival.campaign
        verdict = arrival.verdict.verdict if arrival.verdict else None
        fingerprint = self._fingerprints[campaign.name]
        other_states = [
            each for each in queries.all_campaigns(store) if _lineage(each) == _lineage(campaign)
        ]
        for each in other_states:
            if _fingerprint(PackedCampaign(store, each)) == fingerprint:
                return RestoredCampaign(each.name, False, each.simulated, verdict)
        name = self._free_name(store, campaign)
        if other_states:
            uid = f"{_lineage(campaign)}{_VERSION_MARK}{os.urandom(4).hex()}"
            campaign = replace(campaign, uid=uid)
        if not dry_run:
            copy_rows(self._unpacked, store, campaign, name)
        return RestoredCampaign(name, True, campaign.simulated, verdict)

    def _free_name(self, store: Connection, campaign: StoredCampaign) -> str:
        """A study's campaign whose name is taken gets the study's new name before its own."""
        name = campaign.name
        if self._new_name and self._study is None:
            name = self._new_name
        elif self._new_name and queries.campaign_named(store, name):
            name = str(_checked(f"{self._new_name} {name}"))
        if queries.campaign_named(store, name):
            raise InputError(
                f"{self._package.path}: the store has a campaign named {name!r} with other data. "
                "Give the package another name with --campaign, or use another store."
            )
        return name

    def _add_study(
        self, store: Connection, study: KeptStudy, names: Mapping[str, str], dry_run: bool
    ) -> str:
        """`names` gives each campaign's name in the store, by its name in the package."""
        changes: dict[str, object] = {"name": self._new_name or study.settings.name}
        if study.settings.campaigns:
            changes["campaigns"] = tuple(names.values())
        study = replace(study, settings=study.settings.model_copy(update=changes))
        name = study.settings.name
        if documents.named(store, keeping.KIND, name) is None:
            if not dry_run:
                keeping.save(store, study.settings, study.files)
        elif keeping.load(store, name) != study:
            raise InputError(
                f"{self._package.path}: the store has another study named {name!r}. "
                "Give the package another name with --campaign, or use another store."
            )
        return name

    def _changed_verdicts(self) -> Iterator[str]:
        """A later release may judge more rightly than the one that wrote the package."""
        stated = {row["campaign"]: row["verdict"] for row in self._package.rows(sheets.CAMPAIGNS)}
        for each in self._arrivals:
            name = each.campaign.name
            if each.verdict and each.verdict.verdict != stated[name]:
                yield f"Note: the package gives {name} the verdict {stated[name]}."


def _study_in(package: Package) -> KeptStudy | None:
    if not package.has(sheets.STUDY):
        return None
    rows = islice(package.rows(sheets.STUDY), _MOST_STUDY_KEYS)
    with blaming(f"{package.path}: {sheets.STUDY.path}"):
        table = key_paths.nested((row["key"], row["value"]) for row in rows)
    return KeptStudy(settings_from(table, package.path), package.study_files())


def _lineage(campaign: StoredCampaign) -> str:
    return campaign.uid.partition(_VERSION_MARK)[0]


def _fingerprint(packed: PackedCampaign) -> str:
    """Equal for two copies of a campaign that hold the same settings, values and decisions."""
    checksum = hashlib.sha256()
    settings = packed.campaign.settings | {"name": None}
    checksum.update(json.dumps([settings, packed.campaign.aging_h], sort_keys=True).encode())
    for sheet in (sheets.VALUES, sheets.DECISIONS):
        for row in packed.rows(sheet):
            cells = [column.to_text(row.get(column.name)) for column in sheet.columns]
            checksum.update(json.dumps(cells).encode())
    return checksum.hexdigest()

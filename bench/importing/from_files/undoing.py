"""Takes an import back: what it replaced returns, and the units that it made go.

Values that were typed since stay. An import that a later one has built on waits until that one is
undone. Undoing the import that made a campaign's only units removes the campaign too.

`undo_import` writes to the store, all or nothing. It is the one way in which raw data is deleted.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from itertools import groupby
from pathlib import Path, PureWindowsPath

from bench.analysis.measuring.readings import best_of, keeping_entries, read_spectrum
from bench.analysis.records.ledger import Ledger
from bench.analysis.records.review import Review, review
from bench.analysis.records.revision import revise
from bench.errors import InputError
from bench.files.account import counted, some
from bench.importing.editing import Replaced, blank, corrections, is_empty
from bench.importing.from_files import footprint as footprints
from bench.importing.from_files.footprint import Footprint, Overwritten
from bench.importing.timeline import Timeline
from bench.quantities.readings import Origin, Reading, Slot
from bench.settings.unit_details import UnitDetails
from bench.store import Connection
from bench.store.campaigns import queries
from bench.store.campaigns.corrections import DEFECT
from bench.store.campaigns.reading_rows import unpacked
from bench.store.campaigns.records import Event, SourceFile
from bench.store.campaigns.stored import StoredCampaign
from bench.store.db.database import open_database
from bench.store.measured import measurements

_WHY = "the import was undone"


@dataclass(frozen=True)
class PastImport:
    """The files that one command, or one upload, brought into a campaign."""

    at: datetime
    files: Sequence[SourceFile]

    @property
    def names(self) -> list[str]:
        return [PureWindowsPath(each.path).name for each in self.files]

    @cached_property
    def units(self) -> set[str]:
        """The units that its files were of."""
        identities = (each.detail.get("identity") for each in self.files)
        units = {unit for identity in identities if identity for unit in identity[1]}
        return units | (self.footprint.units if self.footprint else set())

    @cached_property
    def footprint(self) -> Footprint | None:
        """What it changed, or None if it was made by an earlier release."""
        stored = self.files[0].detail.get(footprints.STORED_AS)
        return Footprint.from_stored(stored) if stored else None

    def count(self, what: str) -> int:
        """Count the `readings`, `spectra`, `captures` or `corrections` that it brought."""
        return sum(each.detail.get(what, 0) for each in self.files)

    @property
    def brought(self) -> str:
        """What it brought in words, such as "15 readings, 2 sweeps"."""
        nouns = {"readings": "reading", "spectra": "sweep", "captures": "capture"}
        counts = [counted(self.count(key), noun) for key, noun in nouns.items() if self.count(key)]
        return ", ".join(counts) or "the units' details"

    def describe(self) -> str:
        return f"the import of {some(self.names, 3)}"


@dataclass
class Undone:
    """What undoing an import did, or would do."""

    campaign: str
    past: PastImport
    removed_units: list[str] = field(default_factory=list)
    kept_units: list[str] = field(default_factory=list)
    """Units that it made, which stay because values or a set-up have been typed for them."""
    restored_values: int = 0
    removes_campaign: bool = False

    def consequences(self) -> list[str]:
        """List the consequences, in words that suit both before and after."""
        lines = [f"Takes back {self.past.brought}."]
        if self.restored_values:
            lines.append(f"Restores {counted(self.restored_values, 'value')} that it replaced.")
        if units := self.removed_units:
            lines.append(f"Removes {counted(len(units), 'unit')}: {some(units, 8)}.")
        if self.kept_units:
            lines.append(f"Keeps {some(self.kept_units, 8)}, with what has been typed for them.")
        if self.removes_campaign:
            lines.append(f"Removes the campaign {self.campaign}, which has no other units.")
        return lines


def past_imports(connection: Connection, campaign: StoredCampaign) -> list[PastImport]:
    """List the imports into a campaign, oldest first."""
    files = SourceFile.all_of(connection, campaign.id)
    return [PastImport(at, list(own)) for at, own in groupby(files, lambda file: file.imported_at)]


def undo_import(
    db: str | None, name: str, which: Path | datetime | None = None, *, dry_run: bool = False
) -> Undone:
    """Undo a campaign's last import, the last one of a file, or the one made at some moment."""

    def draft(connection: Connection) -> tuple[Review | None, Undone]:
        campaign = queries.find_campaign(connection, name)
        imports = past_imports(connection, campaign)
        past = _chosen(campaign, imports, which)
        footprint = footprint_to_undo(past, imports)
        ledger = Ledger.load(connection, campaign)
        undone = _Undoing(connection, ledger, Undone(campaign.name, past)).carry_out(footprint)
        if dry_run:
            return None, undone
        outcome = review(ledger)
        if not undone.removes_campaign:
            # The other units' forecasts have leaned on the ones that go.
            outcome.forecast(connection, 0 if undone.removed_units else None)
            outcome.log(connection)
        return outcome, undone

    with open_database(db) as database:
        return revise(database, draft)


def footprint_to_undo(past: PastImport, imports: Sequence[PastImport]) -> Footprint:
    """Give what one of a campaign's imports changed, or raise InputError if it cannot be undone."""
    units = past.units
    sharing = [each for each in imports if each is not past and units & each.units]
    if later := [each for each in sharing if each.at > past.at]:
        shared = some(sorted(units & later[-1].units), 3)
        raise InputError(
            f"{past.describe()} cannot be undone yet, since {later[-1].describe()} has added to "
            f"{shared}. Undo that one first."
        )
    if past.footprint:
        return past.footprint
    if sharing or past.count("corrections") or past.count("captures") or not units:
        raise InputError(
            f"{past.describe()} was made by an earlier release, which did not record what it "
            "changed. Exclude its readings, or import the right files into a new campaign."
        )
    return Footprint(made_units=sorted(units))


def _chosen(
    campaign: StoredCampaign, imports: Sequence[PastImport], which: Path | datetime | None
) -> PastImport:
    if not imports:
        raise InputError(f"nothing has been imported into {campaign.name}")
    if which is None:
        return imports[-1]
    if isinstance(which, datetime):
        found = [each for each in imports if each.at == which]
        lack = "that import has been undone already"
    else:
        found = _imports_of(which, imports)
        known = some((name for each in imports for name in each.names), 8)
        lack = f"{which}: was not imported into {campaign.name}. These were: {known}."
    if not found:
        raise InputError(lack)
    return found[-1]


def _imports_of(path: Path, imports: Sequence[PastImport]) -> list[PastImport]:
    """Find the imports of this file or folder: by its place, else its name, else its content."""
    place = path.absolute()
    for is_it in (
        lambda file: Path(file.path).is_relative_to(place),
        lambda file: PureWindowsPath(file.path).name == path.name,
    ):
        if found := [each for each in imports if any(map(is_it, each.files))]:
            return found
    try:
        with path.open("rb") as content:
            sha256 = hashlib.file_digest(content, "sha256").hexdigest()
    except OSError:
        return []
    return [each for each in imports if any(file.sha256 == sha256 for file in each.files)]


class _Undoing:
    """Takes one import's footprint out of a ledger."""

    def __init__(self, connection: Connection, ledger: Ledger, undone: Undone) -> None:
        self._connection = connection
        self._ledger = ledger
        self._timeline = Timeline(ledger)
        self._undone = undone

    def carry_out(self, footprint: Footprint) -> Undone:
        ledger = self._ledger
        undone = self._undone
        may_remove = not self._are_set_up_by_hand(footprint.made_units)
        for unit in footprint.made_units:
            self._empty_or_remove(unit, may_remove)
        ledger.drop_unit(*undone.removed_units)
        by_reading = groupby(sorted(footprint.sweeps), lambda sweep: (sweep.unit, sweep.aging_h))
        for (unit, hours), own in by_reading:
            self._remove_sweeps(unit, hours, first_attempt=min(each.attempt for each in own))
        for each in footprint.readings:
            self._restore(each)
        self._restore_details(footprint)
        ledger.erasure.captures = footprint.captures
        ledger.erasure.files_imported_at = undone.past.at
        self._timeline.settle_without_gaps()
        self._undo_orphaned_decisions()
        undone.removes_campaign = not ledger.standings
        ledger.erasure.whole_campaign = undone.removes_campaign
        self._log()
        return undone

    def _undo_orphaned_decisions(self) -> None:
        """Take back the decisions about readings that are gone."""
        ledger = self._ledger
        for decision in list(ledger.decisions):
            number = decision.characterization
            if number is not None and (number, decision.unit) not in ledger.readings:
                ledger.undo(decision)

    def _are_set_up_by_hand(self, made_units: Sequence[str]) -> bool:
        """Say whether removing these units could lose a set-up that somebody has typed."""
        if self._ledger.campaign.planned_aging_h is None:
            return False
        is_known_to_have_made_them = self._undone.past.footprint is not None
        return not is_known_to_have_made_them or self._ledger.standings.keys() <= set(made_units)

    def _empty_or_remove(self, unit: str, may_remove: bool) -> None:
        """Remove a unit that the import made, or keep it with only what was typed for it."""
        if unit not in self._ledger.standings:
            return
        known = self._timeline.of_unit(unit)
        typed = {slot: _only_typed(reading) for slot, reading in known.items()}
        if may_remove and all(map(is_empty, typed.values())):
            known.clear()
            self._undone.removed_units.append(unit)
            return
        for slot, reading in typed.items():
            if known[slot].attempt is not None:
                self._ledger.erasure.sweeps.append((unit, reading.characterization, 1))
            self._put(slot, reading)
        self._undone.kept_units.append(unit)

    def _remove_sweeps(self, unit: str, hours: float, first_attempt: int) -> None:
        """Fit the reading again from the sweeps that it had before, if any."""
        ledger = self._ledger
        held = self._timeline.of_unit(unit)[hours, 0]
        number = held.characterization
        sweeps = measurements.sweeps(self._connection, ledger.campaign.id, unit, number)
        ledger.erasure.sweeps.append((unit, number, first_attempt))
        if earlier := [each for each in sweeps if each.attempt < first_attempt]:
            reading = best_of([read_spectrum(each, ledger.study) for each in earlier])
        else:
            reading = blank(unit, hours).as_number(number)
        self._put((hours, 0), keeping_entries(reading, held))

    def _restore(self, earlier: Overwritten) -> None:
        """Give a reading the values and the defect that it had, except where typed since."""
        slot = (earlier.aging_h, earlier.repeat)
        reading = self._timeline.of_unit(earlier.unit).get(slot) or blank(earlier.unit, slot[0])
        values = reading.own_values
        replaced = []
        for name, stored in earlier.values.items():
            if name in values and values[name].origin.how != "file":
                continue
            imported = values.pop(name, None)
            if stored:
                values[name] = unpacked(stored)
                self._undone.restored_values += 1
                if imported:
                    replaced.append(Replaced(name, imported, values[name]))
        reading = reading.with_values(values)
        defect = reading.detail.get("defect")
        origin = reading.defect_origin
        if earlier.defect and origin.how != "typed":
            earlier_defect, *earlier_origin = earlier.defect
            if defect:
                replaced.append(Replaced(DEFECT, defect, earlier_defect))
            defect = earlier_defect
            if defect:
                origin = Origin(*earlier_origin)
        if reading.attempt is None or earlier.defect:
            reading = reading.with_defect(defect, origin)
        self._ledger.batch.add(*corrections(reading, replaced, _WHY))
        self._put(slot, reading)

    def _restore_details(self, footprint: Footprint) -> None:
        details = dict(self._ledger.study.unit_details)
        for unit in footprint.made_units:
            details.pop(unit, None)
        details |= {unit: UnitDetails.from_stored(own) for unit, own in footprint.details.items()}
        self._ledger.set_unit_details(details)

    def _put(self, slot: Slot, reading: Reading) -> None:
        known = self._timeline.of_unit(reading.unit)
        known[slot] = reading
        if is_empty(reading):
            del known[slot]

    def _log(self) -> None:
        ledger = self._ledger
        hours = max((each.aging_h for each in ledger.readings.values()), default=0.0)
        message = f"Undid {self._undone.past.describe()}. {' '.join(self._undone.consequences())}"
        ledger.batch.add(Event.of_operator(hours, "import_undone", message))
        ledger.columns |= {"aging_h": hours, "revision": ledger.campaign.revision + 1}


def _only_typed(reading: Reading) -> Reading:
    """Give the reading without whatever a table or a sweep gave it."""
    values = {name: each for name, each in reading.values.items() if each.origin.how == "typed"}
    typed = blank(reading.unit, reading.aging_h).as_number(reading.characterization)
    typed = typed.with_values(values)
    if reading.defect_origin.how == "typed":
        return typed.with_defect(reading.detail["defect"], reading.defect_origin)
    return typed

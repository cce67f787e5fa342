"""Imports users' files into a campaign, all of them or none. Start at `import_files`.

1. Every file is read and labelled, before the store is locked.
2. The files are merged into the campaign's ledger in memory, which is then judged and forecast.
3. The difference is written to the store in one transaction.

The users' files are only read. A dry run stops after the judging, and stores nothing.
"""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

from bench.analysis.forecasting.lots import check_history
from bench.analysis.measuring.methods import remarks_on_spot_values
from bench.analysis.records.ledger import Ledger
from bench.analysis.records.review import Review, Track, review
from bench.analysis.records.revision import revise
from bench.errors import InputError
from bench.files.account import counted, some
from bench.files.aging import UnitSeries
from bench.files.limits import MOST_UNITS
from bench.files.text import printable
from bench.importing.from_files import continuing
from bench.importing.from_files import footprint as footprints
from bench.importing.from_files.details import DetailMerger
from bench.importing.from_files.footprint import Footprint
from bench.importing.from_files.loading import HOW_TO_LABEL, LoadedFile, load_files
from bench.importing.from_files.merging import Added, Merger
from bench.importing.from_files.recognizing import with_units_recognized
from bench.importing.from_files.repeats import (
    not_yet_imported,
    provenance,
    remark_on_other_campaigns,
)
from bench.importing.from_files.request import Request, list_files
from bench.importing.from_files.study import Target
from bench.quantities.baselines import baseline_of
from bench.quantities.catalog import CAPACITANCE, Catalog
from bench.quantities.readings import Reading
from bench.settings.names import in_natural_order
from bench.settings.study import Study
from bench.store import Connection
from bench.store.campaigns import queries
from bench.store.campaigns.corrections import NO_REASON
from bench.store.campaigns.records import Event, SourceFile
from bench.store.campaigns.writes import new_campaign
from bench.store.control import steering
from bench.store.db.database import Database, locate_database, open_database

__all__ = ["FileResult", "Result", "catalog_of", "import_files"]

Note = Callable[[str], None]

_MOST_DETAILS_LISTED = 20


@dataclass(frozen=True)
class FileResult:
    """One file of an import, and what it added."""

    file: LoadedFile
    added: Added
    described_units: int = 0
    """How many units it has told something new of, such as their lot or their stress."""

    @property
    def is_new(self) -> bool:
        return bool(self.added or self.described_units)


@dataclass(frozen=True)
class Result:
    """What an import did, or in a dry run would do."""

    campaign: str
    simulated: bool
    files: list[FileResult]
    review: Review
    """The whole campaign as it is with these files, judged by its limits."""
    replaced_details: Sequence[str] = ()
    """Each stored label or stress that the files correct, in words."""


@dataclass(frozen=True)
class _Permissions:
    """What the user has allowed: to replace stored values, for a reason, and what is surprising."""

    overwrite: bool
    why: str
    confirmed: bool


def import_files(
    request: Request,
    target: Target,
    db: str | None,
    track: Track,
    *,
    overwrite: bool = False,
    why: str = "",
    dry_run: bool = False,
) -> Result:
    """Store all the files or none. A dry run does the same up to the forecasts, and stores nothing.

    With `overwrite` a table may replace stored values, and `why` is recorded with each.
    """
    catalog = catalog_of(target, db)  # and a mistake in the settings waits for no file
    request = replace(request, options=replace(request.options, quantities=catalog))
    why = steering.checked_text(why, "--why: the reason") if why else ""
    files = load_files(track(list(list_files(request).items()), "Reading"), request)
    if request.starts_at_h is not None:
        files = [continuing.starting_at(file, request.starts_at_h) for file in files]
    notes: list[str] = []
    permissions = _Permissions(overwrite, why, target.confirmed)

    def draft(connection: Connection) -> tuple[Review | None, Result]:
        notes.clear()
        ledger = _ledger(connection, target, files)
        results, replaced = _merge(connection, ledger, files, permissions, track, notes.append)
        outcome = review(ledger)
        result = Result(ledger.campaign.name, ledger.campaign.simulated, results, outcome, replaced)
        _remark_on_baselines(outcome, results, notes.append)
        if dry_run or not any(each.is_new for each in results):
            return None, result
        is_regrouped = any(each.described_units and not each.added for each in results)
        _forecast(connection, outcome, 0 if is_regrouped else None, track, notes.append)
        return outcome, result

    with _opened(db, dry_run) as database:
        result = revise(database, draft)
    for note in notes:
        request.options.note(note)
    return result


def catalog_of(target: Target, db: str | None) -> Catalog:
    """Give the quantities that a column may hold. A stored campaign may have some of its own."""
    study = target.study()
    with suppress(InputError), open_database(db) as database, database.read() as connection:
        if campaign := queries.campaign_named(connection, study.name):
            return Study.from_stored(campaign.settings).catalog
    return study.catalog


@contextmanager
def _opened(db: str | None, dry_run: bool) -> Iterator[Database]:
    """Open the store. A dry run makes none where there is none, and uses a temporary one."""
    with locate_database(db) as located:
        is_missing = located.path is not None and not located.path.exists()
    with tempfile.TemporaryDirectory() as scratch:
        place = str(Path(scratch, "rehearsal.db")) if dry_run and is_missing else db
        with open_database(place, create=True) as database:
            yield database


def _ledger(connection: Connection, target: Target, files: Sequence[LoadedFile]) -> Ledger:
    """Load the ledger of the campaign to import into, or begin one if it is new."""
    name = target.study().name
    simulated = target.simulated or any(file.simulated for file in files)
    campaign = queries.campaign_named(connection, name)
    if campaign is None:
        study = target.new_study()
        settings = study.model_dump(mode="json")
        ledger = Ledger(new_campaign(settings, state="imported", simulated=simulated), study)
    elif campaign.state != "imported":
        raise InputError(f"{name} is a bench's own campaign. Import under another name.")
    elif simulated and not campaign.simulated:
        raise InputError(f"{name} holds measured data. Import simulated data into another.")
    else:
        study = target.study(Study.from_stored(campaign.settings))
        ledger = Ledger.load(connection, campaign, study)
    if target.settings:
        place = f"{target.settings}: forecast.history"
        check_history(connection, ledger.study, simulated=ledger.campaign.simulated, place=place)
    return ledger


def _merge(
    connection: Connection,
    ledger: Ledger,
    files: Sequence[LoadedFile],
    permissions: _Permissions,
    track: Track,
    note: Note,
) -> tuple[list[FileResult], list[str]]:
    """Put the files into the ledger. Returns what each brought, and the details they replaced."""
    overwrite = permissions.overwrite
    files = with_units_recognized(ledger, files, overwrite, note)
    files = continuing.with_dates_continued(ledger, files, note)
    fresh = not_yet_imported(connection, ledger.campaign.id, files, overwrite)
    remark_on_other_campaigns(connection, ledger.campaign.name, fresh, note)
    _check_guesses(ledger, fresh, note)
    continuing.check_against_stored(
        ledger, fresh, overwrite=overwrite, confirmed=permissions.confirmed
    )

    merger = Merger(connection, ledger)  # it notes the ledger as it is, before any unit is added
    _add_units(ledger, fresh)
    details = DetailMerger(ledger, overwrite)
    described = {file.path: details.add(file, file.series) for file in fresh}
    for file in files:
        if file.path not in described:
            described[file.path] = details.add(file, _undescribed(ledger, file))
    details.finish()
    added = {file.path: merger.add(file, overwrite, permissions.why) for file in fresh}
    merger.finish(track, note)

    results = [
        FileResult(file, added.get(file.path, Added()), described[file.path]) for file in files
    ]
    if news := [each for each in results if each.is_new]:
        _record_files(ledger, news, merger.footprint(), note)
        _record_import(ledger, news, details.replaced, permissions.why, note)
    return results, details.replaced


def _undescribed(ledger: Ledger, file: LoadedFile) -> list[UnitSeries]:
    """List the file's units whose lots and stresses an earlier release dropped at its import."""
    stored = (series for series in file.series if series.unit in ledger.standings)
    return [series for series in stored if not ledger.study.details_of(series.unit)]


def _forecast(
    connection: Connection, outcome: Review, first: int | None, track: Track, note: Note
) -> None:
    outcome.forecast(connection, first, track)
    outcome.log(connection)
    for _, finding in outcome.findings:
        if finding.kind == "forecast_failed":
            note(finding.message)
    if outcome.unforecast:
        note(
            f"to save time, {outcome.unforecast:,} earlier readings have no forecast of their own. "
            f"`capbench recompute {outcome.ledger.study.name}` makes them."
        )


def _remark_on_baselines(outcome: Review, results: Sequence[FileResult], note: Note) -> None:
    """Tell the user of spot values that stay out of a curve, and of units with no 0 h."""
    touched = (each.file for each in results if each.added.spectra or each.added.readings)
    by_unit: dict[str, list[Reading]] = {unit: [] for file in touched for unit in file.units}
    for reading in outcome.readings:
        by_unit.get(reading.unit, []).append(reading)
    for remark in remarks_on_spot_values(outcome.readings, by_unit):
        note(remark)
    baselines = (baseline_of(own, CAPACITANCE.name, None) for own in by_unit.values())
    starts = [each.reading for each in baselines if each]
    if late := [f"{each.unit} from {each.aging_h:g} h" for each in starts if each.aging_h]:
        more = f" and {len(late) - 5} more" if len(late) > 5 else ""
        note(f"with no reading at 0 h, loss is counted for {', '.join(late[:5])}{more}")


def _check_guesses(ledger: Ledger, files: Sequence[LoadedFile], note: Note) -> None:
    """Let a guessed age or name start a campaign, but not add to one that has a history."""
    read = {unit for _, unit in ledger.readings}
    read.update(unit for file in files if not file.captures for unit in file.units)
    for file in files:
        if file.age_assumed and ledger.campaign.aging_h > 0:
            raise InputError(f"{file.path}: its name tells no aging hours. {HOW_TO_LABEL}")
        if file.age_assumed:
            note(f"{file.path}: its name tells no aging hours, so 0 h is assumed. {HOW_TO_LABEL}")
        strangers = [unit for unit in file.units if unit not in read]
        if file.captures and file.names_guessed and strangers and read:
            raise InputError(
                f"{file.path}: {strangers[0]!r} is none of the campaign's units. Say which channel "
                "is which, such as --channel source=ai0 --channel C1=ai1"
            )


def _add_units(ledger: Ledger, files: Sequence[LoadedFile]) -> None:
    """Add the files' new units to the ledger, in natural order: C2 before C10."""
    known = {name.casefold(): name for name in ledger.standings}
    new = {unit: file.path for file in reversed(files) for unit in file.units}
    for unit in sorted(new, key=in_natural_order):
        if unit.casefold() not in known:
            known[unit.casefold()] = unit
            ledger.add_unit(unit)
        elif (other := known[unit.casefold()]) != unit:
            raise InputError(f"{new[unit]}: units {unit!r} and {other!r} differ only in case")
    if len(known) > MOST_UNITS:
        raise InputError(f"a campaign holds at most {MOST_UNITS:,} units, not {len(known):,}")


def _record_files(
    ledger: Ledger, results: Sequence[FileResult], footprint: Footprint, note: Note
) -> None:
    """Record each file with its checksum and its warnings. The first holds the footprint."""
    now = datetime.now(UTC)
    for each in results:
        file = each.file
        detail = {"kind": file.kind, **asdict(each.added), **provenance(file)}
        if each is results[0]:
            detail[footprints.STORED_AS] = footprint.as_stored()
        ledger.batch.add(SourceFile(printable(file.path.absolute()), file.sha256, now, detail))
        for warning in dict.fromkeys(file.warnings):
            note(f"{file.path}: {warning}")
            message = f"{printable(file.path.name)}: {warning}"
            ledger.batch.add(Event(now, max(file.ages_h), "warning", "import_warning", message))


def _record_import(
    ledger: Ledger, results: Sequence[FileResult], details: Sequence[str], why: str, note: Note
) -> None:
    """Log the import, and its corrections of values and of `details`."""
    campaign = ledger.campaign
    hours = max(campaign.aging_h, *(max(each.file.ages_h) for each in results))
    what = printable(results[0].file.path.name) if len(results) == 1 else f"{len(results)} files"
    ledger.batch.add(Event.of_operator(hours, "imported", f"Imported {what}"))
    corrected = []
    if count := sum(each.added.corrections for each in results):
        corrected.append(counted(count, "value"))
        note(f"{counted(count, 'stored value')} replaced. The report lists the old and the new.")
    if details:
        corrected.append(some(details, _MOST_DETAILS_LISTED))
        note(f"replaced {corrected[-1]}")
    for each in corrected:
        message = f"Corrected {each} by importing {what}. Why: {why or NO_REASON}"
        ledger.batch.add(Event.of_operator(hours, "corrected", message))
    ledger.columns |= {"aging_h": hours, "revision": campaign.revision + 1}

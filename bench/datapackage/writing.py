"""Writes a data package: the CSV files, their checksums and descriptions, and a README."""

import csv
import hashlib
import io
import json
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any

from bench.datapackage import key_paths, sheets
from bench.datapackage.columns import Row, Sheet
from bench.datapackage.packing import PackedCampaign
from bench.errors import InputError
from bench.resources import version
from bench.store import Connection
from bench.store.campaigns import queries
from bench.store.campaigns.stored import StoredCampaign
from bench.store.db.database import Database
from bench.store.db.outfiles import readable_stem, replacing

_ROWS_AT_ONCE = 5000
_OF_EVERY_CAMPAIGN = (
    sheets.CAMPAIGNS,
    sheets.SETTINGS,
    sheets.UNITS,
    sheets.CHARACTERIZATIONS,
    sheets.READINGS,
    sheets.VALUES,
    sheets.VERDICTS,
    sheets.DECISIONS,
    sheets.CORRECTIONS,
    sheets.SWEEPS,
    sheets.SPECTRA,
    sheets.TRANSIENTS,
    sheets.CLIMATE,
    sheets.FORECASTS,
    sheets.EVENTS,
    sheets.SOURCE_FILES,
)


@dataclass(frozen=True)
class PackedStudy:
    """What a study adds to the campaigns that it asks about."""

    settings: Mapping[str, Any]
    results: Mapping[str, Any]
    files: Mapping[str, bytes] = field(default_factory=dict)
    """Its tables and other files as the user gave them, by their names in the settings."""
    simulated: bool = False


@dataclass(frozen=True)
class Contents:
    """What goes into one package."""

    title: str
    campaigns: Sequence[StoredCampaign]
    study: PackedStudy | None = None
    waveforms: bool = True
    """Whether the captures go in. They are most of a square-wave campaign's bulk."""

    @property
    def simulated(self) -> bool:
        of_study = self.study is not None and self.study.simulated
        return of_study or any(campaign.simulated for campaign in self.campaigns)

    @property
    def file_name(self) -> str:
        return f"{readable_stem(self.title)}{'-simulated' * self.simulated}.zip"


def write_campaign(
    database: Database, name: str | None, path: Path, *, waveforms: bool = True
) -> Contents:
    """Writes a campaign as it is at one moment. The file appears whole or not at all."""
    with database.read() as connection:
        campaign = queries.find_campaign(connection, name)
        contents = Contents(campaign.name, [campaign], waveforms=waveforms)
        write_file(database, connection, contents, path)
    return contents


def write_file(
    database: Database, connection: Connection | None, contents: Contents, path: Path
) -> None:
    """The file appears whole or not at all. A study of tables alone needs no `connection`."""
    if path.suffix.lower() != ".zip":
        raise InputError(f"{path}: the name of a data package must end in .zip")
    with replacing(path, database) as draft:
        if path.is_dir():
            raise InputError(f"{path}: is a folder. Name a file.")
        with draft.open("xb") as file:
            _write_zip(connection, contents, file)


def _write_zip(connection: Connection | None, contents: Contents, file: IO[bytes]) -> None:
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        package = _Package(archive)
        if contents.study:
            _add_study(package, contents.study)
        if connection is not None:
            campaigns = [PackedCampaign(connection, each) for each in contents.campaigns]
            for sheet in _sheets_for(campaigns, contents.waveforms):
                package.add_sheet(sheet, _rows_of_all(campaigns, sheet))
        package.add_sheet(sheets.COLUMNS, _described([*package.sheets, sheets.COLUMNS]))
        readme = _readme(contents, package.resources).encode()
        package.add_file("readme", "README.txt", [readme], "What this package is.")
        descriptor = _descriptor(contents, package.resources)
        archive.writestr(sheets.DESCRIPTOR, json.dumps(descriptor, indent=2))


class _Package:
    """A zip that notes, for the descriptor, each file that goes in."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self.resources: list[dict[str, Any]] = []
        self.sheets: list[Sheet] = []

    def add_sheet(self, sheet: Sheet, rows: Iterator[Row]) -> None:
        """A sheet with no rows is left out."""
        first = next(rows, None)
        if first is None:
            return
        content = _csv(sheet, chain([first], rows))
        resource = self.add_file(sheet.name, sheet.path, content, sheet.description)
        fields = [
            {"name": column.name, "type": column.kind, "description": column.description}
            for column in sheet.columns
        ]
        resource["profile"] = "tabular-data-resource"
        resource |= {"format": "csv", "mediatype": "text/csv", "encoding": "utf-8"}
        resource["dialect"] = {"delimiter": ",", "quoteChar": '"', "skipInitialSpace": False}
        resource["schema"] = {"fields": fields}
        self.sheets.append(sheet)

    def add_file(
        self, name: str, path: str, content: Iterable[bytes], description: str
    ) -> dict[str, Any]:
        """Returns the file's entry in the descriptor, which the caller may add to."""
        checksum = hashlib.sha256()
        size = 0
        entry = zipfile.ZipInfo(path, datetime.now(UTC).astimezone().timetuple()[:6])
        entry.compress_type = zipfile.ZIP_DEFLATED
        entry.external_attr = 0o644 << 16  # readable by all, once it is unpacked
        with self._archive.open(entry, "w", force_zip64=True) as file:
            for piece in content:
                file.write(piece)
                checksum.update(piece)
                size += len(piece)
        resource = {
            "name": name,
            "path": path,
            "description": description,
            "bytes": size,
            "hash": f"sha256:{checksum.hexdigest()}",
        }
        self.resources.append(resource)
        return resource


def _sheets_for(campaigns: Sequence[PackedCampaign], waveforms: bool) -> list[Sheet]:
    if not waveforms:
        return list(_OF_EVERY_CAMPAIGN)
    most_units = max((len(each.unit_numbers) for each in campaigns), default=0)
    return [*_OF_EVERY_CAMPAIGN, sheets.CAPTURES, sheets.waveforms(most_units)]


def _rows_of_all(campaigns: Sequence[PackedCampaign], sheet: Sheet) -> Iterator[Row]:
    for packed in campaigns:
        for row in packed.rows(sheet):
            yield row | {"campaign": packed.campaign.name}


def _add_study(package: _Package, study: PackedStudy) -> None:
    for sheet, table in ((sheets.STUDY, study.settings), (sheets.STUDY_RESULTS, study.results)):
        plain = json.loads(json.dumps(table), parse_constant=lambda _: None)  # as --json has it
        pairs = key_paths.flattened(plain)
        package.add_sheet(sheet, ({"key": key, "value": value} for key, value in pairs))
    for number, (name, content) in enumerate(study.files.items(), 1):
        given = Path(name)
        path = f"tables/{number}-{readable_stem(given.stem)}.{readable_stem(given.suffix)}"
        description = "A file of the study, exactly as it was given."
        resource = package.add_file(f"table-{number}", path, [content], description)
        # A validator would otherwise hold a lab's sheet, titles and all, to be one plain table.
        resource |= {"type": "file", "studyFile": name}


def _csv(sheet: Sheet, rows: Iterator[Row]) -> Iterator[bytes]:
    yield (",".join(sheet.headings) + "\r\n").encode()
    while lot := list(islice(rows, _ROWS_AT_ONCE)):
        text = io.StringIO()
        csv.writer(text).writerows(
            [column.to_text(row.get(column.name)) for column in sheet.columns] for row in lot
        )
        yield text.getvalue().encode(errors="replace")


def _described(written: Sequence[Sheet]) -> Iterator[Row]:
    for sheet in written:
        for column in sheet.columns:
            yield {
                "file": sheet.path,
                "column": column.name,
                "type": column.kind,
                "description": column.description,
            }


def _summary(contents: Contents) -> str:
    subject = "a study" if contents.study else "a campaign"
    sentences = [f"The data of {subject} on the aging of capacitors, from capbench {version()}."]
    if contents.simulated:
        sentences.append("It holds SIMULATED data, which no real part gave.")
    if not contents.waveforms:
        sentences.append("Any waveforms were left out.")
    return " ".join(sentences)


def _readme(contents: Contents, resources: Sequence[Mapping[str, Any]]) -> str:
    lines = [
        contents.title,
        "",
        _summary(contents),
        "",
        *(f"{each['path']}: {each['description']}" for each in resources),
        "",
        "The CSV files are UTF-8, with commas and decimal points. Text that a spreadsheet could",
        "run as a formula has an extra apostrophe before it.",
        f"{sheets.DESCRIPTOR} gives each file's SHA-256 checksum. It makes this a Frictionless",
        "data package, which `frictionless validate FILE.zip` checks.",
        "`capbench import FILE.zip` reads it back.",
    ]
    return "".join(f"{line}\r\n" for line in lines)


def _descriptor(contents: Contents, resources: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    return {
        "name": readable_stem(contents.title).lower(),
        "title": contents.title,
        "description": _summary(contents),
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "capbench": {"format": sheets.FORMAT, "version": version()},
        "resources": resources,
    }

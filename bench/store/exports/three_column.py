"""Spectra in the form that impedance.py reads: for each sweep, a file of frequency, Re Z and Im Z.

It reads the store and gives bytes. `export.py` puts them on the disk.
"""

import json
import zipfile
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from bench.store.campaigns.stored import StoredCampaign
from bench.store.db.database import Database
from bench.store.db.outfiles import safe_stem
from bench.store.exports.formats import Pipe
from bench.store.exports.tables import Selection, decoding
from bench.store.measured.blocks import unpack_spectrum

SweepFile = tuple[str, bytes]


def sweep_files(database: Database, spectra: Selection) -> Iterator[SweepFile]:
    """Yield each sweep's file name and content."""
    for batch in spectra.batches(database):
        for row in batch:
            yield _file_name(row), _content(spectra.campaign, row)


def _file_name(row: sa.Row[Any]) -> str:
    repeat = f"-{row.attempt}" if row.attempt > 1 else ""
    return f"{safe_stem(row.unit)}_{row.characterization:04}{repeat}_{row.aging_h:.2f}h.csv"


def _content(campaign: StoredCampaign, row: sa.Row[Any]) -> bytes:
    """Write a sweep in ASCII, since impedance.py reads the comments in the PC's own code page."""
    origin = "simulated data" if campaign.simulated else "measured data"
    lines = [
        f"# {origin} of campaign {_quoted(campaign.name)} unit {_quoted(row.unit)} "
        f"at {row.aging_h:g} aging hours",
        "# frequency_hz,re_z_ohm,im_z_ohm",
    ]
    with decoding(row.aging_h, f"sweep of {row.unit}"):
        frequency_hz, impedance_ohm = unpack_spectrum(row.block)
    for hz, ohms in zip(frequency_hz.tolist(), impedance_ohm.tolist(), strict=True):
        lines.append(f"{hz!r},{ohms.real!r},{ohms.imag!r}")
    return "\n".join([*lines, ""]).encode("ascii")


def zipped(files: Iterable[SweepFile]) -> Iterator[bytes]:
    """Yield the bytes of a zip archive of these files, as they come."""
    pipe = Pipe()
    now = datetime.now().astimezone().timetuple()[:6]
    with zipfile.ZipFile(pipe, "w") as archive:
        for name, content in files:
            entry = zipfile.ZipInfo(name, now)
            entry.external_attr = 0o644 << 16  # the file's mode on Unix
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
            yield pipe.drain()
    yield pipe.drain()


def _quoted(name: str) -> str:
    """Quote a name, and escape the separators after which a spreadsheet would begin a cell."""
    return json.dumps(name).replace(",", r"\u002c").replace(";", r"\u003b")

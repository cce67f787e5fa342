"""Spectra in the form that impedance.py reads: a file a sweep, of frequency, Re Z and Im Z."""

import json
import zipfile
from collections.abc import Iterable, Iterator
from datetime import datetime

from bench.store.db.database import Database
from bench.store.db.outfiles import safe_stem
from bench.store.exports.formats import Pipe
from bench.store.exports.tables import Selection, decoding
from bench.store.measured.blocks import unpack_spectrum

SweepFile = tuple[str, bytes]


def sweep_files(database: Database, spectra: Selection) -> Iterator[SweepFile]:
    """Each sweep's file name and content."""
    campaign = spectra.campaign
    origin = "simulated data" if campaign.simulated else "measured data"
    for lot in spectra.lots(database):
        for row in lot:
            # ASCII, since impedance.py reads the comments in the PC's own code page.
            lines = [
                f"# {origin} of campaign {_quoted(campaign.name)} unit {_quoted(row.unit)} "
                f"at {row.aging_h:g} aging hours",
                "# frequency_hz,re_z_ohm,im_z_ohm",
            ]
            with decoding(row.aging_h, f"sweep of {row.unit}"):
                hz, ohms = unpack_spectrum(row.block)
            points = zip(hz.tolist(), ohms.tolist(), strict=True)
            lines += (f"{f!r},{z.real!r},{z.imag!r}" for f, z in points)
            repeat = f"-{row.attempt}" if row.attempt > 1 else ""
            name = f"{safe_stem(row.unit)}_{row.characterization:04}{repeat}_{row.aging_h:.2f}h.csv"
            yield name, "\n".join([*lines, ""]).encode("ascii")


def zipped(files: Iterable[SweepFile]) -> Iterator[bytes]:
    pipe, now = Pipe(), datetime.now().astimezone().timetuple()[:6]
    with zipfile.ZipFile(pipe, "w") as archive:
        for name, content in files:
            entry = zipfile.ZipInfo(name, now)
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
            yield pipe.drain()
    yield pipe.drain()


def _quoted(name: str) -> str:
    """Without the separators after which a spreadsheet would begin a cell."""
    return json.dumps(name).replace(",", r"\u002c").replace(";", r"\u003b")

"""Recognizes a file that was imported before, under any name, and whether it is now read otherwise.

Each imported file is recorded with its checksum and its `provenance`. This module only reads those
records from the store.
"""

import hashlib
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bench.errors import InputError
from bench.files.text import printable
from bench.importing.from_files.loading import LoadedFile
from bench.store import Connection
from bench.store.campaigns import queries
from bench.store.campaigns.records import SourceFile

Record = dict[str, Any]


def provenance(file: LoadedFile) -> Record:
    """Give what is stored beside a file's checksum: its label, flags and digests of its data."""
    values: list[ArrayLike] = []
    for spectrum in file.spectra:
        values += [spectrum.frequency_hz, spectrum.impedance_ohm]
    for series in file.series:
        values += [series.capacitance, series.esr]
    for capture in file.captures:
        values += [capture.rate_hz, capture.settings.get("resistance_ohm", 0.0)]
        values += [trace.volts for trace in (capture.source, *capture.units.values()) if trace]
    return {
        "identity": _identity(file),
        "flags": file.flags,
        "ages": _digest(series.aging_h for series in file.series),
        "values": _digest(values),
    }


def not_yet_imported(
    connection: Connection, campaign_id: int, files: Sequence[LoadedFile], overwrite: bool
) -> list[LoadedFile]:
    """Keep the files that the campaign does not hold yet, for the same unit and age.

    With `overwrite`, a table that it holds is kept too, since it may undo a later correction.
    """
    seen: dict[str, list[Record]] = {}
    for each in SourceFile.all_of(connection, campaign_id):
        seen.setdefault(each.sha256, []).append(each.detail | {"path": each.path})
    fresh = []
    for file in files:
        twins = seen.setdefault(file.sha256, [])
        mine = provenance(file)
        identity = mine["identity"]
        same = [twin for twin in twins if not identity or identity == twin["identity"]]
        if same:
            _check_read_alike(file, mine, same[-1], overwrite)
            if not (overwrite and file.kind == "aging"):
                continue
        elif twins and (file.kind != "aging" or file.names_guessed):
            file.warnings.append(f"it is a copy of {twins[0]['path']}, under another unit or age")
        twins.append(mine | {"path": printable(file.path)})
        fresh.append(file)
    return fresh


def remark_on_other_campaigns(
    connection: Connection, name: str, files: Sequence[LoadedFile], note: Callable[[str], None]
) -> None:
    """Warn of files that another campaign holds: a fit over both would count units twice."""
    held = queries.campaigns_holding(connection, [file.sha256 for file in files])
    elsewhere = [file for file in files if held.get(file.sha256, name) != name]
    if elsewhere:
        more = f", as are {len(elsewhere) - 1} more" if len(elsewhere) > 1 else ""
        other = held[elsewhere[0].sha256]
        note(f"{elsewhere[0].path}: is in the campaign {other} already{more}. Do not pool the two.")


def _identity(file: LoadedFile) -> list[Any]:
    """Give what, beside its bytes, makes a file's data new: the unit and age given to it."""
    if file.age_assumed:
        return []
    return [file.sheet, file.units, file.label.aging_h]


def _check_read_alike(file: LoadedFile, now: Record, then: Record, overwrite: bool) -> None:
    """Refuse a file that was imported before, if other flags now give it other values.

    A second try with better flags must not seem to have worked, nor add to the first.
    """
    if now["flags"] == then.get("flags", now["flags"]):
        return
    if (now["ages"], now["values"]) == (then["ages"], then["values"]):
        return
    can_replace = file.kind == "aging" and now["ages"] == then["ages"]
    if can_replace and overwrite:
        return
    flags = " ".join(f"--{name.replace('_', '-')} {text}" for name, text in then["flags"].items())
    if can_replace:
        fix = "Use --replace"
    else:
        fix = "Undo that import with --undo first, or import it into a new campaign"
    raise InputError(
        f"{file.path}: was imported before with {flags or 'no flags'}, which gave other "
        f"values. {fix}."
    )


def _digest(arrays: Iterable[ArrayLike]) -> str:
    digest = hashlib.sha256()
    for values in arrays:
        digest.update(np.ascontiguousarray(values).tobytes())
    return digest.hexdigest()[:16]

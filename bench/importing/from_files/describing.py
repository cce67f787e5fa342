"""Says what an import did with each file, or would do, as plain data for JSON or a page.

These are pure functions of an import's result. The keys are those of `capbench import --json`.
"""

import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from bench.files.account import counted
from bench.files.aging import UnitSeries
from bench.importing.from_files.importer import FileResult, Result
from bench.importing.from_files.loading import LoadedFile

__all__ = ["additions", "cohorts", "described", "preview"]

_PREVIEW_UNITS = 6
_CAPACITANCE = {"farads": "capacitance_f", "loss": "capacitance_loss_pct"}
_ESR = {"ohms": "esr_ohm", "increase": "esr_increase_pct"}


def described(result: FileResult) -> dict[str, Any]:
    """Describe one file: what it holds, what it added, and how it was read."""
    file = result.file
    accounts = file.accounts
    return {
        "path": str(file.path),
        "sha256": file.sha256,
        "kind": file.kind,
        "units": file.units,
        "first_aging_h": min(file.ages_h),
        "last_aging_h": max(file.ages_h),
        "added": asdict(result.added),
        "warnings": file.warnings,
        "read": {
            "lines": [line for account in accounts for line in account.lines()],
            "columns": _listed([account.columns for account in accounts], "role"),
            "left_out": _listed([account.left_out for account in accounts], "reason"),
            "notes": file.notes,
            "preview": preview(file),
        },
    }


def additions(results: Sequence[FileResult]) -> str:
    """Word what these files bring, such as "2 spectra, 15 readings", or "" if nothing is new."""
    totals = {
        ("spectrum", "spectra"): sum(each.added.spectra for each in results),
        ("capture", "captures"): sum(each.added.captures for each in results),
        ("reading", "readings"): sum(each.added.readings for each in results),
    }
    counts = [
        f"{count} {plural if count > 1 else singular}"
        for (singular, plural), count in totals.items()
        if count
    ]
    if not counts and (units := sum(each.described_units for each in results)):
        return f"the details of {counted(units, 'unit')}"
    return ", ".join(counts)


def cohorts(result: Result) -> dict[str, list[str]]:
    """Sort the files' units by their group, maker, lot and stress in words, if a table gave any."""
    study = result.review.ledger.study
    found: dict[str, list[str]] = {}
    for unit in dict.fromkeys(unit for each in result.files for unit in each.file.units):
        if words := study.details_of(unit).describe():
            found.setdefault(words, []).append(unit)
    return found


def preview(file: LoadedFile) -> list[dict[str, Any]]:
    """List the first and the last reading of a table's first few units."""
    shown = file.series[:_PREVIEW_UNITS]
    return [_row(series, at) for series in shown for at in sorted({0, series.aging_h.size - 1})]


def _listed(found: list[dict[str, list[str]]], label: str) -> list[dict[str, Any]]:
    pairs = (pair for each in found for pair in each.items())
    return [{label: key, "names": list(dict.fromkeys(names))} for key, names in pairs]


def _row(series: UnitSeries, at: int) -> dict[str, Any]:
    columns = {
        "aging_h": series.aging_h,
        _CAPACITANCE.get(series.capacitance_kind, "capacitance"): series.capacitance,
        _ESR.get(series.esr_kind, "esr"): series.esr,
        **series.datasheet,
    }
    values = {name: float(own[at]) for name, own in columns.items() if not math.isnan(own[at])}
    row: dict[str, Any] = {"unit": series.unit, **values}
    if at in series.defects:
        row["defect"] = series.defects[at]
    return row

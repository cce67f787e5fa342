"""Reads a table of capacitance loss against aging hours."""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bench.errors import InputError
from bench.files.text import read_text

_COLUMNS = ("unit", "aging_h", "capacitance_loss_pct")


@dataclass(frozen=True)
class AgingCurve:
    """One unit's readings in order of age. A missing ESR is NaN."""

    unit: str
    aging_h: NDArray[np.float64]
    loss_pct: NDArray[np.float64]
    esr_increase_pct: NDArray[np.float64]


def read_aging(path: Path) -> list[AgingCurve]:
    reader = csv.DictReader(read_text(path).splitlines())
    if missing := [name for name in _COLUMNS if name not in (reader.fieldnames or ())]:
        raise InputError(f"{path}, line 1: no column named {', '.join(missing)}")
    rows: dict[str, list[list[float]]] = {}
    for row in reader:
        cells = [row["aging_h"], row["capacitance_loss_pct"], row.get("esr_increase_pct") or "nan"]
        try:
            rows.setdefault(row["unit"], []).append([float(cell) for cell in cells])
        except (TypeError, ValueError) as error:
            raise InputError(f"{path}, line {reader.line_num}: {error}") from error
    if not rows:
        raise InputError(f"{path}: holds no readings")
    return [
        AgingCurve(unit, *np.array(sorted(values, key=lambda row: row[0])).T)
        for unit, values in rows.items()
    ]

"""Reads a mission profile: a row for each condition, with its hours."""

import math
from pathlib import Path

from bench.errors import InputError
from bench.files.account import counted
from bench.files.applying.table import Table
from bench.files.guessing.lives.words import holds_numbers
from bench.files.guessing.plain import read_plain_table
from bench.files.notation.units import hours_in, scale_of
from bench.files.options import ReadOptions
from bench.life.in_service.estimate import Step, filled
from bench.life.tables.files import stress_values

_COLUMNS = {
    "hours": ("hours", "time", "duration"),
    "temperature_c": ("temperature", "ambient", "ambient temperature", "temp"),
    "voltage_v": ("voltage",),
    "ripple_a": ("ripple", "ripple current"),
    "frequency_coefficient": ("frequency coefficient",),
    "esr_ohm": ("esr",),
    "humidity_pct": ("humidity", "relative humidity", "rh"),
    "vibration_g": ("vibration",),
}
_LABELS = ("name", "mode", "phase", "step", "note", "comment", "description")
_UNITS = {
    "temperature_c": dict.fromkeys(("c", "°c", "degc", "k", "kelvin", "f", "°f", "degf"), 1.0),
    "ripple_a": {"a": 1.0, "a rms": 1.0, "arms": 1.0, "ma": 1e-3},
    "humidity_pct": dict.fromkeys(("%", "pct", "percent", "rh", "%rh", "% rh"), 1.0),
    "vibration_g": {"g": 1.0},
}


def read_profile(path: Path, options: ReadOptions) -> list[Step]:
    """Read a step from each row. An empty cell leaves that stress of the step unset."""
    table = read_plain_table(path, options)
    found = {key: name for key, names in _COLUMNS.items() if (name := table.find(key, *names))}
    # A misspelt stress would silently count as its rating.
    known = {"", *found.values(), *map(table.find, _LABELS)}
    if unknown := [
        name for name in table.names if name not in known and holds_numbers(table, name)
    ]:
        raise table.error(None, f"the column {unknown[0]!r} is not one of {', '.join(_COLUMNS)}")
    if "hours" not in found:
        raise table.error(None, "no column is named 'hours'")
    columns = {
        key: stress_values(table, name, required=False) * _scale(table, key, name)
        for key, name in found.items()
    }
    steps = []
    for row in range(len(table)):
        values = {
            key: float(each[row]) for key, each in columns.items() if not math.isnan(each[row])
        }
        try:
            steps.append(filled(Step, values, lambda key: found[key]))
        except InputError as error:
            raise table.error(row, str(error)) from error
    table.tell(f"a profile of {counted(len(steps), 'condition')}")
    return steps


def _scale(table: Table, key: str, column: str) -> float:
    if not (unit := table.unit(column)):
        return 1.0
    scale = {
        "hours": hours_in(unit),
        "voltage_v": scale_of(unit, "V"),
        "esr_ohm": scale_of(unit, "ohm"),
    }.get(key) or _UNITS.get(key, {}).get(unit.casefold())
    if scale is None:
        raise table.error(None, f"column {column!r}: the unit {unit!r} does not suit {key}")
    return scale

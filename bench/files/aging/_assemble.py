"""Gathers a table's values by unit, checks them, and puts them in order of age."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from bench.files._numbers import Floats
from bench.files.aging._names import Meaning
from bench.files.aging._series import UnitSeries, capacitance_scale, esr_scale
from bench.files.limits import MOST_READINGS, MOST_UNITS
from bench.files.options import ReadOptions
from bench.files.table import Table

_LARGEST = 1e15
_LEAP = 8.0  # times the usual value: a slipped decimal mark, another prefix, or an open part
_UNREAD = "Leave the cell empty if it was not read."
_SUMMARIES = ("mean", "average", "avg", "median", "total", "std", "stdev", "sum", "mittelwert")


@dataclass(frozen=True)
class Readings:
    """One column's values, each with its capacitor, its row and its age."""

    units: Sequence[str]
    rows: NDArray[np.intp]
    aging_h: Floats
    values: Floats
    said: Meaning


@dataclass(frozen=True)
class _Curve:
    rows: list[int]
    aging_h: list[float]
    values: Floats
    said: Meaning


def assemble(table: Table, columns: Sequence[Readings], options: ReadOptions) -> list[UnitSeries]:
    of_esr = [column for column in columns if column.said.quantity == "esr"]
    others = [column for column in columns if column.said.quantity != "esr"]
    if not others:
        raise table.error(None, "holds no readings of capacitance")
    if sum(column.values.size for column in others) > MOST_READINGS:
        raise table.error(None, f"has more than the limit of {MOST_READINGS:,} readings")
    capacitance, esr = _by_unit(table, others), _by_unit(table, of_esr)
    if strays := esr.keys() - capacitance.keys():
        raise table.error(None, f"{min(strays)!r} has an ESR but no capacitance")
    capacitance_scales = {
        said: capacitance_scale(table, said, options.values, curves)
        for said, curves in _by_meaning(capacitance).items()
    }
    esr_scales = {said: esr_scale(table, said, each) for said, each in _by_meaning(esr).items()}
    series = []
    for unit, curve in capacitance.items():
        kind, scale = capacitance_scales[curve.said]
        values, esr_values = scale * curve.values + 0.0, np.full(curve.values.size, np.nan)
        if kind == "loss":
            _refuse(table, curve, abs(values) > 100, f"{unit}: no loss is beyond 100 %. {_UNREAD}")
        else:
            _refuse(table, curve, values <= 0, f"{unit}: a capacitance must be above 0. {_UNREAD}")
            _remark_on_leaps(table, curve, unit)
        esr_kind, scale = esr_scales[esr[unit].said] if unit in esr else ("increase", 1.0)
        if unit in esr:
            if (wrong := esr[unit].values <= (-100 if esr_kind == "increase" else 0)).any():
                doubt = f"{unit}: an ESR that is not above 0 was left out."
                table.note(doubt, esr[unit].rows[int(wrong.argmax())])
                esr[unit].values[wrong] = np.nan
            by_row = dict(zip(esr[unit].rows, esr[unit].values.tolist(), strict=True))
            esr_values = scale * np.array([by_row.get(row, np.nan) for row in curve.rows])
        kept = np.isfinite(values) | np.isfinite(esr_values)
        if kept.any():
            hours = np.array(curve.aging_h)[kept]
            series.append(UnitSeries(unit, hours, values[kept], kind, esr_values[kept], esr_kind))
    if not series:
        raise table.error(None, "holds no readings")
    return series


def _by_unit(table: Table, columns: Sequence[Readings]) -> dict[str, _Curve]:
    points: dict[str, list[tuple[float, int, float]]] = {}
    meanings: dict[str, Meaning] = {}
    spellings: dict[str, str] = {}
    for column in columns:
        if column.said.owner in points:
            raise table.error(None, f"two columns hold the same values of {column.said.owner!r}")
        said = replace(column.said, owner="")
        cells = (column.aging_h.tolist(), column.rows.tolist(), column.values.tolist())
        for unit, hours, row, value in zip(column.units, *cells, strict=True):
            if unit.casefold() in _SUMMARIES or (
                math.isnan(value) and (math.isnan(hours) or not unit)
            ):
                continue
            if math.isnan(hours):
                raise table.error(row, "has a value but no aging time")
            if not unit:
                raise table.error(row, "has a value but does not name its capacitor")
            name = spellings.setdefault(" ".join(unit.casefold().split()), " ".join(unit.split()))
            points.setdefault(name, []).append((hours, row, value))
            meanings[name] = said
        if len(points) > MOST_UNITS:
            raise table.error(None, f"has more than the limit of {MOST_UNITS:,} units")
    curves = {}
    for unit, own in points.items():
        ages, rows, values = zip(*sorted(own, key=lambda point: point[:2]), strict=True)
        curves[unit] = curve = _Curve(list(rows), list(ages), np.array(values), meanings[unit])
        sizes = abs(curve.values)
        _refuse(
            table,
            curve,
            (sizes > _LARGEST) | ((sizes > 0) & (sizes < 1e-100)),
            f"{unit}: no instrument gives such a value",
        )
    return curves


def _by_meaning(curves: dict[str, _Curve]) -> dict[Meaning, list[Floats]]:
    groups: dict[Meaning, list[Floats]] = {}
    for curve in curves.values():
        groups.setdefault(curve.said, []).append(curve.values)
    return groups


def _remark_on_leaps(table: Table, curve: _Curve, unit: str) -> None:
    known = curve.values[np.isfinite(curve.values)]
    usual = float(np.median(known)) if known.size else math.nan
    if (far := abs(np.log(curve.values / usual)) > math.log(_LEAP)).any():
        at = int(far.argmax())
        doubt = (
            f"{curve.values[at]:g} is far from {unit}'s usual {usual:g}. Is it in the same unit?"
        )
        table.note(doubt, curve.rows[at])


def _refuse(table: Table, curve: _Curve, wrong: NDArray[np.bool_], cause: str) -> None:
    if wrong.any():
        raise table.error(curve.rows[int(wrong.argmax())], cause)

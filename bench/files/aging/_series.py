"""One unit's measurements, and what kind of value a column holds."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from bench.errors import InputError
from bench.files.applying.table import Table
from bench.files.layout import Answer, Meaning
from bench.files.notation.numbers import Cell, Floats
from bench.files.notation.units import scale_of

CapacitanceKind = Literal["farads", "relative", "loss"]
EsrKind = Literal["ohms", "relative", "increase"]

_STATED: dict[str, tuple[CapacitanceKind, float]] = {
    "relative": ("relative", 1.0),
    "loss": ("loss", 1.0),
    "fraction": ("loss", 100.0),
    "change": ("loss", -1.0),
}
_FIX = (
    "Say which with --values: F, mF, uF, nF, relative (capacitance in any unit), loss (percent), "
    "fraction (loss, 0.2 for 20 %) or change (percent, negative for a loss)"
)


@dataclass(frozen=True)
class UnitSeries:
    """One capacitor's readings in order of age, with NaN for a missing value.

    `relative` values are in a unit that the file does not name. `loss` and `increase` are percent.
    A table of other quantities alone, such as masses, gives a `capacitance` that is all NaN.
    """

    unit: str
    aging_h: Floats
    capacitance: Floats
    capacitance_kind: CapacitanceKind
    esr: Floats
    esr_kind: EsrKind
    datasheet: dict[str, Floats] = field(default_factory=dict)
    """The numbers of every other quantity by its name, such as `tan_delta_120hz`."""
    defects: dict[int, str] = field(default_factory=dict)
    """The readings at which the part had failed, and how."""
    conditions: dict[str, tuple[Cell, ...]] = field(default_factory=dict)
    """What its titles, and the table's other columns, hold for this unit."""
    places: dict[str, Sequence[str]] = field(default_factory=dict)
    """By a quantity's name, where each of its values stands in the file, such as "row 5"."""
    overloads: dict[str, list[int]] = field(default_factory=dict)
    """By a quantity's name, the readings at which the meter showed OL."""
    stresses: dict[str, Floats] = field(default_factory=dict)
    """For each reading, the stress that held since the one before, from columns and titles.

    They are `temperature_c`, `voltage_v`, `ripple_a`, `humidity_pct`, and others by their heading.
    """
    labels: dict[str, str] = field(default_factory=dict)
    """Its `maker`, `lot`, `part_number`, `group_name`, `serial_number`, and others by heading."""
    start_h: float | None = None
    """In a table of dates, the moment that became 0 h, in hours from 30 December 1899."""


def capacitance_scale(
    table: Table, said: Meaning, stated: str | None, curves: Sequence[Floats]
) -> tuple[CapacitanceKind, float]:
    """The kind of these values, and the factor to it. Each curve is one unit's, in order."""
    if stated:
        if farads := scale_of(stated, "F"):
            return "farads", farads
        if stated.casefold() not in _STATED:
            raise InputError(f"--values: {stated!r} is not known. {_FIX}")
        return _STATED[stated.casefold()]
    first, last = _ends(curves)
    largest = max((float(np.nanmax(abs(curve), initial=0)) for curve in curves), default=0.0)
    farads = scale_of(said.unit, "F")
    if said.form in ("loss", "change", "rise") or (not farads and abs(first) <= 0.02 * largest):
        return "loss", _loss_factor(table, said, largest, last - first)
    if farads:
        return "farads", farads
    is_named = said.holds and said.unit != "%"
    if not (is_named or said.form) and (last > first or (said.unit == "%" and first < 80)):
        answers = (Answer("Capacitance", "values=relative"), Answer("Loss in %", "values=loss"))
        doubt = "cannot tell whether the values are capacitance or loss"
        raise table.unexplained(None, f"{doubt}. {_FIX}", answers)
    if said.unit != "%" and not said.form and largest:
        cause = f"{said.unit!r} is no clear unit" if said.unit else "no unit is named"
        table.note(f"the values were read as capacitance, but {cause}, so only the loss is known.")
    return "relative", 1.0


def esr_scale(table: Table, said: Meaning, curves: Sequence[Floats]) -> tuple[EsrKind, float]:
    """The kind of these ESR values, and the factor to it. Each curve is one unit's, in order."""
    first, last = _ends(curves)
    if ohms := scale_of(said.unit, "ohm"):
        if said.form:
            raise table.error(None, "a change of ESR must be in percent, not in ohms")
        return "ohms", ohms
    if said.unit == "%":
        is_share = said.form == "relative" or (not said.form and abs(first - 100) < 1e-6)
        return ("relative" if is_share else "increase"), 1.0
    if said.form in ("rise", "change") or (first == 0 and last != 0):
        table.note("the change of ESR has no unit, and was read as percent.")
        return "increase", 1.0
    if not said.form and any(np.isfinite(curve).any() for curve in curves):
        table.note("the ESR has no clear unit, so only its increase is known.")
    return "relative", 1.0


def _loss_factor(table: Table, said: Meaning, largest: float, trend: float) -> float:
    if said.unit != "%":
        if said.unit or 0 < largest <= 1:
            answers = (Answer("In %", "values=loss"), Answer("0.2 is 20 %", "values=fraction"))
            doubt = "cannot tell whether the loss is in percent"
            raise table.unexplained(None, f"{doubt}. {_FIX}", answers)
        table.note("the values have no unit, and were read as percent.")
    if said.form == "loss":
        if trend < -5:
            table.note("the loss falls with age. If a loss is negative here, use --values change.")
        return 1.0
    # Datasheets write a loss as a negative change, and NASA as a positive one.
    if said.form == "rise" or trend < 0:
        return -1.0
    if said.form == "change":
        table.note("a positive change was read as a loss. If it is a gain, use --values change.")
    return 1.0


def _ends(curves: Sequence[Floats]) -> tuple[float, float]:
    """The typical first and last value."""
    known = [values for curve in curves if (values := curve[np.isfinite(curve)]).size]
    first, last = np.median([[each[0], each[-1]] for each in known] or [[0, 0]], axis=0)
    return float(first), float(last)

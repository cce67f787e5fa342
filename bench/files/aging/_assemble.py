"""Makes each capacitor's series from its runs."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bench.files.account import counted, some
from bench.files.aging._baselines import with_start
from bench.files.aging._defects import defects_of, remark_on_marks
from bench.files.aging._frequencies import keep_comparable
from bench.files.aging._histories import check_histories, from_their_starts, told_apart
from bench.files.aging._particulars import conditions_of, labels_of, stresses_of
from bench.files.aging._places import Places
from bench.files.aging._plausible import (
    check_cataloged,
    check_physics,
    check_values,
    remark_on_levels,
)
from bench.files.aging._series import UnitSeries, capacitance_scale, esr_scale
from bench.files.applying.table import Table
from bench.files.converting.runs import UNDATED, Point, Run, Segment
from bench.files.layout.meanings import BASES, Meaning
from bench.files.notation.lexicon import Lexicon, factor_to, lexicon_of
from bench.files.notation.units import scale_of
from bench.quantities.catalog import (
    CAPACITANCE,
    ESR,
    LEAKAGE,
    TEMPERATURE,
    frequency_label,
    tan_delta_at,
)

_ROLES = {"esr": "ESR", "tan_delta": "tan δ"}
_NAMES = {
    "capacitance": CAPACITANCE.name,
    "esr": ESR.name,
    "tan_delta": tan_delta_at(120).name,
    "leakage": LEAKAGE.name,
}
_SHORTEST_TEST_H = 1.0

Curves = dict[str, tuple[str, list[Point]]]
"""By quantity: the kind of the values, and the points in order of age."""


Slot = tuple[float, int]
"""An age, and which of the repeated readings at that age."""


def assemble(
    units: dict[str, list[Run]], table: Table, only_h: float | None, names_sheets: bool
) -> list[UnitSeries]:
    """Each capacitor's series, checked. `names_sheets` puts the sheet in each value's place."""
    account = table.account
    lexicon = lexicon_of(table.options)
    check_histories(units)
    keep_comparable(units, account, lexicon)
    units = told_apart(units)
    starts_h = from_their_starts(units, only_h)
    _scale(units, lexicon)
    curves = {unit: _curves(unit, runs) for unit, runs in units.items()}
    if any("capacitance" in own for own in curves.values()):
        ages = _ages_with_capacitance(curves)
    else:
        ages = _ages_without_capacitance(curves, table)
    defects = {unit: defects_of(unit, runs, ages) for unit, runs in units.items()}
    every_run = [run for runs in units.values() for run in runs]
    remark_on_marks(every_run)
    _remark_on_frequencies(every_run, lexicon)
    _check(curves, defects, lexicon)
    series = []
    for unit, own in curves.items():
        columns = _columns(own, lexicon)
        if defects[unit] or any(columns[name] for name in columns if name != TEMPERATURE.name):
            found = _series(unit, own, columns, defects[unit], units[unit], names_sheets)
            series.append(replace(found, start_h=starts_h.get(unit)))
        else:
            account.leave("having no capacitance", repr(unit))
    if not series:
        raise table.error(None, "holds no readings")
    if (undated := account.left_out.get(UNDATED)) and not any(s.aging_h[-1] for s in series):
        raise table.error(None, f"{undated[0]} has no age. Put it in the heading: `C 1000 h`.")
    _record(table, series, units)
    return series


def _ages_with_capacitance(curves: dict[str, Curves]) -> list[float]:
    """Refuses an ESR of no known capacitor, which shows that the columns were paired wrongly."""
    ages: set[float] = set()
    for unit, own in curves.items():
        if "capacitance" in own:
            ages.update(point.aging_h for point in own["capacitance"][1])
        elif "esr" in own:
            raise own["esr"][1][0].error(f"{unit!r} has an ESR but no capacitance")
    return sorted(ages)


def _ages_without_capacitance(curves: dict[str, Curves], table: Table) -> list[float]:
    """Refuses a table that has some other quantity, but does not follow units as they age."""
    histories = []
    for own in curves.values():
        measured = [points for name, (_, points) in own.items() if name != TEMPERATURE.name]
        histories.append({p.aging_h for each in measured for p in each if not math.isnan(p.value)})
    ages = sorted(set[float]().union(*histories))
    lack = "holds no readings of capacitance"
    if not ages:
        raise table.error(None, lack)
    if len(ages) > 1 and all(len(history) < 2 for history in histories):
        cause = "each unit has one age of its own, as in a table of lives"
        raise table.error(None, f"{lack}, and {cause}. Read that with `capbench life`.")
    if 0 < ages[-1] < _SHORTEST_TEST_H:
        raise table.error(None, f"{lack}, and its times end within an hour, as a capture's do")
    left_out = table.account.left_out.get("no unit's readings", [])
    if any(each.startswith("column ") for each in left_out):
        table.note("found no capacitance. If a column holds it, name it with --capacitance-column.")
    return ages


def _remark_on_frequencies(runs: list[Run], lexicon: Lexicon) -> None:
    """Notes, once, each frequency of a capacitance or ESR that the catalog does not have."""
    firsts: dict[tuple[str, float], Run] = {}
    for run in runs:
        if run.meaning.holds in ("capacitance", "esr") and run.meaning.frequency_hz:
            firsts.setdefault((run.meaning.holds, run.meaning.frequency_hz), run)
    for (quantity, frequency_hz), run in firsts.items():
        usual = lexicon.at_frequencies(quantity)
        if frequency_hz not in usual:
            noun = _ROLES.get(quantity, quantity)
            run.section.table.note(
                f"the {noun} at {frequency_label(frequency_hz)} was read as the plain {noun}, "
                f"which a limit at {' or '.join(map(frequency_label, usual))} cannot use."
            )


def _check(
    curves: dict[str, Curves], defects: dict[str, dict[float, str]], lexicon: Lexicon
) -> None:
    for quantity in (*_NAMES, *lexicon.quantities):
        lot = {unit: own[quantity] for unit, own in curves.items() if quantity in own}
        if quantity in BASES:
            check_values(quantity, lot, defects)
            remark_on_levels(lot)
        else:
            check_cataloged(lexicon.quantities[quantity], lot, defects)
    check_physics(curves)


def _scale(units: dict[str, list[Run]], lexicon: Lexicon) -> None:
    """Gives each run its kind, and its values in their quantity's unit or in percent."""
    groups: dict[Meaning, list[Run]] = {}
    for run in (run for runs in units.values() for run in runs if run.meaning.holds != "status"):
        groups.setdefault(replace(run.meaning, age_h=None, conditions=()), []).append(run)
    measured = {said.holds or "capacitance" for said, runs in groups.items() if _is_whole(runs)}
    has_initial = any(map(_is_initial, groups.values()))
    for said, runs in groups.items():
        if said.is_derived and (said.holds or "capacitance") in measured:
            kind = "derived"  # needed only for a missing baseline
            scale = 1.0
        else:
            kind, scale = _kind_and_scale(said, runs, has_initial, lexicon)
        for run in runs:
            run.kind = kind
            if scale != 1:
                run.points = [Point(h, row, scale * v + 0.0, s) for h, row, v, s, _ in run.points]


def _kind_and_scale(
    said: Meaning, runs: list[Run], has_initial: bool, lexicon: Lexicon
) -> tuple[str, float]:
    if said.is_cataloged:
        return "datasheet", factor_to(lexicon.quantities[said.holds], said.unit) or 1.0
    if said.holds in ("tan_delta", "leakage"):
        return "datasheet", 0.01 if said.unit == "%" else scale_of(said.unit, "A") or 1.0
    table = runs[0].section.table
    values = [np.array([point.value for point in run.points]) for run in runs]
    if said.holds == "esr":
        return esr_scale(table, said, values)
    # Beside initial values, --values speaks of those and not of the changes.
    stated = None if said.is_derived and has_initial else table.options.values
    return capacitance_scale(table, said, stated, values)


def _is_whole(runs: list[Run]) -> bool:
    """Whether these are measured values, and more than the initial ones."""
    return not runs[0].meaning.is_derived and any(p.aging_h > 0 for run in runs for p in run.points)


def _is_initial(runs: list[Run]) -> bool:
    return not runs[0].meaning.is_derived and not _is_whole(runs)


def _curves(unit: str, runs: list[Run]) -> Curves:
    by_quantity: dict[str, list[Run]] = {}
    for run in (run for run in runs if run.meaning.holds != "status"):
        by_quantity.setdefault(run.meaning.holds or "capacitance", []).append(run)
    return {quantity: with_start(unit, own) for quantity, own in by_quantity.items()}


def _columns(curves: Curves, lexicon: Lexicon) -> dict[str, dict[Slot, Point]]:
    """One unit's values by their quantity's name. Repeats at one age are matched in their order."""
    columns: dict[str, dict[Slot, Point]] = {CAPACITANCE.name: {}, ESR.name: {}}
    for quantity, (kind, points) in curves.items():
        segments = {point.segment for point in points}
        names = {segment: _names_of(quantity, kind, segment, lexicon) for segment in segments}
        celsius = {segment: segment.meaning.measured_at_c for segment in segments}
        repeat = 0
        before_h = math.nan
        for point in points:
            repeat = repeat + 1 if point.aging_h == before_h else 0
            before_h = point.aging_h
            if math.isnan(point.value):
                continue
            slot = (point.aging_h, repeat)
            for name in names[point.segment]:
                columns.setdefault(name, {})[slot] = point
            if (degrees := celsius[point.segment]) is not None:
                columns.setdefault(TEMPERATURE.name, {})[slot] = point._replace(value=degrees)
    return columns


def _names_of(quantity: str, kind: str, segment: Segment, lexicon: Lexicon) -> list[str]:
    """The quantities that a segment's values are of. An ESR at 100 kHz is also the plain ESR."""
    plain = _NAMES.get(quantity, quantity)
    spot = lexicon.at_frequencies(quantity).get(segment.meaning.frequency_hz or 0)
    if spot and kind == "datasheet":
        return [spot.name]
    if spot and kind in ("farads", "ohms"):
        return [plain, spot.name]
    return [plain]


def _series(
    unit: str,
    curves: Curves,
    columns: dict[str, dict[Slot, Point]],
    defects: dict[float, str],
    runs: list[Run],
    names_sheets: bool,
) -> UnitSeries:
    slots = sorted({slot for own in columns.values() for slot in own} | {(h, 0) for h in defects})
    values = {}
    places: dict[str, Sequence[str]] = {}
    for name, own in columns.items():
        points = [own.get(slot) for slot in slots]
        values[name] = np.array([point.value if point else np.nan for point in points])
        places[name] = Places(points, names_sheets)
    capacitance = values.pop(CAPACITANCE.name)
    esr = values.pop(ESR.name)
    aging_h = np.array([hours for hours, _ in slots])
    conditions = conditions_of(runs)
    return UnitSeries(
        unit,
        aging_h,
        capacitance,
        curves["capacitance"][0] if "capacitance" in curves else "relative",  # type: ignore[arg-type]
        esr,
        curves["esr"][0] if "esr" in curves else "increase",  # type: ignore[arg-type]
        values,
        {at: defects[hours] for at, (hours, _) in enumerate(slots) if hours in defects},
        conditions,
        places,
        stresses=stresses_of(runs, aging_h),
        labels=labels_of(runs, conditions),
    )


def _record(table: Table, series: list[UnitSeries], units: dict[str, list[Run]]) -> None:
    account = table.account
    roles = {p.segment: run for each in series for run in units[each.unit] for p in run.points}
    for segment, run in roles.items():
        role = _ROLES.get(run.meaning.holds, run.meaning.holds or "capacitance")
        if run.meaning.form != "remark":
            is_changed = run.meaning.is_derived or run.kind in ("loss", "increase")
            role = f"change of {role}" if is_changed else role
            account.use(f"initial {role}" if run.meaning.age_h == 0 else role, segment.label)
    count = sum(each.aging_h.size for each in series)
    first_h = min(s.aging_h[0] for s in series)
    last_h = max(s.aging_h[-1] for s in series)
    account.holds = (
        f"{counted(count, 'reading')} of {counted(len(series), 'unit')} "
        f"({some((each.unit for each in series), 8)}) from {first_h:g} to {last_h:g} h"
    )
    if repeated := [
        each.unit for each in series if np.unique(each.aging_h).size < each.aging_h.size
    ]:
        account.holds += f", with repeated readings of {some(repeated)}"

"""Gives each capacitor one history: parts those that share a name, and turns dates to ages."""

import math
from dataclasses import replace
from itertools import pairwise

from bench.errors import InputError
from bench.files.converting.runs import Point, Run, Units
from bench.files.layout.meanings import NAME, STATUS, holding
from bench.files.notation.numbers import as_text

_MOST_COPIES = 20  # of one unit's runs, as for a chart
_SHOWN = {"temperature_c": "{} °C", "voltage_v": "{} V", "lot": "lot {}"}


def check_histories(units: Units) -> None:
    """Asks about a capacitor whose ages start over."""
    for unit, runs in units.items():
        for run in runs:
            if run.meaning.holds != STATUS and run.meaning.age_h is None:
                _check_one_history(unit, run)


def told_apart(units: Units) -> Units:
    """Renames a capacitor that recurs at another temperature, voltage or lot. Drops copies."""
    clashes = [(unit, *clash) for unit, runs in units.items() if (clash := _clash(runs))]
    if not clashes:
        return units
    apart = {name for _, one, other in clashes for name in _differences(one, other)}
    found: Units = {}
    for unit, runs in units.items():
        for run in runs:
            stated = [_SHOWN[n].format(as_text(v)) for n, v in run.conditions.items() if n in apart]
            found.setdefault(" ".join([*stated, unit]), []).append(run)
    for unit, runs in found.items():
        _drop_copies(unit, runs)
    if apart:
        unit, _, second = clashes[0]
        second.section.table.note(
            f"{unit} recurs under another title, and was read as another capacitor. "
            f"The units are called like {next(iter(found))!r}.",
            second.section.rows[0],
        )
    return found


def from_their_starts(units: Units, only_h: float | None) -> dict[str, float]:
    """Turn dates into hours since each unit's first row. Gives the moments that became 0 h."""
    starts: dict[str, Point] = {}
    zeros_h = {}
    for unit, runs in units.items():
        dated = [p for run in runs for p in run.points if p.segment.dated and p.aging_h > 0]
        if dated:
            starts[unit] = start = min(dated, key=lambda point: point[:2])
            is_single = all(point.aging_h == start.aging_h for point in dated)
            zeros_h[unit] = start.aging_h - only_h if only_h and is_single else start.aging_h
            _count_from(zeros_h[unit], unit, runs)
    if starts:
        first = min(starts.values(), key=lambda point: point[:2])
        first.table.note(
            "age counts from each unit's first date or time, so pauses count as aging."
        )
        if late := [unit for unit, start in starts.items() if start.aging_h > first.aging_h + 24]:
            doubt = f"{late[0]} starts later than others, and its age counts from here."
            starts[late[0]].note(doubt)
    return zeros_h


def _count_from(zero_h: float, unit: str, runs: list[Run]) -> None:
    for run in runs:
        if run.meaning.holds != STATUS and not all(point.segment.dated for point in run.points):
            cause = "has dates, but also values with none, so the start of the test is not known"
            raise run.points[0].error(f"{unit} {cause}. Give each a date, or use hours.")
        run.points = [p._replace(aging_h=round(p.aging_h - zero_h, 6)) for p in run.points]


def _differences(one: Run, other: Run) -> list[str]:
    own = one.conditions
    others = other.conditions
    return [name for name, value in own.items() if others.get(name, value) != value]


def _drop_copies(unit: str, runs: list[Run]) -> None:
    for _ in range(_MOST_COPIES):
        if not (clash := _clash(runs)):
            return
        first, second = clash
        if not _values(second) <= _values(first):
            break
        runs.remove(second)
        second.section.table.account.leave("a copy", f"the rows from {second.section.place}")
    if clash := _clash(runs):
        raise _two_histories(unit, *clash)


def _values(run: Run) -> set[tuple[float, float]]:
    return {(p.aging_h, float(f"{p.value:.9g}")) for p in run.points if not math.isnan(p.value)}


def _clash(runs: list[Run]) -> tuple[Run, Run] | None:
    """Two runs of one quantity over the same ages. Meeting at one age is going on."""
    spans: dict[tuple[str, bool], list[tuple[float, float, int]]] = {}
    for at, run in enumerate(runs):
        ages = [point.aging_h for point in run.points if not math.isnan(point.value)]
        if ages and run.meaning.age_h is None:
            kind = (run.meaning.holds or "capacitance", run.meaning.is_derived)
            spans.setdefault(kind, []).append((ages[0], ages[-1], at))
    for own in spans.values():
        for (start, end, one), (next_start, _, other) in pairwise(sorted(own)):
            if next_start < end or next_start == start:
                return runs[min(one, other)], runs[max(one, other)]
    return None


def _two_histories(unit: str, first: Run, second: Run) -> InputError:
    one, other = (run.section.table for run in (first, second))
    if first.section is second.section:
        names = (run.points[0].segment.label for run in (first, second))
        fix = "Choose with --capacitance-column or --esr-column."
        return one.error(
            None, f"{' and '.join(map(repr, names))} could both be {unit}'s values. {fix}"
        )
    places = [run.section.place for run in (first, second)]
    fix = "Title each block with its quantity, capacitor, age, temperature or lot"
    if places[0].sheet != places[1].sheet:
        fix += ", or choose one with --sheet"
    cause = f"holds other values of {unit}, at the same ages, than the block at {places[0]}"
    return other.error(second.section.rows[0], f"{cause}. {fix}.")


def _check_one_history(unit: str, run: Run) -> None:
    """A second lot, or a second quantity, may follow the first with nothing between them."""
    points = [point for point in run.points if not math.isnan(point.value)]
    if len({point.aging_h for point in points}) == len(points):
        return
    table = run.section.table
    seen = dict[float, Point]()
    again = list[Point]()
    for point in sorted(points, key=lambda point: (point.row, point.segment.at)):
        first = seen.setdefault(point.aging_h, point)
        if first.row == point.row and first is not point:
            raise _two_histories(unit, replace(run, points=[first]), replace(run, points=[point]))
        if first is not point and (point.aging_h != next(reversed(seen)) or len(seen) == 1):
            again.append(point)
    if len({point.aging_h for point in again}) > 1 and not run.section.sides.repeats_are_meant:
        names = holding(run.section.sides.meanings, NAME)[-1:]
        raise table.unexplained(
            again[0].row,
            f"the ages of {unit} start over. If these rows are of another quantity or lot, put a "
            "title above them, or name both columns: --unit-column lot+unit. If they are repeats, "
            "name only that of the units.",
            (table.column_answer(at, "They are repeats", "name repeated") for at in names),
        )

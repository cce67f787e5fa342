"""When a capacitor had failed, by the words in its cells and its status."""

import math
from bisect import bisect_right
from collections.abc import Sequence

from bench.files.converting.runs import Point, Run
from bench.files.converting.values import HINT, UNKNOWN
from bench.files.notation.cells import BOUND, DEFECTS, MARKED, OVERLOAD

_LEFT_OUT = {
    OVERLOAD: "overloads (write open or short if the part has failed)",
    BOUND: "bounds, not values",
    UNKNOWN: "a status that is not known",
}


Found = dict[float, tuple[str, Point]]
"""By age, a defect and the cell that tells of it."""


def defects_of(unit: str, runs: list[Run], ages: Sequence[float]) -> dict[float, str]:
    """A unit's defects by age. `ages` are the whole lot's, and date a status that has none."""
    marked = [p for run in runs for p in run.points if p.segment.marks and p.mark]
    if not marked:
        return {}
    own = [p for run in runs if run.meaning.holds in ("", "capacitance") for p in run.points]
    read = {point.aging_h for point in own if _is_read(point)}
    last_h = max(read, default=-1.0) if own else _last_read_h(runs)
    next_h = next(iter(ages[bisect_right(ages, last_h) :]), last_h)
    found = _named(unit, marked, read, next_h) or _overloaded_to_the_end(own, last_h)
    _drop_loose_leads(unit, found, read)
    if found:
        defect, point = found[min(found)]
        point.note(f"{unit} is recorded as failed at {min(found):g} h: {defect}.")
    return {hours: defect for hours, (defect, _) in found.items()}


def _is_read(point: Point) -> bool:
    return point.value > 0 or (bool(point.segment.meaning.form) and point.value <= 0)


def _last_read_h(runs: list[Run]) -> float:
    return max((p.aging_h for run in runs for p in run.points if p.value > 0), default=-1.0)


def _named(unit: str, marked: list[Point], read: set[float], undated_h: float) -> Found:
    """A remark that only mentions a defect counts where there is no reading beside it."""
    found: Found = {}
    for point in marked:
        hours = undated_h if math.isnan(point.aging_h) else point.aging_h
        if point.mark.startswith(HINT) and point.segment.meaning.form == "remark" and hours in read:
            point.note(f"the remark {point.cell!r} was not taken for a failure of {unit}.")
            continue
        defect = point.mark.removeprefix(HINT)
        if defect in DEFECTS and hours >= 0 and found.get(hours, (MARKED,))[0] == MARKED:
            found[hours] = defect, point
    return found


def _overloaded_to_the_end(points: list[Point], last_h: float) -> Found:
    """One overload may be a loose lead. Two in a row, to the end, are the part."""
    found = {p.aging_h: ("open", p) for p in points if p.mark == OVERLOAD and p.aging_h > last_h}
    return found if len(found) > 1 else {}


def _drop_loose_leads(unit: str, found: Found, read: set[float]) -> None:
    worked_until_h = max(read - found.keys(), default=-1)
    for hours in sorted(found):
        defect, point = found[hours]
        if defect in ("open", "shorted") and worked_until_h > hours:
            doubt = f"{unit} reads {point.cell!r} but works later, so it was not taken as failed."
            point.note(doubt)
            del found[hours]


def remark_on_marks(runs: Sequence[Run]) -> None:
    """Names in the account each overload, bound and unknown status that was left out."""
    marked: dict[str, list[Point]] = {}
    for run in (run for run in runs if run.meaning.form != "remark"):
        for point in (p for p in run.points if p.segment.marks and p.mark in _LEFT_OUT):
            marked.setdefault(point.mark, []).append(point)
    for mark, points in marked.items():
        for point in points:
            table = point.table
            table.account.leave(_LEFT_OUT[mark], f"{point.cell!r} at {table.place(point.row)}")

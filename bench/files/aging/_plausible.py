"""Checks values against physics, and against their neighbours in time and in the lot."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bench.files.converting.runs import Point
from bench.quantities.catalog import Quantity

Curve = tuple[str, list[Point]]


class _Wear(NamedTuple):
    """How a quantity changes as a part fails."""

    falls: bool
    prefix_slack: float
    """A leap within this factor of a thousand, or of a million, is a slip of the prefix."""


_LARGEST = 1e15
_LEAP = 8.0  # times its neighbours: a slipped decimal mark, another prefix, or a loose lead
_WEAR = {"capacitance": _Wear(True, 1.5), "esr": _Wear(False, 3.0), "tan_delta": _Wear(False, 1.0)}
_UNREAD = "Leave the cell empty if it was not read."
_MOST_NOTES = 10
_FEWEST_ALIKE = 4
# ESR times capacitance: under a millisecond in an electrolytic, and seconds in a supercapacitor.
_SLOWEST_S = 60.0
_SLOWEST_ELECTROLYTIC_S = 0.02
_LARGEST_ELECTROLYTIC_F = 0.05


def check_values(
    quantity: str, lot: Mapping[str, Curve], defects: Mapping[str, Mapping[float, str]]
) -> None:
    """Refuses what cannot be, and empties single cells that disagree with those around them."""
    usual = _usual_first(lot)
    doubts: list[tuple[Point, str]] = []
    for unit, (kind, points) in lot.items():
        _empty_where_broken(points, defects[unit])
        doubts += _impossible(unit, quantity, kind, points)
        if kind not in ("loss", "increase") and quantity in _WEAR:
            doubts += _leaps(unit, _WEAR[quantity], points, usual)
    _note(doubts)


def check_cataloged(
    quantity: Quantity, lot: Mapping[str, Curve], defects: Mapping[str, Mapping[float, str]]
) -> None:
    """The same for a cataloged quantity, by its range and by the way in which it wears."""
    usual = _usual_first(lot)
    doubts: list[tuple[Point, str]] = []
    for unit, (_, points) in lot.items():
        if quantity.frequency_hz:  # a broken part still has a weight, but no impedance
            _empty_where_broken(points, defects[unit])
        for at, point in enumerate(points):
            if point.value < quantity.least or point.value > quantity.most:
                doubt = f"{point.cell} cannot be {unit}'s {quantity.full_label}, and was left out."
                doubts.append((point, doubt))
                points[at] = point._replace(value=math.nan)
        if quantity.worse and quantity.least > 0:
            doubts += _leaps(unit, _Wear(quantity.worse == "lower", 1.5), points, usual)
    _note(doubts)


def remark_on_levels(lot: Mapping[str, Curve]) -> None:
    """Notes a unit whose first value is hundreds of times that of the others."""
    firsts = {
        unit: first
        for unit, (kind, points) in lot.items()
        if kind in ("farads", "ohms") and (first := next((p for p in points if p.value > 0), None))
    }
    usual = float(np.median([point.value for point in firsts.values()])) if firsts else 1.0
    far = [unit for unit, point in firsts.items() if not 1 / 300 < point.value / usual < 300]
    for unit in far[:3]:
        firsts[unit].note(
            f"{unit}'s {firsts[unit].cell} is far from the other units. Is its unit right?"
        )


def check_physics(curves: Mapping[str, Mapping[str, Curve]]) -> None:
    """Refuses a capacitance and an ESR whose product no capacitor has."""
    for unit, own in curves.items():
        if (own.get("capacitance", ("",))[0], own.get("esr", ("",))[0]) != ("farads", "ohms"):
            continue
        firsts = [next((p for p in own[q][1] if p.value > 0), None) for q in ("capacitance", "esr")]
        if firsts[0] is None or firsts[1] is None:
            continue
        farads = firsts[0].value
        ohms = firsts[1].value
        both = f"{unit} would start with {farads:g} F and an ESR of {ohms:g} Ω"
        fix = "Check the units in the headings, and call an insulation resistance IR."
        if farads * ohms > _SLOWEST_S:
            raise firsts[1].error(f"{both}, which no capacitor has. {fix}")
        if farads * ohms > _SLOWEST_ELECTROLYTIC_S and farads < _LARGEST_ELECTROLYTIC_F:
            firsts[1].note(f"{both}, far above an electrolytic's. {fix}")
            return


def _usual_first(lot: Mapping[str, Curve]) -> float:
    """The median of the units' first values; NaN in a lot that is too small to tell."""
    firsts = [
        next((p.value for p in points if p.value > 0), math.nan) for _, points in lot.values()
    ]
    known = [value for value in firsts if value > 0]
    return float(np.median(known)) if len(known) > 2 else math.nan


def _empty_where_broken(points: list[Point], defects: Mapping[float, str]) -> None:
    for at, point in enumerate(points) if defects else ():
        if defects.get(point.aging_h) in ("open", "shorted"):
            points[at] = point._replace(value=math.nan)


def _note(doubts: list[tuple[Point, str]]) -> None:
    for point, doubt in doubts[:_MOST_NOTES]:
        point.note(doubt)
    if len(doubts) > _MOST_NOTES:
        doubts[_MOST_NOTES][0].note(f"from here on, {len(doubts) - _MOST_NOTES} more such cells.")


def _impossible(
    unit: str, quantity: str, kind: str, points: list[Point]
) -> list[tuple[Point, str]]:
    values = np.array([point.value for point in points])

    def refuse(wrong: np.typing.NDArray[np.bool_], cause: str) -> None:
        if wrong.any():
            raise points[int(wrong.argmax())].error(f"{unit}: {cause}")

    sizes = abs(values)
    refuse(
        (sizes > _LARGEST) | ((sizes > 0) & (sizes < 1e-100)), "no instrument gives such a value"
    )
    if kind == "loss":
        refuse(sizes > 100, f"no loss is beyond 100 %. {_UNREAD}")
        is_start = np.array([point.aging_h == 0 for point in points])
        refuse(
            is_start & (sizes > 30),
            "this is no loss at 0 h. Put a capacitance's unit in its heading.",
        )
    elif quantity == "capacitance":
        refuse(values <= 0, f"a capacitance must be above 0. {_UNREAD}")
        if kind == "relative" and values.size >= _FEWEST_ALIKE:
            cause = "this column holds only the number 1, so it is a flag and no capacitance"
            refuse(np.full(values.size, (values == 1).all()), cause)
    elif quantity != "leakage":
        what = "an ESR" if quantity == "esr" else "a tan δ"
        wrong = np.flatnonzero(values <= (-100 if kind == "increase" else 0)).tolist()
        for at in wrong:
            points[at] = points[at]._replace(value=math.nan)
        return [
            (points[at], f"{unit}: {what} that is not above 0 was left out.") for at in wrong[:1]
        ]
    return []


def _leaps(
    unit: str, wear: _Wear, points: list[Point], usual_first: float
) -> list[tuple[Point, str]]:
    """A part may fail at a stroke, but it does not recover, nor change by just a thousand."""
    known = [at for at, point in enumerate(points) if point.value > 0]
    logs = np.log([points[at].value for at in known])
    steps = np.diff(logs)
    doubts = []
    off_lot = abs(logs[:2] - math.log(usual_first))  # NaN in a lot too small to tell
    near = math.log(_LEAP) / 2
    leaps = np.flatnonzero(abs(steps) > 2 * near).tolist()
    while leaps:
        at = leaps.pop(0)
        before = points[known[at]]
        after = points[known[at + 1]]
        is_last = at + 2 == len(known)
        is_wear = _may_be_wear(wear, steps[at], after)
        if not is_last and abs(logs[at + 2] - logs[at]) < near:
            stray = at + 1
            leaps = leaps[leaps[:1] == [at + 1] :]
        elif at == 0 and (
            off_lot[0] > near > off_lot[1] or not (is_wear or is_last or off_lot[0] < near)
        ):
            stray = 0
        elif is_wear:
            doubt = f"{after.cell} is far from {unit}'s usual {before.cell}, and was kept."
            doubts.append((after, doubt))
            continue
        elif is_last:
            stray = at + 1
        else:
            cause = f"{unit} leaps from {before.cell} to {after.cell} and stays there"
            raise after.error(f"{cause}. Write the unit after each value that is in another.")
        point = points[known[stray]]
        other = after if stray == at else before
        doubt = f"{point.cell} is far from {unit}'s usual {other.cell}, and was left out"
        doubts.append((point, f"{doubt}. If it is in another unit, write that after it."))
        points[known[stray]] = point._replace(value=math.nan)
    return doubts


def _may_be_wear(wear: _Wear, step: float, after: Point) -> bool:
    """`step` is the logarithm of the leap."""
    slack = math.log(wear.prefix_slack)
    is_prefix = any(abs(abs(step) - math.log(factor)) < slack for factor in (1e3, 1e6))
    is_worse = step < 0 if wear.falls else step > 0
    return is_worse and (not is_prefix or after.row in after.segment.typed)

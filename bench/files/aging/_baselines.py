"""Joins a capacitor's runs of one quantity, and finds its value at 0 h where no row gives it."""

import math

import numpy as np

from bench.files.converting.runs import Point, Run
from bench.files.layout import Meaning
from bench.files.notation.numbers import Floats

_AGREEING = 0.01  # the spread of initial values that rounded percentages may imply


def with_start(unit: str, runs: list[Run]) -> tuple[str, list[Point]]:
    """The kind of the values, and the points in order of age."""
    plain = [run for run in runs if not run.meaning.is_derived]
    derived = [run for run in runs if run.meaning.is_derived]
    points = _measured(unit, plain)
    _check_starts_unchanged(unit, _known(_points(derived)))
    if plain and (not derived or derived[0].kind == "derived"):
        if derived and _known(points) and _known(points)[0].aging_h > 0:
            points = _with_implied_start(unit, points, _known(_points(derived)))
        return _only_kind(unit, plain), points
    kind = _only_kind(unit, derived)
    changes = _points(derived)
    if kind == "relative" and derived[0].meaning.form:
        changes = _from_the_whole(changes)
    start = _known(points)
    if kind == "derived":
        return "relative", changes
    if not start:
        return kind, changes
    return _only_kind(unit, plain), [*start, *_from_changes(start[0].value, kind, changes)]


def _from_the_whole(shares: list[Point]) -> list[Point]:
    """A share of the first value is 1, or 100 %, at 0 h."""
    known = _known(shares)
    if not known or known[0].aging_h == 0:
        return shares
    whole = 100.0 if known[0].value > 10 else 1.0
    return [known[0]._replace(aging_h=0.0, value=whole, is_worked_out=True), *shares]


def _from_changes(start: float, kind: str, changes: list[Point]) -> list[Point]:
    base = _known(changes)[0].value if kind == "relative" and _known(changes) else 100.0
    sign = {"loss": -1, "increase": 1}.get(kind)
    later = []
    for point in changes:
        share = 1 + sign * point.value / 100 if sign else point.value / base
        if point.aging_h > 0:
            later.append(point._replace(value=start * share, is_worked_out=True))
    return later


def _measured(unit: str, runs: list[Run]) -> list[Point]:
    """With the value that a column such as `Initial C` gives, at 0 h."""
    points = _points([run for run in runs if run.meaning.age_h is None])
    initial = _known(_points([run for run in runs if run.meaning.age_h == 0]))
    return _with_initial(unit, points, initial) if initial else points


def _check_starts_unchanged(unit: str, changes: list[Point]) -> None:
    if not changes or not changes[0].segment.dated:
        return
    first = changes[0]
    if first.aging_h == 0 and all(abs(first.value - each) > 1e-9 for each in (0, 1, 100)):
        cause = f"{unit} has already changed at its first date, so its start is not known"
        raise first.error(f"{cause}. Add a row for the date on which the test began.")


def _points(runs: list[Run]) -> list[Point]:
    return sorted((point for run in runs for point in run.points), key=lambda point: point.aging_h)


def _known(points: list[Point]) -> list[Point]:
    return [point for point in points if not math.isnan(point.value)]


def _only_kind(unit: str, runs: list[Run]) -> str:
    runs = [run for run in runs if _known(run.points)] or runs[:1]
    for run in (run for run in runs if run.kind != runs[0].kind):
        cause = f"the values of {unit} are not all of one kind"
        raise run.points[0].error(f"{cause}. Give each heading and title its unit, such as (µF).")
    return runs[0].kind


def _with_initial(unit: str, points: list[Point], initial: list[Point]) -> list[Point]:
    first = initial[0]
    for point in (p for p in initial if not math.isclose(p.value, first.value, rel_tol=1e-6)):
        raise point.error(f"{unit} has two initial values, {first.cell} and {point.cell}")
    if not (at_zero := [point for point in _known(points) if point.aging_h == 0]):
        return [first, *(point for point in points if point.aging_h > 0)]
    if not math.isclose(at_zero[0].value, first.value, rel_tol=_AGREEING):
        at_zero[0].note(f"{unit}'s reading at 0 h is its baseline, not its initial {first.cell}.")
    return points


def _with_implied_start(unit: str, points: list[Point], changes: list[Point]) -> list[Point]:
    """Of the ways to write a change, the right one gives the same start from every reading."""
    by_age = {point.aging_h: point.value for point in changes}
    pairs = [(p.value, by_age[p.aging_h]) for p in _known(points) if p.aging_h in by_age]
    if not pairs:
        return points
    (values, change) = np.transpose(pairs)
    said = changes[0].segment.meaning
    is_share = said.form == "relative" or (not said.form and change[0] > 50)
    shares = _possible_shares(change, said, is_share)
    starts = [100 * values / share for share in shares if (share > 0).all()]
    spreads = [float(np.ptp(each) / (abs(np.mean(each)) + 1e-300)) for each in starts]
    name = changes[0].segment.label
    if said.unit not in ("", "%") or min(spreads, default=1) > _AGREEING:
        changes[0].note(f"{name!r} does not agree with the values of {unit}, and was not used.")
        return points
    start = float(np.median(starts[int(np.argmin(spreads))]))
    first = _known(points)[0]
    if change[0] in (0, 100, 1 if is_share else 0):  # it counts from the first reading itself
        return points
    first.table.account.use("the value at 0 h is worked out from", name)
    implied = first._replace(aging_h=0.0, value=start, is_worked_out=True)
    return [implied, *(p for p in points if p.aging_h > 0)]


def _possible_shares(change: Floats, said: Meaning, is_share: bool) -> list[Floats]:
    """In percent of the start, for each way in which these numbers may be meant."""
    if is_share:
        return [change if change[0] > 10 else 100 * change]
    signs = (-1, 1) if said.form == "loss" else (1, -1)
    in_percent = [100 + sign * change for sign in signs]
    if said.unit == "%":
        return in_percent
    as_fractions = [100 + 100 * sign * change for sign in signs]
    return in_percent + as_fractions if change.size > 1 else []

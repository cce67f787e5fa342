"""What a table says of a capacitor beside its readings: its stresses, its lot and its maker."""

import math

import numpy as np

from bench.files.converting.circumstances import LABEL_NAMES
from bench.files.converting.runs import Run
from bench.files.notation.numbers import Cell, Floats, as_text, is_missing

_MOST_CONDITIONS = 50  # values of one column that are kept for a unit


def conditions_of(runs: list[Run]) -> dict[str, tuple[Cell, ...]]:
    """The distinct values that its titles, and each of the table's other columns, hold for it."""
    found: dict[str, dict[Cell, None]] = {}
    for run in [run for run in runs if run.meaning.holds in ("", "capacitance")] or runs:
        sides = run.section.sides.cells
        for name, value in run.conditions.items():
            found.setdefault(name, {}).update({} if name in sides else {value: None})
        for name, cells in sides.items():
            found.setdefault(name, {}).update(dict.fromkeys(cells[p.row] for p in run.points))
    kept = {name: [cell for cell in own if not is_missing(cell)] for name, own in found.items()}
    return {name: tuple(own[:_MOST_CONDITIONS]) for name, own in kept.items()}


def stresses_of(runs: list[Run], aging_h: Floats) -> dict[str, Floats]:
    """At each of these ages. A column beats a title."""
    by_age: dict[str, dict[float, float]] = {}
    for run in runs:
        for name, level in run.conditions.items():
            if not isinstance(level, str):
                for point in run.points:
                    by_age.setdefault(name, {}).setdefault(point.aging_h, level)
        for name, levels in run.section.sides.stresses.items():
            given = ((point.aging_h, float(levels[point.row])) for point in run.points)
            by_age.setdefault(name, {}).update(each for each in given if not math.isnan(each[1]))
    ages = aging_h.tolist()
    return {
        name: np.array([own.get(hours, math.nan) for hours in ages])
        for name, own in by_age.items()
        if own
    }


def labels_of(runs: list[Run], conditions: dict[str, tuple[Cell, ...]]) -> dict[str, str]:
    """A unit's labels: those of its `conditions` that have one value, and are no stress."""
    names = {"lot": "lot"}  # as a title gives it
    for run in runs:
        names |= run.section.sides.label_names
    labels = {}
    for heading, cells in conditions.items():
        if heading in names and len(cells) == 1:
            labels[names[heading]] = as_text(cells[0])
        elif cells and names.get(heading) in LABEL_NAMES.values():
            _note_disagreement(runs, heading, cells)
    return labels


def _note_disagreement(runs: list[Run], heading: str, cells: tuple[Cell, ...]) -> None:
    for run in runs:
        column = run.section.sides.cells.get(heading)
        for point in run.points:
            if column and column[point.row] == cells[1]:
                both = f"{as_text(cells[1])!r} here but {as_text(cells[0])!r} before"
                point.note(f"one unit's {heading!r} is {both}, so neither was kept.")
                return

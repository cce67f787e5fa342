"""Turns a spectrum's columns into frequency and impedance, whatever pair and units they are in."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from bench.files.applying.table import Table
from bench.files.converting.reactance import with_reactance
from bench.files.converting.sweeps import OVERLOAD, Complexes, Recording
from bench.files.layout.meanings import NEGATED, UNIT_SYMBOL, Meanings, holding
from bench.files.notation.cells import Measures
from bench.files.notation.impedance import is_decibels, unit_scale
from bench.files.notation.numbers import Floats
from bench.files.notation.spectra import needed, pair_of
from bench.files.notation.units import PREFIXES

# Of the two columns and ω. An LCR meter gives a capacitance and a loss in place of Z.
_FORMS: dict[str, Callable[[Floats, Floats, Floats], object]] = {
    "re im": lambda r, x, _: r + 1j * x,
    "mod phase": lambda size, angle, _: size * np.exp(1j * angle),
    "cs re": lambda c, r, w: r - 1j / (w * c),
    "cs d": lambda c, d, w: d / (w * abs(c)) - 1j / (w * c),
    "cs q": lambda c, q, w: 1 / (w * abs(c * q)) - 1j / (w * c),
    "cp rp": lambda c, r, w: 1 / (1 / r + 1j * w * c),
    "cp d": lambda c, d, w: 1 / (w * (d * abs(c) + 1j * c)),
    "cp q": lambda c, q, w: 1 / (w * (abs(c / q) + 1j * c)),
    "cp g": lambda c, g, w: 1 / (g + 1j * w * c),
    "ls re": lambda henries, r, w: r + 1j * w * henries,
    "g b": lambda g, b, _: 1 / (g + 1j * b),
    "ymod yphase": lambda size, angle, _: np.exp(-1j * angle) / size,
    # With the size of the reactance alone. `with_reactance` finds its sign.
    "mod re": lambda size, r, _: r - 1j * np.sqrt(np.maximum(size**2 - r**2, 0)),
}
_NEVER_NEGATIVE = {
    "freq": "a frequency",
    "omega": "a frequency",
    "mod": "a modulus",
    "ymod": "a modulus",
}
_ESR_ABOVE_MODULUS = 1.25  # curves that were traced or measured apart may cross by this much


def recording_of(table: Table, meanings: Meanings) -> Recording:
    """The table's points, with NaN where a cell is blank."""
    found: dict[str, Floats] = {}
    for at, meaning in needed(meanings).items():
        if meaning.holds not in found:
            found[meaning.holds] = in_base_units(table, meanings, at)
    for role, what in _NEVER_NEGATIVE.items():
        if role in found and (negative := np.flatnonzero(found[role] < 0)).size:
            raise table.error(int(negative[0]), f"{what} cannot be negative")
    hz = found["freq"] if "freq" in found else found["omega"]
    pair = pair_of(meanings)
    recording = Recording(hz, _impedance(pair, found, hz), "table")
    if pair != ["mod", "re"]:
        return recording
    if (wrong := np.flatnonzero(found["re"] > _ESR_ABOVE_MODULUS * found["mod"])).size:
        cause = "the ESR is above |Z|, which cannot be. Are both in the units that they state?"
        raise table.error(int(wrong[0]), cause)
    note = "it has no phase, so the part is taken to be inductive above its least reactance"
    return replace(recording, impedance_ohm=with_reactance(recording), notes=[note])


def measures_in(table: Table, meanings: Meanings, at: int) -> Measures:
    """A meter that changes its range may log each value's unit in the next column."""
    beside = at + 1 if at + 1 in holding(meanings, UNIT_SYMBOL) else None
    found = table.with_units_from(beside, table.measures(at))
    found.numbers[~(abs(found.numbers) < OVERLOAD)] = np.nan
    return found


def in_base_units(table: Table, meanings: Meanings, at: int) -> Floats:
    """In hertz, ohms, farads and so on. A cell's own unit goes before its column's."""
    meaning = meanings[at]
    found = measures_in(table, meanings, at)
    size = unit_scale(meaning.holds, meaning.unit) or np.nan
    if is_decibels(meaning):
        with np.errstate(all="ignore"):
            return np.asarray(10 ** (meaning.factor * found.numbers / 20), float)
    values = table.converted(at, found, meaning.factor * size, partial(typed_scale, meaning.holds))
    return -values if meaning.form == NEGATED else values


def typed_scale(role: str, unit: str) -> float | None:
    """In a cell, a prefix alone will do: 470u."""
    return PREFIXES.get(unit) or unit_scale(role, unit)


def _impedance(pair: list[str], found: Mapping[str, Floats], hz: Floats) -> Complexes:
    with np.errstate(all="ignore"):
        form = _FORMS[" ".join(pair)]
        ohm = np.asarray(form(found[pair[0]], found[pair[1]], math.tau * hz), np.complex128)
    return np.where(np.isfinite(ohm), ohm, np.nan)

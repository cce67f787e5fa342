"""Settles the unit of each column of a spectrum: from its heading, its cells, or by asking."""

import math
from dataclasses import replace

import numpy as np

from bench.files.applying.table import Table
from bench.files.converting.impedances import in_base_units, measures_in
from bench.files.guessing.instruments.draft import InstrumentDraft
from bench.files.layout.roles import ROLES
from bench.files.notation.impedance import is_unit_of, unit_scale
from bench.files.notation.numbers import Floats
from bench.files.notation.spectra import as_listed, needed

_NO_METER_SHOWS = 0.05  # as many µF, nF or µH; so smaller bare numbers are farads or henries
_IN_OHMS = ("re", "im", "mod")
_WORN_OUT = 3.0  # as a loss tangent at 120 Hz
_NO_CAPACITOR_HAS = 100.0


def settle_units(draft: InstrumentDraft, table: Table) -> None:
    """`table` has only rows that can be read."""
    found = {at: measures_in(table, draft.meanings, at) for at in needed(draft.meanings)}
    unitless = [at for at in found if not (draft.meanings[at].unit or found[at].suffixes)]

    def rescales(at: int, word: str) -> bool:
        role = draft.meanings[at].holds
        return role not in ("phase", "yphase") and unit_scale(role, word) not in (None, 1.0)

    draft.ask_about_surroundings(list(found), unitless, rescales)
    for at in sorted(found, key=lambda at: draft.meanings[at].holds == "re"):  # which C may settle
        numbers = found[at].numbers
        typed = found[at].suffixes
        is_bare = np.isfinite(numbers)
        is_bare[list(typed)] = False
        if not is_bare.any():
            continue
        if typed and not draft.meanings[at].unit:
            _check_bare_among_typed(draft, table, at, int(is_bare.argmax()))
        elif draft.meanings[at].holds == "re" and draft.holding("cs") and not typed:
            _settle_esr(draft, table, at, abs(numbers) * draft.meanings[at].factor)
        else:
            _settle_unit(draft, at, abs(numbers[is_bare]) * draft.meanings[at].factor)


def _check_bare_among_typed(draft: InstrumentDraft, table: Table, at: int, first_bare: int) -> None:
    """Bare frequencies are in hertz if that puts them in order, as 100, 1k, 10k are."""
    meaning = draft.meanings[at]
    if meaning.holds == "freq":
        hz = in_base_units(table, draft.meanings, at)
        steps = np.diff([*dict.fromkeys(hz[~np.isnan(hz)].tolist())])  # the sweep may be repeated
        if (steps > 0).all() or (steps < 0).all():
            return
    draft.ask_about_bare_cell(table.body[first_bare], at, ROLES[meaning.holds].units)


def _settle_unit(draft: InstrumentDraft, at: int, sizes: Floats) -> None:
    meaning = draft.meanings[at]
    role = meaning.holds
    if not meaning.unit and (beside := _prefixed_ohms_beside(draft, role)):
        _ask_for_unit(draft, at, beside)
        return
    if is_unit_of(role, meaning.unit):
        return
    if not meaning.unit and role in ("phase", "yphase") and sizes.max() > math.pi:
        draft.meanings[at] = replace(meaning, unit="deg")
    # Near its resonance, a part's apparent capacitance grows without bound, so the median counts.
    elif not meaning.unit and role in ("cs", "cp", "ls") and np.median(sizes) < _NO_METER_SHOWS:
        draft.meanings[at] = replace(meaning, unit="H" if role == "ls" else "F")
    else:
        _ask_for_unit(draft, at, ROLES[role].units[0])


def _prefixed_ohms_beside(draft: InstrumentDraft, role: str) -> str:
    """A column with no unit is in ohms, unless the other of its pair is in mΩ or the like."""
    units = (draft.meanings[at].unit for at in draft.holding(*_IN_OHMS) if role in _IN_OHMS)
    return next((unit for unit in units if unit_scale(role, unit) not in (None, 1)), "")


def _settle_esr(draft: InstrumentDraft, table: Table, at: int, esr: Floats) -> None:
    """The loss tangent at 120 Hz tells mΩ from MΩ, and shows milliohms that would pass as ohms."""
    meaning = draft.meanings[at]
    cs = draft.holding("cs")[0]
    farads = abs(in_base_units(table, draft.meanings, cs))
    known = ~np.isnan(esr * farads)
    size = float(np.median(farads[known])) if known.any() else 0.0
    tan_delta_in_ohms = math.tau * 120 * size * np.median(esr[known]) if size else 0.0
    if meaning.unit[:1] == "M" and meaning.unit[1:].casefold() in ("ohm", "ohms", "ω"):
        is_milli = 1e6 * tan_delta_in_ohms > _NO_CAPACITOR_HAS
        draft.meanings[at] = replace(meaning, unit="mOhm" if is_milli else "megaohm")
        if is_milli:
            table.note(f"{draft.label(at)} was read as milliohms: no such capacitor has megohms")
    elif not meaning.unit and size < _NO_METER_SHOWS and tan_delta_in_ohms > _WORN_OUT:
        _ask_for_unit(draft, at, "mOhm")
    elif not is_unit_of("re", meaning.unit):
        _ask_for_unit(draft, at, "ohm")


def _ask_for_unit(draft: InstrumentDraft, at: int, likely: str) -> None:
    meaning = draft.meanings[at]
    sentence = f"cannot tell the unit of column {draft.label(at)}."
    if not draft.guess.questions:
        example = as_listed(needed(draft.meanings) | {at: replace(meaning, unit=likely)})
        sentence += f" It can also be given with --columns: for {likely}, that is {example}"
    draft.ask_about_unit(at, (likely, *ROLES[meaning.holds].units), sentence)

"""Guesses the layout of a table that holds spectra. `guess_spectra` lists the steps."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from bench.errors import InputError
from bench.files.applying.table import Table
from bench.files.converting.impedances import in_base_units, recording_of, typed_scale
from bench.files.converting.reactance import agreement
from bench.files.converting.sweeps import Recording
from bench.files.finding.analyzers import is_by_known_software
from bench.files.finding.blocks import Block
from bench.files.finding.header import no_header
from bench.files.finding.widths import check_complete, check_widths
from bench.files.grids.grid import filled_width
from bench.files.guessing.doubts.headings import ask_about_heading
from bench.files.guessing.doubts.rows import ask_about_hidden
from bench.files.guessing.guess import Guess
from bench.files.guessing.instruments.draft import InstrumentDraft, instrument_blocks, on_one_sheet
from bench.files.guessing.instruments.rows import sort_rows
from bench.files.guessing.spectra.kind import spectrum_blocks
from bench.files.guessing.spectra.rows import ask_about_flagged_rows, ask_about_stray_ends
from bench.files.guessing.spectra.units import settle_units
from bench.files.layout import Layout, Meaning
from bench.files.layout.meanings import AGE, NAME, NEGATED, UNIT_SYMBOL
from bench.files.layout.roles import ROLES
from bench.files.notation.cells import is_unit_symbol
from bench.files.notation.headings import key, multiplier_in, split_header
from bench.files.notation.impedance import is_unit_of, likely_meaning, role_named
from bench.files.notation.numbers import as_text
from bench.files.notation.spectra import (
    FIX,
    as_listed,
    lacking,
    listed_columns,
    needed,
    ratio_among,
    recognise,
)
from bench.files.notation.units import hours_in

_UNNAMED = (
    f"its columns have no names, and do not clearly behave as frequency, Re Z and Im Z. {FIX}"
)
_NAMES = ("unit", "cap_id", "capacitor", "dut", "serial")
_AGES = ("aging", "ageing", "age", "aging time", "ageing time", "aging hours")
# These label sweeps only if they stay the same from point to point.
_STEADY_NAMES = ("sample", "specimen", "device", "part", "id")
_STEADY_AGES = ("hours", "days", "time_h", "t_h", "time_days")
_TRIAL_ROWS = 20_000
_CONVINCING = 0.6  # of agreement between modulus and phase


def guess_spectra(guess: Guess) -> Layout:
    """A table that no answer would make readable raises InputError."""
    draft = InstrumentDraft(guess, _chosen_block(guess))
    is_named = _name_columns(draft)
    sort_rows(draft, list(needed(draft.meanings)))
    _check_shape(draft, is_named)
    _find_unit_columns(draft)
    _find_labels(draft)
    ask_about_hidden(draft, sorted(draft.meanings.keys() - draft.settled))
    _check_values(draft, is_named)
    return draft.layout("spectra")


def _chosen_block(guess: Guess) -> Block:
    """The first with a spectrum's names, joined by any with the same names; or else the largest."""
    blocks = on_one_sheet(spectrum_blocks(guess))
    if not guess.blocks:
        raise InputError(f"{guess.path}: holds no spectrum: it has no rows of numbers")
    block = blocks[0] if blocks else max(instrument_blocks(guess), key=lambda b: len(b.body))
    names = block.header.names
    alike = [each for each in blocks if each.header.names == names] or [block]
    block = replace(block, sections=[section for each in alike for section in each.sections])
    width = filled_width(block.grid.rows[block.body[-1]])
    if filled_width(names) < 3 <= width and not recognise(names):  # too few: they are a title
        block = replace(block, header=no_header(width))
    return block


def _name_columns(draft: InstrumentDraft) -> bool:
    """Gives the frequency and the pair their meanings. Says whether the user has named them."""
    options = draft.guess.options
    stated = _stated_columns(draft)
    if options.columns:
        known = listed_columns(options.columns, draft.headings)
    elif draft.block.header.rows:
        known = recognise(draft.headings)
    else:
        known = listed_columns("freq,re,im")
    stated_roles = {meaning.holds for meaning in stated.values()}
    draft.meanings = {at: each for at, each in known.items() if each.holds not in stated_roles}
    draft.meanings |= stated
    unknown = {} if options.columns else _add_likely_columns(draft, stated)
    _refuse_what_is_no_spectrum(draft)
    used = needed(draft.meanings)
    draft.meanings = used | {at: each for at, each in stated.items() if each.holds not in ROLES}
    listed = (options.columns or "").split(",")
    for at in (at for at in used if at not in stated and at < len(draft.headings)):
        has_listed_unit = "/" in "".join(listed[at : at + 1])
        if not has_listed_unit:
            ask_about_heading(draft, at, unknown.get(at, ()))
    return bool(options.columns) or used.keys() <= stated.keys()


def _stated_columns(draft: InstrumentDraft) -> dict[int, Meaning]:
    """What the user has said of each column, in which she may call a role by any of its names."""
    return {at: replace(m, holds=role_named(m.holds) or m.holds) for at, m in draft.stated.items()}


def _add_likely_columns(
    draft: InstrumentDraft, stated: dict[int, Meaning]
) -> dict[int, Sequence[str]]:
    """Looks into the headings that are more than a name and a unit, as far as they are needed.

    Gives for each the words that are not known.
    """
    has_enough = not lacking(draft.meanings)
    roles = {meaning.holds for meaning in draft.meanings.values()}
    unknown: dict[int, Sequence[str]] = {}
    for at, heading in enumerate(draft.headings):
        known = draft.meanings.get(at)
        has_odd_unit = known and known.unit and not is_unit_of(known.holds, known.unit)
        if at in stated or not (has_odd_unit or (known is None and not has_enough)):
            continue
        likely = likely_meaning(heading)
        if likely is None or (known is None and likely.meaning.holds in roles):
            continue
        if known and likely.unknown_words and not likely.meaning.unit:
            continue  # its unit is asked for
        draft.meanings[at] = likely.meaning
        unknown[at] = likely.unknown_words
    return unknown


def _refuse_what_is_no_spectrum(draft: InstrumentDraft) -> None:
    grid = draft.grid
    first = min(draft.block.header.rows, default=None)
    cause = lacking(draft.meanings)
    used = [each for at, each in enumerate(draft.headings) if cause or at in needed(draft.meanings)]
    if ratio := ratio_among(used):
        fix = "Export the impedance, or a Touchstone file."
        raise grid.error(first, f"holds no spectrum: {ratio!r} is a ratio, not ohms. {fix}")
    if cause:
        all_are_known = len(draft.meanings) == sum(map(bool, draft.headings)) > 2
        is_final = all_are_known or is_by_known_software(draft.grid)  # other names would be untrue
        raise grid.error(first, f"holds no spectrum: {cause}" + ("" if is_final else f". {FIX}"))


def _check_shape(draft: InstrumentDraft, is_named: bool) -> None:
    grid = draft.grid
    first = draft.block.sections[-1].body[0]
    width = filled_width(draft.middle_row)
    has_header = bool(draft.block.header.rows)
    if not (has_header or is_named) and width != 3:
        raise grid.error(first, f"has {width} columns and no names for them. {FIX}")
    check_complete(grid, draft.body, max(needed(draft.meanings)) + 1)
    if not draft.guess.options.columns and (has_header or not is_named):
        check_widths(grid, draft.body, filled_width(draft.headings) or 3)


def _find_unit_columns(draft: InstrumentDraft) -> None:
    """A meter that changes its range may log each value's unit in the next column."""
    table = draft.table
    for at, meaning in needed(draft.meanings).items():
        if at + 1 in draft.meanings or not is_unit_symbol(as_text(table.cell(0, at + 1))):
            continue
        symbols = {as_text(cell) for cell in table.cells(at + 1)} - {""}
        is_own = all(typed_scale(meaning.holds, symbol) for symbol in symbols)
        if is_own and max(map(len, symbols)) > 1:  # single letters may well be names
            draft.meanings[at + 1] = Meaning(UNIT_SYMBOL)


def _find_labels(draft: InstrumentDraft) -> None:
    """A table may hold the sweeps of many units and ages, as `capbench export` writes it."""
    free = ["" if at in draft.meanings else each for at, each in enumerate(draft.headings)]
    table = Table(
        draft.grid, [multiplier_in(each)[1] for each in free], draft.body, draft.guess.options
    )
    if not draft.holding(NAME) and (at := _label_column(table, _NAMES, _STEADY_NAMES)) is not None:
        draft.meanings[at] = Meaning(NAME)
    if not draft.holding(AGE) and (at := _label_column(table, _AGES, _STEADY_AGES)) is not None:
        name, unit = split_header(table.names[at])
        draft.meanings[at] = Meaning(AGE, unit=unit or ("d" if key(name) == "days" else "h"))
        ask_about_heading(draft, at)
    for at in draft.holding(AGE):
        if hours_in(draft.meanings[at].unit or "h") is None:
            sentence = f"column {draft.label(at)} is not in a unit of time."
            draft.ask_about_unit(at, ("h", "days", "weeks", "min"), sentence)


def _label_column(table: Table, sure: Sequence[str], if_steady: Sequence[str]) -> int | None:
    if column := table.find(*sure):
        return table.names.index(column)
    if column := table.find(*if_steady):
        changes = sum(cell != next_cell for cell, next_cell in pairwise(table.cells(column)))
        if 3 * changes < len(table):
            return table.names.index(column)
    return None


def _check_values(draft: InstrumentDraft, is_named: bool) -> None:
    """Reads the cells on trial, for their marks, their units, their sign and their order."""

    def size_of(at: int, unit: str) -> float | None:
        return typed_scale(draft.meanings[at].holds, unit)

    guess = draft.guess
    draft.ask_about_cells(needed(draft.meanings), size_of)
    table = draft.readable(needed(draft.meanings), size_of)
    is_unnamed = not (draft.block.header.rows or is_named)
    if is_unnamed and (table.measures(0).numbers < 0).any():
        raise table.error(None, _UNNAMED)
    settle_units(draft, table)
    if not guess.questions:
        _choose_among_repeats(draft)
    if guess.questions or guess.options.columns or is_by_known_software(draft.grid):
        return
    top = table.only(range(min(len(table), _TRIAL_ROWS)))
    trial = recording_of(top, draft.meanings)
    if is_unnamed:
        _check_unnamed(draft, trial)
    _correct_sign(draft, trial)
    ask_about_flagged_rows(draft, np.isfinite(trial.impedance_ohm).tolist())
    if len(top) == len(table) and not draft.holding(NAME, AGE):
        ask_about_stray_ends(draft, trial.frequency_hz)


def _choose_among_repeats(draft: InstrumentDraft) -> None:
    """Two columns of one quantity must agree, as a maker's two columns of frequency do."""
    used = needed(draft.meanings)
    firsts = {meaning.holds: at for at, meaning in reversed(used.items())}
    for at, meaning in used.items():
        first = firsts[meaning.holds]
        if at == first:
            continue
        both = [in_base_units(draft.table, draft.meanings, each) for each in (first, at)]
        if np.allclose(both[0], both[1], rtol=1e-3, atol=0, equal_nan=True):
            continue
        sentence = (
            f"columns {draft.label(first)} and {draft.label(at)} hold different values of one "
            "quantity."
        )
        if not draft.guess.questions:
            example = as_listed({each: used[each] for each in firsts.values()})
            sentence += f" They can also be chosen with --columns: {example} takes the first."
        answers = [draft.answer(each, f"Use column {each + 1}", used[each]) for each in (first, at)]
        draft.ask(None, at, sentence, answers)


def _check_unnamed(draft: InstrumentDraft, trial: Recording) -> None:
    """Three bare columns are frequency, Re Z and Im Z only if they behave so, and not as polar."""
    hz = trial.frequency_hz
    ohm = trial.impedance_ohm
    as_polar = (np.asarray(ohm.real * np.exp(1j * ohm.imag * k), complex) for k in (1, np.pi / 180))
    best_as_polar = max(abs(agreement(replace(trial, impedance_ohm=each))) for each in as_polar)
    sweeps_a_decade = np.nanmax(hz, initial=0) >= 10 * np.nanmin(hz[hz > 0], initial=np.inf)
    if not sweeps_a_decade or abs(agreement(trial)) < max(_CONVINCING, best_as_polar - 0.01):
        raise draft.grid.error(None, _UNNAMED)
    draft.table.note("the columns have no names, and were read as frequency, Re Z and Im Z")


def _correct_sign(draft: InstrumentDraft, trial: Recording) -> None:
    signed = draft.holding("im", "phase")
    if not signed or agreement(trial) >= -_CONVINCING:
        return
    for at in signed:
        meaning = draft.meanings[at]
        draft.meanings[at] = replace(meaning, form="" if meaning.form else NEGATED)
    draft.table.note(
        f"column {draft.label(signed[0])} has the wrong sign for the way |Z| changes with "
        "frequency, so its sign was reversed"
    )

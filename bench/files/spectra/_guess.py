"""Guesses the layout of a table that holds spectra. `guess_table` lists the steps."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from bench.errors import suggest
from bench.files.applying.table import Table
from bench.files.finding.header import header_at
from bench.files.grids.grid import Grid, filled_width
from bench.files.guessing.doubts.headings import ask_about_heading
from bench.files.guessing.doubts.instruments import (
    ask_about_flagged_rows,
    ask_about_typed_marks,
    ask_about_unit,
)
from bench.files.guessing.doubts.rows import ask_about_hidden
from bench.files.guessing.instruments import InstrumentDraft, choose_sheet
from bench.files.layout import Layout, Meaning
from bench.files.layout.meanings import AGE, IGNORED, NAME, OTHER, REMARK, UNIT_SYMBOL
from bench.files.limits import MOST_SWEEP_ROWS, check_limit
from bench.files.notation.cells import is_unit_symbol
from bench.files.notation.headings import key, multiplier_in, split_header
from bench.files.notation.numbers import as_text
from bench.files.notation.units import hours_in
from bench.files.options import ReadOptions
from bench.files.spectra import _columns
from bench.files.spectra._applying import bare_table
from bench.files.spectra._columns import FIX, lacking, needed
from bench.files.spectra._dialects import surroundings
from bench.files.spectra._finding import any_header, spectrum_header, with_names_split
from bench.files.spectra._headings import (
    NEGATED,
    ROLES,
    is_unit_of,
    likely_meaning,
    role_named,
)
from bench.files.spectra._physics import agreement
from bench.files.spectra._rows import ask_about_stray_ends, check_rows, sort_rows
from bench.files.spectra._sweeps import Recording
from bench.files.spectra._turned import upright
from bench.files.spectra._units import settle_units
from bench.files.spectra._values import TypedUnits, in_base_units, recording_of, typed_scale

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


def guess_table(grids: Sequence[Grid], options: ReadOptions) -> tuple[Grid, Layout]:
    """The layout, and the sheet that it describes, turned upright if the sweep runs across it.

    What is unexplained becomes a question in the layout. A table that no answer would make
    readable raises InputError.
    """
    rows = max(len(grid.rows) for grid in grids)
    check_limit(grids[0].path, rows, MOST_SWEEP_ROWS, "rows for a table of spectra")
    sheets = [upright(grid) for grid in grids]
    sheet = choose_sheet(sheets, lambda each: spectrum_header(with_names_split(each)) is not None)
    grid = with_names_split(sheet)
    draft = InstrumentDraft(grid, options)
    stated_rows = draft.guess.stated.header(grid)
    header = header_at(grid.rows, stated_rows) if stated_rows else any_header(grid)
    draft.take_header(header.rows if header else (), header.names if header else [])
    is_named = _name_columns(draft)
    sort_rows(draft)
    if not draft.body:
        raise grid.error(None, "holds no spectrum: it has no rows of numbers")
    _check_shape(draft, is_named, were_names_split=grid is not sheet)
    _find_unit_columns(draft)
    _find_labels(draft)
    ask_about_hidden(draft, sorted(draft.meanings.keys() - draft.settled))
    _check_values(draft, is_named)
    return grid, draft.layout("spectra")


def _name_columns(draft: InstrumentDraft) -> bool:
    """Gives the frequency and the pair their meanings. Says whether the user has named them."""
    options = draft.options
    stated = _stated_columns(draft)
    if options.columns:
        known = _columns.listed_columns(options.columns, draft.headings)
    elif draft.header:
        known = _columns.recognise(draft.headings)
    else:
        known = _columns.listed_columns("freq,re,im")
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
    stated = {}
    for at, meaning in draft.stated_columns.items():
        if meaning.holds in (NAME, AGE, UNIT_SYMBOL, IGNORED, OTHER, REMARK):
            stated[at] = meaning
        elif (role := role_named(meaning.holds)) and meaning.form in ("", NEGATED):
            stated[at] = replace(meaning, holds=role)
        else:
            hint = suggest(meaning.holds, [*ROLES, NAME, AGE, IGNORED])
            raise draft.grid.error(None, f"no spectrum has a column of {meaning.key!r}. {hint}")
    return stated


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
    first = draft.header[0] if draft.header else None
    cause = lacking(draft.meanings)
    used = [each for at, each in enumerate(draft.headings) if cause or at in needed(draft.meanings)]
    if ratio := _columns.ratio_among(used):
        fix = "Export the impedance, or a Touchstone file."
        raise grid.error(first, f"holds no spectrum: {ratio!r} is a ratio, not ohms. {fix}")
    if cause:
        all_are_known = len(draft.meanings) == sum(map(bool, draft.headings)) > 2
        is_final = all_are_known or _is_an_instruments(draft)  # other names would be untrue
        raise grid.error(first, f"holds no spectrum: {cause}" + ("" if is_final else f". {FIX}"))


def _is_an_instruments(draft: InstrumentDraft) -> bool:
    top = draft.header[0] if draft.header else 0
    return surroundings(draft.grid, top, top).trusted_sign


def _check_shape(draft: InstrumentDraft, is_named: bool, *, were_names_split: bool) -> None:
    grid = draft.grid
    first = draft.body[0]
    width = filled_width(grid.rows[first])
    named = filled_width(draft.headings)
    if not (draft.header or is_named) and width != 3:
        raise grid.error(first, f"has {width} columns and no names for them. {FIX}")
    if were_names_split and width != named and not draft.options.columns:
        raise grid.error(first, f"has {width} values under {named} column names. {FIX}")
    is_free = draft.options.columns or (is_named and not draft.header)
    check_rows(grid, draft.body, max(needed(draft.meanings)) + 1, None if is_free else named or 3)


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
    table = Table(draft.grid, [multiplier_in(each)[1] for each in free], draft.body, draft.options)
    if not draft.holding(NAME) and (at := _label_column(table, _NAMES, _STEADY_NAMES)) is not None:
        draft.meanings[at] = Meaning(NAME)
    if not draft.holding(AGE) and (at := _label_column(table, _AGES, _STEADY_AGES)) is not None:
        name, unit = split_header(table.names[at])
        draft.meanings[at] = Meaning(AGE, unit=unit or ("d" if key(name) == "days" else "h"))
        ask_about_heading(draft, at)
    for at in draft.holding(AGE):
        if hours_in(draft.meanings[at].unit or "h") is None:
            sentence = f"column {draft.label(at)} is not in a unit of time."
            ask_about_unit(draft, at, ("h", "days", "weeks", "min"), sentence)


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
    table, typed = bare_table(
        draft.grid, draft.table, draft.body, draft.meanings, draft.guess.marks
    )
    ask_about_typed_marks(draft, typed)
    units = {at: column.units for at, column in typed.items()}
    is_unnamed = not (draft.header or is_named)
    if is_unnamed and (table.numbers(0, required=False) < 0).any():
        raise table.error(None, _UNNAMED)
    settle_units(draft, table, units)
    if not draft.guess.questions:
        _choose_among_repeats(draft, table, units)
    if draft.guess.questions or draft.options.columns or _is_an_instruments(draft):
        return
    top = table.only(range(min(len(table), _TRIAL_ROWS)))
    top_units = {at: {r: u for r, u in own.items() if r < len(top)} for at, own in units.items()}
    trial = recording_of(top, draft.meanings, top_units)
    if is_unnamed:
        _check_unnamed(draft, trial)
    _correct_sign(draft, trial)
    ask_about_flagged_rows(draft, np.isfinite(trial.impedance_ohm).tolist())
    if len(top) == len(table) and not draft.holding(NAME, AGE):
        ask_about_stray_ends(draft, trial.frequency_hz)


def _choose_among_repeats(draft: InstrumentDraft, table: Table, units: TypedUnits) -> None:
    """Two columns of one quantity must agree, as a maker's two columns of frequency do."""
    used = needed(draft.meanings)
    firsts = {meaning.holds: at for at, meaning in reversed(used.items())}
    for at, meaning in used.items():
        first = firsts[meaning.holds]
        if at == first:
            continue
        both = [in_base_units(table, each, used[each], units[each]) for each in (first, at)]
        if np.allclose(both[0], both[1], rtol=1e-3, atol=0, equal_nan=True):
            continue
        sentence = (
            f"columns {draft.label(first)} and {draft.label(at)} hold different values of one "
            "quantity."
        )
        if not draft.guess.questions:
            example = _columns.as_listed({each: used[each] for each in firsts.values()})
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
    draft.guess.notes.append("the columns have no names, and were read as frequency, Re Z and Im Z")


def _correct_sign(draft: InstrumentDraft, trial: Recording) -> None:
    signed = draft.holding("im", "phase")
    if not signed or agreement(trial) >= -_CONVINCING:
        return
    for at in signed:
        meaning = draft.meanings[at]
        draft.meanings[at] = replace(meaning, form="" if meaning.form else NEGATED)
    draft.guess.notes.append(
        f"column {draft.label(signed[0])} has the wrong sign for the way |Z| changes with "
        "frequency, so its sign was reversed"
    )

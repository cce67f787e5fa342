"""Asks about the headings, unused columns and last rows of an aging table."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise

import numpy as np

from bench.errors import InputError
from bench.files.applying.cutting import read_tables
from bench.files.applying.table import Table
from bench.files.converting.labels import label_rows, names_in
from bench.files.guessing.aging.draft import AgingDraft, lowest
from bench.files.guessing.doubts.headings import (
    ask_about_heading,
    ask_about_unit_of_ages,
    transforms_in,
    unknown_in_time,
    unknown_words,
)
from bench.files.guessing.doubts.rows import ask_about_hidden, ask_if_a_unit, unlike_those_above
from bench.files.guessing.doubts.text import ask_about_text
from bench.files.guessing.exports import OF_READINGS
from bench.files.guessing.guess import Guess
from bench.files.layout import Layout, Meaning, Question, TableLayout
from bench.files.layout.meanings import (
    AGE,
    NAME,
    OTHER,
    STATUS,
    VALUE,
    WITH_QUANTITY,
    holding,
)
from bench.files.layout.questions import Place
from bench.files.notation.cells import filled_down, split_suffix
from bench.files.notation.headings import key, multiplier_in, split_header, words
from bench.files.notation.lexicon import lexicon_of
from bench.files.notation.numbers import as_text, is_missing, to_float
from bench.files.notation.times import is_moment
from bench.files.notation.units import hours_in
from bench.files.notation.vocabulary import conditions_in, is_date, spelt, time_rank, unit_rank

_OF_A_QUANTITY = spelt(
    "series serial parallel effective eff ac dc lcr meter bridge cs cp rs c r mean average avg "
    "electrical apparent absolute abs raw corrected compensated room rt ambient cold cooled "
    "max min unit sample part capacitor dut current δ % hz khz residual electrostatic"
)
_OF_THE_METER = spelt(
    "meter instrument analyzer analyser bridge fixture range level signal mode circuit model "
    "scale multiplier factor gain calibration cal"
)
_HARMLESS = spelt(
    "by initials technician tech tester engineer inspector user op who name signature appearance "
    "visual look description info information kommentar step reading readout point stage sequence "
    "seq record entry inspection measurement number no file photo picture weekday month shift "
    "tested checked measured read soh health"
)
_TIME_UNIT = re.compile(r"(?i)(?:\bin |[(\[])([a-z]{2,7})\b")
_OF_VALIDITY = spelt("valid invalid exclude excluded ignore outlier use discard reject omit")


def ask_about_headings(draft: AgingDraft) -> None:
    """Those of the columns that are used, which may also be hidden."""
    used = [at for at, own in draft.meanings.items() if own.is_reading or own.holds in (AGE, NAME)]
    for at in used:
        meaning = draft.meanings[at]
        if caption := _multiplied_ages(draft, at):
            ask_about_unit_of_ages(draft.guess, caption, draft.block.place)
        elif meaning.holds not in (NAME, STATUS) and at not in draft.settled:
            ask_about_heading(draft, at, _unknown_words(draft, at, meaning))
    ask_about_hidden(draft, used)


def ask_about_titles(draft: AgingDraft, table: TableLayout) -> None:
    """Titles and footnotes, but for the titles whose multiplier has been asked about as such."""
    has_time_unit = bool(draft.guess.options.time_unit)

    def unit_in(at: int, text: str) -> str:
        return _time_unit_in(text) if at in draft.holding(AGE) and not has_time_unit else ""

    lines = [
        (Place(table.sheet, row.line), row.text)
        for row in table.text_rows
        if not (has_time_unit and time_rank(multiplier_in(row.text)[1]))
    ]
    values = [at for at, own in draft.meanings.items() if own.is_reading and own.holds != STATUS]
    ask_about_text(draft, lines, [*draft.holding(AGE), *values], unit_in)


def ask_about_leftovers(guess: Guess, tables: Sequence[TableLayout]) -> None:
    """The unused columns and the last rows, once the strays among them are known."""
    layout = Layout("aging", tuple(tables), guess.marks)
    read = read_tables(guess.grids, layout, guess.options.quiet())
    for table, own in zip(read, tables, strict=True):
        guess.ask(*_about_varying(guess, table, own))
        _ask_about_last_rows(guess, table, own)


def _multiplied_ages(draft: AgingDraft, at: int) -> str:
    """A caption such as `Hours (x1000)` in this column's heading, where the ages run across."""
    for text in () if draft.holding(AGE) else draft.block.header.headings[at]:
        factor, rest = multiplier_in(text)
        if factor != 1 and any(len(word) > 3 and time_rank(word) for word in words(rest)):
            return text
    return ""


def _unknown_words(draft: AgingDraft, at: int, meaning: Meaning) -> list[str]:
    """Those beside a name that is known. In a wide table, they are the capacitor's name."""
    heading = lowest(draft.headings[at])
    if meaning.holds == AGE:
        is_unit_known = hours_in(meaning.unit or "h") or ":" in meaning.unit
        return unknown_in_time(heading) if is_unit_known else []  # else the reader asks
    rest = draft.headed[at].capacitor if at in draft.headed else ""
    if meaning.capacitor or key(rest) == key(split_header(conditions_in(heading)[1])[0]):
        return transforms_in(heading)
    return unknown_words(rest, _OF_A_QUANTITY)


def _about_varying(guess: Guess, table: Table, own: TableLayout) -> Iterator[Question]:
    """An unknown column that steps with age may be a setting, and one that drifts a quantity."""
    if not holding(own.meanings, AGE) or OF_READINGS.issubset(table.names):
        return
    others = (at for at in holding(own.meanings, OTHER) if not guess.wants(table, at))
    unknown = [at for at in others if _is_unknown(table, at)]
    histories = _histories(table, own) if unknown else []
    for at in unknown:
        if (
            not guess.has_asked_about(at)
            and (first := _first_change(table, at, histories)) is not None
        ):
            answers = (
                table.column_answer(at, "It does not matter", "ignored"),
                table.column_answer(at, "It is a stress", "stress"),
            )
            sentence = f"column {table.label(at)!r} varies with age, and is not understood."
            yield table.question(first, at, sentence, answers)


def _histories(table: Table, own: TableLayout) -> list[list[int]]:
    """Each capacitor's rows in order of age. There are none while an age is in question."""
    histories: dict[tuple[str, Meaning], list[int]] = {}
    with suppress(InputError):
        labels = label_rows(table, own.meanings)
        for row in sorted(range(len(table)), key=labels.age_h):
            histories.setdefault(labels.key(row), []).append(row)
    return list(histories.values())


def _is_unknown(table: Table, at: int) -> bool:
    heading = table.names[at]
    if (_OF_THE_METER | _OF_VALIDITY).intersection(words(heading)):
        return lexicon_of(table.options).meaning(heading).holds in (VALUE, OTHER)
    if (
        set(words(heading)) <= _HARMLESS
        or time_rank(heading)
        or unit_rank(heading)
        or is_date(heading)
    ):
        return False
    said = lexicon_of(table.options).meaning(heading)
    is_dated = any(map(is_moment, table.cells(at)[:9]))
    return said.holds == VALUE and not (said.is_derived or is_dated)


def _first_change(table: Table, at: int, histories: list[list[int]]) -> int | None:
    """The first row at which the column changes, if it does so in steps or in one direction."""
    texts = filled_down([as_text(cell) for cell in table.cells(at)])
    if _OF_VALIDITY.intersection(words(table.names[at])):
        usual = Counter(texts).most_common(1)[0][0]
        return next((row for row, text in enumerate(texts) if text != usual), None)
    for rows in histories:
        given = [row for row in rows if not is_missing(texts[row])]
        changes = [after for before, after in pairwise(given) if texts[before] != texts[after]]
        is_stepping = 0 < len(changes) <= (len(given) - 1) / 2
        if is_stepping or _drifts([texts[row] for row in given]):
            return changes[0]
    return None


def _drifts(texts: list[str]) -> bool:
    """Whether they only rise or only fall, and are no mere count of the readings."""
    numbers = [to_float(split_suffix(text)[0]) for text in texts]
    if len(numbers) < 4 or None in numbers:
        return False
    values = np.array(numbers, float)
    steps = np.diff(values)
    is_count = (values % 1 == 0).all() and np.ptp(steps) == 0
    return bool(((steps > 0).all() or (steps < 0).all()) and not is_count)


def _ask_about_last_rows(guess: Guess, table: Table, own: TableLayout) -> None:
    """A name with a history of its own, from the first age on, is no result."""
    columns = holding(own.meanings, NAME)
    if not columns or own.meanings[columns[-1]].form == WITH_QUANTITY:
        return
    names = names_in(table, columns)
    counts = Counter(names)
    unlike = unlike_those_above(names)
    late = _starting_late(table, own, names) if unlike else set()
    for row in unlike:
        if counts[names[row]] == 1 or names[row] in late:
            ask_if_a_unit(guess, table, row, "is unlike those above it")


def _starting_late(table: Table, own: TableLayout, names: list[str]) -> set[str]:
    """The names that have no row in the first half of the test, as a forecast has none."""
    with suppress(InputError):
        hours = label_rows(table, own.meanings).hours
        if hours is not None and np.isfinite(hours).any():
            is_early = hours <= np.nanmedian(hours)
            return set(names) - {name for name, early in zip(names, is_early, strict=True) if early}
    return set()


def _time_unit_in(text: str) -> str:
    """The unit that `Times in days` names, unless that is hours, which they are taken to be."""
    units = (
        unit for unit in _TIME_UNIT.findall(text) if unit.casefold() != "min" or "in m" in text
    )
    return next((unit for unit in units if hours_in(unit) not in (None, 1)), "")

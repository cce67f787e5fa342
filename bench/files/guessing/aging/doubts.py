"""Asks about whatever an aging table holds that is unexplained, and could change the result."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np

from bench.errors import InputError
from bench.files._numbers import Cell, as_text, is_missing, is_number, to_float
from bench.files.applying.conditions import filled_levels, rows_unlike_the_first
from bench.files.applying.labels import Labels, filled_down, label_rows, quantities_in
from bench.files.applying.tables import table_of
from bench.files.cells import PREFIXES, mark_of, split_mark, split_suffix
from bench.files.finding.rows import is_value
from bench.files.guessing.aging.draft import Draft, lowest
from bench.files.guessing.doubts import about_heading, about_hidden, about_last_rows, unknown_words
from bench.files.guessing.exports import OF_READINGS
from bench.files.guessing.sheets import Guess
from bench.files.headers import hours_in, key, split_header, words
from bench.files.layout import Answer, Layout, Meaning, Place, Question, Row, TableLayout
from bench.files.layout.meanings import (
    AGE,
    AS_AT_FIRST,
    BASES,
    MEASURING_TEMPERATURE,
    NAME,
    OTHER,
    QUANTITY_NAME,
    REMARK,
    STATUS,
    SUMMARY,
    TEST_FREQUENCY,
    VALUE,
)
from bench.files.lexicon import lexicon_of
from bench.files.quantity_names import WARMEST_ROOM_C, is_value_unit
from bench.files.table import Table
from bench.files.times import duration_hours, is_moment
from bench.files.vocabulary import (
    TIME_WORDS,
    conditions_in,
    is_date,
    spelt,
    time_rank,
    unit_rank,
)

_OF_A_QUANTITY = spelt(
    "series serial parallel effective eff ac dc lcr meter bridge cs cp rs c r mean average avg "
    "electrical apparent absolute abs raw corrected compensated room rt ambient cold cooled "
    "max min unit sample part capacitor dut current δ % hz khz"
)
_OF_THE_METER = spelt(
    "meter instrument analyzer analyser bridge fixture range level signal mode circuit model "
    "scale multiplier factor gain calibration cal"
)
_OF_VALIDITY = spelt("valid invalid exclude excluded ignore outlier use discard reject omit")
_MOST_MARKS = 5  # that are asked about, of one column
_NOUNS = {TEST_FREQUENCY: "test frequency", MEASURING_TEMPERATURE: "measuring temperature"}


def ask_about_marks(draft: Draft) -> None:
    """Words and signs in the cells of the ages and the values."""
    table = draft.table
    quantities = [quantities_in(table, at) for at in draft.holding(QUANTITY_NAME)[:1]]
    worded = {r for own in quantities for r, m in enumerate(own) if m.holds in (OTHER, STATUS)}
    for at, meaning in draft.meanings.items():
        if meaning.holds == AGE or (meaning.is_reading and meaning.holds != STATUS):
            skipped = set() if meaning.holds == AGE else worded
            for mark, row in list(_unexplained_marks(table, at, meaning, skipped))[:_MOST_MARKS]:
                draft.guess.ask(_about_mark(table, row, at, meaning, mark))


def ask_about_table(draft: Draft, labels: Labels, asides: Sequence[Row]) -> None:
    """`asides` are its summaries, and the remarks between its rows."""
    used = [at for at, m in draft.meanings.items() if m.is_reading or m.holds in (AGE, NAME)]
    questions = [
        *_about_headings(draft),
        *about_hidden(draft.guess, draft.table, used),
        *_about_conditions(draft, labels),
        *_about_remarks(draft, asides),
    ]
    for question in questions:
        draft.guess.ask(question)


def ask_about_leftovers(guess: Guess, tables: Sequence[TableLayout]) -> None:
    """The unused columns and the last rows, once the strays among them are known."""
    layout = Layout("aging", tuple(tables), guess.marks)
    for own in tables:
        table = table_of(guess.grids, layout, own, guess.options.quiet())
        with suppress(InputError):  # then a cell of the ages is in question already
            labels = label_rows(table, own.meanings)
            for question in _about_varying(guess, table, own, labels):
                guess.ask(question)
            for question in _about_lone_last_rows(guess, table, labels):
                guess.ask(question)


def _unexplained_marks(
    table: Table, at: int, meaning: Meaning, skipped: set[int]
) -> Iterator[tuple[str, int]]:
    """Each with the first row that has it. A footnote's star beside a reading only gets a note."""
    cells = table.cells(at)
    seen = set(table.marks)
    is_understood = _is_an_age if meaning.holds == AGE else _is_a_value
    for row, cell in enumerate(cells):
        if not isinstance(cell, str) or not cell or row in skipped or is_number(cell):
            continue
        mark = split_mark(cell)[1] or cell
        if mark in seen:
            continue
        if not is_understood(table, cell, cells):
            seen.add(mark)
            yield mark, row
        elif set(mark) == {"*"} and cell != mark:
            seen.add(mark)
            table.note(f"{cell!r} has a footnote's mark, and was read as its number.", row)


def _is_an_age(table: Table, cell: str, column: Sequence[Cell]) -> bool:
    number, suffix = split_suffix(cell)
    if suffix == "S":  # seconds only if they are all so
        return not any(map(is_number, column))
    if is_number(number):
        return not suffix or hours_in(suffix) is not None
    is_span = (
        is_value(cell) and bool(re.search(r"[<>≤≥+]|\d ?(?:[–]|to)", cell)) and not is_moment(cell)
    )
    is_known = is_value(cell) or duration_hours(cell) is not None or bool(mark_of(cell))
    return is_known and not is_span


def _is_a_value(table: Table, cell: str, column: Sequence[Cell]) -> bool:
    number, suffix = split_suffix(cell)
    if not is_number(number):
        return bool(mark_of(cell))
    if suffix in ("F", "M", "R") and sum(map(is_number, column)) > len(column) / 2:
        return suffix == "R"  # among bare numbers, 1500 F has failed
    is_unit = is_value_unit(suffix) or lexicon_of(table.options).is_unit(suffix)
    return is_unit or suffix in ("", "%", "R", *PREFIXES)


def _about_mark(table: Table, row: int, at: int, meaning: Meaning, mark: str) -> Question:
    cell = as_text(table.cell(row, at))
    base = f" in {BASES[meaning.holds]}" if meaning.holds in BASES else ""
    answers = []
    if split_mark(cell)[0]:
        answers.append(Answer(f"{mark!r} changes nothing", f"mark {mark}=plain"))
    if meaning.holds != AGE:
        answers.append(Answer("The cell holds no reading", f"mark {mark}=missing"))
        answers.append(Answer("The part had failed", f"mark {mark}=failed"))
    answers.append(table.row_answer(row, "The whole row is not to be used", "ignored"))
    sentence = f"column {table.label(at)!r}: {cell[:40]!r} is not a number{base}."
    return table.question(row, at, sentence, answers)


def _about_headings(draft: Draft) -> Iterator[Question]:
    for at, meaning in draft.meanings.items():
        is_numeric = meaning.holds == AGE or (meaning.is_reading and meaning.holds != STATUS)
        if is_numeric and at not in draft.settled:
            unknown = _unknown_words(draft, at, meaning)
            if question := about_heading(draft.table, at, meaning, unknown):
                yield question


def _unknown_words(draft: Draft, at: int, meaning: Meaning) -> list[str]:
    """Those beside a name that is known. Any other, such as `Czas (h)`, goes by its unit."""
    heading = lowest(draft.headings[at])
    if meaning.holds == AGE:
        if not hours_in(meaning.unit or "h") and ":" not in meaning.unit:
            return []  # the reader asks for the unit
        is_named = any(w in TIME_WORDS or hours_in(w) for w in words(split_header(heading)[0]))
        return unknown_words(heading, TIME_WORDS) if is_named and not is_date(heading) else []
    rest = draft.headed[at].capacitor if at in draft.headed else ""
    if meaning.capacitor or key(rest) == key(split_header(conditions_in(heading)[1])[0]):
        return unknown_words(" ".join(re.findall(r"[(\[]([^)\]]*\d[^)\]]*x|x\d[^)\]]*)", rest)), ())
    return unknown_words(rest, _OF_A_QUANTITY)


def _about_conditions(draft: Draft, labels: Labels) -> Iterator[Question]:
    """A step in the test frequency or the measuring temperature looks just like wear."""
    table = draft.table
    if OF_READINGS.issubset(table.names):
        return
    asked = {question.place.column for question in draft.guess.questions}
    for at, meaning in draft.meanings.items():
        if meaning.holds == "temperature" and at not in draft.settled:
            meaning = _as_measuring_temperature(table, at, meaning, labels)
        if meaning.holds not in _NOUNS or meaning.form == AS_AT_FIRST or at + 1 in asked:
            continue
        if rows := rows_unlike_the_first(table, at, meaning, labels):
            sentence = (
                f"column {table.label(at)!r} changes to {as_text(table.cell(rows[0], at))} here. "
                f"A change of {_NOUNS[meaning.holds]} would be taken for wear."
            )
            yield table.question(rows[0], at, sentence, _condition_answers(table, at, meaning))


def _as_measuring_temperature(table: Table, at: int, meaning: Meaning, labels: Labels) -> Meaning:
    """A unit that ages in an oven is in a room only at first, or while it is measured."""
    degrees = filled_levels(table, at, meaning)
    first_h = min(map(labels.age_h, range(len(table))), default=0.0)
    later = [row for row in range(len(table)) if labels.age_h(row) > first_h]
    in_a_room = {labels.key(row) for row in later if degrees[row] <= WARMEST_ROOM_C}
    in_an_oven = {labels.key(row) for row in later if degrees[row] > WARMEST_ROOM_C}
    return replace(meaning, holds=MEASURING_TEMPERATURE) if in_a_room & in_an_oven else meaning


def _condition_answers(table: Table, at: int, meaning: Meaning) -> Iterator[Answer]:
    first_only = replace(meaning, form=AS_AT_FIRST).text
    yield table.column_answer(at, "Use only the readings taken as the first was", first_only)
    if meaning.holds == MEASURING_TEMPERATURE:
        stress = replace(meaning, holds="temperature").text
        yield table.column_answer(at, "It is the temperature of aging", stress)
    yield table.column_answer(at, "The readings can be compared all the same", "ignored")


def _about_remarks(draft: Draft, asides: Sequence[Row]) -> Iterator[Question]:
    """The same change may be told in a remark, or in a row of frequencies under the ages."""
    table, sheet = draft.table, draft.block.grid.sheet
    for row in asides:
        if _tells_of_a_change(row) and draft.guess.stated_row(sheet, row.line) is None:
            place = Place(sheet, row.line)
            sentence = f"{row.text[:60]!r} may tell of a change of measuring condition."
            answer = Answer("The readings can be compared all the same", f"{place}=ignored")
            yield Question(place, sentence, (answer,))
    for at in draft.holding(REMARK):
        stated = [
            conditions_in(text)[0].get("frequency_hz") for text in map(as_text, table.cells(at))
        ]
        rows = [row for row, hertz in enumerate(stated) if hertz != stated[0]]
        if rows and len(set(stated) - {None, stated[0]}) > 0:
            row_at = next(row for row in rows if stated[row])
            sentence = f"the remark {table.cell(row_at, at)!r:.60} names a test frequency."
            ignore = table.column_answer(at, "The readings can be compared all the same", "ignored")
            yield table.question(row_at, at, sentence, [ignore])


def _tells_of_a_change(row: Row) -> bool:
    if row.meaning.holds != SUMMARY:
        return "frequency_hz" in conditions_in(row.text)[0]
    label = row.meaning.capacitor
    cells = re.findall(r"-?\d[\d.,]*", row.text.removeprefix(label))
    numbers = [number for cell in cells if (number := to_float(cell)) is not None]
    spread = max(numbers, default=0) - min(numbers, default=0)
    if {"freq", "frequency"} & set(words(label)):
        return spread > 0
    is_in_a_room = min(numbers[1:], default=np.inf) <= WARMEST_ROOM_C
    return "temp" in key(label) and is_in_a_room and spread >= 10


def _about_varying(
    guess: Guess, table: Table, own: TableLayout, labels: Labels
) -> Iterator[Question]:
    """An unknown column that steps with age may be a setting, and one that drifts a quantity."""
    if labels.hours is None or OF_READINGS.issubset(table.names):
        return
    unknown = [
        at
        for at, meaning in own.meanings.items()
        if meaning.holds == OTHER and not guess.wants(table, at) and _is_unknown(table, at)
    ]
    histories: dict[tuple[str, Meaning], list[int]] = {}
    for row in sorted(range(len(table)), key=labels.age_h) if unknown else ():
        histories.setdefault(labels.key(row), []).append(row)
    asked = {question.place.column for question in guess.questions}
    for at in unknown:
        if at + 1 not in asked and (first := _first_change(table, at, histories)) is not None:
            answers = (
                table.column_answer(at, "It does not matter", "ignored"),
                table.column_answer(at, "It is a stress", "stress"),
            )
            sentence = f"column {table.label(at)!r} varies with age, and is not understood."
            yield table.question(first, at, sentence, answers)


def _is_unknown(table: Table, at: int) -> bool:
    heading = table.names[at]
    if (_OF_THE_METER | _OF_VALIDITY).intersection(words(heading)):
        return lexicon_of(table.options).meaning(heading).holds in (VALUE, OTHER)
    if not heading or time_rank(heading) or unit_rank(heading) or is_date(heading):
        return False
    said = lexicon_of(table.options).meaning(heading)
    return (
        said.holds == VALUE and not said.is_derived and not any(map(is_moment, table.cells(at)[:9]))
    )


def _first_change(
    table: Table, at: int, histories: dict[tuple[str, Meaning], list[int]]
) -> int | None:
    """The first row at which the column changes, if it does so in steps or in one direction."""
    texts = filled_down([as_text(cell) for cell in table.cells(at)])
    if _OF_VALIDITY.intersection(words(table.names[at])):
        usual = Counter(texts).most_common(1)[0][0]
        return next((row for row, text in enumerate(texts) if text != usual), None)
    for rows in histories.values():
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


def _about_lone_last_rows(guess: Guess, table: Table, labels: Labels) -> Iterator[Question]:
    """A name with a history of its own, or with nothing but its name, is no result."""
    if not labels.names:
        return
    counts = Counter(labels.names)
    lines = {table.sheet_and_row(row)[1]: row for row in range(len(table))}
    for question in about_last_rows(guess, table, labels.names, "a capacitor"):
        if counts[labels.names[lines[question.place.line or 0]]] == 1:
            yield question

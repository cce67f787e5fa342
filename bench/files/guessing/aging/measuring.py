"""Asks about a change of test frequency or measuring temperature, which looks just like wear."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from bench.files.applying.table import Table
from bench.files.converting.conditions import SAME_WITHIN, filled_levels, rows_unlike_the_first
from bench.files.converting.labels import Labels
from bench.files.grids.grid import filled, filled_width
from bench.files.guessing.aging.draft import AgingDraft
from bench.files.guessing.exports import OF_READINGS
from bench.files.layout import Answer, Meaning, Place, Question, Row
from bench.files.layout.meanings import (
    AS_AT_FIRST,
    IGNORED,
    MEASURING_TEMPERATURE,
    OTHER,
    REMARK,
    SUMMARY,
    TEST_FREQUENCY,
    VALUES,
)
from bench.files.notation.headings import key, words
from bench.files.notation.numbers import as_text, to_float
from bench.files.notation.quantities import WARMEST_ROOM_C
from bench.files.notation.vocabulary import conditions_in, spelt

_NOUNS = {TEST_FREQUENCY: "test frequency", MEASURING_TEMPERATURE: "measuring temperature"}
_NUMBER = re.compile(r"-?\d[\d.,]*")
_OF_MEASURING = re.compile(r"(?i)\b(?:meas|read)")
_OF_WARMTH = spelt("hot warm cold")
_NOT_COOLED = re.compile(r"(?i)\b(?:(?:not|un|no|without)[ -]?cool|(?:still|while) (?:hot|warm))")
_COMPARABLE = "The readings can be compared all the same"
_OF_A_CHANGE = spelt("from after since now onwards changed switched last final later except")
_OF_A_PROCEDURE = spelt("recovery recovering cooling cool rest resting discharge discharging soak")
_OF_FREQUENCIES = re.compile(r"(?i)(?:\w+\.? )?freq\w*\b[^\d]{0,8}(?:\d[\d.,]*+ ?k?(?:hz)? ?){3,}+")


def ask_about_measuring(draft: AgingDraft, labels: Labels, asides: Sequence[Row]) -> None:
    """`asides` are the table's summaries, and the remarks between its rows."""
    if OF_READINGS.issubset(draft.table.names):  # capbench's own export
        return
    draft.guess.ask(*_about_conditions(draft, labels))
    draft.guess.ask(*_about_asides(draft, asides))
    _ask_about_margin(draft)
    for at in draft.holding(REMARK, OTHER):
        is_of_measuring = _OF_MEASURING.search(draft.table.names[at])
        if draft.meanings[at].holds == REMARK or is_of_measuring:
            draft.guess.ask(*_about_remarks(draft.table, at))


def _about_conditions(draft: AgingDraft, labels: Labels) -> Iterator[Question]:
    table = draft.table
    for at, meaning in draft.meanings.items():
        if meaning.holds == "temperature" and at not in draft.settled:
            meaning = _as_measuring_temperature(table, at, meaning, labels)
        if (
            meaning.holds not in _NOUNS
            or meaning.form == AS_AT_FIRST
            or draft.guess.has_asked_about(at)
        ):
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
    if not (degrees <= WARMEST_ROOM_C).any():
        return meaning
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
    yield table.column_answer(at, _COMPARABLE, "ignored")


def _about_asides(draft: AgingDraft, asides: Sequence[Row]) -> Iterator[Question]:
    """A change may be told between or below the rows, or in a row of frequencies."""
    block = draft.block
    doubtful = [row for row in asides if _tells_of_a_change(row)]
    for index in block.remarks:
        text = block.text(index)
        said = set(words(text))
        if said & _OF_A_PROCEDURE:  # as in `Measured at 120 Hz after cooling`
            said.discard("after")
        is_told = said & _OF_A_CHANGE and _measuring_condition(text)
        lists_several = _OF_FREQUENCIES.fullmatch(text) and len(set(_NUMBER.findall(text))) > 1
        if is_told or lists_several:
            doubtful.append(Row(block.grid.lines[index], text, Meaning(REMARK)))
    for row in doubtful:
        place = Place(block.grid.sheet, row.line)
        sentence = f"{row.text[:60]!r} may tell of a change of measuring condition."
        yield Question(place, sentence, (place.answer(_COMPARABLE, IGNORED),))


def _ask_about_margin(draft: AgingDraft) -> None:
    """A remark may stand beside the table, in a column with no heading."""
    grid = draft.block.grid
    width = filled_width(draft.table.names)
    for index in draft.block.body[1:]:
        remark = " ".join(map(as_text, filled(grid.rows[index][width:])))
        if remark and _measuring_condition(remark) is not None:
            place = grid.place(index)
            sentence = f"the remark {remark[:60]!r} may tell of a change of measuring condition."
            answers = (
                place.answer(_COMPARABLE, VALUES),
                place.answer("Leave the row out", IGNORED),
            )
            draft.guess.ask_about_row(place, sentence, *answers)


def _about_remarks(table: Table, at: int) -> Iterator[Question]:
    """A cell is read together with its heading, which may be `Measured at`."""
    texts = {cell: f"{table.names[at]}, {as_text(cell)}" for cell in set(table.cells(at))}
    by_cell = {cell: _measuring_condition(text) for cell, text in texts.items()}
    stated = [by_cell[cell] for cell in table.cells(at)]
    for row, condition in enumerate(stated):
        if condition and condition != stated[0]:
            remark = as_text(table.cell(row, at))[:60]
            sentence = f"the remark {remark!r} may tell of a change of measuring condition."
            ignore = table.column_answer(at, _COMPARABLE, "ignored")
            yield table.question(row, at, sentence, [ignore])
            return


def _measuring_condition(text: str) -> float | str | None:
    """What a remark says of how a part was measured: hertz, degrees, a word such as hot, or None.

    A temperature counts only where the text speaks of measuring, since it may be the oven's.
    """
    text = text[:200]
    stated = conditions_in(text)[0]
    if "frequency_hz" in stated:
        return stated["frequency_hz"]
    if _NOT_COOLED.search(text):
        return "hot"
    if not _OF_MEASURING.search(text):
        return None
    if "temperature_c" in stated:
        return stated["temperature_c"]
    return min(_OF_WARMTH.intersection(words(text)), default=None)


def _tells_of_a_change(row: Row) -> bool:
    if row.meaning.holds != SUMMARY:
        return _measuring_condition(row.text) is not None
    label = row.meaning.capacitor
    cells = _NUMBER.findall(row.text.removeprefix(label))
    numbers = [number for cell in cells if (number := to_float(cell)) is not None]
    spread = max(numbers, default=0) - min(numbers, default=0)
    if {"freq", "frequency"} & set(words(label)):
        return spread > 0
    is_in_a_room = min(numbers[1:], default=np.inf) <= WARMEST_ROOM_C
    return "temp" in key(label) and is_in_a_room and spread >= SAME_WITHIN[MEASURING_TEMPERATURE]

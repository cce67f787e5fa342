"""The questions that a spectrum's table and a capture's may both raise."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice

from bench.files.applying.instruments import Typed
from bench.files.guessing.doubts.text import ask_about_text
from bench.files.guessing.instruments import InstrumentDraft
from bench.files.layout import Answer, Meaning
from bench.files.layout.meanings import IGNORED, MISSING, PLAIN
from bench.files.notation.cells import parts_of
from bench.files.notation.numbers import as_text

_NEAREST_ROWS = 200  # of text above the values, and as many among and below them
# A unit after a number is that number's: 470 µF. One that stands alone may be a column's.
_LONE_WORD = re.compile(r"(?<![\w.])(?<![\d.] )(?:[mk] (?=[OΩΩHV]))?[^\W\d_]{1,10}\b")
_FLAGGED = re.compile(
    r"(?i)(?<!no )\b(?:bad|invalid|ignored?|excluded?|outlier|overload|redo|do not use|ungültig)\b"
)


def ask_about_typed_marks(draft: InstrumentDraft, typed: Mapping[int, Typed]) -> None:
    """Each mark once, at the first cell that has it."""
    asked = set()
    for at, column in typed.items():
        for mark, position in column.unexplained.items():
            if mark in asked:
                continue
            asked.add(mark)
            cell = as_text(draft.table.cell(position, at))
            answers = [Answer("Leave such values out", f"mark {mark}={MISSING}")]
            if parts_of(cell).number:
                answers.append(Answer("Use the number as it is", f"mark {mark}={PLAIN}"))
            elif draft.meanings[at].holds == "channel":
                answers.append(draft.answer(at, "It is no channel", Meaning(IGNORED)))
            sentence = f"column {draft.label(at)}: {cell[:40]!r} is not a number."
            draft.ask(position, at, f"{sentence} What does {mark[:40]!r} mean?", answers)


def ask_about_unit(
    draft: InstrumentDraft, at: int, units: Sequence[str], sentence: str, row: int | None = None
) -> None:
    meaning = draft.meanings[at]
    answers = (
        draft.answer(at, f"It is in {unit}", replace(meaning, unit=unit))
        for unit in dict.fromkeys(units)
    )
    draft.ask(row, at, sentence, answers)


def ask_about_typed_units(
    draft: InstrumentDraft, at: int, typed: Mapping[int, str], scale: Callable[[str], object]
) -> None:
    """Asks about each unit that is typed in a column's cells, and for which there is no scale."""
    first_rows = {unit: row for row, unit in reversed(list(typed.items()))}
    for unit, row in first_rows.items():
        if not scale(unit):
            sentence = f"cannot tell what {unit!r} means in column {draft.label(at)}."
            draft.ask_about_row(draft.body[row], sentence)


def ask_about_bare_cell(draft: InstrumentDraft, row: int, at: int, units: Sequence[str]) -> None:
    """Asks for the unit of a bare number, in a column whose other cells have one."""
    sentence = f"column {draft.label(at)} has units in some cells, but none in this one."
    ask_about_unit(draft, at, units, sentence, row)


def ask_about_row_under_headings(draft: InstrumentDraft, index: int, used: Iterable[int]) -> None:
    """Words between a column's heading and its values may be a unit that is not known.

    A remark in the first column alone is about no column.
    """
    row = draft.grid.rows[index]
    is_worded = (re.search(r"\w", as_text(row[at])) for at in used if 0 < at < len(row))
    if draft.header and any(is_worded):
        sentence = f"{draft.quoted(index)} stands under the headings, and is not understood."
        draft.ask_about_row(index, f"{sentence} If it gives a unit, put that in the heading.")


def ask_about_flagged_rows(draft: InstrumentDraft, is_point: Sequence[bool]) -> None:
    """Rows whose values would be used, though a remark beside them says that they are bad.

    `is_point` says for each row of the body whether it gives values.
    """
    for index, gives_values in zip(draft.body, is_point, strict=False):
        row = draft.grid.rows[index]
        beside = (cell for at, cell in enumerate(row) if at not in draft.meanings)
        texts = [cell for cell in beside if isinstance(cell, str) and cell[:1].isalpha()]
        if texts and gives_values and index not in draft.rows and _FLAGGED.search(" ".join(texts)):
            sentence = f"the values are flagged: {texts[-1][:40]!r}."
            draft.ask_about_row(index, sentence, "Use it all the same")


def ask_about_surroundings(
    draft: InstrumentDraft,
    used: Sequence[int],
    unitless: Sequence[int],
    rescales: Callable[[int, str], bool],
) -> None:
    """`rescales` says whether a word is a unit that would change a column's numbers."""

    def unit_in(at: int, text: str) -> str:
        lone_words = (word.replace(" ", "") for word in _LONE_WORD.findall(text) if len(word) > 1)
        return next((word for word in lone_words if at in unitless and rescales(at, word)), "")

    lines = ((draft.grid.place(index), draft.grid.text(index)) for index in _text_rows(draft))
    ask_about_text(draft, lines, used, unit_in)


def _text_rows(draft: InstrumentDraft) -> Iterator[int]:
    """The rows that are neither heading nor values, as far as they are near the table."""
    taken = {*draft.header, *draft.body}
    first = draft.body[0]
    yield from (i for i in range(max(first - _NEAREST_ROWS, 0), first) if i not in taken)
    yield from islice(
        (i for i in range(first, len(draft.grid.rows)) if i not in taken), _NEAREST_ROWS
    )

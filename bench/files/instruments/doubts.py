"""The questions that a spectrum's table and a capture's may both raise."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice

from bench.files._telling import places, row_word
from bench.files.finding.blocks import row_text
from bench.files.grids.grid import Row, filled_width
from bench.files.guessing.doubts import about_heading
from bench.files.instruments.cells import Typed, parts_of
from bench.files.instruments.draft import Draft
from bench.files.layout import Answer, Meaning
from bench.files.layout.meanings import IGNORED, MISSING, PLAIN, VALUES
from bench.files.notation.headings import multiplier_in, words
from bench.files.notation.numbers import as_text, to_float

_MOST_SHORT_LINES = 3
_NEAREST_ROWS = 200  # of text above the values, and as many among and below them
_OF_THE_VALUES = re.compile(r"valu|scal|multipl|factor|faktor|divid|number|reading|column|\ball\b")
# A unit after a number is that number's: 470 µF. One that stands alone may be a column's.
_LONE_WORD = re.compile(r"(?<![\w.])(?<![\d.] )(?:[mk] (?=[OΩΩHV]))?[^\W\d_]{1,10}\b")
_FACTOR_SETTING = re.compile(
    r"(?i)\W*(?:(?:scale|scaling|multiplier|divisor|fa[ck]tor)\W+){1,2}(\d[\d.,e+-]*)"
)
_FLAGGED = re.compile(
    r"(?i)(?<!no )\b(?:bad|invalid|ignored?|excluded?|outlier|overload|redo|do not use|ungültig)\b"
)
_HIDDEN_ANSWERS = (Answer("Read them", "hidden=read"), Answer("Leave them out", "hidden=skip"))


def ask_about_hidden(draft: Draft, used: Iterable[int]) -> None:
    """Hidden rows of values, and hidden columns that are used."""
    grid = draft.grid
    hidden = [i for i in draft.body if grid.lines[i] in grid.hidden_lines and i not in draft.rows]
    if hidden:
        where = places((grid.lines[index] for index in hidden), row_word(grid))
        draft.ask(hidden[0], None, f"there are hidden values in {where}.", _HIDDEN_ANSWERS)
    for at in sorted(grid.hidden_columns.intersection(used)):
        if at not in draft.stated_columns:
            draft.ask(None, at, f"column {draft.heading(at)} is hidden.", _HIDDEN_ANSWERS)


def ask_about_marks(draft: Draft, typed: Mapping[int, Typed]) -> None:
    """Each mark once, at the first cell that has it."""
    asked = set()
    for at, column in typed.items():
        for mark, position in column.unexplained.items():
            if mark in asked:
                continue
            asked.add(mark)
            index = draft.body[position]
            cell = as_text(draft.grid.rows[index][at])
            answers = [Answer("Leave such values out", f"mark {mark}={MISSING}")]
            if parts_of(cell).number:
                answers.append(Answer("Use the number as it is", f"mark {mark}={PLAIN}"))
            elif draft.kind == "capture":
                answers.append(draft.column_answer(at, "It is no channel", Meaning(IGNORED)))
            sentence = f"column {draft.heading(at)}: {cell[:40]!r} is not a number."
            draft.ask(index, at, f"{sentence} What does {mark[:40]!r} mean?", answers)


def ask_about_multiplier(draft: Draft, at: int) -> None:
    """If the heading has one. The question is the same as for an aging table."""
    if question := about_heading(draft.table(), at, draft.meanings[at], unknown=()):
        draft.questions.append(question)


def ask_about_unit(
    draft: Draft, at: int, units: Sequence[str], sentence: str, index: int | None = None
) -> None:
    meaning = draft.meanings[at]
    answers = (
        draft.column_answer(at, f"It is in {unit}", replace(meaning, unit=unit))
        for unit in dict.fromkeys(units)
    )
    draft.ask(index, at, sentence, answers)


def ask_about_row(draft: Draft, index: int, sentence: str, *others: Answer) -> None:
    ignore = draft.row_answer(index, "Leave it out", IGNORED)
    draft.ask(index, None, sentence, (ignore, *others))


def ask_about_row_under_headings(draft: Draft, index: int, used: Iterable[int]) -> None:
    """Words between a column's heading and its values may be a unit that is not known.

    A remark in the first column alone is about no column.
    """
    row = draft.grid.rows[index]
    is_worded = (re.search(r"\w", as_text(row[at])) for at in used if 0 < at < len(row))
    if draft.header and any(is_worded):
        sentence = f"{draft.quoted(index)} stands under the headings, and is not understood."
        ask_about_row(draft, index, f"{sentence} If it gives a unit, put that in the heading.")


def take_out_short_lines(draft: Draft, width: int) -> None:
    """Some programs put the number of points, or a setting or two, right below the headings.

    `width` is the number of cells that a row of values needs.
    """
    rows = draft.grid.rows
    top = draft.body[: _MOST_SHORT_LINES + 1]
    count = next((n for n, i in enumerate(top) if len(rows[i]) >= width or i in draft.rows), 0)
    if top and top[0] not in draft.rows and _lone_number(rows[top[0]]) == len(draft.body) - 1:
        count = max(count, 1)  # a spreadsheet fills a short line with empty cells
    if len(draft.body) < count + 2:
        return
    del draft.body[:count]
    for index in top[:count]:
        number = _lone_number(rows[index])
        is_power_of_ten = number > 0 and math.log10(number).is_integer()
        if is_power_of_ten and number not in (1, len(draft.body)):
            sentence = f"{draft.quoted(index)} stands alone under the headings. Is it a multiplier?"
            ask_about_row(draft, index, sentence)
    draft.note_left_out(top[:count], "too short to hold values")


def _lone_number(row: Row) -> float:
    """0 unless the row holds one number and nothing else."""
    return (to_float(row[0]) or 0.0) if filled_width(row) == 1 else 0.0


def ask_about_flagged_rows(draft: Draft, is_point: Sequence[bool]) -> None:
    """Rows whose values would be used, though a remark beside them says that they are bad.

    `is_point` says for each row of the body whether it gives values.
    """
    for index, gives_values in zip(draft.body, is_point, strict=False):
        row = draft.grid.rows[index]
        beside = (cell for at, cell in enumerate(row) if at not in draft.meanings)
        texts = [cell for cell in beside if isinstance(cell, str) and cell[:1].isalpha()]
        if texts and gives_values and index not in draft.rows and _FLAGGED.search(" ".join(texts)):
            use = draft.row_answer(index, "Use it all the same", VALUES)
            ask_about_row(draft, index, f"the values are flagged: {texts[-1][:40]!r}.", use)


def ask_about_words(draft: Draft, at: int, label: str) -> None:
    """For a heading with unknown words beside known ones. `label` names its likely meaning."""
    answers = (
        draft.column_answer(at, f"It is {label}, as it stands", draft.meanings[at]),
        draft.column_answer(at, "It is something else", Meaning(IGNORED)),
    )
    sentence = f"the heading {draft.heading(at)} has words that are not known. Is it {label}?"
    draft.ask(None, at, sentence, answers)


def ask_about_text(
    draft: Draft, used: Sequence[int], unitless: Sequence[int], rescales: Callable[[int, str], bool]
) -> None:
    """A title or a footnote that gives the values a multiplier, or a column its unit.

    `rescales` says whether a word is a unit that would change a column's numbers.
    """
    is_scaled = any(draft.meanings[at].factor != 1 for at in used)
    names = {word for at in used for word in words(draft.heading(at)) if not word.isdigit()}
    for index in _text_rows(draft):
        text = row_text(draft.grid.rows[index])[:200]
        if draft.rows.get(index) == IGNORED:
            continue
        if not is_scaled and _states_multiplier(text, names):
            fix = "If it holds for a column, give that its factor, as in `x1000`."
            ask_about_row(draft, index, f"{draft.quoted(index)} names a multiplier. {fix}")
        lone_words = [word.replace(" ", "") for word in _LONE_WORD.findall(text) if len(word) > 1]
        for at in unitless:
            if units := [word for word in lone_words if rescales(at, word)]:
                own = replace(draft.meanings[at], unit=units[0])
                sentence = f"column {draft.heading(at)} has no unit, and this names {units[0]}."
                ask_about_row(draft, index, sentence, draft.column_answer(at, "It is in that", own))


def _text_rows(draft: Draft) -> Iterator[int]:
    """The rows that are neither heading nor values, as far as they are near the table."""
    taken = {*draft.header, *draft.body}
    first = draft.body[0]
    yield from (i for i in range(max(first - _NEAREST_ROWS, 0), first) if i not in taken)
    yield from islice(
        (i for i in range(first, len(draft.grid.rows)) if i not in taken), _NEAREST_ROWS
    )


def _states_multiplier(text: str, column_words: set[str]) -> bool:
    """`Values x1000` and `Scale: 0.001` do. `Can 10 x 100 mm` is about another thing."""
    if setting := _FACTOR_SETTING.fullmatch(text):
        return to_float(setting[1]) != 1
    factor, rest = multiplier_in(f" {text}")
    if factor == 1 or re.search(r"(?i)probe|atten", rest):  # which an oscilloscope has applied
        return False
    said = words(rest)
    is_about_values = _OF_THE_VALUES.search(rest.casefold()) or column_words.intersection(said)
    return bool(is_about_values) or not any(word.isalpha() for word in said)

"""Finds the rows of results below a table of lives, and asks about rows that may be no units."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from bench.files.applying.table import Table
from bench.files.guessing.doubts import about_last_rows, name_pattern, unlike_those_above
from bench.files.guessing.guess import Guess
from bench.files.guessing.lives.draft import OUTCOMES, TIMES, Draft
from bench.files.layout import Answer, Meaning, Place, Question, Row, TableLayout
from bench.files.layout.meanings import FAILED, NAME, REMARK, SUMMARY, TITLE
from bench.files.notation.headings import words
from bench.files.notation.numbers import as_text
from bench.files.notation.outcomes import legend_in, outcome_in
from bench.files.notation.vocabulary import spelt

_RESULTS = spelt("beta eta β η shape scale slope mttf mtbf weibull lognormal loglikelihood result")
_RESULT = re.compile(r"(?i)r ?(?:\^ ?2|²|-?squared)|char(?:acteristic|\.)? life|[bl]\d\d? life")
_PERCENTILE = re.compile(r"[BL](?:1|5|10|50|63|90)|R2")
_OF_CODES = re.compile(r"(?i)\b(?:[01]|zero|one)\b ?(?:=|:|means|is|for|marks|denotes|indicates)")
_LAST_ROWS = 20  # among which results are looked for


def with_results_marked(guess: Guess, table: Table, tables: list[TableLayout]) -> list[TableLayout]:
    """The same, with the last rows that are labelled as results of a fit, such as `Beta`."""
    results = []
    for row in range(max(len(table) - _LAST_ROWS, 2), len(table)):
        sheet, line = table.sheet_and_row(row)
        label = _label_of_a_result(table, row)
        if label and guess.stated_row(sheet, line) is None:
            results.append((sheet, Row(line, table.text(row), Meaning(SUMMARY, capacitor=label))))
    marked = []
    for own in tables:
        rows = [*own.rows, *(row for sheet, row in results if sheet == own.sheet)]
        marked.append(replace(own, rows=tuple(sorted(rows, key=lambda row: row.line))))
    return marked


def ask_about_rows(draft: Draft, tables: Sequence[TableLayout]) -> None:
    questions = [*_about_short_first_row(draft), *_about_rows_after_results(draft, tables[-1])]
    for at in draft.holding(NAME):
        names = draft.texts(at)
        if len(set(names) - {""}) > len(names) / 2:
            questions += about_last_rows(
                draft.guess, draft.table, unlike_those_above(names), "a unit"
            )
            questions += _about_percentiles(draft, names)
    for own in tables:
        questions += _about_text(draft, own)
    first_of_each_row: dict[Place, Question] = {}
    for question in questions:
        first_of_each_row.setdefault(question.place, question)
    for place, question in first_of_each_row.items():
        if draft.guess.stated_row(place.sheet, place.line or 0) is None:
            draft.guess.ask(question)


def _is_result(text: str) -> bool:
    said = words(text[:60])
    return bool(_RESULT.search(text[:60])) or (len(said) < 5 and bool(_RESULTS.intersection(said)))


def _label_of_a_result(table: Table, row: int) -> str:
    """Units may be called Alpha, Beta and Gamma, and a lot or a cause may be too."""
    for at in range(len(table.names)):
        label = as_text(table.cell(row, at))
        if _is_result(label):
            above = [as_text(table.cell(each, at)) for each in range(min(row, 3))]
            are_words = any(re.match(r"[^\W\d]{3}\D*$", t) and not outcome_in(t) for t in above)
            if not are_words and name_pattern(label) not in map(name_pattern, above):
                return label
    return ""


def _about_rows_after_results(draft: Draft, own: TableLayout) -> Iterator[Question]:
    """Below a result, or below a title such as `Weibull fit`, numbers may be more results."""
    table = draft.table
    results = [
        row.line
        for row in own.rows
        if row.line > own.first_line and _is_result(row.meaning.capacitor or row.text)
    ]
    for row in range(max(len(table) - _LAST_ROWS, 0), len(table)) if results else ():
        sheet, line = table.sheet_and_row(row)
        if sheet == own.sheet and line > results[0]:
            yield _unit_or_not(table, row, f"the row {table.text(row)[:40]!r} is below a result.")


def _about_percentiles(draft: Draft, names: list[str]) -> Iterator[Question]:
    """Below C1 to C7, B10 is more likely a percentile than a unit."""
    initials = {name[:1] for name in names if not _PERCENTILE.fullmatch(name)}
    for row in range(max(len(names) - _LAST_ROWS, 2), len(names)):
        if _PERCENTILE.fullmatch(names[row]) and names[row][0] not in initials:
            yield _unit_or_not(draft.table, row, f"{names[row]!r} may be a result, and no unit.")


def _about_short_first_row(draft: Draft) -> Iterator[Question]:
    """A lone number under the headings may be a count or a setting."""
    table = draft.table
    widths = [len(table.text(row).split()) for row in range(min(len(table), _LAST_ROWS))]
    if len(widths) > 2 and widths[0] == 1 < min(widths[1:]):
        yield _unit_or_not(table, 0, f"the row {table.text(0)!r} is shorter than the others.")


def _about_text(draft: Draft, own: TableLayout) -> Iterator[Question]:
    """A row with no number in it may still be a unit's, or may explain the codes."""
    grid = draft.guess.grids[own.sheet]
    cells = dict(zip(grid.lines, grid.rows, strict=True))
    for row in (row for row in own.rows if row.meaning.holds in (REMARK, TITLE)):
        place = Place(own.sheet, row.line)
        ignore = Answer("It is a remark", f"{place}=ignored")
        if row.line > own.header[-1] and _is_like_a_unit(
            draft, list(map(as_text, cells[row.line]))
        ):
            sentence = f"the row {row.text[:40]!r} is like a unit's, but has no plain time."
            yield Question(place, sentence, (ignore, Answer("It is a unit", f"{place}=values")))
        elif draft.holding(FAILED) and _OF_CODES.search(row.text) and not legend_in(row.text)[0]:
            at = draft.holding(FAILED)[0]
            if at not in draft.settled:
                other_way = draft.table.column_answer(at, "A 1 is a survivor", "survived")
                sentence = f"{row.text[:60]!r} may explain the codes of {draft.label(at)}."
                yield Question(place, sentence, (ignore, other_way))


def _is_like_a_unit(draft: Draft, texts: list[str]) -> bool:
    own = dict(enumerate(texts))
    times = [own[at] for at in draft.holding(*TIMES) if own.get(at)]
    if not times or texts[0].startswith(("#", "//", "%", "!", ";")):
        return False
    if any(outcome_in(own.get(at, "")) for at in draft.holding(*OUTCOMES) if at):
        return True
    for at in draft.holding(NAME):
        return name_pattern(own.get(at, "")) in map(name_pattern, draft.texts(at)[:5])
    return bool(re.fullmatch(r"(?i)(?:[sfc]|susp\w*|cens\w*)\W{0,2}\d[\d.,]+", times[0]))


def _unit_or_not(table: Table, row: int, sentence: str) -> Question:
    answers = (
        table.row_answer(row, "It is a result or a remark", "ignored"),
        table.row_answer(row, "It is a unit", "values"),
    )
    return table.question(row, None, sentence, answers)

"""Finds the rows of results below a table of lives, and asks about rows and marks in doubt."""

import re
from collections.abc import Iterator

from bench.files._numbers import as_text, is_missing, is_number, to_float
from bench.files.cells import defect_in, mark_of, split_mark
from bench.files.finding.rows import is_value
from bench.files.guessing.doubts import about_last_rows
from bench.files.guessing.lives import words as known
from bench.files.guessing.lives.columns import OUTCOMES, TIMES, LifeColumns
from bench.files.guessing.sheets import Guess
from bench.files.headers import hours_in, words
from bench.files.layout import Answer, Meaning, Question, Row
from bench.files.layout.meanings import (
    CAUSE,
    FAILED,
    FAILURES,
    FOUND_FAILED,
    LIFE,
    NAME,
    REMARK,
    STATUS,
    SUMMARY,
    SURVIVED,
)
from bench.files.outcomes import EMPTY, NO, YES, code_of, outcome_in
from bench.files.table import Table
from bench.files.times import is_moment
from bench.files.vocabulary import spelt

_RESULTS = spelt("beta eta β η shape scale slope mttf mtbf weibull lognormal loglikelihood rho")
_RESULT = re.compile(r"(?i)r ?(?:\^ ?2|²|-?squared)|char(?:acteristic|\.) life|[bl]\d\d? life")
_PERCENTILE = re.compile(r"[BL](?:1|5|10|50|63|90)|R2")
_OF_FAILING = spelt(
    "esr cap capacitance c leak leakage lc dcl dry dryout drift loss wear wearout tan df seal "
    "bulge bulged corrosion crack cracked breakdown unknown"
)
_OF_SURVIVING = spelt(
    "no not ok okay good fine spec pass passed removed pulled stopped lost withdrawn ended end "
    "continuing ongoing working healthy nff nil within taken off aborted"
)
_WORDED_TIME = re.compile(
    r"(?:[<>]=?|[≤≥])? ?[\d.,]+(?: ?(?:[-–]|to) ?[\d.,]+)? ?\+? ?(?P<unit>[^\W\d]*) ?\+?"
)
_MOST_MARKS = 6  # that are asked about, of one column


def result_rows(guess: Guess, table: Table) -> list[tuple[str | None, Row]]:
    """The last rows, from the first that is labelled as a result of a fit, such as `Beta`."""
    found = []
    for row in range(max(len(table) - 20, 2), len(table)):
        texts = (table.cell(row, at) for at in range(len(table.names)))
        label = next((text for text in texts if isinstance(text, str) and _is_result(text)), "")
        sheet, line = table.sheet_and_row(row)
        if label and guess.stated_row(sheet, line) is None and _is_new_label(table, row, label):
            found.append((sheet, Row(line, table.text(row), Meaning(SUMMARY, capacitor=label))))
    return found


def ask_about_rows(columns: LifeColumns) -> None:
    guess, table = columns.guess, columns.table
    questions: list[Question] = []
    for at in columns.holding(NAME):
        if len(set(columns.texts(at)) - {""}) > len(table) / 2:
            questions += about_last_rows(guess, table, columns.texts(at), "a unit")
            questions += _about_percentiles(columns, at)
    for at in columns.holding(*TIMES):
        questions += _about_times(columns, at)
    for at in columns.holding(*OUTCOMES):
        questions += _about_outcomes(columns, at)
    if not columns.holding(*OUTCOMES, FAILURES, FOUND_FAILED):
        for at in columns.holding(CAUSE, REMARK):
            questions += _about_causes(columns, at)
    questions += _about_short_first_row(columns)
    lines = set()
    for question in questions:
        if question.place.line not in lines:
            lines.add(question.place.line)
            guess.ask(question)


def _is_result(text: str) -> bool:
    said = words(text[:60])
    return bool(_RESULT.search(text[:60])) or (len(said) < 5 and bool(_RESULTS.intersection(said)))


def _is_new_label(table: Table, row: int, label: str) -> bool:
    """Units may be called Alpha, Beta and Gamma, and a lot may be too."""
    at = next(at for at in range(len(table.names)) if table.cell(row, at) == label)
    above = [as_text(table.cell(each, at)) for each in range(min(row, 3))]
    is_like_them = any(text.isalpha() and len(text) > 2 and not outcome_in(text) for text in above)
    return not is_like_them and label not in above


def _about_percentiles(columns: LifeColumns, at: int) -> Iterator[Question]:
    """Below C1 to C7, B10 is more likely a percentile than a unit."""
    table, names = columns.table, columns.texts(at)
    initials = {name[:1] for name in names if not _PERCENTILE.fullmatch(name)}
    for row in range(max(len(names) - 6, 2), len(names)):
        is_percentile = _PERCENTILE.fullmatch(names[row]) and names[row][0] not in initials
        if is_percentile and columns.guess.stated_row(*table.sheet_and_row(row)) is None:
            yield _unit_or_not(table, row, f"{names[row]!r} may be a result, and no unit.")


def _about_short_first_row(columns: LifeColumns) -> Iterator[Question]:
    """A lone number under the headings may be a count or a setting."""
    table = columns.table
    widths = [len(table.text(row).split()) for row in range(min(len(table), 20))]
    is_short = len(widths) > 2 and widths[0] == 1 < min(widths[1:])
    if is_short and columns.guess.stated_row(*table.sheet_and_row(0)) is None:
        yield _unit_or_not(table, 0, f"the row {table.text(0)!r} is shorter than the others.")


def _unit_or_not(table: Table, row: int, sentence: str) -> Question:
    answers = (
        table.row_answer(row, "It is a result or a remark", "ignored"),
        table.row_answer(row, "It is a unit", "values"),
    )
    return table.question(row, None, sentence, answers)


def _about_times(columns: LifeColumns, at: int) -> Iterator[Question]:
    """A sign or a letter beside a time most often marks a survivor, but not always."""
    table = columns.table
    cells = table.cells(at)
    is_bare = any(map(is_number, cells))
    seen = set(columns.guess.marks)
    for row, cell in enumerate(cells):
        if not isinstance(cell, str) or _is_a_time(cell, columns.meanings[at].unit, is_bare):
            continue
        number, mark = split_mark(cell)
        if not mark or mark in seen or len(seen) > len(columns.guess.marks) + _MOST_MARKS:
            continue
        seen.add(mark)
        if number and len(mark) > 3 and outcome_in(mark.strip("()[] ")):
            columns.guess.marks[mark] = outcome_in(mark.strip("()[] "))
        elif number:
            sentence = f"column {table.label(at)!r}: the {mark!r} in {cell!r} is not explained."
            plain = Answer("It changes nothing", f"mark {mark}=plain")
            yield table.question(row, at, sentence, [*_outcome_answers(mark), plain])
        else:
            ignore = table.row_answer(row, "The row holds no unit", "ignored")
            sentence = f"column {table.label(at)!r}: {cell[:40]!r} is not a number."
            yield table.question(row, at, sentence, [ignore])


def _is_a_time(cell: str, unit: str, is_among_bare_numbers: bool) -> bool:
    if is_number(cell) or is_missing(cell) or is_moment(cell):
        return True
    if match := _WORDED_TIME.fullmatch(cell):
        suffix = match["unit"]
        if suffix in ("S", "s", "D") and hours_in(suffix) != hours_in(
            unit or suffix * (suffix == "s" and not is_among_bare_numbers)
        ):
            return False
        return not suffix or hours_in(suffix) is not None or suffix in known.WEAR
    return (":" in cell and is_value(cell)) or (bool(mark_of(cell)) and not re.search(r"\d", cell))


def _outcome_answers(mark: str) -> list[Answer]:
    return [
        Answer("Those units had not failed", f"mark {mark}={SURVIVED}"),
        Answer("Those units failed", f"mark {mark}={FAILED}"),
    ]


def _about_outcomes(columns: LifeColumns, at: int) -> Iterator[Question]:
    table, texts = columns.table, columns.texts(at)
    understood = set(map(code_of, columns.guess.marks))
    if columns.meanings[at].holds != STATUS:
        is_ticked = set(map(code_of, texts)) - {""} <= YES
        understood |= YES | NO | ({""} if is_ticked and any(texts) else set())
    unknown = [
        t for t in dict.fromkeys(texts) if code_of(t) not in understood and not outcome_in(t)
    ]
    for text in unknown[:_MOST_MARKS]:
        row = texts.index(text)
        ignore = table.row_answer(row, "The row holds no unit", "ignored")
        sentence = (
            f"column {table.label(at)!r}: {text[:40]!r} is neither a failure nor a survivor. "
            "Write F and S, or name the column `failed` and write 1 and 0."
        )
        yield table.question(row, at, sentence, [*_outcome_answers(text or EMPTY), ignore])


def _about_causes(columns: LifeColumns, at: int) -> Iterator[Question]:
    """With no status, each unit counts as failed. But a cause or remark may say otherwise."""
    table, texts = columns.table, columns.texts(at)
    lives = [
        to_float(split_mark(t)[0].split(" ")[0]) or 0.0
        for a in columns.holding(LIFE)
        for t in columns.texts(a)
    ]
    is_cause = columns.meanings[at].holds == CAUSE
    for text in list(dict.fromkeys(texts))[:200] if lives else ():
        said = set(words(text))
        is_known = (outcome_in(text) == SURVIVED and len(text) > 1) or (
            is_cause and said == {"none"}
        )
        if is_known or text in columns.guess.marks or is_missing(text):
            continue
        own = [life for life, each in zip(lives, texts, strict=True) if each == text]
        is_last = min(own) >= max(lives) and len(own) < len(lives) and (is_cause or len(own) > 1)
        is_failure = bool(defect_in(text) or said & _OF_FAILING or outcome_in(text) == FAILED)
        if (
            (said & _OF_SURVIVING and (is_cause or is_last))
            or (is_last and not is_failure)
            or text in ("S", "s")
        ):
            sentence = f"column {table.label(at)!r}: does {text[:40]!r} mean that the unit failed?"
            yield table.question(texts.index(text), at, sentence, _outcome_answers(text))

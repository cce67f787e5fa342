"""Guesses the layout of a table of lives, and tells such a table from an aging table."""

from dataclasses import replace

from bench.errors import InputError
from bench.files._numbers import is_number, to_float
from bench.files.applying.tables import stacked
from bench.files.guessing.lives.columns import LifeColumns
from bench.files.guessing.lives.doubts import ask_about_columns
from bench.files.guessing.lives.rows import ask_about_rows, result_rows
from bench.files.guessing.plain import plain_tables
from bench.files.guessing.sheets import Guess
from bench.files.layout import Layout, Place, Question, Row, TableLayout
from bench.files.layout.meanings import (
    AGE,
    FAILURES,
    LIFE,
    NAME,
    OTHER,
    QUANTITY_NAME,
    Meaning,
)
from bench.files.lexicon import lexicon_of
from bench.files.outcomes import legend_in
from bench.files.table import Table
from bench.files.times import is_moment
from bench.files.vocabulary import unit_rank


def guess_lives(guess: Guess, expected: str) -> Layout | None:
    """None if the file is no table of lives. The guess is then left as it was."""
    options = guess.options
    flags = (options.unit_column, options.loss_column, options.capacitance_column, options.values)
    if guess.stated.kind != "lives" and (guess.stated.kind == "aging" or any(flags)):
        return None
    marks = dict(guess.marks)
    try:
        tables = plain_tables(guess)
        if guess.stated.kind == "lives" or not _plainly_holds_readings(guess, tables):
            columns = _columns(guess, tables)
            if guess.stated.kind == "lives" or _holds_lives(columns, expected):
                return _finished(guess, tables, columns)
    except InputError as error:
        if guess.stated.kind == "lives":
            raise
        if expected == "lives":
            cause = str(error).removeprefix(str(next(iter(guess.grids.values())).path))
            guess.no_plain_table = Question(Place(), cause.lstrip(",: "))
    guess.start_over(marks)
    return None


def _table(guess: Guess, tables: list[TableLayout]) -> Table:
    return stacked(guess.grids, Layout("lives", tuple(tables), guess.marks), guess.options)


def _columns(guess: Guess, tables: list[TableLayout]) -> LifeColumns:
    """Rows of results are taken out first, since their cells would mislead."""
    table = _table(guess, tables)
    if results := result_rows(guess, table):
        tables[:] = [_with_rows(own, results) for own in tables]
        table = _table(guess, tables)
    for row in (row for own in tables for row in own.rows):  # a legend above or below the table
        for code, outcome in legend_in(row.text)[0].items():
            guess.marks.setdefault(code, outcome)
    stated = guess.stated.columns(Place(tables[0].sheet, tables[0].header[0]), table.names)
    columns = LifeColumns(guess, table, stated)
    columns.guess_all()
    return columns


def _with_rows(table: TableLayout, rows: list[tuple[str | None, Row]]) -> TableLayout:
    own = [row for sheet, row in rows if sheet == table.sheet]
    own = [row for row in own if table.first_line <= row.line <= table.last_line]
    return replace(table, rows=tuple(sorted([*table.rows, *own], key=lambda row: row.line)))


def _finished(guess: Guess, tables: list[TableLayout], columns: LifeColumns) -> Layout:
    ask_about_columns(columns)
    ask_about_rows(columns)
    meant = tuple(
        replace(column, meaning=columns.meanings[column.at]) for column in tables[0].columns
    )
    return guess.layout("lives", [replace(table, columns=meant) for table in tables])


def _plainly_holds_readings(guess: Guess, tables: list[TableLayout]) -> bool:
    """By several columns of capacitance or of ages, or by units whose capacitance is read again."""
    headings = [column.heading for column in tables[0].columns]
    said = [lexicon_of(guess.options).meaning(heading) for heading in headings]
    stated = guess.stated.columns(Place(tables[0].sheet, tables[0].header[0]), headings).values()
    if any(own.is_measured or own.holds in (AGE, QUANTITY_NAME) for own in stated):
        return True
    if len({own.age_h for own in said} - {None}) > 1:
        return True
    measured = [
        own for own, heading in zip(said, headings, strict=True) if _is_farads(own, heading)
    ]
    names = [at for at, heading in enumerate(headings) if unit_rank(heading) > 1]
    if not (measured and names):
        return len(measured) > 1
    table = _table(guess, tables)
    return any(len(set(table.cells(at))) < len(table) for at in names)


def _is_farads(said: Meaning, heading: str) -> bool:
    return said.holds == "capacitance" and bool(said.unit or said.form or len(heading) > 3)


def _holds_lives(columns: LifeColumns, expected: str) -> bool:
    """Times alone are all failures, unless some other column might say otherwise."""
    if columns.is_stated:
        return True
    others = [at for at in columns.holding(OTHER) if not columns.is_wanted(at)]
    numeric = [at for at in others if columns.holds_numbers(at)]
    if not columns.tells_outcomes():
        return bool(columns.holding(LIFE)) and (not numeric or _lists_failures(columns))
    lexicon = lexicon_of(columns.table.options)
    measured = [lexicon.meaning(columns.table.names[at]) for at in numeric]
    measured = [own for own in measured if own.is_measured]
    has_history = _has_history(columns)
    if has_history and any(own.holds == "capacitance" for own in measured):
        return False
    if measured or (numeric and has_history and not columns.holding(FAILURES)):
        return expected == "lives" or (not expected and not has_history)
    return True


def _lists_failures(columns: LifeColumns) -> bool:
    """`Time to failure` says so itself, whatever stands beside it."""
    return columns.life_is_named() and not _has_history(columns)


def _has_history(columns: LifeColumns) -> bool:
    """Whether the rows follow units as they age: from 0 h or a date, or under recurring names."""
    table = columns.table
    times = [cell for at in columns.holding(LIFE) for cell in table.cells(at)]
    if any(is_moment(cell) or (is_number(cell) and to_float(cell) == 0) for cell in times):
        return True
    return any(len(set(table.cells(at))) < len(table) for at in columns.holding(NAME))

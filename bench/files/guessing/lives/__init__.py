"""Guesses the layout of a table of lives. `_guessed` lists the steps, in their order."""

from dataclasses import replace

from bench.errors import InputError
from bench.files.applying.cutting import read_as_one
from bench.files.applying.table import Table
from bench.files.guessing.doubts.text import ask_about_text
from bench.files.guessing.guess import Guess
from bench.files.guessing.lives.columns import find_meanings
from bench.files.guessing.lives.doubts import ask_about_columns
from bench.files.guessing.lives.draft import TIMES, LivesDraft
from bench.files.guessing.lives.kind import holds_lives, plainly_holds_readings, stated_kind
from bench.files.guessing.lives.marks import ask_about_cells
from bench.files.guessing.lives.rows import ask_about_rows
from bench.files.guessing.lives.survivors import ask_about_survivors
from bench.files.guessing.plain import plain_tables
from bench.files.layout import Layout, Place, TableLayout
from bench.files.layout.questions import questions_in
from bench.files.notation.lexicon import lexicon_of
from bench.files.notation.outcomes import legend_in, without_numbered_things


def guess_lives(guess: Guess, expected: str) -> Layout | None:
    """The layout, or None if the file is no table of lives. The guess is then left as it was."""
    options = guess.options
    flags = (options.unit_column, options.loss_column, options.capacitance_column, options.values)
    if guess.stated.kind != "lives" and (guess.stated.kind == "aging" or any(flags)):
        return None
    try:
        if layout := _guessed(guess, expected):
            return layout
    except InputError as error:
        if guess.stated.kind == "lives":
            raise
        if expected == "lives":
            guess.no_plain_table = questions_in(error, guess.path)[0]
    guess.start_over()
    return None


def _guessed(guess: Guess, expected: str) -> Layout | None:
    tables = plain_tables(guess)
    headings = [column.heading for column in tables[0].columns]
    stated = guess.stated.columns(Place(tables[0].sheet, tables[0].header[0]), headings)
    kind = guess.stated.kind or stated_kind(stated)
    if kind == "aging":
        return None
    lexicon = lexicon_of(guess.options)
    if not kind and plainly_holds_readings(headings, lexicon, lambda: _table(guess, tables)):
        return None
    _take_legends(guess, tables)
    draft = LivesDraft(guess, _table(guess, tables), stated)
    find_meanings(draft)
    if not (kind or holds_lives(draft, expected)):
        return None
    ask_about_columns(draft)
    ask_about_rows(draft, tables)
    ask_about_cells(draft)
    lines = [(Place(own.sheet, row.line), row.text) for own in tables for row in own.text_rows]
    ask_about_survivors(draft, lines)
    ask_about_text(draft, lines, draft.holding(*TIMES))
    columns = tuple(replace(each, meaning=draft.meanings[each.at]) for each in tables[0].columns)
    return guess.layout("lives", [replace(table, columns=columns) for table in tables])


def _table(guess: Guess, tables: list[TableLayout]) -> Table:
    return read_as_one(guess.grids, Layout("lives", tuple(tables), guess.marks), guess.options)


def _take_legends(guess: Guess, tables: list[TableLayout]) -> None:
    """A line above or below the table may explain its codes and marks."""
    for row in (row for table in tables for row in table.rows):
        for code, outcome in legend_in(without_numbered_things(row.text))[0].items():
            guess.marks.setdefault(code, outcome)

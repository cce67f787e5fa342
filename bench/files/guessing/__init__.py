"""Guesses the `Layout` of any table, and lists what it could not explain. Start at `guess_layout`.

A `Guess` (`guess`) finds a file's tables and collects the questions and notes on them. A `Draft`
(`draft`) collects the meanings of one table's columns. What the user has said already (`stated`)
is never guessed. `kind` tells which of these then gives the columns their meanings:

    exports    a table that capbench wrote, whose columns need no guessing
    lives      a table of lives, which is a `plain` table: one kind of row under one header
    aging      readings against age, however they are laid out
    spectra    frequency and impedance
    captures   samples against time; `instruments` has what they share with spectra

Each sets its `summaries` aside, and asks about whatever is left that could change the result.
`doubts` words the questions that kinds share.
"""

from collections.abc import Collection
from dataclasses import replace

from bench.errors import InputError
from bench.files.applying.cutting import read_tables
from bench.files.converting.runs import read_runs
from bench.files.guessing.aging import guess_aging
from bench.files.guessing.captures import guess_capture
from bench.files.guessing.exports import guess_export
from bench.files.guessing.guess import Guess
from bench.files.guessing.kind import Kind, table_kind
from bench.files.guessing.lives import guess_lives
from bench.files.guessing.spectra import guess_spectra
from bench.files.layout.choices import column_choices
from bench.files.layout.meanings import CHANGES, EXPORTED, NEGATED
from bench.files.layout.questions import questions_in
from bench.files.layout.tables import Layout
from bench.files.limits import MOST_BLOCKS, MOST_READINGS, MOST_ROWS, MOST_SWEEP_ROWS, check_limit
from bench.files.source import Source

__all__ = ["Kind", "guess_layout", "settled_layout", "table_kind"]

_OF_INSTRUMENTS = ("spectra", "capture")
_MOST_ROWS = {
    "spectra": (MOST_SWEEP_ROWS, "rows for a table of spectra"),
    "capture": (MOST_ROWS, "rows"),
}
_MOST_ROWS_OF_READINGS = (MOST_READINGS + MOST_BLOCKS, "rows of readings or lives")


def guess_layout(source: Source, aging_h: float | None = None, kind: Kind | None = None) -> Layout:
    """The layout, to be shown with all its open questions.

    `aging_h` is the age that the file's name or a flag gives. InputError is raised only if the
    file cannot be split into cells, or if an answer or a layout does not fit it.
    """
    kind = kind or table_kind(source)
    layout = _guessed(source, "" if kind == "aging" else kind, aging_h, ())
    if layout.kind != "aging" or layout.questions:
        return layout
    try:  # Some things, such as the order of day and month, come to light only in reading.
        read_runs(read_tables(source.sheets, layout, source.options.quiet()), layout, None, aging_h)
    except InputError as error:
        return replace(layout, questions=questions_in(error, source.path))
    return layout


def settled_layout(
    source: Source, expected: str, aging_h: float | None = None, wanted: Collection[str] = ()
) -> Layout:
    """The layout by which to read the file. Raises UnexplainedError while a question is open.

    A table that could be of readings or of lives is of the `expected` kind. The columns that are
    `wanted` by name, as a stress or a filter, need no explaining.
    """
    layout = _guessed(source, expected, aging_h, wanted)
    layout.check_settled(source.path)
    return layout


def _guessed(
    source: Source, expected: str, aging_h: float | None, wanted: Collection[str]
) -> Layout:
    rows = sum(len(grid.rows) for grid in source.sheets.values())
    check_limit(source.path, rows, *_MOST_ROWS.get(expected, _MOST_ROWS_OF_READINGS))
    guess = Guess(source.sheets, source.options, wanted)
    try:
        layout = _by_kind(guess, expected, aging_h)
    except InputError as error:
        kind = expected if expected in _OF_INSTRUMENTS else guess.stated.kind or "aging"
        layout = guess.bare_layout(kind, questions_in(error, source.path))
        if kind in _OF_INSTRUMENTS:
            _check_meanings(layout, source)
        return layout
    guess.stated.check_all_used(source.path)
    _check_meanings(layout, source)
    return layout


def _by_kind(guess: Guess, expected: str, aging_h: float | None) -> Layout:
    if expected == "spectra":
        return guess_spectra(guess)
    if expected == "capture":
        return guess_capture(guess)
    return guess_export(guess) or guess_lives(guess, expected) or guess_aging(guess, aging_h)


def _check_meanings(layout: Layout, source: Source) -> None:
    """A user's layout or answer may say anything."""
    if not (source.options.layout or source.options.answers):
        return
    known = [choice.key for choice in column_choices(layout.kind, source.options.quantities)]
    holds = {key.split()[0] for key in known}
    for column in (column for table in layout.tables for column in table.columns):
        meaning = column.meaning
        may_have_form = meaning.is_reading and meaning.form in (*CHANGES, NEGATED)
        is_known = meaning.key in known or meaning.form == EXPORTED
        if not (is_known or (may_have_form and meaning.key.split()[0] in holds)):
            raise InputError(
                f"{source.path}: in a table of the kind {layout.kind!r}, column "
                f"{column.heading or column.number!r} cannot hold {meaning.key[:40]!r}. "
                f"Choose from: {', '.join(known)}."
            )

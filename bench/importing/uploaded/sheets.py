"""Examines uploaded tables, so that a page can show each with its layout and its open questions.

This reads users' files and never the store. A server calls it through `apart.run_apart`.
"""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from bench.errors import InputError
from bench.files.excerpts import SheetCells, sheet_cells
from bench.files.guessing import guess_layout
from bench.files.kinds import Kind, format_kind
from bench.files.layout.choices import Choice, column_choices
from bench.files.layout.tables import KINDS, Layout, folded
from bench.files.options import ReadOptions
from bench.files.source import Source
from bench.importing.from_files.request import is_table

MOST_COLUMNS_SHOWN = 60

_LONGEST_CELL = 60
_MOST_ROWS = 60
_MOST_SHEETS = 6
_KINDS = {
    None: KINDS,
    "aging": ("aging", "lives"),
    "spectra": ("spectra",),
    "capture": ("capture",),
}


@dataclass(frozen=True)
class Said:
    """What the user has said of one file."""

    answers: tuple[str, ...] = ()
    """The answers, as `--answer` takes them. A later one overrules an earlier one."""
    saved_layout: str | None = None
    """The name of the layout to use, or "" for none. With None, the latest that fits is used."""


@dataclass(frozen=True)
class Sheet:
    """One file's cells, and how they are read."""

    path: Path
    layout: Layout
    cells: Sequence[SheetCells]
    choices: Sequence[Choice]
    """What its columns can be said to hold."""
    kinds: Sequence[str]
    """What the whole file can be said to hold."""
    answers: tuple[str, ...] = ()
    given_layout: Layout | None = None
    """The saved layout that it is read by, or that of an earlier file with the same headings."""
    saved_layout: str = ""
    fitting_layouts: Sequence[str] = ()
    """The names of the saved layouts that have its headings."""
    followers: list[Path] = field(default_factory=list)
    """The other files that have its headings, and are read in the same way."""
    problem: str = ""
    """Why the answers cannot be applied. The layout is then the first guess."""

    @property
    def needs_user(self) -> bool:
        return bool(self.problem or self.layout.questions)

    @property
    def layout_for_followers(self) -> Layout | None:
        """The layout for files with these headings, or None if each is to be guessed by itself."""
        return self.layout if self.answers or self.given_layout else None


def look_at(path: Path, options: ReadOptions, said: Said, saved: Mapping[str, Layout]) -> Sheet:
    """Examine one table of readings or lives. Raise InputError if it cannot be split into cells.

    `saved` holds the saved layouts by name, the latest first.
    """
    return _GuessedFile(Source(path, options.quiet()), None, "aging").by_saved_layouts(said, saved)


def look_at_all(
    files: Mapping[Path, float | None],
    options: ReadOptions,
    said: Mapping[Path, Said],
    saved: Mapping[str, Layout],
    kind: Kind | None = None,
) -> list[Sheet]:
    """Examine the tables among these files, which come with their ages.

    Files with the same headings follow the first of them, and so are corrected once. A follower has
    a sheet of its own only if something in it raises a question. A file in which no table is found
    is left for the import to name, and one in an instrument's own format has no sheet.
    """
    leaders: dict[str, Sheet] = {}
    sheets = []
    for path in filter(is_table, files):
        own = said.get(path, Said())
        with suppress(InputError):
            source = Source(path, options.quiet())
            if format_kind(source):
                continue
            guessed = _GuessedFile(source, files[path], kind)
            if not (guessed.guess.tables or own.answers):
                continue
            leader = leaders.get(guessed.guess.fingerprint)
            if leader is None:
                sheet = guessed.by_saved_layouts(own, saved)
                leaders[guessed.guess.fingerprint] = sheet
            else:
                sheet = guessed.by(leader.layout_for_followers, own.answers)
                needs_user = sheet.problem or (sheet.layout.questions and not leader.needs_user)
                if not (needs_user or own.answers):
                    leader.followers.append(path)
                    continue
            sheets.append(sheet)
    return sheets


class _GuessedFile:
    """A file with the guess that is made of it before anything has been said."""

    def __init__(self, source: Source, aging_h: float | None, kind: Kind | None) -> None:
        self._source = source
        self._aging_h = aging_h
        self._kind = kind
        self.guess = guess_layout(source, aging_h, kind)

    def by_saved_layouts(self, said: Said, saved: Mapping[str, Layout]) -> Sheet:
        """Read the file by the saved layout that the user chose, or the latest that fits."""
        cells = sheet_cells(self._source)
        fitting = [name for name, layout in saved.items() if _fits(layout, self.guess, cells)]
        name = next(iter(fitting), "") if said.saved_layout is None else said.saved_layout
        given = saved[name] if name in fitting else None
        sheet = self.by(given, said.answers)
        return replace(sheet, saved_layout=name if given else "", fitting_layouts=fitting)

    def by(self, given: Layout | None, answers: tuple[str, ...]) -> Sheet:
        """Read the file by a layout and answers. If they cannot be applied, the guess stands."""
        source = self._source
        layout = self.guess
        problem = ""
        if given or answers:
            try:
                told = Source(source.path, replace(source.options, layout=given, answers=answers))
                layout = guess_layout(told, self._aging_h, self._kind)
                source = told
            except InputError as error:
                problem = str(error)
        choices = column_choices(layout.kind, source.options.quantities)
        cells = _to_show(sheet_cells(source, _MOST_ROWS, layout), layout)
        kinds = _KINDS[self._kind]
        return Sheet(source.path, layout, cells, choices, kinds, answers, given, problem=problem)


def _fits(saved: Layout, guess: Layout, cells: Sequence[SheetCells]) -> bool:
    """Say whether a file has a saved layout's headings, even in a row that the guess missed."""
    headings = [_folded_texts(column.heading for column in table.columns) for table in saved.tables]
    if any(headings) and saved.fingerprint == guess.fingerprint:  # bare numbers could be anything
        return True
    rows = {_folded_texts(row) for sheet in cells for _, row in sheet.rows}
    return bool(headings) and all(each and each in rows for each in headings)


def _folded_texts(cells: Iterable[str]) -> tuple[str, ...]:
    return tuple(folded(cell) for cell in cells if cell)


def _shortened(cell: str) -> str:
    return cell if len(cell) <= _LONGEST_CELL else f"{cell[: _LONGEST_CELL - 1]}…"


def _to_show(sheets: Sequence[SheetCells], layout: Layout) -> list[SheetCells]:
    """Cut the sheets down to what a page shows, since it all goes back to the server's process."""

    def short(row: Sequence[str]) -> list[str]:
        return [_shortened(cell) for cell in row[:MOST_COLUMNS_SHOWN]]

    used = {table.sheet for table in layout.tables}
    asked = {question.place.sheet for question in layout.questions}
    by_need = sorted(sheets, key=lambda each: (each.name not in asked, each.name not in used))
    return [
        replace(each, rows=[(line, short(row)) for line, row in each.rows])
        for each in by_need[:_MOST_SHEETS]
    ]

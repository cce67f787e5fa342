"""`layout`: shows how a table is read, and keeps that for the next file like it."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bench.cli.options import ANALYSE, Db, Json
from bench.cli.output import cell, print_json, print_table
from bench.cli.table_options import ReadOptions, import_flags, quantity
from bench.errors import InputError

if TYPE_CHECKING:
    from bench.files.layout import Layout, Meaning, TableLayout

_MOST_TABLES = 6
_MOST_ROWS = 12
_KINDS = {
    "aging": "an aging table",
    "lives": "a table of lives",
    "spectra": "spectra",
    "capture": "a capture",
}


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=ANALYSE)(layout)


@import_flags
def layout(
    file: Annotated[
        Path, typer.Argument(help="Give a table of readings, lives, spectra or samples.")
    ],
    hours: Annotated[
        str | None, typer.Option(metavar="AGE", help="Give the age of a table that states none.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the layout to a file, to edit.")
    ] = None,
    save: Annotated[
        str | None, typer.Option(metavar="NAME", help="Keep the layout in the store by this name.")
    ] = None,
    replace: Annotated[
        bool, typer.Option("--replace", help="Overwrite the file or the name, if it is taken.")
    ] = False,
    db: Db = None,
    as_json: Json = False,
    *,
    reading: ReadOptions,
) -> None:
    """Show what each row and column of a table is taken for, and what is still unexplained."""
    from bench.files.kinds import layout_of
    from bench.files.source import Source

    found = layout_of(Source(file, reading), quantity("--hours", hours, "h", zero=True))
    for note in found.notes:
        reading.note(note)
    if as_json:
        print_json(found.to_dict() | {"questions": list(map(asdict, found.questions))})
    else:
        _print(found, file)
    if out:
        _write(found, out, replace)
        reading.note(f"wrote {out}. Use it with --layout {out}.")
    if save:
        _save(found, save, replace, db)
        reading.note(f'saved as {save!r}. Use it with --layout "{save}".')


def _print(found: "Layout", file: Path) -> None:
    print(f"{cell(file)} holds {_KINDS[found.kind]}.")
    for table in found.tables[:_MOST_TABLES]:
        print()
        _print_one(table)
    if len(found.tables) > _MOST_TABLES:
        print(f"\n--json also shows the other {len(found.tables) - _MOST_TABLES} tables.")
    for mark, meaning in found.marks.items():
        print(cell(f"The mark {mark!r} means: {meaning}."))
    for question in found.questions:
        print("", *map(cell, question.told(file).splitlines()), sep="\n")
    if not found.questions:
        print("\nNothing is left to explain.")


def _print_one(table: "TableLayout") -> None:
    word = "line" if table.sheet is None else "row"
    sheet = "" if table.sheet is None else f"Sheet {table.sheet!r}. "
    header = ", ".join(map(str, table.header))
    span = f"values from {word} {table.first_line} to {table.last_line}"
    rows = [
        (
            f"column {column.number}",
            column.heading,
            _told(column.meaning) + ("" if column.is_settled else " ?"),
        )
        for column in table.columns
    ]
    titles = [title for title in table.titles if title.meaning.to_dict() != {"holds": "value"}]
    rows += [
        (f"from {word} {row.line}", row.text[:40], _told(row.meaning))
        for row in titles[:_MOST_ROWS]
    ]
    others = [row for row in table.rows if row.meaning.holds not in ("title", "header")]
    rows += [
        (f"{word} {row.line}", row.text[:40], row.meaning.holds) for row in others[:_MOST_ROWS]
    ]
    headings = f"Headings in {word} {header}" if header else "No headings"
    print_table(["Place", "Text", "Meaning"], rows, cell(f"{sheet}{headings}, {span}."))


def _told(meaning: "Meaning") -> str:
    conditions = (f"{name} = {cell(value)}" for name, value in meaning.conditions)
    return ", ".join([meaning.text, *conditions])


def _write(found: "Layout", out: Path, replace: bool) -> None:
    from bench.files.layout.stored import layout_text

    try:
        with out.open("w" if replace else "x", encoding="utf-8") as file:
            file.write(layout_text(found))
    except FileExistsError as error:
        raise InputError(f"{out}: exists already. Overwrite it with --replace.") from error
    except OSError as error:
        raise InputError(f"{out}: cannot be written: {error.strerror}") from error


def _save(found: "Layout", name: str, replace: bool, db: str | None) -> None:
    from bench.files.layout.stored import DOCUMENT_KIND
    from bench.store import documents
    from bench.store.db.database import open_database

    if found.questions:
        raise InputError("The layout was not saved. Settle its questions first, with --answer.")
    with open_database(db, create=True) as database, database.write() as connection:
        documents.save(connection, DOCUMENT_KIND, name, found.to_dict(), replace=replace)

"""The flags that name a file's columns or settle what it leaves open, for every command alike.

The decorators at the end add a set of these flags to a command. The command takes a keyword-only
`reading: ReadOptions`, which they fill. Only --layout reads anything: its file, or the store.
"""

import functools
import inspect
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from bench.cli.output import cell
from bench.errors import InputError
from bench.files.account import Account
from bench.files.layout import Layout
from bench.files.options import ReadOptions

__all__ = [
    "ReadOptions",
    "aging_flags",
    "import_flags",
    "quantity",
    "spectrum_flags",
    "table_flags",
]

Command = Callable[..., None]

_MOST_ACCOUNTS = 3
# Each flag's name, with the placeholder for its value and its help.
_TABLE = {
    "encoding": ("NAME", "Name the code page, such as cp1250, if not Unicode or Windows-1252."),
    "decimal": ("point|comma", "Give the decimal mark, where 1,234 could be read two ways."),
    "sheet": ("NAME", "Read this sheet of a workbook that holds several tables."),
    "hidden": ("read|skip", "Say whether the hidden rows and columns of a sheet count."),
}
_AGING = {
    "dates": ("dmy|mdy|ymd", "Give the order of day and month, where 03/04/2025 could be either."),
    "unit_column": ("NAME", "Take each capacitor's name from this column, or several: lot+unit."),
    "time_column": ("NAME", "Take the aging time from this column."),
    "capacitance_column": ("NAME", "Take the capacitance from this column."),
    "loss_column": ("NAME", "Take the capacitance loss from this column."),
    "esr_column": ("NAME", "Take the ESR from this column, in ohms or as a rise in percent."),
    "time_unit": ("UNIT", "Give the unit of the aging time: s, min, h, days or weeks."),
    "values": (
        "KIND",
        "Say what the values are: F, mF, uF, nF, relative, loss, fraction or change.",
    ),
}
_SPECTRUM = {
    "columns": (
        "LIST",
        "Say what a spectrum's columns hold, in order: freq,re,-im or freq,_,mod,deg.",
    ),
    "sample_rate": ("RATE", "Give the rate of a capture that has no times, such as '5 kHz'."),
    "fixture": ("series|shunt", "Say how the part sat in a two-port measurement."),
}


def quantity(flag: str, text: str | None, unit: str, *, zero: bool = False) -> float | None:
    """Read a flag's value as people type it, such as "2 days", as a number in `unit`.

    It must be above zero or, with `zero`, may be zero too.
    """
    from drivers.quantities import parse_quantity

    if text is None:
        return None
    try:
        value = parse_quantity(text, unit)
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from error
    if value < 0 or not (value or zero):
        raise InputError(f"{flag}: {text!r} is too small")
    return value


def _with_flags(flags: dict[str, tuple[str, str]]) -> Callable[[Command], Command]:
    """Make a decorator that gives a command these flags, with --layout and --answer.

    Typer finds a command's flags in its signature, so the wrapper is given one that lists them.
    """

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(**arguments: Any) -> None:
            given = {name: arguments.pop(name) for name in flags}
            tell = functools.partial(_print_account, [])
            layout = _layout_named(arguments.pop("layout"), arguments.get("db"))
            answers = tuple(arguments.pop("answer") or ())
            reading = ReadOptions(
                **given, layout=layout, answers=answers, note=_print_note, tell=tell
            )
            command(**arguments, reading=reading)

        own = [
            each
            for each in inspect.signature(command).parameters.values()
            if each.name != "reading"
        ]
        parameters = [
            *own,
            _parameter(
                "layout", "FILE|NAME", "Use a layout that `capbench layout` wrote or saved."
            ),
            _parameter(
                "answer",
                "PLACE=MEANING",
                "Answer a question about the file. Repeat it for more.",
                list[str] | None,
            ),
            *(_parameter(name, *text) for name, text in flags.items()),
        ]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {each.name: each.annotation for each in parameters}
        return run

    return decorate


def _layout_named(given: str | None, db: str | None) -> Layout | None:
    """Load the layout in the file of this name, or else the one saved in the store by it."""
    if given is None:
        return None
    from bench.files.layout.stored import DOCUMENT_KIND, read_layout

    if os.path.isfile(given) or given.endswith((".toml", ".json")):  # noqa: PTH113
        return read_layout(Path(given))
    from bench.store import documents
    from bench.store.db.database import open_database

    try:
        with open_database(db) as database, database.read() as connection:
            return Layout.from_dict(documents.find(connection, DOCUMENT_KIND, given).content)
    except InputError as error:
        raise InputError(f"--layout: there is no file {given!r}, and {error}") from error


def _parameter(name: str, metavar: str, text: str, holds: Any = str | None) -> inspect.Parameter:
    flag = f"--{name.replace('_', '-')}"
    option = typer.Option(flag, metavar=metavar, help=text, rich_help_panel="Reading the file")
    annotation = Annotated[holds, option]
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, kind, default=None, annotation=annotation)


def _print_note(note: str) -> None:
    print(f"note: {note}", file=sys.stderr)


def _print_account(shown: list[Account], account: Account) -> None:
    """Say how a file was read. Of many, show the first few and any that leave out more."""
    is_new = account.left_out and all(account.left_out != each.left_out for each in shown[-50:])
    if len(shown) < _MOST_ACCOUNTS or is_new:
        shown.append(account)
        text = "\n  ".join(map(cell, account.lines()))
        print(f"read: {account.path}: {text}", file=sys.stderr)


table_flags = _with_flags(_TABLE)
aging_flags = _with_flags(_TABLE | _AGING)
spectrum_flags = _with_flags(_TABLE | _SPECTRUM)
import_flags = _with_flags(_TABLE | _AGING | _SPECTRUM)

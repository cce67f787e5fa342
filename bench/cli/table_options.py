"""The flags that name a file's columns or settle what it leaves open, for every command alike.

A decorated command takes a keyword-only `reading: ReadOptions`, which the flags fill.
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
_TABLE = {
    "encoding": ("NAME", "The code page, if not Unicode or Windows-1252: cp1250, cp932, ..."),
    "decimal": ("point|comma", "The decimal mark, where 1,234 could be read two ways."),
    "sheet": ("NAME", "The sheet of a workbook that holds several tables."),
    "hidden": ("read|skip", "Whether the hidden rows and columns of a sheet count."),
}
_AGING = {
    "dates": ("dmy|mdy|ymd", "The order of day and month, where 03/04/2025 could be either."),
    "unit_column": ("NAME", "The column that names each capacitor, or several: lot+unit."),
    "time_column": ("NAME", "The column of aging time."),
    "capacitance_column": ("NAME", "The column of capacitance."),
    "loss_column": ("NAME", "The column of capacitance loss."),
    "esr_column": ("NAME", "The column of ESR, in ohms or as a percent increase."),
    "time_unit": ("UNIT", "The unit of aging time: s, min, h, days or weeks."),
    "values": ("KIND", "What the values are: F, mF, uF, nF, relative, loss, fraction or change."),
}
_SPECTRUM = {
    "columns": ("LIST", "What a spectrum's columns hold, in order: freq,re,-im or freq,_,mod,deg."),
    "sample_rate": ("RATE", "Of a capture that has no times of its own, such as '5 kHz'."),
    "fixture": ("series|shunt", "How the part sat between the ports of a two-port measurement."),
}


def quantity(flag: str, text: str | None, unit: str, *, zero: bool = False) -> float | None:
    """A flag's value as people type it, such as "2 days". It must be positive, or may be `zero`."""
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

        own = [p for p in inspect.signature(command).parameters.values() if p.name != "reading"]
        parameters = [
            *own,
            _parameter("layout", "FILE|NAME", "A layout that `capbench layout` wrote or saved."),
            _parameter(
                "answer", "PLACE=MEANING", "Settles a question. May repeat.", list[str] | None
            ),
            *(_parameter(name, *text) for name, text in flags.items()),
        ]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {each.name: each.annotation for each in parameters}
        return run

    return decorate


def _layout_named(given: str | None, db: str | None) -> Layout | None:
    """That in the file of this name, or else that which is saved in the store by it."""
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
    """Of a folder's many files, only those that leave out something new."""
    is_new = account.left_out and all(account.left_out != each.left_out for each in shown[-50:])
    if len(shown) < _MOST_ACCOUNTS or is_new:
        shown.append(account)
        text = "\n  ".join(map(cell, account.lines()))
        print(f"read: {account.path}: {text}", file=sys.stderr)


table_flags = _with_flags(_TABLE)
aging_flags = _with_flags(_TABLE | _AGING)
spectrum_flags = _with_flags(_TABLE | _SPECTRUM)
import_flags = _with_flags(_TABLE | _AGING | _SPECTRUM)

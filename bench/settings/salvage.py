"""Gets what it can from a bench file with mistakes, so that the bench can still be made safe.

It reads one file and imports the drivers' classes. It connects to no instrument.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from bench.errors import InputError
from bench.settings.bench import (
    WIRING_KEYS,
    Bench,
    BenchFile,
    Circuit,
    InstrumentTable,
    Place,
    instrument_from,
)
from bench.settings.limits import unfit_text
from bench.settings.loading import parse_toml, read_toml, validate
from bench.settings.secrecy import shown_key
from drivers.roles import ONLY_SOURCE, ROLES

_INSTRUMENT_KEYS = (*ROLES, "sources")


def salvage_bench(path: Path, text: str | None = None) -> tuple[Bench, list[str]]:
    """The bench with its usable instruments, and a sentence about each that cannot be reached.

    `text`, if given, is read in place of the file. Raises InputError if it is not even TOML.
    """
    file = read_toml(path) if text is None else parse_toml(text, path)
    instruments = {}
    problems = []
    for role, place, written in _tables_as_written(file):
        try:
            table = validate(InstrumentTable, written, path, place)
            instruments[role] = instrument_from(place, table, path)
        except InputError:
            problems.append(f"{role}: its settings in {path} have a mistake, so it was not reached")
    for key in _misspelt_instruments(file):
        problems.append(f"[{shown_key(key, ())}] is no role, so it was not reached")
    if not (instruments or problems):
        problems.append(f"{path} names no instrument, so none was reached")
    return Bench(path, _usable_settings(file, path), instruments), problems


def _usable_settings(file: Mapping[str, Any], path: Path) -> BenchFile:
    """The file's settings other than its instruments. One with a mistake gets a default."""
    usable: dict[str, Any] = {"name": path.stem, "circuit": Circuit(positions=1)}
    for key, field in BenchFile.model_fields.items():
        if key in file and key not in _INSTRUMENT_KEYS:
            with suppress(ValueError):
                usable[key] = TypeAdapter(field.rebuild_annotation()).validate_python(file[key])
    if unfit_text("name", usable["name"]):
        usable["name"] = path.stem
    return BenchFile.model_construct(**usable)


def _misspelt_instruments(file: Mapping[str, Any]) -> Iterator[str]:
    """The names of the tables that have a `driver`, and are no role."""
    for key, value in file.items():
        names_a_driver = any(isinstance(each, dict) and "driver" in each for each in _listed(value))
        if names_a_driver and key not in _INSTRUMENT_KEYS:
            yield key


def _tables_as_written(file: Mapping[str, Any]) -> Iterator[tuple[str, Place, object]]:
    """Each instrument's role, its place in the file, and its unchecked table.

    A source's name and wiring are left out, since it can be switched off whatever they are.
    """
    roles: set[str] = set()
    for index, table in enumerate(_listed(file.get("sources", []))):
        role = f"{ONLY_SOURCE} number {index + 1}"
        if isinstance(table, dict):
            named = f"{ONLY_SOURCE} {table.get('name')}"
            if isinstance(table.get("name"), str) and named.isprintable() and named not in roles:
                role = named
            left_out = ("name", *WIRING_KEYS)
            table = {key: value for key, value in table.items() if key not in left_out}
        roles.add(role)
        yield role, ("sources", index), table
    for role in ROLES:
        if role in file:
            yield role, (role,), file[role]


def _listed(value: object) -> list[Any]:
    return value if isinstance(value, list) else [value]

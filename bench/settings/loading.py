"""Reads a TOML file into a model, and words every mistake in it."""

import logging
import re
import tomllib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from bench.errors import InputError, suggest
from bench.files.text import decode, read_bytes

Model = TypeVar("Model", bound=BaseModel)
Location = Sequence[str | int]

_CAUSES = {
    "missing": "is required",
    "model_type": "should be a table of keys",
    "tuple_type": "should be a list",
    "too_short": "should not be empty",
}


def read_toml(path: Path) -> dict[str, Any]:
    text, guessed = decode(read_bytes(path), path)
    text = text.replace("\u00a0", " ")  # as in text copied from a web page
    try:
        table = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: is not valid TOML: {error}{_hint(text, error)}") from error
    if guessed and (doubtful := re.search(r"\w*[^\x00-\x7fµ°]\w*", str(table))):
        logging.getLogger("capbench").warning(
            "%s: is not UTF-8, so it was read as Windows-1252. If %r is wrong, save it as UTF-8.",
            path,
            doubtful[0],
        )
    return table


def validate(
    model: type[Model], data: object, path: Path, under: Location = (), also: Sequence[str] = ()
) -> Model:
    """Raises one InputError that lists every problem.

    `under` is the table that holds `data`, and `also` that table's keys beside the model's.
    """
    try:
        return model.model_validate(data)
    except ValidationError as error:
        details = error.errors()
        # A list whose only item is wrong is also reported as empty.
        real = [d for d in details if d["type"] != "too_short" or not d["input"]]
        lines = (_problem(model, detail, under, also) for detail in real or details)
        raise InputError("\n".join(f"{path}: {line}" for line in lines)) from error


def _hint(text: str, error: tomllib.TOMLDecodeError) -> str:
    place = re.search(r"line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
    if re.search("[“”‘’]", line):
        return f'\n  {line}\nUse straight quotes (") in place of curly ones.'
    if re.search(r'=\s*"[^"]*\\', line):
        return f"\n  {line}\nPut a Windows path in single quotes."
    if re.search(r"=\s*[-+\d.,]+\s*[^\W\d]|=\s*[^\W\d]", line):
        return f'\n  {line}\nText, and a number with a unit, need quotes: "8 h".'
    return f"\n  {line}" if line else ""


def _problem(
    model: type[BaseModel], detail: ErrorDetails, under: Location, also: Sequence[str]
) -> str:
    location = detail["loc"]
    if detail["type"] == "extra_forbidden":
        cause = f"unknown key. {_nearest_key(model, location, also)}"
    elif detail["type"] == "value_error":
        cause = str(detail["ctx"]["error"])
    elif detail["type"] == "literal_error":
        choices = re.findall(r"'([^']*)'", detail["ctx"]["expected"])
        cause = f"{detail['input']!r} is not known. {suggest(str(detail['input']), choices)}"
    else:
        default = f"{detail['msg'].removeprefix('Input ')}, not {detail['input']!r}"
        cause = _CAUSES.get(detail["type"], default)
    parts = (f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in (*under, *location))
    key = "".join(parts).lstrip(".")
    return f"{key}: {cause}" if key else cause


def _nearest_key(model: type[BaseModel], location: Location, also: Sequence[str]) -> str:
    key, table = str(location[-1]), model
    for part in location[:-1]:
        if isinstance(part, str):
            table = next(_models_in(table.model_fields[part].annotation), table)
    for name, field in model.model_fields.items():
        if any(key in other.model_fields for other in _models_in(field.annotation)):
            return f"It belongs under [{name}]."
    if key in model.model_fields:
        return "It belongs above the first table."
    return suggest(key, [*table.model_fields, *also])


def _models_in(annotation: object) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)

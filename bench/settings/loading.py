"""Reads a TOML file into a model, and words every mistake in it."""

import logging
import re
import tomllib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from bench.errors import InputError, suggest
from bench.files.text import decode, read_bytes
from bench.settings import limits, secrecy
from bench.settings.limits import Excess
from bench.settings.secrecy import Location

Model = TypeVar("Model", bound=BaseModel)

_MOST_PROBLEMS = 50
_LONGEST_CAUSE = 500
_CAUSES = {
    "missing": "is required",
    "model_type": "should be a table of keys",
    "tuple_type": "should be a list",
    "too_short": "should not be empty",
    "string_type": "should be one text in quotes",
}
# tomllib's time and memory grow with the square of the parts in a dotted key.
_LONG_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){64}""")


def read_toml(path: Path) -> dict[str, Any]:
    _check_size(data := read_bytes(path), path)
    text, guessed = decode(data, path)
    table = _table_in(text, path)
    if guessed:
        _warn_of_code_page(table, path)
    return table


def parse_toml(text: str, label: Path) -> dict[str, Any]:
    """Settings that come as text. `label` stands in messages where a file's path would."""
    _check_size(data := text.encode(errors="replace"), label)
    return _table_in(data.decode("utf-8-sig"), label)


def _check_size(data: bytes, path: Path) -> None:
    if len(data) > limits.MOST_BYTES:
        raise InputError(f"{path}: is larger than the limit of {limits.MOST_BYTES // 2**10} kB")


def _table_in(text: str, path: Path) -> dict[str, Any]:
    table = _parse(text.replace("\u00a0", " "), path)  # as in text copied from a web page
    _refuse(limits.oversized(table), path)
    return table


def validate(
    model: type[Model], data: object, path: Path, under: Location = (), also: Sequence[str] = ()
) -> Model:
    """Raises one InputError that lists every problem.

    `under` is the table that holds `data`, and `also` that table's keys beside the model's.
    """
    problems: Iterable[Excess]
    try:
        # Some checks, such as whether a plug-in is installed, must spare stored settings.
        valid = model.model_validate(data, context={"typed": True})
        problems = limits.senseless(valid, under)
    except ValidationError as error:
        details = error.errors()
        # A list whose only item is wrong is also reported as empty.
        real = [d for d in details if d["type"] != "too_short" or not d["input"]]
        problems = (((*under, *d["loc"]), _cause(model, d, under, also)) for d in real or details)
    _refuse(problems, path)  # out here, so that no traceback leads to pydantic's own words
    return valid


def _refuse(problems: Iterable[Excess], path: Path) -> None:
    lines: list[str] = []
    for location, cause in problems:
        if len(lines) == _MOST_PROBLEMS:
            lines.append(f"{path}: has more mistakes than these {_MOST_PROBLEMS}")
            break
        cause = secrecy.masked(cause)
        if len(cause) > _LONGEST_CAUSE:
            cause = f"{cause[: _LONGEST_CAUSE // 2]} ... {cause[-_LONGEST_CAUSE // 2 :]}"
        lines.append(": ".join(filter(None, (str(path), key_path(location), cause))))
    if lines:
        raise InputError("\n".join(lines))


def key_path(location: Location) -> str:
    """Such as `phases[2].high_v`."""
    parts = (
        f"[{part + 1}]" if isinstance(part, int) else f".{secrecy.shown_key(part, location[:n])}"
        for n, part in enumerate(location)
    )
    return "".join(parts).lstrip(".")


def _parse(text: str, path: Path) -> dict[str, Any]:
    if found := _LONG_KEY.search(text):
        raise InputError(f"{path}: {_line_of(found)}{limits.TOO_DEEP}")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        cause = f"is not valid TOML: {_syntax_error(text, str(error))}"
    except RecursionError:
        cause = _line_of(re.search(r"(?:[\[{][^\[\]{}]*+){64}", text)) + limits.TOO_DEEP
    except ValueError:  # Python's own limit on the digits of an integer
        cause = _line_of(re.search(r"[\d_]{640}", text))
        cause += f"a number is longer than the limit of {limits.MOST_DIGITS} digits"
    raise InputError(f"{path}: {cause}")


def _line_of(found: re.Match[str] | None) -> str:
    before = found.string[: found.start()].split("\n") if found else None
    return f"line {len(before)}: " if before else ""


def _syntax_error(text: str, error: str) -> str:
    cause, _, place = error.rpartition(" (at ")
    # It names a repeated key, alone or with its tables.
    keys = re.findall(r"""['"](.*?)['"](?=[,)]|$)""", cause) if re.match("Cann|Dupl", cause) else []
    if keys:
        twice = key_path(keys) if cause.startswith("Cann") else "a key"
        cause = f"{twice} is given twice"
    lines = text.split("\n")
    if number := re.match(r"line (\d+)", place):
        line = lines[int(number[1]) - 1].strip()
    else:  # the line is not quoted, so its number is all that the reader has
        line, place = lines[-1].strip(), f"its end, line {len(lines)})"
    parts = f"{cause} (at {place}", secrecy.shown_line(line), None if keys else _cure(line)
    return "\n  ".join(filter(None, parts))


def _cure(line: str) -> str | None:
    if re.search("[“”‘’]", line):
        return 'Use straight quotes (") in place of curly ones.'
    if re.search(r'=\s*"[^"]*\\', line):
        return "Put a Windows path in single quotes."
    if line.count('"') % 2:
        return "A quote is missing. Text must end on the line where it begins."
    if re.match(r"[^=]*=[\s\[]*+[-+\d.,]*+\s*[^\W\d]", line):
        return 'Text, and a number with a unit, need quotes: "8 h".'
    return None


def _warn_of_code_page(table: dict[str, Any], path: Path) -> None:
    for text, at in secrecy.texts(table):
        if doubtful := [w for w in re.findall(r"\w+|\S", text) if re.search("[^\0-\x7fµ°]", w)]:
            logging.getLogger("capbench").warning(
                "%s: is not UTF-8, so it was read as Windows-1252. If %s is wrong, save it as "
                "UTF-8.",
                path,
                key_path(at) if secrecy.is_secret(text, at) else repr(doubtful[0]),
            )
            return


def _cause(
    model: type[BaseModel], detail: ErrorDetails, under: Location, also: Sequence[str]
) -> str:
    kind, given = detail["type"], detail["input"]
    if kind == "extra_forbidden":
        return f"unknown key. {_nearest_key(model, detail['loc'], also)}"
    if kind in _CAUSES:
        return _CAUSES[kind]
    secrets = secrecy.secrets_in(given, (*under, *detail["loc"]))
    if kind in ("value_error", "assertion_error"):
        cause = str(detail["ctx"]["error"])
        # A key's check may quote any piece of its value. A table's check names the keys.
        if (secrets and not isinstance(given, dict)) or "{'" in cause or '{"' in cause:
            return "cannot take this value, which is not shown as it may hold a password"
        for secret in (each for each in secrets if len(each) > 3):
            cause = cause.replace(repr(secret)[1:-1], secrecy.HIDDEN)
            cause = cause.replace(secret, secrecy.HIDDEN)
        return cause
    expected = detail["msg"].removeprefix("Input ")
    if secrets or isinstance(given, dict | list):
        return expected
    if kind == "literal_error":
        choices = re.findall(r"'([^']*)'", detail["ctx"]["expected"])
        return f"{given!r} is not known. {suggest(str(given), choices)}"
    return f"{expected}, not {given!r}"


def _nearest_key(model: type[BaseModel], location: Location, also: Sequence[str]) -> str:
    key, table = str(location[-1]), model
    for part in location[:-1]:
        if isinstance(part, str):
            table = next(models_in(table.model_fields[part].annotation), table)
    for name, field in model.model_fields.items():
        if any(key in other.model_fields for other in models_in(field.annotation)):
            return f"It belongs under [{name}]."
    if key in model.model_fields:
        return "It belongs above the first table."
    return suggest(key, [*table.model_fields, *also])


def models_in(annotation: object) -> Iterator[type[BaseModel]]:
    """The tables that a key of this type can hold, alone or in a list."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from models_in(argument)

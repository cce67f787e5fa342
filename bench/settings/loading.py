"""Reads a TOML file into a model, and words every mistake in it.

`read_toml` reads one file, and may log a warning about its encoding. Nothing else does I/O. No
message quotes what may be a password: see `secrecy`.
"""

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
    """The tables of a settings file. Raises InputError if it is not TOML, or is too large."""
    data = read_bytes(path)
    _check_size(data, path)
    text, guessed = decode(data, path)
    table = _table_in(text, path)
    if guessed:
        _warn_of_code_page(table, path)
    return table


def parse_toml(text: str, label: Path) -> dict[str, Any]:
    """Like `read_toml`, for settings that come as text. `label` names them in messages."""
    data = text.encode(errors="replace")
    _check_size(data, label)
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
    """Check parsed TOML against a model. Raises one InputError that lists every problem.

    `under` is the table that holds `data`, and `also` that table's keys beside the model's.
    """
    problems: Iterable[Excess]
    try:
        # Some checks, such as whether a plug-in is installed, must spare stored settings.
        valid = model.model_validate(data, context={"typed": True})
        problems = limits.senseless(valid, under)
    except ValidationError as error:
        problems = (
            ((*under, *detail["loc"]), _cause(model, detail, under, also))
            for detail in _without_echoes(error.errors())
        )
    _refuse(problems, path)  # out here, so that no traceback leads to pydantic's own words
    return valid


def _without_echoes(details: list[ErrorDetails]) -> list[ErrorDetails]:
    """Pydantic also reports a list as empty if its only item is wrong. Leave that out."""
    real = [each for each in details if each["type"] != "too_short" or not each["input"]]
    return real or details


def _refuse(problems: Iterable[Excess], path: Path) -> None:
    """Raise one InputError with a line for each problem, if there is any."""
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
    """A place as messages spell it, such as `phases[2].high_v`. A suspect key is hidden."""
    path = ""
    for depth, step in enumerate(location):
        if isinstance(step, int):
            path += f"[{step + 1}]"
        else:
            path += f".{secrecy.shown_key(step, location[:depth])}"
    return path.lstrip(".")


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
    """The start of a message, such as "line 7: ". It is empty if nothing was found."""
    if found is None:
        return ""
    number = found.string.count("\n", 0, found.start()) + 1
    return f"line {number}: "


def _syntax_error(text: str, error: str) -> str:
    """Reword the parser's error, with the line if it may be shown and a cure if one is known."""
    cause, _, place = error.rpartition(" (at ")
    lines = text.split("\n")
    if number := re.match(r"line (\d+)", place):
        line = lines[int(number[1]) - 1].strip()
    else:  # the line is not quoted, so its number is all that the reader has
        line = lines[-1].strip()
        place = f"its end, line {len(lines)})"
    if repeated := _repeated_key(cause):
        cause = f"{repeated} is given twice"
        cure = None
    else:
        cure = _cure(line)
    parts = (f"{cause} (at {place}", secrecy.shown_line(line), cure)
    return "\n  ".join(filter(None, parts))


def _repeated_key(cause: str) -> str | None:
    """The key that the parser's error says is given twice; None for any other error."""
    quoted = re.findall(r"""['"](.*?)['"](?=[,)]|$)""", cause)
    if quoted and cause.startswith("Cann"):  # "Cannot declare ...", with the key's tables
        return key_path(quoted)
    if quoted and cause.startswith("Dupl"):  # "Duplicate ...", with the key alone
        return "a key"
    return None


def _cure(line: str) -> str | None:
    """Advice for the slips that people most often make in a line of TOML."""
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
    """Name the first word that may have been misread, in a file that is not UTF-8."""
    for text, at in secrecy.texts(table):
        words = re.findall(r"\w+|\S", text)
        if doubtful := [word for word in words if re.search("[^\0-\x7fµ°]", word)]:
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
    """Word one of pydantic's errors for an operator."""
    kind = detail["type"]
    given = detail["input"]
    if kind == "extra_forbidden":
        return f"unknown key. {_nearest_key(model, detail['loc'], also)}"
    if kind in _CAUSES:
        return _CAUSES[kind]
    secrets = secrecy.secrets_in(given, (*under, *detail["loc"]))
    if kind in ("value_error", "assertion_error"):
        return _without_secrets(str(detail["ctx"]["error"]), given, secrets)
    expected = detail["msg"].removeprefix("Input ")
    if secrets or isinstance(given, dict | list):
        return expected
    if kind == "literal_error":
        choices = re.findall(r"'([^']*)'", detail["ctx"]["expected"])
        return f"{given!r} is not known. {suggest(str(given), choices)}"
    return f"{expected}, not {given!r}"


def _without_secrets(cause: str, given: object, secrets: Sequence[str]) -> str:
    """The message of one of our own checks, with nothing of the secrets in what was `given`."""
    # A key's check may quote any piece of its value. A table's check names the keys.
    may_quote_a_piece = secrets and not isinstance(given, dict)
    quotes_a_table = "{'" in cause or '{"' in cause
    if may_quote_a_piece or quotes_a_table:
        return "cannot take this value, which is not shown as it may hold a password"
    for secret in (each for each in secrets if len(each) > 3):
        cause = cause.replace(repr(secret)[1:-1], secrecy.HIDDEN)
        cause = cause.replace(secret, secrecy.HIDDEN)
    return cause


def _nearest_key(model: type[BaseModel], location: Location, also: Sequence[str]) -> str:
    """Advice for an unknown key: the table in which it belongs, or the key that was meant."""
    key = str(location[-1])
    table = model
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

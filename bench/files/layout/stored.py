"""A layout as a small TOML file, which a user can read, correct and give back."""

import json
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from bench.errors import InputError
from bench.files.layout.tables import Layout
from bench.files.text import read_text

DOCUMENT_KIND = "layout"
"""Under which the store keeps the layouts that are saved by name."""

_LONGEST = 5_000_000  # characters
_INTRODUCTION = """\
# How capbench reads a table. Give it to any command as --layout FILE.
# It serves every file with the same headings. What you delete from it is guessed again.
"""


def read_layout(path: Path) -> Layout:
    """From TOML, or from the JSON that `capbench layout --json` prints."""
    text = read_text(path)
    if len(text) > _LONGEST:
        raise InputError(f"{path}: is too large for a layout")
    try:
        content = json.loads(text) if text.lstrip().startswith("{") else tomllib.loads(text)
        return Layout.from_dict({name: own for name, own in content.items() if name != "questions"})
    except (ValueError, RecursionError) as error:  # which InputError and both parsers' errors are
        raise InputError(f"{path}: {error}") from error


def layout_text(layout: Layout) -> str:
    """With a line for each column and row, and the open questions as comments."""
    content = layout.to_dict()
    lines = [_INTRODUCTION, *_open_questions(layout), f"kind = {_value(content['kind'])}"]
    lines += [
        f"{name} = {_value(content[name])}" for name in ("settings", "marks") if content[name]
    ]
    for table in content["tables"]:
        lines += ["", "[[tables]]"]
        for name, own in table.items():
            if name not in ("columns", "rows", "titles"):
                lines.append(f"{name} = {_value(own)}")
            elif entries := [each for each in own if name != "titles" or each["text"]]:
                lines += [f"{name} = [", *(f"    {_value(each)}," for each in entries), "]"]
    return "\n".join(lines) + "\n"


def _open_questions(layout: Layout) -> Iterator[str]:
    for question in layout.questions:
        for line in question.told("Open").splitlines():
            yield "# " + "".join(each if each.isprintable() else " " for each in line)
    if layout.questions:
        yield "# To settle a column here, correct its line and delete `settled = false`.\n"


def _value(value: Any) -> str:
    import tomlkit

    if not isinstance(value, Mapping):
        return str(tomlkit.item(value).as_string())
    pairs = (f"{tomlkit.key(name).as_string()} = {_value(own)}" for name, own in value.items())
    return "{ " + ", ".join(pairs) + " }"

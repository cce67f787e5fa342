"""What a Windows shell leaves to the program: wildcards, and text that a pipe cannot carry.

To expand a wildcard it lists a folder. It opens no file.
"""

import codecs
import glob
import inspect
import os
import unicodedata
from pathlib import Path
from typing import Any, get_args

from bench.errors import InputError

_INPUT_OPTIONS = {"--bench", "--from", "--history", "--manifest", "--profile", "--settings"}
_SPELLINGS = {"Ω": "ohm", "μ": "u", "−": "-", "≥": ">=", "≤": "<=", "√": "sqrt", "∞": "inf"}


def expand_paths(command: Any) -> None:
    """Make a command and its subcommands expand their paths before they run.

    Any path may begin with ~. Only a file that is read may be named by a wildcard.
    """
    for each in getattr(command, "commands", {}).values():
        expand_paths(each)
    if (run := command.callback) is None:
        return
    declared = inspect.signature(run).parameters
    paths = [each for each in command.params if _holds_path(declared[each.name].annotation)]

    def expanding(**given: Any) -> Any:
        expanded = {
            path.name: _expanded(path, given[path.name]) for path in paths if given.get(path.name)
        }
        return run(**given | expanded)

    if paths:
        command.callback = expanding


def _holds_path(annotation: Any) -> bool:
    return annotation is Path or any(map(_holds_path, get_args(annotation)))


def _expanded(parameter: Any, given: Any) -> Path | list[Path]:
    is_input = parameter.param_type_name == "argument" and parameter.metavar != "DIR"
    is_input = is_input or not _INPUT_OPTIONS.isdisjoint(parameter.opts)
    several = isinstance(given, list | tuple)
    texts = given if several else [given]
    found = []
    for text in map(str, texts):
        # A spreadsheet's ~$name is no home folder.
        path = os.path.expanduser(text) if text[:2] in ("~", "~/", "~\\") else text  # noqa: PTH111
        matches = glob.glob(path.replace("[", "[[]")) if is_input else []  # noqa: PTH207
        found += sorted(matches) or [path]
    if several:
        return list(map(Path, found))
    if len(found) > 1:
        raise InputError(f"{given}: matches {len(found)} files. Name one of them.")
    return Path(found[0])


def spell_out(error: UnicodeError) -> tuple[str, int]:
    """Spell out a character that an encoder lacks: mΩ becomes mohm.

    This is an error handler for `codecs`. What has no spelling is written as its number.
    """
    if not isinstance(error, UnicodeEncodeError):
        raise error
    character = unicodedata.normalize("NFKC", error.object[error.start])
    name = unicodedata.name(character[0], "")
    greek = name.startswith("GREEK") and name.split()[-1].lower().replace("lamda", "lambda")
    spelt = _SPELLINGS.get(character) or greek or character
    return codecs.encode(spelt, "ascii", "backslashreplace").decode(), error.start + 1

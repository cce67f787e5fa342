"""Finds which unit a file is of, and at what age: from a manifest, a pattern or the file's name.

A manifest is a table that lists files with their ages. It is the only file that is opened here.
"""

import os
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from bench.errors import InputError
from bench.files.guessing.plain import read_plain_table
from bench.files.notation.units import hours_in
from bench.files.options import ReadOptions

_NUMBER = r"\d+(?:[.,p]\d+)?"
_HOURS_IN_FIELD = {"hours": 1.0, "minutes": 1 / 60, "days": 24.0}
_AGE = re.compile(
    rf"(?<![^\W_])t?=?({_NUMBER})[ _-]?(h|hrs?|hours?|days?)(?![^\W_])", re.IGNORECASE
)
# What EC-Lab appends to the name that the operator typed: technique number, technique, channel.
_ECLAB_TAIL = re.compile(r"(_\d\d)?_[A-Z]{2,6}_C[A-Z]?\d\d?_?$|(?<=h)_C\d\d_?$")
_SUFFIXES = re.compile(r"(\.(?=[a-z])[a-z\d]{1,4})+$", re.IGNORECASE)
_GAPS = " _-,.()"
_NO_NAME = ("", "eis", "peis", "geis", "spectrum", "sweep", "impedance", "capture")


@dataclass(frozen=True)
class Label:
    """The unit and the age that a file is of, as far as they are known."""

    unit: str | None = None
    aging_h: float | None = None

    def or_else(self, other: "Label") -> "Label":
        """Fill in what this label lacks from another."""
        hours = other.aging_h if self.aging_h is None else self.aging_h
        return Label(self.unit or other.unit, hours)


class Pattern:
    """A rule for reading labels from names, such as `{unit}_{hours}h*`.

    It is matched against the end of a path, with or without its suffix.
    """

    def __init__(self, text: str) -> None:
        self.text = text
        fields = {"{unit}": r"(?P<unit>[^/]+?)", "*": "[^/]*?", "?": "[^/]"}
        fields |= {f"{{{name}}}": f"(?P<{name}>{_NUMBER})" for name in _HOURS_IN_FIELD}
        pieces = re.split(r"(\{[^{}]*\}|[*?])", re.sub(r"\*+", "*", _posix(text)))
        named = [piece for piece in pieces if piece.startswith("{")]
        ages = [name for name in named if name != "{unit}"]
        has_repeats = len(ages) > 1 or named.count("{unit}") > 1
        if not named or set(named) - fields.keys() or has_repeats:
            raise InputError(
                f"--pattern: {text!r} should hold {{unit}} and one of {{hours}}, {{minutes}} or "
                "{days}, each once, with * for any other text: '{unit}_{hours}h*'"
            )
        regex = "".join(fields.get(piece) or re.escape(piece) for piece in pieces)
        self._regex = re.compile(f"(?:^|/){regex}$", re.IGNORECASE)

    def label(self, path: Path) -> Label:
        """Read the label from a path, or raise InputError if the path does not fit."""
        whole = _posix(str(path.absolute()))
        names = (_SUFFIXES.sub("", whole), whole)
        match = next(filter(None, map(self._regex.search, names)), None)
        if match is None:
            raise InputError(f"{path}: its name does not fit --pattern {self.text!r}")
        found = match.groupdict()
        for field, hours in _HOURS_IN_FIELD.items():
            if field in found:
                return Label(found.get("unit"), _number(found[field], path) * hours)
        return Label(found.get("unit"))


def label_in_name(path: Path) -> Label:
    """Guess a file's label from its name, or else from its folder's.

    `C3_24h.mpt`, `24h_C3.mpt`, `24h/C3.mpt` and `C3/24h.mpt` are all C3 at 24 hours.
    """
    name = bare_name(path)
    folder = _posix(path.absolute().parent.name)
    for text, other in ((name, folder), (folder, name)):
        ages = list(_AGE.finditer(text))
        if len(ages) > 1:
            raise InputError(f"{path}: its name holds two ages. Say which with --pattern.")
        if not ages:
            continue
        [age] = ages
        candidates = [text[: age.start()], text[age.end() :], other]
        if text is folder:
            candidates.insert(0, name)
        trimmed = (each.strip(_GAPS) for each in candidates)
        unit = next((each for each in trimmed if each.casefold() not in _NO_NAME), None)
        number, time_unit = age.groups()
        return Label(unit, _number(number, path) * (hours_in(time_unit) or 1.0))
    return Label()


def bare_name(path: Path) -> str:
    """Give a file's name without its suffixes, and without what EC-Lab appends."""
    return _ECLAB_TAIL.sub("", _SUFFIXES.sub("", _posix(path.name))) or path.name


def read_manifest(
    path: Path, options: ReadOptions, within: Path | None = None
) -> dict[Path, Label]:
    """Read a table with the columns `file`, `aging_h` and perhaps `unit`, as a label for each file.

    Files are found from the manifest's folder. With `within`, none outside that folder counts.
    """
    table = read_plain_table(path, options)
    files = table.find("file", "file name", "path") or table.column("file")
    age = table.find("aging", "ageing", "age", "aging time", "hours", "time")
    age = age or table.column("aging_h")
    if (scale := hours_in(table.unit(age) or "h")) is None:
        raise table.error(None, f"column {age!r} is not in a unit of time")
    unit = table.find("unit", "capacitor", "cap id", "dut", "serial")
    units = table.texts(unit) if unit else [""] * len(table)
    labels: dict[Path, Label] = {}
    ages = (scale * table.numbers(age)).tolist()
    for row, name in enumerate(table.texts(files)):
        spellings = (unicodedata.normalize(form, _posix(name)) for form in ("NFC", "NFD"))
        places = (path.parent / each for each in spellings)
        found = next((file for file in places if _is_file(file, within)), None)
        if found is None or found in labels:
            raise table.error(row, f"{name!r} is {'listed twice' if found else 'not a file'}")
        labels[found] = Label(units[row] or None, ages[row])
    return labels


def _is_file(path: Path, within: Path | None) -> bool:
    # Judged by its name alone, since on Windows even looking at it could reach another PC.
    if within and not Path(os.path.normpath(path)).is_relative_to(os.path.normpath(within)):
        return False
    try:
        return path.is_file()
    except OSError:  # a name that is too long
        return False


def _number(text: str, path: Path) -> float:
    """Read a number from a name, where a point, a comma or a "p" may mark the decimals."""
    if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text):
        raise InputError(f"{path}: {text} could be thousands or decimals. Use a manifest.")
    return float(re.sub("[,pP]", ".", text))


def _posix(text: str) -> str:
    return unicodedata.normalize("NFC", text).replace("\\", "/")

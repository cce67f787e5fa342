"""Reads and writes a text that lists units, for a form or for a file. It does no I/O.

"4", "4 units" and "5 pcs" are counts, whose units are named C1, C2, and so on. "C1-C77, C80" is a
range and a name. What stands in double quotes is one name whatever it looks like, as is each item
of a TOML list.
"""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from itertools import pairwise

MOST_UNITS = 1000

_MOST_IN_RANGE = 2000
_RUNS_SHOWN = 6
_NOUNS = "units?|pcs?|pieces?|parts?|caps?|capacitors?|samples?|specimens?|duts?|off|ea|x|×"
_COUNT = re.compile(rf"(?:(?:n ?=|qty\.?|×) ?)?(\d{{1,9}}) ?(?:(?:{_NOUNS})\.?)?", re.IGNORECASE)
_TO = r"(?: ?(?:[-–—~…]|\.\.\.?) ?| to )"
_RANGE = re.compile(rf"(?P<stem>.*\D|)(?P<first>\d{{1,9}}){_TO}(?P=stem)(?P<last>\d{{1,9}})")
_SHORT_RANGE = re.compile(rf"(?P<stem>[^\W\d]+ ?)(?P<first>\d{{1,9}}){_TO}(?P<last>\d{{1,9}})")
_NUMBERED = re.compile(r"(?P<stem>.*\D|)(?P<number>\d{1,9})")
_PIECE = re.compile(r' *"[^"\n]*" *(?=[,;\t\r\n]|$)|[^,;\t\r\n]+')
_LONGEST_RANGE = 210  # characters: two names


def names_in(text: str) -> list[str]:
    """The units of a campaign, from their count or from their names. Raises ValueError."""
    pieces = _pieces(text)
    if len(pieces) == 1:
        if count := _COUNT.fullmatch(pieces[0]):
            return numbered(int(count[1]))
        if short := _SHORT_RANGE.fullmatch(pieces[0]):  # "C1-5". Among others it is a name.
            return _names_of(short)
    for piece in pieces:
        has_words = re.match(r"\d+ +[^\W\d]{2}", piece)
        if has_words and (len(pieces) == 1 or _COUNT.fullmatch(piece)):
            raise ValueError(
                f'{piece[:60]!r} could be a count or a name. Give one count alone, such as "5", '
                'or the names, such as "C1-C5"'
            )
    return listed_in(text)


def numbered(count: int) -> list[str]:
    """The names that so many units get."""
    if not 1 <= count <= MOST_UNITS:
        raise ValueError(f"should be 1 to {MOST_UNITS} units, not {count}")
    return [f"C{number}" for number in range(1, count + 1)]


def listed_in(text: str, known: Collection[str] = ()) -> list[str]:
    """The units that a text of names and ranges picks out. A `known` name is never a range."""
    pieces = _pieces(text)
    ranges = {piece: _range_in(piece) for piece in pieces if piece not in known}
    of_bare_numbers = [found for found in ranges.values() if found and not found["stem"]]
    if _are_places_in_a_tray(of_bare_numbers):
        ranges = {piece: found for piece, found in ranges.items() if found and found["stem"]}
    names: list[str] = []
    for piece in pieces:
        found = ranges.get(piece)
        names += _names_of(found) if found else [_unquoted(piece)]
        if len(names) > _MOST_IN_RANGE:
            raise ValueError(f"lists more than {_MOST_IN_RANGE} units")
    return names


def as_text(names: Sequence[str]) -> str:
    """The text that means just these names. They get quotes only if they need them."""
    plain = ", ".join(names)
    with suppress(ValueError):
        if names_in(plain) == list(names):
            return plain
    return ", ".join(name if '"' in name else f'"{name}"' for name in names)


def expanded(units: object) -> object:
    """The names that a text stands for. A list, or anything else, is given back as it is."""
    return listed_in(units) if isinstance(units, str) else units


def stands_for_several(name: str) -> bool:
    """Whether this name would be a range, or a count in words, if it were not in a list."""
    found = _range_in(name)
    is_range = bool(found and found["stem"])
    is_count = bool(_COUNT.fullmatch(name)) and not name.isdecimal()
    return is_range or is_count


def in_short(names: Sequence[str]) -> str:
    """Say how many units these are, and which: "6 units: C1 to C5, C9"."""
    if len(names) == 1:
        return f"1 unit, named “{names[0]}”"
    runs: list[list[str]] = []
    for name in names:
        if runs and _follows(name, runs[-1][-1]):
            runs[-1].append(name)
        else:
            runs.append([name])
    words = [f"{run[0]} to {run[-1]}" if len(run) > 2 else ", ".join(run) for run in runs]
    if len(words) > _RUNS_SHOWN:
        words = [*words[: _RUNS_SHOWN - 1], "…", words[-1]]
    return f"{len(names)} units: {', '.join(words)}"


def _pieces(text: str) -> list[str]:
    """Split the text at commas, and at the tabs and lines of a spreadsheet's cells."""
    pieces = [piece for each in _PIECE.findall(text) if (piece := each.strip())]
    return [name for piece in pieces for name in _parted_at_spaces(piece)]


def _unquoted(piece: str) -> str:
    return piece[1:-1] if re.fullmatch(r'"[^"]+"', piece) else piece


def _parted_at_spaces(piece: str) -> list[str]:
    """Split "C1 C2 C3" into three names. "Cap 1" and "L7 C1" stay one name each."""
    words = piece.split()
    found = [re.fullmatch(r"([^\W\d]*)\d+", word) for word in words]
    stems = {each and each[1] for each in found}
    return words if len(stems) == 1 and None not in stems else [piece]


def _range_in(piece: str) -> re.Match[str] | None:
    return _RANGE.fullmatch(piece) if len(piece) <= _LONGEST_RANGE else None


def _are_places_in_a_tray(ranges: Sequence[re.Match[str]]) -> bool:
    """Whether texts such as "1-1, 1-2, 2-1" are rows and columns: they make no sense as ranges."""
    spans = sorted((int(each["first"]), int(each["last"])) for each in ranges)
    runs_backwards = any(last < first for first, last in spans)
    overlaps = any(after[0] <= before[1] for before, after in pairwise(spans))
    return runs_backwards or overlaps


def _names_of(found: re.Match[str]) -> list[str]:
    """The names in a range, with as many digits as its first number has."""
    numbers = range(int(found["first"]), int(found["last"]) + 1)
    if not 0 < len(numbers) <= _MOST_IN_RANGE:
        raise ValueError(
            f"{found[0]!r} should count upwards, through at most {_MOST_IN_RANGE} units"
        )
    digits = len(found["first"])
    return [f"{found['stem']}{number:0{digits}}" for number in numbers]


def _follows(name: str, before: str) -> bool:
    """Whether this name is the next after `before`, as C3 is after C2."""
    this = _NUMBERED.fullmatch(name)
    last = _NUMBERED.fullmatch(before)
    if not (this and last) or this["stem"] != last["stem"]:
        return False
    return int(this["number"]) == int(last["number"]) + 1

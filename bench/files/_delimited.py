"""Splits a text file into rows of cells: finds its delimiter, and honours its quotes."""

import csv
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from bench.files._grid import Grid, Row, check_size
from bench.files._numbers import is_number
from bench.files.cells import is_measure

_DELIMITERS = ("\t", ";", "|", ",", " ")  # a tie goes to the first
_SAMPLE_LINES = 150
_DECLARED = re.compile(r'"?sep=(.)"?[ \t,;]*', re.IGNORECASE)
_TYPED_UNIT = re.compile(r"(?<=\d) ?[^\s\d,;|.+-]{1,5}(?=[\t,;|]|$)")  # as in 10 kHz,470u
_NAME_AND_UNIT = re.compile(r"\S+(?: \([^()]{1,20}\)| \[[^\[\]]{1,20}\])?")


def text_grid(text: str, guessed: bool, path: Path) -> Grid:
    check_size(path, text.count("\n"), 0, 0)
    lines = text.split("\n")
    if declared := _DECLARED.fullmatch(lines[0]):
        delimiter, lines[0] = declared[1], ""
    else:
        delimiter = _delimiter(lines)
    if delimiter != " ":
        check_size(path, 0, 0, text.count(delimiter))
    rows, numbers = collect(_records(lines, delimiter), path)
    return Grid(path, rows, numbers, delimiter, None, guessed, bool(lines[-1].strip()))


def _records(lines: list[str], delimiter: str) -> Iterator[tuple[int, Row]]:
    index = 0
    while index < len(lines):
        span = _span(lines, index, delimiter) if '"' in lines[index] else 1
        yield index + 1, _split(" ".join(lines[index : index + span]), delimiter)
        index += span


def _span(lines: list[str], index: int, delimiter: str) -> int:
    """The lines in this record. A stray quote, as in Z", must not swallow the rows below it."""
    edge = re.escape(delimiter)
    if lines[index].count('"') % 2 == 0 or not re.search(f'(^|{edge})"[^"]*$', lines[index]):
        return 1
    for span, line in enumerate(lines[index + 1 : index + 10], 2):
        if '"' in line.replace('""', ""):
            return span if re.match(f'[^"]*"({edge}|$)', line.replace('""', "")) else 1
    return 1


def _split(line: str, delimiter: str) -> Row:
    if delimiter == " ":
        line = " ".join(line.split())
        if '"' not in line and ("(" in line or "[" in line or line[:2] == "# "):
            words: Row = _NAME_AND_UNIT.findall(line.removeprefix("# "))
            return [line] if line[0] == "#" and any(map(is_number, words)) else words
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except (csv.Error, ValueError):
        cells = line.split(delimiter)
    return [re.sub(r'^="(.*)"$', r"\1", cell.strip()) for cell in cells]


def _delimiter(lines: list[str]) -> str:
    """The one that leaves the most text standing as whole numbers."""
    filled = [line for line in lines if line]
    step = max(len(filled) // _SAMPLE_LINES, 1)
    sample = [line[:1000] for line in filled[::-step]]
    with_comma = [line for line in sample if "," in line]
    if with_comma and "," not in filled[0] and all(map(is_number, with_comma)):
        return ";"  # one column of decimal commas
    scores = {}
    for delimiter in _DELIMITERS:
        bare = sample if delimiter == " " else [_TYPED_UNIT.sub("", line) for line in sample]
        rows = (_split(line, delimiter) for line in bare if delimiter in line)
        scores[delimiter] = sum(len(str(c)) for r in rows if len(r) > 1 for c in r if is_number(c))
    # Names and titles hold spaces too, so spaces must win clearly.
    spaced = sum(" " in line.strip() and "\t" not in line for line in sample) > len(sample) / 2
    spaced &= sum(map(is_measure, sample)) < len(sample) / 2  # one column of `250 h`
    scores[" "] = scores[" "] // 2 if spaced else 0
    if not any(scores.values()):
        return max(_DELIMITERS[:-1], key=lambda each: (sum(each in s for s in sample), each == ","))
    return max(scores, key=scores.__getitem__)


def collect(numbered: Iterable[tuple[int, Row]], path: Path) -> tuple[list[Row], list[int]]:
    rows, lines, cells = [], [], 0
    for line, row in numbered:
        cells += len(row)
        check_size(path, line, len(row), cells)
        if row.count("") < len(row):
            rows.append(row)
            lines.append(line)
    return rows, lines

"""Splits a text file into rows of cells: finds its delimiter, and honours its quotes."""

import csv
import re
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from bench.files.grids.grid import Grid, Row
from bench.files.limits import (
    LONG_CELL,
    MB,
    MOST_CELLS,
    MOST_COLUMNS,
    MOST_GRID_MB,
    check_limit,
    check_long_cells,
)
from bench.files.notation.cells import is_measure
from bench.files.notation.numbers import is_number

_DELIMITERS = ("\t", ";", "|", ",", " ")  # a tie goes to the first
_SAMPLE_LINES = 150
_MOST_LINES_IN_A_CELL = 10
# What Python takes beside the characters themselves.
_ROW_BYTES = 60
_ASCII_CELL_BYTES = 65
_OTHER_CELL_BYTES = 90
_DECLARED = re.compile(r'"?sep=(.)"?[ \t,;]*', re.IGNORECASE)
_TYPED_UNIT = re.compile(r"(?<=\d) ?[^\s\d,;|.+-]{1,5}(?=[\t,;|]|$)")  # as in 10 kHz,470u
_NAME_AND_UNIT = re.compile(r"\S+(?: \([^()]{1,20}\)| \[[^\[\]]{1,20}\])?")


def text_grid(lines: list[str], guessed_encoding: bool, path: Path) -> Grid:
    """The rows that hold anything. `lines` is emptied on the way, to keep a large file small."""
    is_open_ended = bool(lines[-1].strip())
    if declared := _DECLARED.fullmatch(lines[0]):
        delimiter = declared[1]
        lines[0] = ""
    else:
        delimiter = _delimiter(lines)
    _check_size(lines, delimiter, path)
    rows = []
    line_numbers = []
    long_characters = 0
    for number, record in _records(lines, delimiter):
        row = _split(record, delimiter)
        if len(record) > LONG_CELL:  # a shorter one is within the limits
            place = f"{path}, line {number}"
            check_limit(place, len(row), MOST_COLUMNS, "columns")
            lengths = [length for length in map(len, map(str, row)) if length > LONG_CELL]
            long_characters += sum(lengths)
            check_long_cells(place, max(lengths, default=0), long_characters)
        if any(row):
            rows.append(row)
            line_numbers.append(number)
    return Grid(path, rows, line_numbers, delimiter, None, guessed_encoding, is_open_ended)


def _check_size(lines: list[str], delimiter: str, path: Path) -> None:
    """Counts the cells, and estimates the memory that they will take, before any is made."""
    cells = 0
    size = 0
    for line in filter(None, lines):
        in_line = len(line.split()) if delimiter == " " else line.count(delimiter) + 1
        cell_bytes = _ASCII_CELL_BYTES if line.isascii() else _OTHER_CELL_BYTES
        cells += in_line
        size += _ROW_BYTES + sys.getsizeof(line) + in_line * cell_bytes
        if cells > MOST_CELLS:
            break
    check_limit(path, cells, MOST_CELLS, "cells")
    check_limit(path, size // MB, MOST_GRID_MB, "MB of cells, once in memory", "Split it.")


def _records(lines: list[str], delimiter: str) -> Iterator[tuple[int, str]]:
    """Each record, with the number of its first line. A quoted cell may go on for several."""
    index = 0
    while index < len(lines):
        record = lines[index]
        span = 1
        if record.count('"') % 2:
            span = _lines_in_record(lines, index, delimiter)
            record = " ".join(lines[index : index + span])
        lines[index] = ""
        yield index + 1, record
        index += span


def _lines_in_record(lines: list[str], index: int, delimiter: str) -> int:
    """For a line with an unmatched quote. A stray one, as in Z", must not swallow the next rows."""
    before_quote = lines[index].rpartition('"')[0]
    if before_quote and not before_quote.endswith(delimiter):
        return 1
    for span, line in enumerate(lines[index + 1 : index + _MOST_LINES_IN_A_CELL], 2):
        _, quote, after_quote = line.replace('""', "").partition('"')
        if quote:
            return span if after_quote[:1] in ("", delimiter) else 1
    return 1


def _split(line: str, delimiter: str) -> Row:
    if delimiter == " ":
        line = " ".join(line.split())
    if "'" in line and _is_single_quoted(line, delimiter):
        return _split_single_quoted(line, delimiter)
    if '"' in line:
        return _split_double_quoted(line, delimiter)
    if delimiter == " " and ("(" in line or "[" in line or line.startswith("# ")):
        return _split_spaced_names(line)
    return [cell.strip() for cell in line.split(delimiter)]


def _split_spaced_names(line: str) -> Row:
    """Keeps a unit in brackets with its name, and a comment that holds numbers in one cell."""
    words: Row = _NAME_AND_UNIT.findall(line.removeprefix("# "))
    is_comment = line.startswith("#") and any(map(is_number, words))
    return [line] if is_comment else words


def _split_double_quoted(line: str, delimiter: str) -> Row:
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except (csv.Error, ValueError):
        cells = line.split(delimiter)
    return [_without_text_formula(cell.strip()) for cell in cells]


def _without_text_formula(cell: str) -> str:
    """Programs write ="007" so that Excel keeps the text as it is."""
    if len(cell) > 2 and cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    return cell


def _is_single_quoted(line: str, delimiter: str) -> bool:
    """Whether a cell opens with ', before any opens with ", and some cell ends with one.

    The primes of Z' and Z'' open no cell, and the apostrophe that marks '007 as text ends none.
    """
    opening, closing, _ = _quote_patterns(delimiter)
    first = opening.search(line)
    return first is not None and first[1] == "'" and closing.search(line, first.end()) is not None


def _split_single_quoted(line: str, delimiter: str) -> Row:
    dialect = {"delimiter": delimiter, "quotechar": "'", "skipinitialspace": True, "strict": True}
    try:
        cells = next(csv.reader([line], **dialect))  # type: ignore[arg-type]
    except (csv.Error, ValueError):
        # The writer did not double the quotes inside its cells, as in 'Z' (Ohm)'.
        cell_pattern = _quote_patterns(delimiter)[2]
        cells = [quoted or bare for quoted, bare in cell_pattern.findall(line + delimiter)]
    return [cell.strip() for cell in cells]


@cache
def _quote_patterns(delimiter: str) -> tuple[re.Pattern[str], re.Pattern[str], re.Pattern[str]]:
    """A quote that opens a cell, a single quote that ends one, and a whole cell."""
    edge = re.escape(delimiter)
    return (
        re.compile(rf"(?:^|{edge}) ?(['\"])"),
        re.compile(rf"' ?(?:{edge}|$)"),
        re.compile(rf" ?'(.{{0,200}}?)' ?{edge}|([^{edge}]*){edge}"),
    )


def _delimiter(lines: list[str]) -> str:
    """The one that leaves the most text standing as whole numbers."""
    filled = [line for line in lines if line]
    step = max(len(filled) // _SAMPLE_LINES, 1)
    sample = [line[:1000] for line in filled[::-step]]
    with_comma = [line for line in sample if "," in line]
    if with_comma and "," not in filled[0] and all(map(is_number, with_comma)):
        return ";"  # one column of decimal commas
    without_units = [_TYPED_UNIT.sub("", line) for line in sample]
    scores = {each: _numeric_characters(without_units, each) for each in _DELIMITERS[:-1]}
    # Names and titles hold spaces too, so spaces must win clearly.
    scores[" "] = _numeric_characters(sample, " ") // 2 if _may_be_spaced(sample) else 0
    if any(scores.values()):
        return max(scores, key=scores.__getitem__)
    lines_with = {each: sum(each in line for line in sample) for each in _DELIMITERS[:-1]}
    return max(lines_with, key=lambda each: (lines_with[each], each == ","))


def _numeric_characters(sample: list[str], delimiter: str) -> int:
    rows = (_split(line, delimiter) for line in sample if delimiter in line)
    return sum(len(str(cell)) for row in rows if len(row) > 1 for cell in row if is_number(cell))


def _may_be_spaced(sample: list[str]) -> bool:
    """Most lines have spaces and no tabs, and are not just one value such as `250 h`."""
    spaced = sum(" " in line.strip() and "\t" not in line for line in sample)
    return spaced > len(sample) / 2 > sum(map(is_measure, sample))

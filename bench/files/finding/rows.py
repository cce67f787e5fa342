"""Tells a row of values from a row of names, a setting or a remark."""

import re
from collections.abc import Collection, Sequence
from functools import lru_cache

from bench.files.finding.analyzers import closes_table
from bench.files.finding.scopes import is_worded_setting, names_a_setting
from bench.files.grids.grid import Row, filled, filled_columns
from bench.files.notation.captures import is_axis_name, is_sample, seconds_in
from bench.files.notation.cells import (
    is_measure,
    is_out_of_range,
    is_unmarked_number,
    mark_of,
    parts_of,
    split_suffix,
)
from bench.files.notation.headings import words
from bench.files.notation.numbers import Cell, as_text, is_number, to_float
from bench.files.notation.spectra import names_a_spectrum
from bench.files.notation.times import clock_hours, duration_hours, is_moment
from bench.files.notation.units import hours_in, is_unit
from bench.files.notation.vocabulary import conditions_in, is_aside, is_axis, is_date, is_summary

_COMMENT = re.compile(r"(?:#|//)\s+[^\W\d]")
_NEAR = 20  # rows on either side
_MOST_WORDS_IN_A_MARK = 2  # before a number, as in `more than 500`

_SPAN = re.compile(r"(?:[\d.,]+ ?(?:[-–]|to)|[<>≤≥]=?) ?[\d.,]+ ?[a-z]*|[\d.,]+ ?\+ ?[a-z]*")


def is_value(cell: Cell) -> bool:
    """A number, also with a unit; a date or a time; or a span such as `250-500` or `1000+`."""
    return is_measure(cell) or _is_stamp(cell) or bool(_SPAN.fullmatch(str(cell)))


def holds_values(
    rows: Sequence[Row], index: int, named: Collection[int], known: Collection[tuple[Cell, ...]]
) -> bool:
    """Whether a row holds values, and is no title, header, setting or remark.

    `named` are the columns that have a name so far, and `known` the ends of earlier headers.
    """
    row = rows[index]
    cells = filled(row)
    first = cells[0]
    if len(cells) == 1:
        return _is_lone_value(rows, index, named)
    if is_number(first):
        return first is row[0] or not _is_scale(rows, index, named)
    if tuple(row[row.index(first) + 1 :]) in known:
        return False
    if closes_table(row) or _is_an_instruments_text(cells) or _heads_numbered_channels(rows, index):
        return False
    if not any(map(is_value, reversed(cells))):
        return (
            _holds_only_marks(rows, index, named)
            or _marks_a_number(rows, index, named)
            or _has_units_throughout(rows, index)
        )
    if isinstance(first, str) and _leads(first) and not _recurs(rows, index, first):
        return not _is_led(rows, index, filled_columns(row) <= set(named))
    if _are_ages_over_values(rows, index, cells):
        return False
    if len(row) <= len(named) and row[0] != "" and is_number(cells[-1]):
        return True
    return not _is_scale(rows, index, named)


def _is_an_instruments_text(cells: list[Cell]) -> bool:
    """A scope's setting holds numbers, and so may an analyzer's row of names."""
    first = cells[0]
    if not isinstance(first, str) or not first[0].isalpha():
        return False
    if names_a_setting(first):
        return True
    is_wordy = len(cells) > 3 and not any(map(is_number, cells[:3]))
    return is_wordy and names_a_spectrum([str(cell) for cell in cells if not is_number(cell)])


def _heads_numbered_channels(rows: Sequence[Row], index: int) -> bool:
    """As in `Time, 1, 2`, above the times or their unit."""
    row = rows[index]
    if not ("1" in row or 1.0 in row) or index + 1 == len(rows) or not counts_from_one(row):
        return False
    pairs = zip(map(as_text, row), rows[index + 1], strict=False)
    axes = (below for name, below in pairs if is_axis_name(name))
    return any(is_number(below) or seconds_in(str(below).strip("()[]")) for below in axes)


def counts_from_one(row: Row) -> bool:
    """Whether its numbers are 1, 2 and so on, as those of channels or of units are."""
    numbers = [to_float(cell) for cell in row if is_number(cell)]
    return numbers == list(range(1, len(numbers) + 1))


def _is_lone_value(rows: Sequence[Row], index: int, named: Collection[int]) -> bool:
    (cell,) = filled(rows[index])
    if len(named) != 1:
        return is_number(cell) or _continues_its_column(rows, index)
    neighbours = map(filled, (*rows[index - 1 : index], *rows[index + 1 : index + 2]))
    is_in_a_list = any(len(cells) == 1 and is_value(cells[0]) for cells in neighbours)
    if not is_in_a_list and any(len(filled(each)) > 1 for each in rows[index + 1 : index + 4]):
        return False
    if is_value(cell) or mark_of(cell):
        return True
    return _is_marked_number(rows, index, rows[index].index(cell)) or _has_units_throughout(
        rows, index
    )


def _marks_a_number(rows: Sequence[Row], index: int, named: Collection[int]) -> bool:
    """As in `C8, (2000)`, which must not pass for a remark, since a unit would be lost."""
    row = rows[index]
    if not filled_columns(row) <= set(named) or _leads(filled(row)[0]):
        return False
    return any(_is_marked_number(rows, index, at) for at in filled_columns(row))


def _is_marked_number(rows: Sequence[Row], index: int, at: int) -> bool:
    """Whether a cell in a column of numbers is one too, with some sign or word beside it.

    A word before a number may also make a title of it. So that must be a word that is not known,
    in a row like its neighbours, before a number of their size.
    """
    cell = str(rows[index][at])
    number = parts_of(cell).number
    near = [row for row in rows[max(index - _NEAR, 0) : index + _NEAR + 1] if row[at:]]
    if not number or not any(is_number(row[at]) for row in near):
        return False
    before = cell.partition(number)[0]
    if not words(before):
        return bool(before) or len(number) > 2
    is_label = is_aside(before) or is_summary(before) or is_axis(before) or conditions_in(cell)[0]
    if is_label or before[-1] != " " or len(words(before)) > _MOST_WORDS_IN_A_MARK:
        return False
    alike = [
        row for row in near if is_number(row[at]) and len(filled(row)) <= len(filled(rows[index]))
    ]
    is_beside_one = any(row in alike for row in rows[max(index - 1, 0) : index + 2])
    size = _size(number)
    return is_beside_one and any(size / 10 < _size(row[at]) < size * 10 for row in alike)


def _size(number: Cell) -> float:
    """Whichever way its thousands are grouped."""
    return abs(to_float(re.sub(r"[.,](?=\d{3}\b)", "", as_text(number))) or 0.0)


def _has_units_throughout(rows: Sequence[Row], index: int) -> bool:
    """`16 V, 25 V` may head two columns. Three such rows together are values."""
    if not all(map(is_unmarked_number, filled(rows[index]))):
        return False
    last_letter = str(filled(rows[index])[0])[-1]
    alike = (
        cells
        for cells in map(filled, rows[max(index - 2, 0) : index + 3])
        if str(cells[0]).endswith(last_letter) and all(map(is_unmarked_number, cells))
    )
    return len(list(alike)) > 2


def _holds_only_marks(rows: Sequence[Row], index: int, named: Collection[int]) -> bool:
    """As in `C2, open, open`, where words stand for all the values."""
    first, *rest = cells = filled(rows[index])
    if mark_of(first) or _leads(first) or not filled_columns(rows[index]) <= set(named):
        return False
    if any(
        is_axis(text) or (text == first and is_unit(text))
        for text in map(str, cells)
        if len(text) > 1
    ):
        return False
    is_marked = any(mark_of(cell) for cell in rest if cell not in ("X", "OC", "SC"))
    return is_marked or _has_known_labels(rows, index)


def is_setting(row: Row) -> bool:
    """Whether a row is a name with its value, as in `Temperature:, 105` or `Lot, 7`."""
    first, *rest = cells = filled(row)
    if not isinstance(first, str) or not rest:
        return False
    if is_worded_setting(row) or (names_a_setting(first) and is_value(rest[0])):
        return True
    if first.endswith((":", "=")) and not re.search(r"\d", first):
        return not all(str(cell).endswith(":") for cell in cells)
    is_short = len(rest) == 1 or (len(rest) == 2 and is_unit(str(rest[1])))
    is_named = is_aside(first) or (is_axis(first) and (len(first) > 1 or first == "T"))
    return is_short and is_named and is_value(rest[0])


@lru_cache(4096)
def _leads(first: Cell) -> bool:
    """Whether a row that starts so may be other than values, whatever follows."""
    text = str(first)
    if not isinstance(first, str) or text[0].isdigit() or (text[-1].isdigit() and " " not in text):
        return False
    is_label = is_axis(text) or is_aside(text)
    return is_label or text.endswith((":", "=")) or bool(_COMMENT.match(text))


def _continues_its_column(rows: Sequence[Row], index: int) -> bool:
    """A lone `250 h` is a title, unless it stands below others like it."""
    (at,) = filled_columns(rows[index])
    cell = rows[index][at]
    above = "".join(map(str, rows[index - 1][at : at + 1] if index else ()))
    return is_value(cell) and is_value(above) and not (is_number(above) and _is_age(cell))


def _has_known_labels(rows: Sequence[Row], index: int) -> bool:
    """As in `C2, ESR` with no values, among rows that have them."""
    earlier = [row for row in rows[max(index - 30, 0) : index] if any(map(is_measure, row))]
    own = filled_columns(rows[index])
    known = [at for at in own if any(row[at : at + 1] == [rows[index][at]] for row in earlier)]
    return 2 * len(known) > len(own)


def _recurs(rows: Sequence[Row], index: int, first: str) -> bool:
    """A unit may well be called `Sample`, or `H`."""
    near = [filled(rows[at]) for at in (index - 1, index + 1) if 0 <= at < len(rows)]
    is_lettered = len(first) == 1 and any(len(str(cells[0])) == 1 for cells in near[: index > 0])
    return is_lettered or any(c[0] == first and any(map(is_value, c)) for c in near)


def _is_led(rows: Sequence[Row], index: int, is_named: bool) -> bool:
    """Whether the row is a setting, a comment or a header, as its first cell suggests."""
    cells = filled(rows[index])
    first = str(cells[0])
    if is_setting(rows[index]) or _COMMENT.match(first):
        return True
    numbers = [to_float(cell) or 0.0 for cell in cells[1:] if is_number(cell)]
    if is_date(first) and numbers[:2] == [1, 2]:  # over numbered units
        return True
    if is_aside(first):  # a row of dates or of temperatures, with one for each column
        is_in_header = not index or sum(map(is_number, rows[index - 1])) < len(cells) - 1
        is_stress = bool(re.search("temp|volt", first, re.IGNORECASE)) and is_in_header
        return is_stress or not any(map(is_number, cells))
    if not is_axis(first) or is_summary(first):
        return False
    return not is_named or (len(first) > 1 and first != "no" and _counts_up(cells, numbers))


def _counts_up(cells: list[Cell], numbers: list[float]) -> bool:
    """Under a header, `Ref` starts a new one only if ages or numbers of units follow it."""
    if numbers != sorted(set(numbers)) or any(each % 1 for each in numbers):
        return False
    if numbers[:1] not in ([], [0], [1]) and len(numbers) >= len(cells) - 1:
        return False
    if any(is_measure(cell) and not (is_number(cell) or _is_age(cell)) for cell in cells):
        return False
    return sum(is_value(cell) or _is_age(cell) for cell in cells) > 1


def _are_ages_over_values(rows: Sequence[Row], index: int, cells: list[Cell]) -> bool:
    """As in `, 0 h, 250 h`. Times over times are lives."""
    if any(map(is_number, reversed(cells))):
        return False
    row = rows[index]
    ages = [at for at, cell in enumerate(row) if _is_age(cell)]
    if len(ages) < 2 or index + 1 == len(rows):
        return False
    below = (rows[index + 1][at] for at in ages if at < len(rows[index + 1]))
    above = (rows[index - 1][at] for at in ages if index and at < len(rows[index - 1]))
    return not any(map(_is_age, below)) and not any(map(_is_age, above))


def _is_scale(rows: Sequence[Row], index: int, named: Collection[int]) -> bool:
    """Rising numbers that head columns with no name of their own, as in `, 0, 250, 500`."""
    row = rows[index]
    if index + 1 == len(rows):
        return False
    below = rows[index + 1]
    corner = below.index(filled(below)[0])
    if corner >= len(row) or is_number(row[corner]) or row[corner] == below[corner]:
        return False
    if filled_columns(row) <= set(named):
        return False
    cells = filled(row[corner + 1 :])
    numbers = [0.0 if duration_hours(str(cell)) == 0 else to_float(cell) for cell in cells]
    scale = list(dict.fromkeys(number for number in numbers if number is not None))
    if None in numbers or len(scale) < 2 or scale != sorted(scale):
        return False
    if row[corner] == "":
        return index == 0 or not any(map(is_number, rows[index - 1]))
    return scale[0] == 0 and len(scale) > 2 and len(filled_columns(row) - set(named)) > 1


def _is_age(cell: Cell) -> bool:
    if not isinstance(cell, str) or cell == "":
        return False
    return bool(hours_in(split_suffix(cell)[1])) or _is_stamp(cell) or duration_hours(cell) == 0


def _is_stamp(cell: Cell) -> bool:
    return clock_hours(cell) is not None or is_moment(cell)


def lone_number(row: Row) -> float:
    """0 unless the row holds one number and nothing else."""
    cells = filled(row)
    return (to_float(cells[0]) or 0.0) if len(cells) == 1 else 0.0


def is_word(cell: Cell) -> bool:
    """Whether it is text that stands for no number: no value, and no mark such as OL."""
    return cell != "" and not (is_value(cell) or is_sample(cell) or is_out_of_range(cell))


def is_headless(row: list[Cell], corner: int) -> bool:
    """Values from the first column on. A row of ages starts with a name, or with nothing."""
    cells = filled(row)
    if not any(map(is_number, cells)) and any(is_axis(str(cell)) for cell in cells):
        return False
    return (
        corner in filled_columns(row)
        and is_value(cells[0])
        and any(map(is_measure, cells[1:] or cells))
    )

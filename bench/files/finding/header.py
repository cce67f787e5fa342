"""Finds the header among the rows above a table's values, and joins its rows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from bench.files.finding.rows import counts_from_one, is_setting, is_value, is_word
from bench.files.grids.grid import Row, filled, filled_columns
from bench.files.notation.captures import is_axis_name, lone_unit
from bench.files.notation.headings import split_header
from bench.files.notation.numbers import as_text, is_missing, is_number
from bench.files.notation.spectra import names_a_spectrum
from bench.files.notation.units import hours_in, is_unit, scale_of
from bench.files.notation.vocabulary import is_aside, is_axis, is_stress

Heading = tuple[str, ...]
"""What each row of the header says of one column, from the top."""

_MOST_ROWS = 4


@dataclass(frozen=True)
class Header:
    """The rows that name a table's columns."""

    rows: list[int]
    """Their indexes in the grid. There are none over bare numbers, whose headings are empty."""
    headings: list[Heading]

    @property
    def end(self) -> int:
        """The index of the row after it."""
        return self.rows[-1] + 1

    @property
    def has_a_known_name(self) -> bool:
        is_axial = any(is_axis(text) for heading in self.headings for text in heading if text)
        return is_axial or names_a_spectrum(self.names)

    @property
    def names(self) -> list[str]:
        return [" ".join(dict.fromkeys(filter(None, each))) for each in self.headings]


def no_header(width: int) -> Header:
    return Header([], [("",)] * width)


def header_at(rows: Sequence[Row], chosen: Sequence[int]) -> Header:
    """The header that these rows make."""
    own = [rows[index] for index in chosen]
    return Header(list(chosen), _joined(own, set(range(max(map(len, own)))), are_names_known=True))


def without_groups(rows: Sequence[Row], header: Header) -> Header:
    """Its row of names, with any units. An instrument writes no other, so the rest are titles."""

    def merit(index: int) -> tuple[bool, bool, bool, int, int]:
        row = rows[index]
        return (
            _heads_a_spectrum(row),
            not _are_units(row),
            _names_a_time(row),
            len(filled(row)),
            index,
        )

    if len(header.rows) < 2:
        return header
    names = max(header.rows, key=merit)
    below = [index for index in header.rows if index == names + 1]
    units = [index for index in below if _are_units(rows[index]) or _is_units_row(rows[index])]
    return header_at(rows, [names, *units])


def best_header(rows: Sequence[Row], above: Sequence[int], used: set[int]) -> Header | None:
    """The last row that names the most of the `used` columns, with those that complete it."""
    needing_names = used - {min(used)} or used  # the first may be an index, or the rows' labels

    def merit(index: int) -> tuple[bool, int, bool, bool, bool, int, int]:
        cells = filled(rows[index])
        is_apart = any(map(is_value, cells)) and (is_aside(str(cells[0])) or index < last_words)
        named = filled_columns(rows[index]) & used
        is_axial = any(is_axis(cell) for cell in cells[:8] if isinstance(cell, str))
        is_axial = is_axial or _names_a_time([rows[index][at] for at in sorted(named)[:8]])
        count = len(named & needing_names)
        is_over_units = len(cells) > 1 and index + 1 in candidates and _are_units(rows[index + 1])
        heads_samples = is_over_units and _names_a_time(rows[index])
        is_spectral = _heads_a_spectrum(rows[index])
        return is_spectral, count, heads_samples, not is_apart, is_axial, len(named), index

    candidates = [index for index in above[-50:] if _may_be_names(rows[index])]
    if not candidates:
        return None
    # A row with numbers, above one that gives each column a word of its own, may be a setting.
    worded = (index for index in candidates if _has_a_word_for_each(rows[index], needing_names))
    last_words = max(worded, default=-1)
    main = max(candidates, key=merit)
    named = filled_columns(rows[main]) & used
    if len(named) < 2 and not named >= needing_names:
        return None
    chosen = [main]
    while len(chosen) < _MOST_ROWS:
        below = chosen[-1] + 1
        over = chosen[0] - 1
        if below in candidates and _completes(rows, chosen, below, used):
            chosen.append(below)
        elif over in candidates and _completes(rows, chosen, over, used):
            chosen.insert(0, over)
        else:
            break
    return Header(chosen, _joined([rows[index] for index in chosen], used))


def _may_be_names(row: Row) -> bool:
    """Whether the row is neither a setting nor a line of dashes."""
    return not is_setting(row) and any(re.search(r"[\w%]", str(cell)) for cell in row)


def _has_a_word_for_each(row: Row, columns: set[int]) -> bool:
    cells = filled(row)
    are_names = len(set(cells)) == len(cells) > 1 and all(map(is_word, cells))
    return are_names and filled_columns(row) >= columns and not _is_units_row(row)


def _with_unit(name: str, cell: str) -> str:
    unit = cell.strip("()[] ")
    said = split_header(name)[1]
    is_told = said == unit or scale_of(said, "%") == scale_of(unit, "%") == 1
    return name if is_missing(unit) or is_told else f"{name} ({unit})".lstrip()


def _is_units_row(row: Row) -> bool:
    cells = [str(cell).strip("()[] ") for cell in row if not is_missing(cell)]
    units = sum(map(is_unit, cells))
    return units > 0 and 2 * units >= len(cells) and not any(map(is_number, cells))


def _completes(rows: Sequence[Row], chosen: list[int], index: int, used: set[int]) -> bool:
    """Whether this row tells columns apart, gives their units, or sorts them into groups."""
    row = rows[index]
    order = sorted([*chosen, index])
    upper, lower = (rows[at] for at in (order[:2] if index < chosen[0] else order[-2:]))
    if _are_units(lower) and _may_have_units(upper, lower):
        is_numbered = counts_from_one(upper) and filled_columns(upper) >= filled_columns(lower)
        return is_numbered or _heads_a_spectrum(upper) or not any(map(is_number, upper))
    before, after = (_joined([rows[at] for at in each], used) for each in (chosen, order))
    first, *rest = filled(row)
    if _distinct(after, used) > _distinct(before, used):
        return bool(rest) or row[0] == "" or is_axis(str(first))
    if is_stress(str(first)) and is_aside(str(first)):
        return all(is_value(str(cell).rstrip("°CV ")) for cell in rest) and len(rest) > 1
    is_inset = min(filled_columns(row)) > min(used) and filled_columns(row) <= used
    return is_inset and (bool(rest) or is_axis(str(first))) and index < chosen[0]


def _are_units(row: Row) -> bool:
    """`Hours, C, D` are names, though each could be a unit. `Second, Volt, Value` are not."""
    texts = [str(cell) for cell in row if not is_missing(cell)]
    sure = (text for text in texts if is_unit(text.strip("()[] ")))
    if _is_units_row(row) and any(not re.fullmatch("[A-Z][a-z]*", text) for text in sure):
        return True
    has_an_age = any((hours_in(text) or 0) >= 1 for text in texts)
    is_spelt_out = any(len(text) > 1 for text in texts)
    return is_spelt_out and not has_an_age and None not in map(lone_unit, texts)


def _may_have_units(upper: Row, lower: Row) -> bool:
    """A lone cell above `hours` is a title, but one above `V` is a channel's name."""
    is_one_channel = len(filled(lower)) == 1 and scale_of(str(lower[0]).strip("()[] "), "V")
    return len(filled(upper)) > 1 or upper[0] == "" or bool(is_one_channel)


def _names_a_time(row: Row) -> bool:
    """Whether a cell names a capture's time, or its count of samples."""
    return any(is_axis_name(cell) for cell in row if isinstance(cell, str))


def _heads_a_spectrum(row: Row) -> bool:
    return names_a_spectrum([as_text(cell) for cell in row])


def _distinct(headings: list[Heading], used: set[int]) -> int:
    return len({headings[at] for at in used if at < len(headings) and any(headings[at])})


def _joined(rows: list[Row], used: set[int], are_names_known: bool = False) -> list[Heading]:
    """A name spreads to the right over the empty cells that a merged one leaves."""
    width = max(map(len, rows))
    tiers = [[as_text(cell) for cell in row] + [""] * (width - len(row)) for row in rows]
    starts: set[int] = set()
    for level, tier in enumerate(tiers):
        tier[0] = _without_comment_sign(tier[0])
        spreading = ""
        own = {at for at, text in enumerate(tier) if text}
        for at in range(width):
            is_named_below = any(lower[at] for lower in tiers[level + 1 :])
            if tier[at] or at in starts:
                spreading = tier[at] if is_named_below or at not in used else ""
            elif is_named_below:
                tier[at] = spreading
        starts |= own
    for level in reversed(range(1, len(rows))):
        if _are_units(rows[level]) or (are_names_known and _is_units_row(rows[level])):
            tiers[level - 1] = list(map(_with_unit, tiers[level - 1], tiers.pop(level)))
    return list(zip(*tiers, strict=True))


def _without_comment_sign(name: str) -> str:
    return re.sub(r"^[#%!]\s+(?=\S)", "", name)

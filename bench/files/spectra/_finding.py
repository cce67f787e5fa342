"""Finds a spectrum's header on a sheet, and tells from it whether a file holds spectra."""

import re
from collections.abc import Sequence
from dataclasses import replace

from bench.files.finding import Header
from bench.files.finding.blocks import main_header
from bench.files.finding.header import header_named
from bench.files.grids.grid import Grid, Row, filled_width
from bench.files.notation.cells import is_unmarked_number
from bench.files.notation.vocabulary import is_axis
from bench.files.spectra._columns import FREQUENCIES, Meanings, lacking, recognise
from bench.files.spectra._dialects import surroundings
from bench.files.spectra._headings import likely_meaning
from bench.files.spectra._turned import upright

_SURE_WITHIN = 100_000  # rows from the top. Gamry writes other tables first.
_DOUBTFUL_WITHIN = 30  # rows from the top, for a header with words that are not known
_SPACED_WITHIN = 1000
_SPACED_NAME = re.compile(r"[^\s#]\S*(?:\s\([^()]*\))?")
_FEWEST_FREQUENCIES = 3


def with_names_split(grid: Grid) -> Grid:
    """The grid with its names in cells. Older ZPlot files and numpy's set them apart by spaces."""
    for row in grid.rows[:_SPACED_WITHIN]:
        if filled_width(row) == 1 and "req" in str(row[0]):
            names = _SPACED_NAME.findall(str(row[0]))
            if _names_a_spectrum(names):
                split: Row = [*names]
                return replace(grid, rows=[split if each == row else each for each in grid.rows])
    return grid


def spectrum_header(grid: Grid) -> Header | None:
    """The first whose names are a spectrum's, or else one whose names nearly are."""
    sure = header_named(grid.rows, _names_a_spectrum, _SURE_WITHIN)
    return sure or header_named(grid.rows, _nearly_names_a_spectrum, _DOUBTFUL_WITHIN)


def any_header(grid: Grid) -> Header | None:
    """A spectrum's, or that of the largest table. Fewer names than three are only a title."""
    header = spectrum_header(grid) or main_header(grid)
    if header is None or filled_width(header.names) >= 3 or recognise(header.names):
        return header
    has_three_values = header.end < len(grid.rows) and filled_width(grid.rows[header.end]) >= 3
    return None if has_three_values else header


def is_tabulated(grid: Grid) -> bool:
    """Whether it has a spectrum's columns, or is from software that should have written them."""
    top = min(len(grid.rows), 5)
    if surroundings(grid, top, top).trusted_sign:
        return True
    grid = with_names_split(upright(grid))
    if (header := spectrum_header(grid)) is None:
        return False
    is_aging = any(map(is_axis, header.names)) or _has_few_frequencies(grid, header)
    return _names_a_spectrum(header.names) or not is_aging


def has_spot_frequencies(grid: Grid) -> bool:
    """Whether it holds an LCR meter's readings at one or two frequencies, which are no sweep."""
    grid = with_names_split(upright(grid))
    header = spectrum_header(grid)
    if header is None or surroundings(grid, header.rows[0], header.rows[0]).trusted_sign:
        return False
    return _has_few_frequencies(grid, header)


def _has_few_frequencies(grid: Grid, header: Header) -> bool:
    names = header.names
    meanings = recognise(names) if _names_a_spectrum(names) else _likely(names)
    at = next(at for at, meaning in meanings.items() if meaning.holds in FREQUENCIES)
    seen = set()
    for row in grid.rows[header.end :]:
        if at < len(row) and row[at] not in seen and is_unmarked_number(row[at]):
            seen.add(row[at])
            if len(seen) == _FEWEST_FREQUENCIES:
                return False
    return True


def _names_a_spectrum(names: Sequence[str]) -> bool:
    return len(names) > 2 and not lacking(recognise(names))


def _nearly_names_a_spectrum(names: Sequence[str]) -> bool:
    return len(names) > 2 and not lacking(_likely(names))


def _likely(names: Sequence[str]) -> Meanings:
    return {at: found.meaning for at, name in enumerate(names) if (found := likely_meaning(name))}

"""Tells what a file's tables are of, by their first rows."""

from dataclasses import replace
from typing import Literal

from bench.files.guessing.aging import has_aging_header
from bench.files.guessing.captures.draft import capture_drafts
from bench.files.guessing.captures.kind import is_sampled
from bench.files.guessing.guess import Guess
from bench.files.guessing.spectra.kind import has_spot_frequencies, holds_spectra
from bench.files.source import Source

Kind = Literal["spectra", "capture", "aging"]
"""A table of lives goes with the aging tables, until its columns have been looked at."""

_TOP_ROWS = 5000
_STATED: dict[str, Kind] = {"spectra": "spectra", "capture": "capture"}


def table_kind(source: Source) -> Kind:
    """A file that is of no kind gets the one whose guess is likeliest to say what it lacks."""
    options = source.options
    top = _top_of(source)
    if top.stated.kind:
        return _STATED.get(top.stated.kind, "aging")
    if holds_spectra(top):
        is_told = options.unit_column or options.capacitance_column or options.esr_column
        may_be_aging = is_told or has_spot_frequencies(top)
        return "aging" if may_be_aging and has_aging_header(top) else "spectra"
    if any(map(is_sampled, capture_drafts(top))):
        return "capture"
    if has_aging_header(top):
        return "aging"
    are_all_bare = bool(top.blocks) and not any(block.header.rows for block in top.blocks)
    return "spectra" if are_all_bare or options.columns else "aging"


def has_a_spectrums_columns(source: Source) -> bool:
    return holds_spectra(_top_of(source))


def _top_of(source: Source) -> Guess:
    sheets = {
        name: replace(grid, rows=grid.rows[:_TOP_ROWS], lines=grid.lines[:_TOP_ROWS])
        for name, grid in source.sheets.items()
    }
    return Guess(sheets, source.options.quiet())

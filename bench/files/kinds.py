"""Tells from a file's content whether it holds spectra, a capture or an aging table."""

from copy import copy

from bench.errors import InputError
from bench.files.aging import series_in
from bench.files.captures.formats.lvm import is_lvm
from bench.files.captures.formats.tdms import TDMS_MAGIC
from bench.files.finding.header import header_at
from bench.files.grids.grid import Grid
from bench.files.grids.matlab import MATLAB_MAGIC
from bench.files.guessing import Kind, guess_layout
from bench.files.guessing.kind import has_a_spectrums_columns, table_kind
from bench.files.layout.tables import Layout
from bench.files.notation.numbers import as_text
from bench.files.notation.outcomes import YES, code_of
from bench.files.source import Source
from bench.files.spectra import has_own_format

__all__ = ["Kind", "is_aging_table", "is_marked_simulated", "is_spectrum", "kind_of", "layout_of"]


def kind_of(source: Source) -> Kind:
    """Which reader a file is for. A table of lives goes with the aging tables."""
    return format_kind(source) or table_kind(source)


def format_kind(source: Source) -> Kind | None:
    """That of an instrument's own format, which says what its numbers are. None for a table."""
    if source.data.startswith(TDMS_MAGIC):
        return "capture"
    if source.data.startswith(MATLAB_MAGIC):
        return None
    if has_own_format(source):
        return "spectra"
    return "capture" if is_lvm(source.grids[0]) else None


def layout_of(source: Source, aging_h: float | None = None) -> Layout:
    """The layout, with its open questions. That of an instrument's own format has no table."""
    if kind := format_kind(source):
        return Layout(kind, settings=source.options.settings)
    return guess_layout(source, aging_h)


def is_spectrum(source: Source) -> bool:
    """Whether it surely holds spectra, where `kind_of` may only have guessed so."""
    kind = format_kind(source)
    return kind == "spectra" if kind else has_a_spectrums_columns(source)


def is_aging_table(source: Source) -> bool:
    """Whether it can be read as one, with capacitances whose unit is known."""
    quiet = copy(source)
    quiet.options = source.options.quiet()
    try:
        return any(each.capacitance_kind != "relative" for each in series_in(quiet))
    except InputError:
        return False


def is_marked_simulated(source: Source) -> bool:
    """By a comment at the top, or by the `simulated` column that `capbench export` writes."""
    return not format_kind(source) and any(map(_is_marked, source.sheets.values()))


def _is_marked(grid: Grid) -> bool:
    if as_text(grid.rows[0][0]).casefold().startswith("# simulated"):
        return True
    names = header_at(grid.rows, [0]).names
    cells = dict(zip(names, grid.rows[:2][-1], strict=False))
    return code_of(as_text(cells.get("simulated", ""))) in YES

"""Tells from a file's content whether it holds spectra, a capture or an aging table."""

from copy import copy
from typing import Literal

from bench.errors import InputError
from bench.files.aging import looks_like_aging, series_in
from bench.files.captures import guess_capture_layout, looks_like_capture
from bench.files.finding.blocks import main_header
from bench.files.finding.header import header_at
from bench.files.grids.grid import Grid
from bench.files.guessing import guess_layout
from bench.files.guessing.stated import Stated
from bench.files.layout import Layout
from bench.files.notation.numbers import as_text
from bench.files.source import Source
from bench.files.spectra import (
    guess_spectra_layout,
    has_spot_frequencies,
    is_binary_spectra,
    looks_like_spectra,
)

__all__ = [
    "Kind",
    "guess_any_layout",
    "is_aging_table",
    "is_marked_simulated",
    "is_spectrum",
    "kind_of",
]

Kind = Literal["spectra", "capture", "aging"]

_SIGNATURES: dict[bytes, Kind] = {b"TDSm": "capture", b"MATLAB ": "aging"}
_STATED_KINDS: dict[str, Kind] = {"spectra": "spectra", "capture": "capture"}


def kind_of(source: Source) -> Kind:
    """Which reader a file is for. A table of lives goes with the aging tables.

    A file that is none of them is given to the reader most likely to say what it lacks.
    """
    if kind := _binary_kind(source):
        return kind
    if stated := Stated(source.options).kind:
        return _STATED_KINDS.get(stated, "aging")
    if looks_like_spectra(source):
        options = source.options
        is_told = options.unit_column or options.capacitance_column or options.esr_column
        may_be_aging = is_told or any(map(has_spot_frequencies, source.grids))
        return "aging" if may_be_aging and looks_like_aging(source) else "spectra"
    if any(map(looks_like_capture, source.grids)):
        return "capture"
    if looks_like_aging(source):
        return "aging"
    has_names = any(main_header(grid) is not None for grid in source.grids)
    return "aging" if has_names and not source.options.columns else "spectra"


def guess_any_layout(source: Source, aging_h: float | None = None) -> Layout:
    """The layout of a file of any kind, with its open questions."""
    kind = kind_of(source)
    if kind == "spectra":
        return guess_spectra_layout(source)
    if kind == "capture":
        return guess_capture_layout(source)
    return guess_layout(source, aging_h)


def is_spectrum(source: Source) -> bool:
    """Whether it surely holds spectra, where `kind_of` may only have guessed so."""
    kind = _binary_kind(source)
    return kind == "spectra" if kind else looks_like_spectra(source)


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
    return not _binary_kind(source) and any(map(_is_marked, source.grids))


def _binary_kind(source: Source) -> Kind | None:
    kinds = (kind for signature, kind in _SIGNATURES.items() if source.data.startswith(signature))
    return "spectra" if is_binary_spectra(source) else next(kinds, None)


def _is_marked(grid: Grid) -> bool:
    if as_text(grid.rows[0][0]).casefold().startswith("# simulated"):
        return True
    names = header_at(grid.rows, [0]).names
    cells = dict(zip(names, grid.rows[:2][-1], strict=False))
    return as_text(cells.get("simulated", "")).casefold() in ("true", "1")

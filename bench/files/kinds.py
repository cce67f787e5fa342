"""Tells from a file's content whether it holds spectra, a capture or an aging table."""

from copy import copy
from dataclasses import replace
from typing import Literal

from bench.errors import InputError
from bench.files._grid import Grid
from bench.files.aging import looks_like_aging, series_in
from bench.files.captures import looks_like_capture
from bench.files.source import Source
from bench.files.spectra import has_spot_frequencies, looks_like_spectra
from bench.files.table import as_text, header_names, likely_header

__all__ = ["Kind", "is_aging_table", "is_marked_simulated", "kind_of"]

Kind = Literal["spectra", "capture", "aging"]

_SIGNATURES: dict[bytes, Kind] = {b"BIO-LOGIC": "spectra", b"TDSm": "capture", b"MATLAB ": "aging"}


def kind_of(source: Source) -> Kind:
    """A file that is none of them is given to the reader most likely to say what it lacks."""
    for signature, kind in _SIGNATURES.items():
        if source.data.startswith(signature):
            return kind
    if any(map(looks_like_spectra, source.grids)):
        is_aging = any(map(has_spot_frequencies, source.grids)) and looks_like_aging(source)
        return "aging" if is_aging else "spectra"
    if any(map(looks_like_capture, source.grids)):
        return "capture"
    if looks_like_aging(source):
        return "aging"
    has_names = any(likely_header(grid) is not None for grid in source.grids)
    return "aging" if has_names and not source.options.columns else "spectra"


def is_aging_table(source: Source) -> bool:
    """Surely, where `kind_of` may have guessed."""
    quiet = copy(source)
    quiet.options = replace(source.options, note=lambda _: None)
    try:
        return any(each.capacitance_kind != "relative" for each in series_in(quiet))
    except InputError:
        return False


def is_marked_simulated(source: Source) -> bool:
    """By a comment at the top, or by the `simulated` column that `capbench export` writes."""
    return not source.data.startswith(tuple(_SIGNATURES)) and any(map(_is_marked, source.grids))


def _is_marked(grid: Grid) -> bool:
    if as_text(grid.rows[0][0]).casefold().startswith("# simulated"):
        return True
    names = header_names(grid, 0)[0]
    cells = dict(zip(names, grid.rows[:2][-1], strict=False))
    return as_text(cells.get("simulated", "")).casefold() in ("true", "1")

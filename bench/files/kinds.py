"""Tells from a file's content whether it holds spectra, a capture or an aging table."""

from copy import copy
from typing import Literal

from bench.errors import InputError
from bench.files.aging import looks_like_aging, series_in
from bench.files.captures import looks_like_capture
from bench.files.finding import find_header
from bench.files.finding.header import with_units_below
from bench.files.grids.grid import Grid
from bench.files.guessing.stated import Stated
from bench.files.notation.numbers import as_text
from bench.files.source import Source
from bench.files.spectra import has_spot_frequencies, is_binary_spectra, looks_like_spectra

__all__ = ["Kind", "is_aging_table", "is_marked_simulated", "is_spectrum", "kind_of"]

Kind = Literal["spectra", "capture", "aging"]

_SIGNATURES: dict[bytes, Kind] = {b"TDSm": "capture", b"MATLAB ": "aging"}
_STATED_KINDS: dict[str, Kind] = {"spectra": "spectra", "capture": "capture"}


def kind_of(source: Source) -> Kind:
    """A file that is none of them is given to the reader most likely to say what it lacks."""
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
    has_names = any(find_header(grid) is not None for grid in source.grids)
    return "aging" if has_names and not source.options.columns else "spectra"


def is_spectrum(source: Source) -> bool:
    """Surely, where `kind_of` may have guessed."""
    kind = _binary_kind(source)
    return kind == "spectra" if kind else looks_like_spectra(source)


def is_aging_table(source: Source) -> bool:
    """Surely, where `kind_of` may have guessed."""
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
    names = with_units_below(grid.rows, 0).names
    cells = dict(zip(names, grid.rows[:2][-1], strict=False))
    return as_text(cells.get("simulated", "")).casefold() in ("true", "1")

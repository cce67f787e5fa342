"""Tells a table of spectra by its names, and by the number of its frequencies."""

from bench.files.finding.analyzers import is_by_known_software
from bench.files.finding.blocks import Block
from bench.files.finding.upright import FEWEST_FREQUENCIES
from bench.files.guessing.guess import Guess
from bench.files.guessing.instruments.draft import instrument_blocks
from bench.files.layout.meanings import holding
from bench.files.notation.cells import is_unmarked_number
from bench.files.notation.spectra import (
    FREQUENCIES,
    lacking,
    likely_columns,
    names_a_spectrum,
    recognise,
)
from bench.files.notation.vocabulary import is_axis

_DOUBTFUL_WITHIN = 30  # rows from the top, for a header with words that are not known


def spectrum_blocks(guess: Guess) -> list[Block]:
    """Those whose names are a spectrum's, or else those whose names nearly are."""
    blocks = instrument_blocks(guess)
    return [block for block in blocks if names_a_spectrum(block.header.names)] or [
        block
        for block in blocks
        if block.top < _DOUBTFUL_WITHIN and not lacking(likely_columns(block.header.names))
    ]


def holds_spectra(guess: Guess) -> bool:
    """Whether it has a spectrum's columns, or is from software that should have written them."""
    if any(map(is_by_known_software, guess.grids.values())):
        return True
    for block in spectrum_blocks(guess):
        names = block.header.names
        is_aging = any(map(is_axis, names)) or _has_few_frequencies(block)
        if names_a_spectrum(names) or not is_aging:
            return True
    return False


def has_spot_frequencies(guess: Guess) -> bool:
    """Whether it holds an LCR meter's readings at one or two frequencies, which are no sweep."""
    if any(map(is_by_known_software, guess.grids.values())):
        return False
    return any(map(_has_few_frequencies, spectrum_blocks(guess)))


def _has_few_frequencies(block: Block) -> bool:
    names = block.header.names
    meanings = recognise(names) if names_a_spectrum(names) else likely_columns(names)
    at = holding(meanings, *FREQUENCIES)[0]
    cells = {cell for index in block.body for cell in block.grid.rows[index][at : at + 1]}
    return sum(map(is_unmarked_number, cells)) < FEWEST_FREQUENCIES

"""The guess at a capture's table, while it is being made."""

from bench.files.finding.blocks import Block
from bench.files.finding.scopes import panels_of, settings_in
from bench.files.guessing.captures.names import named_columns
from bench.files.guessing.guess import Guess
from bench.files.guessing.instruments.draft import InstrumentDraft, instrument_blocks
from bench.files.notation.cells import is_unit_symbol
from bench.files.notation.numbers import Floats


class CaptureDraft(InstrumentDraft):
    """Its columns' names and units may come from the scope's settings."""

    def __init__(self, guess: Guess, block: Block) -> None:
        super().__init__(guess, block)
        written = guess.grids[block.grid.sheet]
        self.settings = settings_in(written, block.grid.lines[block.top])
        columns = named_columns(block, self.middle_row, self.settings, panels_of(written))
        self.names = [column.name for column in columns]
        self.units = [column.unit for column in columns]

    def numbers(self, at: int) -> Floats:
        """Those of a column that can be read, without their units."""
        return self.readable([at], lambda _, unit: is_unit_symbol(unit)).measures(at).numbers


def capture_drafts(guess: Guess) -> list[CaptureDraft]:
    """One for each sheet whose largest table has names, or has settings that tell what it is."""
    largest: dict[str | None, Block] = {}
    for block in sorted(instrument_blocks(guess), key=lambda block: len(block.body)):
        largest[block.grid.sheet] = block
    drafts = (CaptureDraft(guess, largest[sheet]) for sheet in guess.sheets if sheet in largest)
    return [draft for draft in drafts if any(draft.names)]

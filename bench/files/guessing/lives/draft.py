"""The guess at a table of lives, while it is being made."""

from collections.abc import Iterable, Mapping

from bench.files.applying.table import Table
from bench.files.guessing.draft import Draft
from bench.files.guessing.guess import Guess
from bench.files.guessing.lives.words import holds_numbers
from bench.files.layout.meanings import (
    END,
    ENTRY,
    FAILED,
    FAILURE_TIMES,
    FOUND_FAILED,
    LAST_GOOD,
    LIFE,
    START,
    STATUS,
    SURVIVED,
    SURVIVOR_TIMES,
    Meaning,
)
from bench.files.notation.headings import matching, multiplier_in
from bench.files.notation.numbers import is_number, to_float
from bench.files.notation.outcomes import legend_in

TIMES = (LIFE, LAST_GOOD, FOUND_FAILED, START, END, ENTRY, FAILURE_TIMES, SURVIVOR_TIMES)
OUTCOMES = (STATUS, FAILED, SURVIVED)

Offer = tuple[int, str, str]
"""An answer that is offered: a column, a label, and the meaning that the column then has."""


class LivesDraft(Draft):
    """A table of lives, whose columns are mostly known by their whole headings."""

    def __init__(self, guess: Guess, table: Table, stated: Mapping[int, Meaning]) -> None:
        super().__init__(guess, table, stated)
        self.headings = [multiplier_in(legend_in(name)[1])[1] for name in table.names]
        """Without their legends and multipliers."""

    @property
    def free(self) -> list[int]:
        """The columns that have no meaning yet, and that the caller has not asked for."""
        return [at for at in super().free if not self.guess.wants(self.table, at)]

    def give(self, holds: str, at: int | None) -> None:
        """Say that this column holds it, unless there is no such column or another does."""
        if at is not None and not self.holding(holds):
            self.meanings[at] = Meaning(holds)

    def named(self, names: Iterable[str]) -> int | None:
        """The free column with the first of these names, in any case, with or without a unit."""
        free = {at: self.headings[at] for at in self.free}
        for name in names:
            found = matching(list(free.values()), name)
            if len(found) > 1:
                cause = f"{found[0]!r} and {found[1]!r} could both be {name!r}"
                raise self.table.error(None, cause)
            if found:
                return next(at for at, heading in free.items() if heading == found[0])
        return None

    def holds_numbers(self, at: int) -> bool:
        return holds_numbers(self.table, at)

    def numbers(self, at: int) -> list[float]:
        """Those of its cells that are plain numbers."""
        found = (to_float(cell) for cell in self.table.cells(at) if is_number(cell))
        return [number for number in found if number is not None]

    def ask_which(self, at: int, sentence: str, choices: Iterable[Offer]) -> None:
        """Asks about a column, and offers these answers."""
        self.ask(None, at, sentence, (self.answer(*choice) for choice in choices))

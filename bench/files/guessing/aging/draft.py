"""The guess at one aging table, while it is being made."""

from collections.abc import Mapping
from dataclasses import replace

from bench.files.finding import Block
from bench.files.finding.header import Heading
from bench.files.guessing.draft import Draft
from bench.files.guessing.guess import Guess
from bench.files.layout.meanings import (
    AGE,
    BASES,
    NAME,
    QUANTITY_NAME,
    TIME_OF_DAY,
    UNIT_SYMBOL,
    Meaning,
)
from bench.files.notation.headings import multiplier_in
from bench.files.notation.lexicon import Lexicon, lexicon_of
from bench.files.notation.vocabulary import is_stress

KEYS = (NAME, AGE, TIME_OF_DAY, QUANTITY_NAME, UNIT_SYMBOL)
"""What the columns hold that say what a row's values are."""

_SAMPLE_ROWS = 200


class AgingDraft(Draft):
    """Some of a block's columns: all of them, unless several tables stand side by side."""

    def __init__(self, guess: Guess, block: Block, columns: list[int]) -> None:
        super().__init__(guess, guess.table(block), {})
        self.block = block
        self.columns = columns
        self.headings = plain_headings(block)
        self.sample = self.table.only(range(min(len(self.table), _SAMPLE_ROWS)))
        """Its first rows, which are enough to tell what a column holds."""
        self.headed: dict[int, Meaning] = {}
        """What the headings alone say of the columns that may hold values."""
        self.kept = list(range(len(self.table)))
        """The block's rows of values that `table` still has."""
        self.flagged: set[int] = set()
        """Those that a flag such as --esr-column names, as the only one of their quantity."""
        self.answered = guess.stated.answered_columns(block.place, self.table.names)
        """An answer may leave out the capacitor and the age, where the heading gives them."""
        saved = guess.stated.saved_columns(block.place, self.table.names)
        for at, meaning in (saved | self.answered).items():
            if at in columns:
                self.settle(at, _in_the_readers_terms(meaning, lexicon_of(guess.options)))

    def settle(self, at: int, meaning: Meaning) -> None:
        self.meanings.pop(at, None)  # the order of the columns of names is that of the name's parts
        self.meanings[at] = meaning
        self.settled.add(at)

    def best(
        self, ranks: Mapping[int, int], choices: Mapping[int, Meaning], what: str, flag: str
    ) -> int | None:
        """The column of the highest rank above 0. A tie between two that differ is a question."""
        top = max(ranks.values(), default=0)
        found = [at for at, rank in ranks.items() if rank and rank == top]
        table = self.sample
        rivals = [at for at in found[1:] if table.cells(at) != table.cells(found[0])]
        if rivals:
            both = f"{table.label(found[0])!r} and {table.label(rivals[0])!r}"
            answers = (
                table.column_answer(at, f"It is {table.label(at)!r}", choices[at].text)
                for at in (found[0], *rivals[:5])
            )
            sentence = f"{both} could both be {what}. Choose with {flag}."
            self.ask(None, found[0], sentence, answers)
        return found[0] if found else None


def plain_headings(block: Block) -> list[Heading]:
    """Without their multipliers, which are asked about once the columns are known."""
    return [tuple(multiplier_in(text)[1] for text in each) for each in block.header.headings]


def lowest(heading: Heading) -> str:
    """Its last row, but for one that labels a row of temperatures or the like."""
    texts = [text for text in heading if text]
    return next((text for text in reversed(texts) if not is_stress(text)), "".join(texts[-1:]))


def _in_the_readers_terms(meaning: Meaning, lexicon: Lexicon) -> Meaning:
    """A quantity of the catalog brings its frequency: `esr_100khz_ohm` is the ESR at 100 kHz."""
    quantity = lexicon.quantities.get(meaning.holds)
    if quantity is None:
        return meaning
    meaning = replace(meaning, unit=meaning.unit or quantity.unit)
    if not quantity.frequency_hz:
        return meaning
    bases = (base for base in BASES if quantity in lexicon.at_frequencies(base).values())
    conditions = dict(meaning.conditions) | {"frequency_hz": quantity.frequency_hz}
    return replace(meaning, holds=next(bases, meaning.holds), conditions=tuple(conditions.items()))

"""The guess at one table, while it is being made. Each kind of table adds its own steps."""

from collections.abc import Iterable, Mapping

from bench.files.applying.table import Table
from bench.files.guessing.guess import Guess
from bench.files.layout.meanings import Meaning, holding
from bench.files.layout.questions import Answer
from bench.files.notation.numbers import as_text


class Draft:
    """A table whose columns get their meanings step by step. Questions go to its `guess`."""

    def __init__(self, guess: Guess, table: Table, stated: Mapping[int, Meaning]) -> None:
        self.guess = guess
        self.table = table
        self.columns = list(range(len(table.names)))
        self.meanings = dict(stated)
        """By the index of each column that has one so far."""
        self.settled = set(stated)
        """The columns whose meaning is beyond question, as it is once the user has given it."""

    @property
    def free(self) -> list[int]:
        """The columns that have no meaning yet."""
        return [at for at in self.columns if at not in self.meanings]

    def holding(self, *holds: str) -> list[int]:
        """The columns that hold one of these."""
        return holding(self.meanings, *holds)

    def label(self, at: int) -> str:
        """A column's heading in quotes, or else its number, for a sentence."""
        heading = "".join(self.table.names[at : at + 1])
        return repr(heading[:60]) if heading else f"{at + 1}"

    def texts(self, at: int) -> list[str]:
        return [as_text(cell) for cell in self.table.cells(at)]

    def answer(self, at: int, label: str, meaning: Meaning | str) -> Answer:
        """The answer that gives a column this meaning."""
        text = meaning if isinstance(meaning, str) else meaning.text
        return self.table.column_answer(at, label, text)

    def ask(
        self, row: int | None, at: int | None, sentence: str, answers: Iterable[Answer] = ()
    ) -> None:
        """Asks about a row of values, a column, the cell where they cross, or the whole table."""
        self.guess.ask(self.table.question(row, at, sentence, answers))

"""A `Layout`: where a file's tables are, what each row and column means, and in what unit.

These are plain records. `bench.files.guessing` makes a layout, and `bench.files.applying` reads by
it. Start with `tables`.
"""

from bench.files.layout.choices import MARK_CHOICES, ROW_CHOICES, Choice, column_choices
from bench.files.layout.meanings import Meaning
from bench.files.layout.questions import Answer, Place, Question, UnexplainedError
from bench.files.layout.tables import Column, Layout, Row, TableLayout

__all__ = [
    "MARK_CHOICES",
    "ROW_CHOICES",
    "Answer",
    "Choice",
    "Column",
    "Layout",
    "Meaning",
    "Place",
    "Question",
    "Row",
    "TableLayout",
    "UnexplainedError",
    "column_choices",
]
